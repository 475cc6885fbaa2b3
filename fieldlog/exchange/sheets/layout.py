"""Which of a file's columns holds which field of a kind."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from fieldlog.core.errors import quoted
from fieldlog.core.records.columns import Column, PartialDate, spelling_key
from fieldlog.core.records.own_fields import Own
from fieldlog.core.records.registry import Kind
from fieldlog.exchange.cells import joins
from fieldlog.exchange.readers.table import Table
from fieldlog.exchange.report import FileError, Options
from fieldlog.exchange.sheets import evidence
from fieldlog.exchange.sheets.headings import (
    FALLBACKS,
    GRID_AXES,
    MARKED,
    SYNONYMS,
    UTM_ZONE,
    ZONE_HEADING,
    Meaning,
    grid_axis,
    heading_key,
    meanings,
    unit_problem,
)
from fieldlog.sampling.columns import MARKS, is_pass
from fieldlog.sampling.kinds import FISH, SAMPLES

BOOKKEEPING = ("id", "version", "refused_row", "refused_because")
CODES = {"tag", "tag2", "pit", "transmitter"}
_LIKE_A_UUID = re.compile(r"[0-9a-f]{8}-[0-9a-f]{4}-|[0-9a-f]{32}", re.I)
DATE_PARTS = ("year", "month", "day")
RUN = "run"  # tells apart the samples of one day and site, in a sheet with no sample label


@lru_cache(maxsize=500)
def sample_columns(kind: Kind[Any]) -> tuple[Column, ...]:
    """A sheet of fish may repeat its samples' columns on each row."""
    theirs = kind.alongside(SAMPLES).columns if kind.declared is FISH else ()
    own = {name for column in kind.columns for name in column.names}
    return tuple(column for column in theirs if column.name not in own)


SAMPLE_COLUMNS = sample_columns(FISH)  # the built-in ones


def stored_as(kind: Kind[Any], attr: str) -> Column:
    """A built-in column, whose name one of the program's own fields may have taken."""
    return next(column for column in kind.columns if column.attr == attr)


def pass_column(kind: Kind[Any]) -> Column:
    return stored_as(kind.alongside(SAMPLES), "pass_number")


def columns_of(kind: Kind[Any]) -> tuple[Column, ...]:
    return (*kind.columns, *sample_columns(kind))


def _has_position(kind: Kind[Any]) -> bool:
    return any(c.name == "latitude" and not isinstance(c, Own) for c in columns_of(kind))


def reads_utm(kind: Kind[Any]) -> bool:
    return fields_of(kind).get(UTM_ZONE, False) is None


@lru_cache(maxsize=500)
def fields_of(kind: Kind[Any]) -> dict[str, Column | None]:
    """Everything that a file's column can be read as. None is a field that is not stored."""
    stored = {name: column for column in columns_of(kind) for name in column.names}
    stored |= {column.name: column for column in kind.own}  # over another unit of a sample's
    parts = DATE_PARTS if "date" in stored and stored.keys().isdisjoint(DATE_PARTS) else ()
    zone = [UTM_ZONE] if _has_position(kind) else []
    extra = (*parts, *([RUN] if kind.declared is FISH else []), *zone, *BOOKKEEPING)
    return {**stored, **dict.fromkeys(name for name in extra if name not in stored)}


@lru_cache(maxsize=500)
def headings_of(kind: Kind[Any]) -> dict[str, Meaning]:
    extra = tuple(name for name, column in fields_of(kind).items() if column is None)
    return meanings(columns_of(kind), extra, kind.name)


@dataclass
class Layout:
    kind: Kind[Any]
    table: Table
    positions: dict[str, int] = field(default_factory=dict)  # field name: index in a row
    unused: list[str] = field(default_factory=list)
    present: set[Column] = field(default_factory=set)  # from the file or from --set
    fault: FileError | None = None
    unit_fault: FileError | None = None  # the kind fits, but the file cannot be read yet
    # A field from several columns: how they are joined, and their indexes.
    joined: dict[str, tuple[str, list[int]]] = field(default_factory=dict)
    where: dict[int, Sequence[str]] = field(default_factory=dict)  # index: the values wanted
    is_grid_unasked: bool = False  # Its UTM columns were found by their headings alone.

    @property
    def has_date_parts(self) -> bool:
        return "year" in self.positions and fields_of(self.kind)["year"] is None

    @property
    def is_flat(self) -> bool:
        return not self.present.isdisjoint(sample_columns(self.kind))

    def heading(self, name: str | None) -> str | None:
        """What the file calls a field."""
        column = fields_of(self.kind).get(name or "")
        for known in (name or "", *(column.names if column else ())):
            if known in self.joined:
                return " and ".join(self.table.header[index] for index in self.joined[known][1])
            if known in self.positions:
                return self.table.header[self.positions[known]]
        return name


def match(kind: Kind[Any], table: Table, options: Options) -> Layout:
    """As much as can be matched, with the first fault that stops the file from being read."""
    layout = Layout(kind, table)
    faults = [*_place_columns(layout, options), *_missing_columns(layout, options)]
    layout.fault = next(iter(faults), None)
    layout.unit_fault = next(_unclear_units(layout), None)
    return layout


def position(table: Table, wanted: str) -> int:
    exact = [i for i, heading in enumerate(table.header) if heading == wanted.strip()]
    if not exact and re.fullmatch(r"#[1-9]\d{0,2}", wanted):
        exact = [i for i in [int(wanted[1:]) - 1] if i < len(table.header)]
    alike = [i for i, head in enumerate(table.header) if spelling_key(head) == spelling_key(wanted)]
    found = exact or alike
    if len(found) != 1:
        problem = "more than one column" if found else "no column"
        message = (
            f"The file has {problem} {quoted(wanted)}. It has {', '.join(table.header)[:300]}."
        )
        raise FileError(message, table.header_row, wanted, asks="columns")
    return found[0]


def _place_mapped(layout: Layout, options: Options) -> set[int]:
    """Place the columns that the user named. Gives those that can be read as nothing else."""
    table = layout.table
    taken: set[int] = set()
    for name, wanted in options.mapping.items():
        if name in fields_of(layout.kind):
            parts = joins.parts(wanted, table.header)
            indexes = [position(table, part) for part in parts or [wanted]]
            layout.positions[name] = indexes[0]
            if parts:
                layout.joined[name] = (wanted, indexes)
            # The date and site that make a label are still those. Half of a code is no code.
            taken.update(indexes if not parts or name in CODES else ())
    layout.where = {position(table, column): values for column, values in options.where.items()}
    return taken | {position(table, heading) for heading in options.ignored}


def _place_columns(layout: Layout, options: Options) -> Iterator[FileError]:
    kind, table, positions = layout.kind, layout.table, layout.positions
    fields = fields_of(kind)
    for name in (*options.mapping, *options.constants, *options.translations, *options.fill_down):
        may_be_set = name == UTM_ZONE or name not in options.constants
        if not (fields.get(name) or (name in fields and may_be_set)):
            known = ", ".join(name for name, column in fields.items() if column)
            yield FileError(f"{kind.title} have no field {quoted(name)}. Their fields are {known}.")
    try:
        taken = _place_mapped(layout, options)
    except FileError as fault:
        yield fault
        return
    spoken_for = {fields[name] or name for name in positions}
    for name in options.constants:
        if fields.get(name) in spoken_for:
            yield FileError(f"{name} has both --map and --set. Give one of them.")

    found = {i: headings_of(kind).get(heading_key(h)) for i, h in enumerate(table.header)}
    for rank in range(3):  # own names, synonyms, fallbacks
        for index, meaning in found.items():
            if index in taken or not meaning:
                continue
            fallbacks = FALLBACKS.get(meaning.field, "").split()
            fallbacks += [MARKED] if meaning.is_synonym else []
            is_fallback = spelling_key(table.header[index]) in fallbacks
            if rank != (2 if is_fallback else meaning.is_synonym):
                continue
            if (fields[meaning.field] or meaning.field) in spoken_for:
                continue
            if meaning.field in positions:
                message = (
                    f"Two columns hold {meaning.field}. Remove one, "
                    "or choose with --map or --ignore."
                )
                yield FileError(message, table.header_row, table.header[index], asks="columns")
            else:
                positions[meaning.field] = index
        # A field's own name, and a value that the user set, outweigh a synonym.
        spoken_for |= {fields.get(name) or name for name in (*positions, *options.constants)}

    if "id" in positions and "id" not in options.mapping:
        ids = evidence.values_in(table.rows, positions["id"])
        if ids and not any(map(_LIKE_A_UUID.search, ids)):
            del positions["id"]  # the sheet's own numbers
    parts = [part for part in DATE_PARTS if part in positions and fields[part] is None]
    if "date" in positions or not _make_a_date(layout, parts, options):
        for part in parts:
            del positions[part]
    if reads_utm(kind):
        _place_grid(layout, taken, options)
    if kind.declared is FISH or kind.declared is SAMPLES:
        _check_passes(layout, options)
    if kind.declared is FISH:
        _check_marked(layout, options)
    if "sample" in positions:
        positions.pop(RUN, None)
    elif RUN in fields and RUN not in positions:
        # An own field such as `pass` goes on telling a day's samples apart.
        for name in ("pass", *SYNONYMS[RUN].split()):
            if name in positions and fields[name] in kind.alongside(SAMPLES).own:
                positions.setdefault(RUN, positions[name])
    if kind.declared is FISH and "recapture" not in (*positions, *options.constants):
        _place_events(layout, taken)
    dated = ["date"] if layout.has_date_parts else []
    layout.present = {c for n in (*positions, *options.constants, *dated) if (c := fields.get(n))}
    in_joins = (index for _, indexes in layout.joined.values() for index in indexes)
    used = {*taken, *positions.values(), *in_joins, *layout.where}
    layout.unused = [head for i, head in enumerate(table.header) if head and i not in used]


def _place_grid(layout: Layout, taken: set[int], options: Options) -> None:
    """Eastings and northings, if there are no degrees. X, Y and Zone could be anything else."""
    table, positions = layout.table, layout.positions
    used = {*taken, *positions.values()}
    free = {index: heading for index, heading in enumerate(table.header) if index not in used}

    def is_projected(index: int) -> bool:
        is_said = grid_axis(table.header[index], is_plain=True)
        return bool(is_said) or evidence.has_grid_numbers(table.rows, index)

    lacking = [name for name in GRID_AXES if name not in (*positions, *options.constants)]
    found = {n: [i for i, h in free.items() if grid_axis(h) == n] for n in lacking}
    found = {name: list(filter(is_projected, indexes)) for name, indexes in found.items()}
    # Of a start and an end, neither is chosen.
    if all(len(indexes) == 1 for indexes in found.values()):
        positions |= {name: index for name, (index,) in found.items()}
        is_asked = UTM_ZONE in (*options.constants, *options.mapping)
        layout.is_grid_unasked = len(found) == len(GRID_AXES) and not is_asked
    zones = [i for i, heading in free.items() if ZONE_HEADING.fullmatch(spelling_key(heading))]
    zones = [index for index in zones if evidence.has_zone_numbers(table.rows, index)]
    if zones and "longitude" in positions and is_projected(positions["longitude"]):
        positions.setdefault(UTM_ZONE, zones[0])


def _check_passes(layout: Layout, options: Options) -> None:
    """A column headed Pass only tells runs apart if it has no pass, or the options call it run."""
    name, positions = pass_column(layout.kind).name, layout.positions
    if fields_of(layout.kind).get(name) is not pass_column(layout.kind) or name not in positions:
        return
    if name in (*options.mapping, *options.translations):
        return
    is_free = RUN in fields_of(layout.kind) and RUN not in positions
    values = evidence.values_in(layout.table.rows, positions[name])
    is_called_run = is_free and RUN in (*options.fill_down, *options.translations)
    if is_called_run or (values and not any(map(is_pass, values))):
        index = positions.pop(name)
        if is_free and spelling_key(layout.table.header[index]) == "pass":
            positions[RUN] = index


def _check_marked(layout: Layout, options: Options) -> None:
    """Alone, "Marked" may be given or seen. Beside tags it is those, and it may be a count."""
    given, seen = (stored_as(layout.kind, attr).name for attr in MARKS)
    positions = layout.positions
    if given in options.mapping or spelling_key(layout.heading(given) or "") != MARKED:
        return
    values = evidence.values_in(layout.table.rows, positions[given])
    has_counts = any(value.isdecimal() and value not in ("0", "1") for value in values)
    if has_counts or CODES & positions.keys() or positions.keys().isdisjoint(["recapture", seen]):
        del positions[given]


def _make_a_date(layout: Layout, parts: Sequence[str], options: Options) -> bool:
    """A year, or a year and month, do for a kind whose dates need no day."""
    if len(parts) == len(DATE_PARTS):
        return True
    is_partial = isinstance(fields_of(layout.kind).get("date"), PartialDate)
    if not is_partial or "date" in options.constants or parts not in (["year"], ["year", "month"]):
        return False
    years = evidence.values_in(layout.table.rows, layout.positions["year"])
    return 2 * sum(bool(re.fullmatch(r"(\d\d){1,2}(\.0)?", year)) for year in years) > len(years)


def _place_events(layout: Layout, taken: set[int]) -> None:
    """Passed over, a column of marks and recaptures would make each recapture a release."""
    table, used = layout.table, {*taken, *layout.positions.values()}
    for index in range(len(table.header)) if CODES & layout.positions.keys() else ():
        if index not in used and evidence.lists_recaptures(table.rows, index):
            layout.positions["recapture"] = index
            return


def _missing_columns(layout: Layout, options: Options) -> Iterator[FileError]:
    kind, table = layout.kind, layout.table
    if "id" in layout.positions and options.kind is not None:
        return  # With ids, a file may hold only the columns that it corrects.
    needed = [column for column in kind.columns if column.required]
    if layout.is_flat and needed[0] not in layout.present:
        needed = [SAMPLES.by_name["date"], SAMPLES.by_name["site"]]  # They make its label.
    for column in needed:
        if column not in layout.present:
            yield FileError(
                f"{kind.title} need a column {column.name}, and the file has "
                f"{', '.join(table.header)[:300]}. Use --map {column.name}=COLUMN, "
                f"or --set {column.name}=VALUE.",
                table.header_row,
                column.name,
                asks="columns",
            )


def _unclear_units(layout: Layout) -> Iterator[FileError]:
    """Passing over a column named `length` would lose every length without a word."""
    columns: Sequence[Column] = columns_of(layout.kind) if layout.is_flat else layout.kind.columns
    for column in columns:
        for heading in layout.unused if column not in layout.present else ():
            if problem := unit_problem(column, heading):
                named = f'"{heading}"' if re.search(r"[^\w.]", heading) else heading
                choices = " or ".join(f"--map {name}={named}" for name in column.names)
                message = f"{problem} Use {choices}, or --ignore {named}."
                yield FileError(message, layout.table.header_row, heading, asks="columns")
