"""A file that was imported before is read as it was then, though more headings are known now."""

from collections.abc import Callable
from dataclasses import replace

from fieldlog.core.models import Program
from fieldlog.core.records.columns import spelling_key
from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.models import Import, State
from fieldlog.exchange.readers.table import Table
from fieldlog.exchange.report import FileError, Options, Report
from fieldlog.exchange.sheets.headings import grid_axis
from fieldlog.exchange.sheets.layout import fields_of, headings_of


def digest(table: Table, options: Options) -> str:
    ending = f", {sorted(options.constants.items())!r})"
    if options.where:  # Other rows of one file are no repeat of it.
        ending += repr(sorted((column, sorted(its)) for column, its in options.where.items()))
    return table.digest(ending)


def read_as_before(program: Program, table: Table, options: Options, report: Report) -> Options:
    """The options, ignoring the columns that were passed over then."""
    same = Import.objects.filter(program=program, state=State.DONE, digest=digest(table, options))
    earlier = list(same.order_by("pk")) if not options.replaces else []
    if not earlier or options.kind not in (None, earlier[0].kind) or earlier[0].kind not in KINDS:
        return options
    first, kind = earlier[0], KINDS[earlier[0].kind].of(program)
    read = [column["field"] for one in earlier for column in one.report.get("columns", ())]
    settled = {fields_of(kind).get(name) for name in (*read, *options.mapping, *options.constants)}
    chosen = (
        *first.options.get("ignored", ()),
        *options.ignored,
        *options.mapping.values(),
        *options.new_fields,
    )

    def field_of(heading: str) -> str:
        meaning = headings_of(kind).get(spelling_key(heading))
        return meaning.field if meaning else grid_axis(heading) or ""

    unread = [
        column["reference"]
        for column in first.report.get("columns", ())
        if not column["field"]
        and column["heading"] in table.header
        and spelling_key(column["reference"]) not in map(spelling_key, chosen)
        and fields_of(kind).get(field_of(column["heading"])) not in {*settled, None}
    ]
    if unread:
        report.warn(
            f"Import {first.pk} had this file without these columns, so they are left out again: "
            f"{', '.join(unread)}. To read them, give --replaces {first.pk}."
        )
    return replace(options, ignored=[*options.ignored, *unread]) if unread else options


def fault_of_reading_anew(
    program: Program, kind: str, digest: str, what: str, read_so: Callable[[Import], bool]
) -> FileError | None:
    """If no import of these cells read them as this one does, their rows would be stored twice."""
    done = list(Import.objects.filter(program=program, kind=kind, digest=digest, state=State.DONE))
    if not done or any(map(read_so, done)):
        return None
    return FileError(
        f"Import {done[0].pk} had this file, and read its {what} another way. "
        f"To correct them, give --replaces {done[0].pk}.",
        asks="replaces",
    )
