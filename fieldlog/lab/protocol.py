"""Change a program's lab protocol. Each change has a revision, like a record's."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import QuerySet

from fieldlog.core.errors import refusal
from fieldlog.core.models import Program, Revision
from fieldlog.core.write.writer import Writer
from fieldlog.lab.models import LabProtocol

KIND = "lab-protocol"


def revisions(program: Program) -> QuerySet[Revision]:
    found = Revision.objects.filter(program=program, kind=KIND, record_uuid=program.uuid)
    return found.select_related("user").order_by("-version")


class BirthDateField(forms.CharField):
    """A day that every year has, as `MM-DD`."""

    def to_python(self, value: Any) -> Any:
        if not (text := super().to_python(value)):
            return text
        try:
            month, day = map(int, text.split("-"))
            return f"{dt.date(2001, month, day):%m-%d}"
        except (ValueError, OverflowError):
            raise forms.ValidationError("Write the month and day, like 02-01.") from None


def set_protocol(
    writer: Writer,
    second_read_pct: float,
    maturity_months: Iterable[int],
    birth_date: str | None = None,
) -> None:
    """With no `birth_date`, it stays as it is."""
    if not writer.actor.manages:
        raise refusal(None, "Only a manager can set the lab's protocol.", "forbidden")
    program = writer.program
    protocol = LabProtocol.of(program)
    wanted = {"second_read_pct": second_read_pct, "maturity_months": sorted(maturity_months)}
    if birth_date is not None:
        wanted["birth_date"] = birth_date
    pairs = {name: [getattr(protocol, name), new] for name, new in wanted.items()}
    if changes := {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}:
        LabProtocol.objects.update_or_create(program=program, defaults=wanted)
        version = revisions(program).count() + 1
        writer.revise(KIND, program.uuid, version, Revision.Action.CHANGED, changes)
        writer.affected[program.pk].add("program")
