"""The browsers and tablets on which a user is logged in, each of which can be cut off alone."""

import datetime as dt
import hashlib
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from django.contrib.auth import HASH_SESSION_KEY, SESSION_KEY
from django.contrib.auth.models import User
from django.contrib.auth.signals import user_logged_in
from django.contrib.sessions.backends.base import SessionBase, UpdateError
from django.contrib.sessions.models import Session
from django.db import OperationalError
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils import timezone

from fieldlog.core.database import without_waiting
from fieldlog.core.models import Program

MOST_TABLET_NAMES = 50  # for one login, which has a name in each program
# The first of each that a User-Agent holds. Most browsers also claim to be those after them.
BROWSERS = {"Edg": "Edge", "Firefox": "Firefox", "Chrome": "Chrome", "Safari": "Safari"}
SYSTEMS = ("iPad", "iPhone", "Android", "Windows", "Mac", "Linux")


@dataclass(frozen=True)
class Login:
    session_key: str = field(repr=False)
    browser: str
    since: dt.datetime | None
    tablets: list[tuple[str, str]]  # a program's slug, and what the tablet app calls itself there

    @property
    def id(self) -> str:
        """For pages, which must not hold the key itself."""
        return hashlib.sha256(self.session_key.encode()).hexdigest()[:20]

    def is_tablet_of(self, program: Program) -> bool:
        return any(slug == program.slug for slug, _ in self.tablets)

    def end(self) -> None:
        Session.objects.filter(pk=self.session_key).delete()


def logins_of(user: User) -> list[Login]:
    """The latest first."""
    found, owner = [], (str(user.pk), user.get_session_auth_hash())
    for session in Session.objects.filter(expire_date__gt=timezone.now()).order_by("-expire_date"):
        held = session.get_decoded()
        if (held.get(SESSION_KEY), held.get(HASH_SESSION_KEY)) == owner:
            since = dt.datetime.fromisoformat(held["since"]) if "since" in held else None
            tablets = [(slug, name) for slug, name in held.get("tablets", ())]
            found.append(Login(session.pk, held.get("browser", "A browser"), since, tablets))
    return found


def is_tablet(session: SessionBase) -> bool:
    return "tablets" in session


def note_tablet(session: SessionBase, program: Program, name: str) -> None:
    """Call outside any transaction. If the database is busy, the next pull notes it."""
    known = session.get("tablets", [])
    is_new = [program.slug, name] not in known and len(known) < MOST_TABLET_NAMES
    if is_new and SESSION_KEY in session:
        session["tablets"] = [*known, [program.slug, name]]
        with suppress(OperationalError, UpdateError), without_waiting():
            session.save()
        session.modified = False


@receiver(user_logged_in)
def _note_login(request: HttpRequest, **kwargs: Any) -> None:
    agent = request.META.get("HTTP_USER_AGENT", "")
    browser = next((name for sign, name in BROWSERS.items() if sign in agent), "A browser")
    system = next((f" on {name}" for name in SYSTEMS if name in agent), "")
    request.session.update({"browser": browser + system, "since": timezone.now().isoformat()})
    request.session.clear_expired()
