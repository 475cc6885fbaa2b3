"""Changing a password, and choosing one by a link."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import authenticate, views
from django.contrib.auth.forms import PasswordChangeForm
from django.contrib.auth.models import User
from django.contrib.messages.views import SuccessMessageMixin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.views.decorators.cache import never_cache

from fieldlog.core.accounts import password_links, throttling
from fieldlog.core.pages.base import UserRequest

PASSWORD_BACKEND = "django.contrib.auth.backends.ModelBackend"


class OwnPasswordField(forms.CharField):
    """A wrong one counts as at a login, or an open browser would allow endless guesses."""

    def __init__(self, request: UserRequest, label: str = "Your password", **options: Any) -> None:
        widget = forms.PasswordInput({"autocomplete": "current-password"})
        super().__init__(label=label, strip=False, widget=widget, **options)
        self.request = request

    def validate(self, value: str) -> None:
        super().validate(value)
        if not authenticate(self.request, username=self.request.user.username, password=value):
            raise forms.ValidationError("This is not your password.")


class ChangePassword(SuccessMessageMixin, views.PasswordChangeView):
    request: UserRequest
    template_name = "accounts/password.html"
    success_url = reverse_lazy("account")
    success_message = "Your password is changed."

    def get_form(self, form_class: Any = None) -> PasswordChangeForm:
        form: PasswordChangeForm = super().get_form(form_class)
        form.fields["old_password"] = OwnPasswordField(self.request, "Old password")
        return form


class ChoosePassword(views.PasswordResetConfirmView):
    template_name = "accounts/join.html"
    success_url = reverse_lazy("home")
    post_reset_login = True
    post_reset_login_backend = PASSWORD_BACKEND

    def get_user(self, uidb64: str) -> User | None:
        user, giver = password_links.user_and_giver(uidb64)
        self.token_generator = password_links.LinkTokens(giver)
        return user


class ForgottenForm(forms.Form):
    account = forms.CharField(label="Username or email address", max_length=254)


@never_cache
def forgotten(request: HttpRequest) -> HttpResponse:
    """The answer is the same whether or not there is such an account."""
    form, status = ForgottenForm(request.POST or None), 200
    if settings.MAIL_IS_CONFIGURED and form.is_valid():
        sender = f"reset from {throttling.client_address(request)}"
        if throttling.admits(sender, password_links.MOST_REQUESTS):
            password_links.mail_in_background(form.cleaned_data["account"])
            messages.success(
                request,
                "If that account has an email address, a link is on its way. "
                "If none comes, ask an admin for one.",
            )
            return redirect("login")
        form.add_error(None, "There have been too many requests from here. Try again in an hour.")
        status = 429
    context = {"form": form, "by_mail": settings.MAIL_IS_CONFIGURED}
    return render(request, "accounts/forgotten.html", context, status=status)
