"""Logging in, the first admin, and a user's own account."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, views
from django.contrib.auth.decorators import login_required
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from fieldlog.core import accounts
from fieldlog.core.accounts import logins
from fieldlog.core.pages.base import UserRequest
from fieldlog.core.pages.passwords import PASSWORD_BACKEND, OwnPasswordField


class Login(views.LoginView):
    template_name = "accounts/login.html"

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if not User.objects.exists():
            return redirect("welcome")
        return super().dispatch(request, *args, **kwargs)


class FirstAdminForm(UserCreationForm):
    code = forms.CharField(
        label="Set-up code", help_text="The end of the address that `fieldlog serve` printed."
    )

    def clean_code(self) -> str:
        code: str = self.cleaned_data["code"]
        if not constant_time_compare(code, accounts.welcome_code()):
            raise forms.ValidationError("This is not the code that the server printed.")
        return code


class TokenForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=100)

    def __init__(self, request: UserRequest, data: Any = None) -> None:
        super().__init__(data)
        # Or whoever found a tablet could make a token that outlasts cutting it off.
        if logins.is_tablet(request.session):
            self.fields["password"] = OwnPasswordField(request)


class EmailForm(forms.Form):
    email = forms.EmailField(
        label="Email address",
        max_length=254,
        required=False,
        help_text="Whoever reads its mail can reset your password.",
    )

    def __init__(self, request: UserRequest) -> None:
        super().__init__(request.POST or None, initial={"email": request.user.email})
        self.fields["password"] = OwnPasswordField(request)


def welcome(request: HttpRequest) -> HttpResponse:
    if accounts.has_admin():
        return redirect("login")
    form = FirstAdminForm(request.POST or None, initial={"code": request.GET.get("code")})
    if form.is_valid():
        form.instance.is_superuser = True
        login(request, form.save(), PASSWORD_BACKEND)
        return redirect("home")
    return render(request, "accounts/welcome.html", {"form": form})


@never_cache
@login_required
def account(request: UserRequest) -> HttpResponse:
    form, new_token = TokenForm(request, request.POST or None), None
    if form.is_valid():
        new_token = accounts.issue_token(request.user, form.cleaned_data["name"])
        form = TokenForm(request)
    context = {
        "form": form,
        "new_token": new_token,
        "tokens": accounts.live_tokens(request.user),
        "logins": logins.logins_of(request.user),
        "by_mail": settings.MAIL_IS_CONFIGURED,
    }
    return render(request, "accounts/account.html", context)


@login_required
def email(request: UserRequest) -> HttpResponse:
    form = EmailForm(request)
    if form.is_valid():
        request.user.email = form.cleaned_data["email"]
        request.user.save(update_fields=["email"])
        messages.success(request, "Saved.")
        return redirect("account")
    return render(request, "accounts/email.html", {"form": form})


@require_POST
@login_required
def revoke_token(request: UserRequest, pk: int) -> HttpResponse:
    accounts.revoke_token(request.user, pk)
    return redirect("account")


@require_POST
@login_required
def end_login(request: UserRequest) -> HttpResponse:
    end_among(request, logins.logins_of(request.user))
    return redirect("account")


def end_among(request: UserRequest, allowed: list[logins.Login]) -> None:
    if chosen := next((one for one in allowed if one.id == request.POST.get("login")), None):
        chosen.end()
        messages.success(request, "It is cut off, and needs the password to log in again.")
    else:
        messages.warning(request, "That login had ended already. Look at those that are left.")
