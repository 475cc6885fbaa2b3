"""Save one angler's report of one or more fish: all of it, or none."""

import datetime as dt
from collections.abc import Mapping, Sequence
from uuid import UUID, uuid5

from fieldlog.core.errors import Problem, RefusedError, refusal
from fieldlog.core.write.writer import Writer
from fieldlog.hotline import anglers
from fieldlog.hotline.kinds import ANGLERS
from fieldlog.hotline.models import Angler, Report, ReportLine
from fieldlog.tagging.kinds import RETURNS
from fieldlog.tagging.models import Return

Fields = Mapping[str, str]


class FishRefusedError(RefusedError):
    """The problems are with one fish of a call, counted from 0."""

    def __init__(self, position: int, *problems: Problem) -> None:
        super().__init__(*problems)
        self.position = position


def take_report(
    writer: Writer,
    call_id: UUID,
    catches: Sequence[Fields],
    contact: Fields,
    angler: Angler | None = None,
    source: str = "desk",
    reported_on: dt.date | None = None,
) -> Report:
    """`contact` has an angler's columns, and `angler` is the one that staff recognised, if any.

    The same call again saves nothing more. With other contents, as after Back, it is a new call.
    `reported_on` is for the catches that give none.
    """
    writer.authorize(ANGLERS)
    contact = {name: text for name, text in contact.items() if text}
    uuid = uuid5(call_id, repr([sorted(one.items()) for one in (contact, *catches)]))
    if earlier := Report.objects.filter(program=writer.program, uuid=uuid).first():
        return earlier
    if not catches:
        raise refusal(None, "A report needs a tag number.")

    with writer.attempt():
        draft = None
        if angler or contact.keys() & {"name", "phone", "email"}:
            draft = writer.edited(ANGLERS, angler or Angler(program=writer.program), contact)
        elif contact:
            raise refusal("name", "An address needs a name.")
        given = {"angler_name": draft.name, "angler_phone": draft.phone} if draft else {}
        day = {"reported_on": reported_on.isoformat()} if reported_on else {}
        returns = [_save(writer, n, {**day, **catch, **given}) for n, catch in enumerate(catches)]

        if angler:
            angler = writer.update(ANGLERS, angler, contact)
        elif draft and (angler := _same_person(writer, draft)):
            lacking = {name: text for name, text in contact.items() if not getattr(angler, name)}
            angler = writer.update(ANGLERS, angler, lacking)
        elif draft:
            angler = anglers.add_angler(writer, contact, returns[0])
        report = Report.objects.create(
            program=writer.program,
            uuid=uuid,
            angler=angler,
            source=source,
            taken_by=writer.actor.user,
        )
        ReportLine.objects.bulk_create(
            ReportLine(report=report, tag_return=one, details_digest=anglers.details_digest(one))
            for one in returns
        )
    return report


def _save(writer: Writer, position: int, fields: Fields) -> Return:
    try:
        tag_return = writer.create(RETURNS, fields)
        if tag_return.erased:
            raise refusal("tag", "This return was taken before, and its angler was then erased.")
    except RefusedError as error:
        raise FishRefusedError(position, *error.problems) from error
    return tag_return


def _same_person(writer: Writer, draft: Angler) -> Angler | None:
    """Unless staff chose the angler, a call never changes where their rewards are sent."""
    return anglers.known_as(writer.program, draft.name, draft.phone, draft.email, draft.address)
