"""Questions about a file that can be read, but would then be stored as something it is not."""

import re
from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

from fieldlog.core.errors import quoted
from fieldlog.core.models import Program
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import Column, is_blank, spelling_key
from fieldlog.exchange.models import Import, State
from fieldlog.exchange.readers.packed_rows import PackedRows
from fieldlog.exchange.readers.table import Row
from fieldlog.exchange.report import FileError, Options, Report
from fieldlog.exchange.sheets import evidence
from fieldlog.exchange.sheets.layout import Layout, columns_of, fields_of, headings_of, position
from fieldlog.exchange.sheets.row_store import FileRows
from fieldlog.sampling.columns import MARKS
from fieldlog.sampling.kinds import FISH
from fieldlog.sampling.models import Gear
from fieldlog.tagging.kinds import RELEASES, RETURNS

# Headings that may well hold a field which has a default, though they are not sure to.
_LIKE = {
    "species": re.compile(
        r"(?!.*(target|report|other|prey|count|number|total))"
        r"(.*(species|taxon|taxa|scientific|commonname|vernacular).*|spp.*|fish(name|type)|genus)"
    ),
    "count": re.compile(
        r"(total|num|no|number|n)(of)?(caught|captured|collected|individuals|count|catch)"
        r"|(total|no|noof|numof)fish|fishcaught|abundance|individuals|cnt|tally"
        r"|(p|pass|run|removal)1(catch|count)?"
    ),
    "gear": re.compile(
        r"(sampling|capture|survey)?gear(used|id|desc|description)?"
        r"|(sampling|sample|capture|collection|survey|catch)?method"
    ),
}
_MOST_SAID = 4
_OF_ONE_PASS = ("effort_s", "weight_g", "recapture", *MARKS)


def ask(program: Program, layout: Layout, rows: FileRows, options: Options, report: Report) -> None:
    """Raises FileError for the first doubt."""
    body = layout.table.rows
    if len(rows) < len(body) or "id" in rows.own:
        numbers = {
            rows.numbers[i] for one, lot in rows.alike(()) if not one.id for i in lot.indexes
        }
        body = PackedRows(row for row in body if row[0] in numbers)
    for fault in (
        *_of_the_kind(layout, body, options),
        *_of_counts_by_pass(layout, body),
        *_of_defaults(program, layout, body, options),
    ):
        raise fault
    _ask_about_blank_species(program, layout, rows, options, report)


def _unread(layout: Layout) -> list[int]:
    return [i for i, heading in enumerate(layout.table.header) if heading in layout.unused]


def _of_the_kind(layout: Layout, body: Sequence[Row], options: Options) -> Iterator[FileError]:
    for index in [*_unread(layout), *layout.where] if layout.kind.declared is RELEASES else ():
        heading, values = layout.table.header[index], evidence.values_in(body, index)
        if evidence.lists_recaptures(body, index) and (
            index not in layout.where or not options.kind
        ):
            yield FileError(
                "Some rows are recaptures, which would be stored as releases. Give --kind fish to "
                f'read both, --where "{heading}=VALUE" for the releases alone, or '
                f'--ignore "{heading}".',
                column=heading,
                asks="columns",
            )
        fates = {_read(RETURNS.by_name["fate"], value) for value in values}
        # H alone could as well be a hatchery's fish.
        is_fate = {"harvested", "released"} <= fates or (
            "harvested" in fates and any(len(v) > 1 for v in values)
        )
        if not options.kind and is_fate and None not in fates:
            yield FileError(
                "It says that fish were kept, so these may be returns. "
                f'Give --kind returns --map fate="{heading}", or --kind releases.',
                column=heading,
                asks="kind",
            )


def _of_counts_by_pass(layout: Layout, body: Sequence[Row]) -> Iterator[FileError]:
    """With a column for each pass, a row's other cells go to every one of them."""
    if not (layout.table.spread and layout.kind.declared is FISH):
        return
    advice = "Give the sheet a row for each pass, with the columns pass and count"
    for column in columns_of(layout.kind):
        heading = layout.heading(column.name)
        if column.attr in _OF_ONE_PASS and heading in layout.table.header:
            message = f'It does not say which pass it is of. {advice}, or --ignore "{heading}".'
            yield FileError(message, column=heading, asks="columns")
    (count, number), seen = layout.table.spread, set()
    for row, cells in body:
        value, others = cells[count].strip(), tuple(cells[:count])
        # A species that comes again in one pass has lengths there, more likely than counts.
        if not re.fullmatch(r"\d+(\.0+)?", value) or (others in seen and float(value) > 1):
            yield FileError(
                f"The columns of passes are read as counts, one for each species or size, but "
                f"{quoted(value)} in pass {cells[number]} may be something else. {advice}.",
                row,
            )
        seen.add(others)


def _of_defaults(
    program: Program, layout: Layout, body: Sequence[Row], options: Options
) -> Iterator[FileError]:
    """A default never stands in for a column that is there."""
    defaults = {"species": str(program.species), "count": 1, "gear": Gear.ELECTROFISHING.value}
    present, header = {column.name for column in layout.present}, layout.table.header
    if "effort_s" not in present or "protocol" in present:
        del defaults["gear"]
    ignored = [] if layout.table.spread else [position(layout.table, h) for h in options.ignored]
    for name, default in defaults.items():
        column = fields_of(layout.kind).get(name)
        if not column or name in present:
            continue
        for index in (*_unread(layout), *ignored, *layout.where):
            key = spelling_key(header[index])
            is_known = (meaning := headings_of(layout.kind).get(key)) and meaning.field == name
            if index in ignored and name == "count":
                continue  # Each row may well be one fish, beside its sample's total.
            if not (is_known or (index not in ignored and _LIKE[name].fullmatch(key))):
                continue
            if index in ignored and _was_ignored_before(program, layout, index, name):
                continue
            values = evidence.values_in(body, index)
            read = {name_key(str(_read(column, value) or value)) for value in values}
            # An ignored column with one value may be the agency's code for the default.
            if len(read) > 1 or (index not in ignored and read - {name_key(str(default))}):
                some = ", ".join(map(quoted, sorted(values)[:_MOST_SAID]))
                yield FileError(
                    f"It is not read, so every row would take the {name} {quoted(default)}, though "
                    f'it has values such as {some}. Give --map {name}="{header[index]}", with '
                    f"--translate {name}:FROM=TO for your own codes, or --set {name}=VALUE.",
                    column=header[index],
                    asks="columns",
                )


def _was_ignored_before(program: Program, layout: Layout, index: int, name: str) -> bool:
    """With nothing set in its place, as a script that loads a growing sheet goes on doing."""
    done = Import.objects.filter(program=program, kind=layout.kind.name, state=State.DONE)
    heading = spelling_key(layout.table.header[index])
    return any(
        heading in map(spelling_key, options.get("ignored", ()))
        and name not in options.get("constants", ())
        for options in done.values_list("options", flat=True)
    )


def _ask_about_blank_species(
    program: Program, layout: Layout, rows: FileRows, options: Options, report: Report
) -> None:
    column = layout.kind.by_name.get("species")
    if not column or column.required or "species" not in layout.positions:
        return
    lots = rows.alike(["species"])
    fish = [(row, lot) for row, lot in lots if not (row.is_no_fish or row.id or row.errors)]
    unnamed = (lot for row, lot in fish if is_blank(row.fields.get("species")))
    blank = rows.only(sorted(index for lot in unnamed for index in lot.indexes))
    own = set(map(name_key, program.species.spellings() if program.species else ()))
    named = (str(row.fields.get("species") or "") for row, _ in fish)
    other = next((name for name in named if name and name_key(name) not in own), None)
    if not (blank and other):
        return
    report.source.unknown_values.append(("species", "", len(blank)))
    message = (
        f"Rows with no species: {len(blank):,}. Others name {quoted(other)}, so they may not be "
        f"{quoted(program.species)}. Give --fill-down species if a blank repeats the cell above, "
        "or --translate species:=NAME."
    )
    if not options.skip_invalid:
        raise FileError(message, blank[0].number, layout.heading("species"), asks="blanks")
    blank.refuse(layout.heading("species"), message)


def _read(column: Column, value: str) -> object:
    try:
        return column.read(value, column.name, ZoneInfo("UTC"))
    except ValueError:
        return None
