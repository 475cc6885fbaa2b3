"""Take the public's reports into a queue. Nothing here looks at tags, so nothing can leak."""

import datetime as dt
from collections.abc import Mapping
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.crypto import salted_hmac

from fieldlog.core.accounts.access import Actor
from fieldlog.core.database import PROGRAM_LOCK, hold_lock
from fieldlog.core.errors import refusal
from fieldlog.core.models import Program, Site, Species
from fieldlog.core.models.record import name_key
from fieldlog.hotline.details import FREE_TEXT, Details
from fieldlog.hotline.models import PublicReport

WINDOW = dt.timedelta(hours=1)
MOST_PER_SENDER, MOST_PER_PROGRAM = 10, 200  # in a window
MOST_WAITING = 2000
State = PublicReport.State


def sender_of(address: str) -> str:
    return salted_hmac("public report", address, algorithm="sha256").hexdigest()


def waiting(program: Program) -> QuerySet[PublicReport]:
    return PublicReport.objects.filter(program=program, state=State.WAITING)


def receive(
    program: Program, uuid: UUID, sender: str, catch: Mapping[str, str], contact: Mapping[str, str]
) -> None:
    """Sending the same report again keeps one."""
    if PublicReport.objects.filter(program=program, uuid=uuid).exists():
        return
    _refuse_past_limits(program, sender)  # Before the lock, so that a flood delays no writer.
    with transaction.atomic():
        hold_lock(PROGRAM_LOCK, program.pk)
        _refuse_past_limits(program, sender)
        typed = {"sender": sender, "catch": dict(catch), "contact": dict(contact)}
        PublicReport.objects.get_or_create(program=program, uuid=uuid, defaults=typed)


def _refuse_past_limits(program: Program, sender: str) -> None:
    recent = PublicReport.objects.filter(program=program, received_at__gt=timezone.now() - WINDOW)
    if (
        recent.filter(sender=sender).count() >= MOST_PER_SENDER
        or recent.count() >= MOST_PER_PROGRAM
        or waiting(program).count() >= MOST_WAITING
    ):
        message = "We cannot take more reports just now. Try again in an hour, or phone us."
        raise refusal(None, message, "too_many")


def sent_on(entry: PublicReport) -> dt.date:
    return entry.received_at.astimezone(entry.program.zone).date()


def free_text(entry: PublicReport) -> dict[str, str]:
    return {name: entry.catch[name] for name in FREE_TEXT if entry.catch.get(name)}


def as_sent(entry: PublicReport) -> dict[str, str]:
    """What the hotline keeps of a confirmed report, beside its return."""
    return {name: text for name, text in entry.contact.items() if text} | free_text(entry)


def for_all_staff(entry: PublicReport) -> dict[str, str]:
    """The catch as a return may have it: no notes, and no word of the sender's details."""
    sender, catch = Details.of(entry.contact), {**entry.catch, "notes": ""}
    for name, model in (("place", Site), ("reported_species", Species), ("gear", None)):
        text = catch.get(name, "")
        if not (model and model.objects.live(entry.program).filter(name_key=name_key(text))):
            catch[name] = sender.removed_from(text, words=True)
    return catch


def settle(entry: PublicReport, actor: Actor, state: str) -> None:
    """A confirmed report's details are in the records now, so its own copy goes."""
    if entry.state == State.CONFIRMED:
        raise refusal(None, "Someone has already confirmed this web report.", "conflict")
    entry.state, entry.settled_at, entry.settled_by = state, timezone.now(), actor.user
    if state == State.CONFIRMED:
        entry.contact, entry.catch = {}, {}
    entry.save()


def forget_sender(entry: PublicReport) -> None:
    """Keep the catch, less its notes, in which people write about themselves too."""
    entry.catch = for_all_staff(entry)
    entry.contact, entry.sender = {}, ""
