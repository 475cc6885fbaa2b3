"""Links at which a user chooses a password: given by hand, or sent by mail."""

import logging
import threading

from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.core.mail import send_mail
from django.db import DatabaseError, connection
from django.db.models import Q
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.http import urlsafe_base64_decode, urlsafe_base64_encode

from fieldlog.core.accounts import throttling
from fieldlog.core.accounts.access import oversees

logger = logging.getLogger(__name__)

MOST_REQUESTS, MOST_MAILS = 10, 3  # in an hour: from one address, and for one account


class LinkTokens(PasswordResetTokenGenerator):
    """A link that someone gave is good only while they still could give it."""

    def __init__(self, giver: User | None = None) -> None:
        super().__init__()
        self.giver = giver
        if giver:
            self.key_salt = f"{self.key_salt} from {giver.pk}"

    def check_token(self, user: User | None, token: str | None) -> bool:
        if user is None or not user.is_active or (self.giver and not may_give(self.giver, user)):
            return False
        return super().check_token(user, token)


def may_give(giver: User, user: User) -> bool:
    """Whoever holds a link can take the account, so a manager gives only a first one."""
    is_unused = not user.has_usable_password() and user.last_login is None
    return giver.is_active and oversees(giver, user) and (giver.is_superuser or is_unused)


def path_for(user: User, giver: User | None = None) -> str:
    whose = f"{user.pk}.{giver.pk}" if giver else str(user.pk)
    route = [urlsafe_base64_encode(whose.encode()), LinkTokens(giver).make_token(user)]
    return reverse("join", args=route)


def user_and_giver(uidb64: str) -> tuple[User | None, User | None]:
    try:
        user, _, giver = urlsafe_base64_decode(uidb64).decode().partition(".")
        return User.objects.get(pk=user), User.objects.get(pk=giver) if giver else None
    except (ValueError, User.DoesNotExist):
        return None, None


def mail_in_background(name_or_address: str) -> None:
    """Even the look-up, so that the time an answer takes does not tell which accounts exist."""

    def send() -> None:
        try:
            mail_links(name_or_address)
        except (OSError, ValueError, DatabaseError) as error:
            logger.error("A password reset could not be mailed: %s", error)
        finally:
            connection.close()

    threading.Thread(target=send, name="password reset", daemon=True).start()


def mail_links(name_or_address: str) -> None:
    named = Q(username__iexact=name_or_address) | Q(email__iexact=name_or_address)
    for user in User.objects.filter(named, is_active=True).exclude(email=""):
        if throttling.admits(f"reset of {user.pk}", MOST_MAILS):
            # Never from the request's Host header, which the sender chooses.
            context = {"username": user.username, "link": settings.PUBLIC_URL + path_for(user)}
            body = render_to_string("accounts/reset_mail.txt", context)
            send_mail("Choose a new Fieldlog password", body, None, [user.email])
