"""Users, their API tokens, and the first admin."""

import hashlib
import secrets

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.crypto import get_random_string, salted_hmac

from fieldlog.core.errors import refusal
from fieldlog.core.models import ApiToken


def find_or_create_user(username: str) -> tuple[User, bool]:
    """The user of that name, and whether they are new. A new one has no password yet."""
    if user := User.objects.filter(username__iexact=username).first():
        return user, False
    user = User(username=username)
    user.set_unusable_password()
    try:
        user.clean_fields()
    except ValidationError as error:
        raise refusal("username", " ".join(error.messages)) from None
    user.save()
    return user, True


def set_generated_password(user: User) -> str:
    password = get_random_string(16, "abcdefghjkmnpqrstuvwxyz23456789")
    user.set_password(password)
    user.save()
    return password


def issue_token(user: User, name: str) -> str:
    """The token itself, which can be shown only now."""
    token = secrets.token_hex(20)
    ApiToken.objects.create(user=user, name=name, digest=_digest(token))
    return token


def find_token(token: str) -> ApiToken | None:
    usable = ApiToken.objects.filter(revoked_at=None, user__is_active=True)
    return usable.select_related("user").filter(digest=_digest(token)).first()


def live_tokens(user: User) -> QuerySet[ApiToken]:
    return user.api_tokens.filter(revoked_at=None).order_by("pk")


def revoke_token(user: User, pk: int) -> bool:
    return bool(live_tokens(user).filter(pk=pk).update(revoked_at=timezone.now()))


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def has_admin() -> bool:
    return User.objects.filter(is_superuser=True).exists()


def welcome_code() -> str:
    """Shows that whoever makes the first admin can see the server's terminal."""
    return salted_hmac("fieldlog.welcome", "first admin", algorithm="sha256").hexdigest()[:20]
