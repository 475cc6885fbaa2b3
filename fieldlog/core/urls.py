from typing import Any

from django.contrib.auth import views as auth
from django.urls import include, path, register_converter

from fieldlog.core.pages import (
    accounts,
    member,
    merge,
    passwords,
    programs,
    records,
    review,
    sent_changes,
)
from fieldlog.core.records.registry import KINDS, Kind


class KindConverter:
    regex = "[a-z-]+"

    def to_python(self, name: str) -> Kind[Any]:
        if name not in KINDS:
            raise ValueError(name)
        return KINDS[name]

    def to_url(self, name: str) -> str:
        return name


register_converter(KindConverter, "kind")

RECORD = "records/<kind:kind>/<uuid:uuid>"
MEMBER = "members/<int:pk>"
in_program = [
    path("records/", records.index, name="record-index"),
    path("records/<kind:kind>/", records.listing, name="records"),
    path("records/<kind:kind>/add/", records.add, name="record-add"),
    path(f"{RECORD}/", records.detail, name="record"),
    path(f"{RECORD}/edit/", records.edit, name="record-edit"),
    path(f"{RECORD}/void/", records.void, name="record-void"),
    path(f"{RECORD}/restore/", records.restore, name="record-restore"),
    path(f"{RECORD}/merge/", merge.merge, name="record-merge"),
    path(f"{RECORD}/unmerge/", merge.unmerge, name="record-unmerge"),
    path("review/", review.queue, name="review"),
    path("review/flags/accept/", review.accept_many, name="flags-accept"),
    path("review/flags/<int:pk>/accept/", review.accept_flag, name="flag-accept"),
    path("review/changes/<int:pk>/close/", sent_changes.close, name="change-close"),
    path("review/changes/<int:pk>/use/", sent_changes.use_sent_values, name="change-use"),
    path("review/changes/<int:pk>/correct/", sent_changes.correct, name="change-correct"),
    path("review/queue/", sent_changes.load_queue, name="queue-load"),
    path("setup/", programs.setup, name="program-setup"),
    path("members/", programs.members, name="members"),
    path(f"{MEMBER}/", member.detail, name="member"),
    path(f"{MEMBER}/logins/end/", member.end_login, name="member-login-end"),
    path(f"{MEMBER}/tokens/<int:token>/revoke/", member.revoke_token, name="member-token-revoke"),
    path(f"{MEMBER}/password-link/", member.password_link, name="member-password-link"),
]

urlpatterns = [
    path("", programs.home, name="home"),
    path("programs/", programs.listing, name="programs"),
    path("new-program/", programs.new, name="program-new"),
    path("programs/<slug:slug>/", include(in_program)),
    path("welcome/", accounts.welcome, name="welcome"),
    path("login/", accounts.Login.as_view(), name="login"),
    path("logout/", auth.LogoutView.as_view(), name="logout"),
    path("account/", accounts.account, name="account"),
    path("account/tokens/<int:pk>/revoke/", accounts.revoke_token, name="token-revoke"),
    path("account/logins/end/", accounts.end_login, name="login-end"),
    path("account/email/", accounts.email, name="account-email"),
    path("account/password/", passwords.ChangePassword.as_view(), name="password-change"),
    path("forgotten-password/", passwords.forgotten, name="password-forgotten"),
    path("join/<uidb64>/<token>/", passwords.ChoosePassword.as_view(), name="join"),
]
