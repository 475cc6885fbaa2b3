"""What a manager can do for one member: cut off a lost device, or give a password link."""

import logging

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from fieldlog.core import accounts
from fieldlog.core.accounts import password_links
from fieldlog.core.accounts.access import oversees
from fieldlog.core.accounts.logins import Login, logins_of
from fieldlog.core.pages.accounts import end_among
from fieldlog.core.pages.base import ProgramRequest, program_page, require, show

logger = logging.getLogger(__name__)


@program_page
def detail(request: ProgramRequest, pk: int) -> HttpResponse:
    member = _member(request, pk)
    is_overseen = oversees(request.user, member)
    return show(
        request,
        "accounts/member.html",
        member=member,
        is_overseen=is_overseen,
        logins=_logins(request, member),
        tokens=accounts.live_tokens(member) if is_overseen else [],
        may_give_link=password_links.may_give(request.user, member),
    )


@require_POST
@program_page
def end_login(request: ProgramRequest, pk: int) -> HttpResponse:
    end_among(request, _logins(request, _member(request, pk)))
    return redirect("member", request.program.slug, pk)


@require_POST
@program_page
def revoke_token(request: ProgramRequest, pk: int, token: int) -> HttpResponse:
    member = _member(request, pk)
    require(oversees(request.user, member))
    if accounts.revoke_token(member, token):
        messages.success(request, "The token is revoked.")
    return redirect("member", request.program.slug, pk)


@require_POST
@program_page
def password_link(request: ProgramRequest, pk: int) -> HttpResponse:
    member = _member(request, pk)
    require(password_links.may_give(request.user, member))
    logger.warning("%s made a password link for %s.", request.user, member)
    show_password_link(request, member)
    return redirect("member", request.program.slug, pk)


def show_password_link(request: ProgramRequest, member: User) -> None:
    path = password_links.path_for(member, request.user)
    link = settings.PUBLIC_URL + path if settings.PUBLIC_URL else request.build_absolute_uri(path)
    messages.info(
        request, f"Give them this link to choose a password. It works once, for 3 days: {link}"
    )


def _member(request: ProgramRequest, pk: int) -> User:
    require(request.actor.manages)
    return get_object_or_404(User, pk=pk, pk__in=request.program.memberships.values("user"))


def _logins(request: ProgramRequest, member: User) -> list[Login]:
    """Of someone who also works elsewhere, only this program's tablets."""
    logins = logins_of(member)
    if oversees(request.user, member):
        return logins
    return [login for login in logins if login.is_tablet_of(request.program)]
