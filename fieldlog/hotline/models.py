"""Anglers and rewards are records. A report ties an angler to the returns of one call."""

import re
import uuid
from typing import Any, NoReturn

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from fieldlog.core import codes
from fieldlog.core.constraints import Between, one_of
from fieldlog.core.models import Program, Record
from fieldlog.core.models.record import name_key
from fieldlog.hotline.offers import worth
from fieldlog.tagging.models import Return


def phone_key(phone: str) -> str:
    """The last ten digits, so that a number meets itself with or without its country code."""
    return re.sub(r"[^0-9]", "", phone)[-10:]


class Angler(Record):
    name = models.CharField(max_length=200, blank=True)
    name_key = models.CharField(max_length=600, blank=True)
    phone = models.CharField(max_length=40, blank=True)
    phone_key = models.CharField(max_length=10, blank=True)
    email = models.CharField(max_length=200, blank=True)
    address = models.CharField("street address", max_length=200, blank=True)
    city = models.CharField(max_length=100, blank=True)
    state = models.CharField(max_length=40, blank=True)
    postal_code = models.CharField(max_length=20, blank=True)
    merged_into = models.ForeignKey("self", models.PROTECT, null=True, related_name="merged")
    erased = models.BooleanField(default=False)

    class Meta:
        constraints = [*Record.Meta.constraints]
        indexes = [
            models.Index(fields=["program", "name_key"], name="hotline_angler_by_name"),
            models.Index(fields=["program", "phone_key"], name="hotline_angler_by_phone"),
        ]

    def __str__(self) -> str:
        # Never the name: this text reaches messages and logs.
        return f"no. {self.pk}"

    def fill_keys(self) -> None:
        self.name_key, self.phone_key = name_key(self.name), phone_key(self.phone)

    @property
    def town_line(self) -> str:
        region = f"{self.state} {self.postal_code}".strip()
        return ", ".join(filter(None, [self.city, region]))


class Report(models.Model):
    """One call, one confirmed web form, or one return that came by another route."""

    program = models.ForeignKey(Program, models.PROTECT, related_name="+", db_index=False)
    uuid = models.UUIDField(default=uuid.uuid4)
    angler = models.ForeignKey(Angler, models.PROTECT, null=True, related_name="reports")
    source = models.CharField(max_length=20, help_text="Desk, web, or as in Revision.source.")
    taken_at = models.DateTimeField(default=timezone.now)
    taken_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    as_sent = models.JSONField(
        default=dict, help_text="A web form's contact and free text, for the hotline alone."
    )

    class Meta:
        constraints = [models.UniqueConstraint("program", "uuid", name="hotline_report_one_id")]

    def __str__(self) -> str:
        return f"report {self.uuid}"


class ReportLine(models.Model):
    report = models.ForeignKey(Report, models.PROTECT, related_name="lines")
    tag_return = models.OneToOneField(Return, models.PROTECT, related_name="line")
    details_digest = models.CharField(
        max_length=64, blank=True, help_text="Of the return's name and phone, to notice a change."
    )

    def __str__(self) -> str:
        return str(self.tag_return)


class Status(models.TextChoices):
    OWED = "owed"
    WAITING = "waiting", "Waiting for the tag"
    APPROVED = "approved"
    PAID = "paid"
    DECLINED = "declined"


class Reward(Record):
    """What one tag earns. It follows its return; once it has gone to finance, in its tag alone."""

    tag = models.CharField(max_length=40)
    tag_key = models.CharField(max_length=120, db_index=True)
    # The program that released the tag. It differs from `program` if another took the call.
    issuer = models.ForeignKey(Program, models.PROTECT, related_name="+", db_index=False)
    tag_return = models.ForeignKey(Return, models.PROTECT, null=True, related_name="rewards")
    angler = models.ForeignKey(Angler, models.PROTECT, null=True, related_name="rewards")
    angler_name = models.CharField("payee", max_length=200, blank=True)
    reward_class = models.CharField(max_length=100, blank=True)
    reward_usd = models.FloatField("reward (USD)", null=True)
    prize = models.CharField(max_length=100, blank=True, help_text="Such as a hat.")
    needs_tag = models.BooleanField(
        default=False, help_text="The angler must send in the tag before it is approved."
    )
    status = models.CharField(max_length=10, choices=Status)
    tag_received_on = models.DateField(null=True)
    tag_received_by = models.CharField(max_length=150, blank=True)
    approved_on = models.DateField(null=True)
    approved_by = models.CharField(max_length=150, blank=True)
    paid_on = models.DateField(null=True)
    paid_by = models.CharField(max_length=150, blank=True)
    declined_on = models.DateField(null=True)
    declined_by = models.CharField(max_length=150, blank=True)
    batch = models.CharField(max_length=40, blank=True, help_text="In which it went to finance.")
    reference = models.CharField(
        "check no.", max_length=100, blank=True, help_text="Or another reference to the payment."
    )
    # Voided because its return no longer earns it, and not by someone's decision.
    withdrawn = models.BooleanField(default=False)
    # It went to finance, or was paid, under another tag, which its return was corrected from.
    moved = models.BooleanField(default=False)
    # False for money that has gone, but that stops no other reward for its tag.
    holds_tag = models.BooleanField(default=True)
    erased = models.BooleanField(default=False)

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            Between("reward_usd", 0, 100_000),
            one_of("status", Status.values),
            models.UniqueConstraint(
                fields=["issuer", "tag_key"],
                condition=Q(holds_tag=True) & (Q(voided_at=None) | Q(status="paid") | ~Q(batch="")),
                name="hotline_reward_once_per_tag",
            ),
            models.UniqueConstraint(
                fields=["tag_return", "tag_key"],
                condition=Q(voided_at=None, holds_tag=True),
                name="hotline_reward_once_per_return_and_tag",
            ),
        ]
        indexes = [
            models.Index(fields=["program", "status"], name="hotline_reward_by_status"),
            models.Index(
                fields=["program", "status", "reward_usd", "prize"],
                condition=Q(voided_at=None),
                name="hotline_reward_live",
            ),
            models.Index(
                fields=["program", "batch"], condition=~Q(batch=""), name="hotline_reward_by_batch"
            ),
        ]

    def __str__(self) -> str:
        is_known = self.reward_usd or self.prize
        return f"{worth(self.reward_usd, self.prize)} for {self.tag}" if is_known else self.tag

    def fill_keys(self) -> None:
        self.tag_key = codes.tag_key(self.tag)

    @property
    def is_committed(self) -> bool:
        """Money has gone, or the finance office has been told to send it."""
        return self.status == Status.PAID or bool(self.batch)

    @property
    def unapproved_status(self) -> str:
        return Status.WAITING if self.needs_tag and not self.tag_received_on else Status.OWED


class LedgerEntry(models.Model):
    """A reward as it was sent to finance or paid, or a correction that names such an entry.

    Entries are only added. An erasure alone reaches into one, to take the payee out.
    """

    class Event(models.TextChoices):
        SENT = "sent", "Sent to finance"
        PAID = "paid"
        WITHDRAWN = "withdrawn", "Declined after it was sent"
        MOVED = "moved", "Tag corrected"
        REFERENCE = "reference", "Check no. corrected"

    OF_REWARD = (
        *("tag", "tag_key", "reward_usd", "prize"),
        *("approved_on", "approved_by", "batch", "reference"),
    )

    program = models.ForeignKey(Program, models.PROTECT, related_name="+", db_index=False)
    reward = models.ForeignKey(Reward, models.PROTECT, related_name="ledger")
    event = models.CharField(max_length=10, choices=Event)
    corrects = models.ForeignKey("self", models.PROTECT, null=True, related_name="corrections")
    at = models.DateTimeField(default=timezone.now)
    on = models.DateField(null=True)
    by = models.CharField(max_length=150, blank=True)
    tag = models.CharField(max_length=40)
    tag_key = models.CharField(max_length=120)
    reward_usd = models.FloatField(null=True)
    prize = models.CharField(max_length=100, blank=True)
    approved_on = models.DateField(null=True)
    approved_by = models.CharField(max_length=150, blank=True)
    batch = models.CharField(max_length=40, blank=True)
    reference = models.CharField(max_length=100, blank=True)
    # These three are of a sending.
    made_here = models.BooleanField(default=False, help_text="Its batch takes no more rewards.")
    angler = models.ForeignKey(Angler, models.PROTECT, null=True, related_name="+")
    payee = models.JSONField(default=dict, help_text="An angler's columns, as they were sent.")

    class Meta:
        constraints = [
            one_of("event", ["sent", "paid", "withdrawn", "moved", "reference"]),
            models.UniqueConstraint(
                fields=["reward"], condition=Q(event="paid"), name="hotline_ledger_paid_once"
            ),
            models.UniqueConstraint(
                fields=["program", "batch", "reward"],
                condition=Q(event="sent"),
                name="hotline_ledger_once_per_batch",
            ),
        ]
        indexes = [models.Index(fields=["event", "program"], name="hotline_ledger_by_event")]

    def __str__(self) -> str:
        return f"entry {self.pk}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.pk:
            raise TypeError("A ledger entry never changes. Add one that corrects it.")
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A ledger entry is never deleted. Add one that corrects it.")


class PublicForm(models.Model):
    """Whether a program takes reports from the public. With no row, it does not."""

    program = models.OneToOneField(Program, models.PROTECT, related_name="+")
    is_open = models.BooleanField("take reports from the public", default=False)
    message = models.TextField(
        blank=True,
        max_length=1000,
        help_text="Shown above the form: say where to mail a tag, and your phone number.",
    )

    def __str__(self) -> str:
        return f"public form of {self.program}"


class PublicReport(models.Model):
    """What someone typed into the public form. It is no return until staff confirm it."""

    class State(models.TextChoices):
        WAITING = "waiting"
        CONFIRMED = "confirmed"
        DISMISSED = "dismissed"

    program = models.ForeignKey(Program, models.PROTECT, related_name="+", db_index=False)
    uuid = models.UUIDField()
    catch = models.JSONField(help_text="The desk's fields for the fish.")
    contact = models.JSONField(help_text="An angler's columns. Emptied once confirmed.")
    sender = models.CharField(max_length=64, help_text="A keyed digest of the network address.")
    received_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    settled_at = models.DateTimeField(null=True)
    settled_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )

    class Meta:
        constraints = [
            models.UniqueConstraint("program", "uuid", name="hotline_publicreport_one_id"),
            one_of("state", ["waiting", "confirmed", "dismissed"]),
        ]
        indexes = [
            models.Index(fields=["program", "received_at"], name="hotline_public_by_time"),
            models.Index(fields=["program", "state"], name="hotline_public_by_state"),
        ]

    def __str__(self) -> str:
        return f"web report {self.uuid}"
