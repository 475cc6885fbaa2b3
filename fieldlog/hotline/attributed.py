"""Returns that another program's hotline took, and counted in this program with `released_by`."""

from dataclasses import replace
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import Finding, refusal
from fieldlog.core.models import Program
from fieldlog.core.write.flags import Target, replace_flags
from fieldlog.core.write.writer import Writer
from fieldlog.core.write.writing import writing
from fieldlog.tagging.kinds import RETURNS
from fieldlog.tagging.models import Return

SENT_BACK = "sent_back"


def returns_to(program: Program) -> QuerySet[Return]:
    return Return.objects.filter(released_by=program, voided_at=None)


def send_back(program: Program, actor: Actor, catch: Return) -> None:
    """Clear `released_by`, the one thing that this program may change in the other's record."""
    if not actor.sees_personal:
        raise refusal(None, "Only the hotline and managers send a return back.", "forbidden")
    sender = replace(actor, origin=f"program {program.slug}")
    message = f"The program “{program.slug}” sent this back. Ask them before counting it there."
    with transaction.atomic():
        with writing(catch.program, sender) as writer:
            current = returns_to(program).filter(pk=catch.pk).first()
            if current is None:
                raise refusal(None, "This return no longer counts here.")
            writer.update(RETURNS, current, {"released_by": None})
        replace_flags(SENT_BACK, {Target.of(RETURNS.name, catch): [Finding(SENT_BACK, message)]})


def clear_flags(writer: Writer, **kwargs: Any) -> None:
    """A return that was corrected or voided has been looked into."""
    changed = (one for one in writer.latest(RETURNS).values() if one.version > 1)
    replace_flags(SENT_BACK, {Target.of(RETURNS.name, one): [] for one in changed})
