"""A return with `released_by` counts in that program, linked or not. Tell it of each change."""

from typing import Any

from fieldlog.core.database import chunks
from fieldlog.core.kinds import SECTORS
from fieldlog.core.models import Program, Revision
from fieldlog.core.write.writer import Writer
from fieldlog.tagging.kinds import RETURNS
from fieldlog.tagging.models import Return


def announce_returns(writer: Writer, **kwargs: Any) -> None:
    returns = writer.latest(RETURNS).values()
    programs = {one.released_by_id for one in returns}
    for uuids in chunks(one.uuid for one in returns if one.version > 1):
        history = Revision.objects.filter(
            program=writer.program, kind=RETURNS.name, record_uuid__in=uuids
        )
        moves = history.filter(changes__has_key="released_by").values_list("changes", flat=True)
        left = {changes["released_by"][0] for changes in moves} - {None}
        programs.update(Program.objects.filter(slug__in=left).values_list("pk", flat=True))
    # The other program's analyses know a sector by its name.
    if edited := [pk for pk, sector in writer.latest(SECTORS).items() if sector.version > 1]:
        in_them = Return.objects.live(writer.program).filter(sector__in=edited)
        programs.update(in_them.order_by().values_list("released_by", flat=True).distinct())
    for program_id in filter(None, programs):
        writer.affected[program_id].add(RETURNS.name)
