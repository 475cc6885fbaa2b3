"""A table's cells as fields that the write path reads."""

import datetime as dt
import re
from array import array
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from fieldlog.core import dates
from fieldlog.core.database import chunks
from fieldlog.core.records.columns import (
    Choice,
    Column,
    Date,
    Instant,
    Integer,
    Number,
    PitCode,
    Reference,
    TagCode,
    spelling_key,
)
from fieldlog.exchange.cells import date_spellings, number_spellings, zones
from fieldlog.exchange.readers.table import Row
from fieldlog.exchange.readers.workbook import NumberCell
from fieldlog.exchange.report import Options, Report
from fieldlog.exchange.sheets import evidence, field_cells, marks, projected
from fieldlog.exchange.sheets.headings import stated_length_type, unit_words
from fieldlog.exchange.sheets.layout import DATE_PARTS, RUN, Layout, fields_of, reads_utm
from fieldlog.exchange.sheets.row_store import ABSENT, OWN, Coded, FileRow, FileRows
from fieldlog.sampling.columns import BatchMark, PassNumber, is_no_mark
from fieldlog.sampling.kinds import FISH

NO_FISH = re.compile(
    "(no(fish|catch)|nothing)(were|was)?(caught|captured|collected|sampled|taken|seen|observed)?"
    "(in(the|this)?(sample|net|set|haul|run))?"
)
NINES = ("-99", "-999", "-9999")
_NOT_KNOWN = {"unk", "unkn", "unknown", "?"}  # which no number or tag can be

Cells = list[tuple[int, str]]  # of one column, with their row numbers


def file_rows(layout: Layout, options: Options, report: Report) -> list[FileRow]:
    return list(stored_rows(layout, options, report))


def stored_rows(layout: Layout, options: Options, report: Report) -> FileRows:
    found = _Gathered(layout, options, report)
    rows, columns = found.rows, found.columns
    for name, column in columns.items():
        _clean(column, name, layout, options, report)
    if layout.has_date_parts:
        blank = Coded.all("", len(rows))
        parts = zip(*(columns.pop(part, blank) for part in DATE_PARTS), strict=True)
        columns["date"] = Coded.of(parts).mapped(lambda its: _joined_date(*its))

    rows.fields |= {name: Coded.all(value, len(rows)) for name, value in options.constants.items()}
    different = {name: _first_cells(column, rows.numbers) for name, column in columns.items()}
    for name, respell in _respellers(different, layout, options, report):
        _respell(rows, name, columns[name], respell, layout, options)
    for name, value in options.constants.items():
        read_as = fields_of(layout.kind)[name]
        if isinstance(read_as, Instant) and (zone := zones.chosen(options)):
            with suppress(ValueError):  # Its rows are refused as they are written.
                zoned, given = _in_zone(str(value), read_as, zone), rows.fields[name]
                given.values = [zoned if one == value else one for one in given.values]
    if reads_utm(layout.kind):
        projected.convert(layout, rows, options, report)
    for name in ("id", "version", "refused_row", RUN, "refused_because"):
        if fields_of(layout.kind).get(name) is None and name in rows.fields:
            own = rows.fields.pop(name).mapped(lambda one: "" if one is ABSENT else one or "")
            rows.own |= {name: own} if name in OWN else {}
    if layout.kind.declared is FISH and "species" in layout.positions:
        _note_no_fish(rows, columns["species"], found.without_species)
    for index, count in found.too_wide.items():
        # A sheet's cells cannot slip sideways, so there one past the header is only a side note.
        if separator := layout.table.separator:
            rows.errors.pop(index, None)
            rows.only([index]).refuse(
                None,
                f"It has {count} cells but the header has {len(layout.table.header)}. "
                f"A value with “{separator}” in it needs quotation marks.",
            )
        else:
            report.warn("Cells to the right of the last heading were not read.")
    _note_length_type(rows, layout)
    if layout.kind.declared is FISH:
        marks.read_rows(layout, rows, report)
    return rows


class _Gathered:
    """What one pass over the table finds."""

    def __init__(self, layout: Layout, options: Options, report: Report) -> None:
        self.too_wide: dict[int, int] = {}  # by a row's index, how many cells it has
        # By a row's index: what is typed in place of a species, and whether it is otherwise bare.
        self.without_species: dict[int, tuple[str, bool]] = {}
        table, numbers, spread = layout.table, array("I"), []
        codes = {name: array("I") for name in layout.positions}
        seen: dict[str, dict[Any, int]] = {name: {} for name in layout.positions}
        lacking: dict[str, list[int]] = {name: [] for name in layout.positions}
        for body in chunks(field_cells.chosen_rows(layout, options, report)):
            start = len(numbers)
            numbers.extend(number for number, _ in body)
            for name, its in seen.items():
                cells, partly_blank = field_cells.cells_of(name, body, layout, options)
                lacking[name] += [start + place for place in partly_blank]
                # A workbook's number equals the text that spells it, but is read another way.
                keys = [(cell,) if type(cell) is NumberCell else cell for cell in cells]
                codes[name].extend([its.setdefault(key, len(its)) for key in keys])
                if name == "species" and layout.kind.declared is FISH and "" in cells:
                    self._note_blanks(start, body, cells, layout)
            width = len(table.header)
            self.too_wide |= {i: len(c) for i, (_, c) in enumerate(body, start) if len(c) > width}
            spread += [cells[table.spread[1]] for _, cells in body] if table.spread else []
        self.rows = FileRows(numbers)
        self.columns = {
            name: Coded([key[0] if isinstance(key, tuple) else key for key in its], codes[name])
            for name, its in seen.items()
        }
        for name, indexes in lacking.items():
            self.rows.only(indexes).refuse(layout.heading(name), f"A part of its {name} is blank.")
        if table.spread:
            heading = table.header[table.spread[0]]
            self.rows.own["spread_from"] = Coded.of((heading, label) for label in spread)

    def _note_blanks(self, start: int, body: list[Row], species: list[str], layout: Layout) -> None:
        for index, ((_, cells), named) in enumerate(zip(body, species, strict=True), start):
            if not named:
                typed = "".join(cells[layout.positions["species"] :][:1])
                if (is_bare := field_cells.has_no_fish_cells(cells, layout)) or typed:
                    self.without_species[index] = typed, is_bare


def _clean(column: Coded, name: str, layout: Layout, options: Options, report: Report) -> None:
    is_number = isinstance(fields_of(layout.kind)[name], Number)
    if is_number and (units := "|".join(unit_words(name))):  # `512 mm` in a column of millimetres
        unit = re.compile(rf"(?<=\d)\s?({units})$", re.I)
        column.values = [unit.sub("", c) if c[-1:].isalpha() else c for c in column.values]
    if words := _missing_words(fields_of(layout.kind)[name], options):
        found = {cell for cell in column.values if cell.casefold() in words}
        for word in sorted(found):
            report.warn(f"In the column {layout.heading(name)}, {word} was read as missing.")
        column.values = ["" if cell in found else cell for cell in column.values]


def _first_cells(column: Coded, numbers: Sequence[int]) -> Cells:
    """Each of its values, with the first row that has it."""
    first = dict(zip(reversed(column.codes), reversed(numbers), strict=True))
    return [(first[code], cell) for code, cell in enumerate(column.values)]


def _respell(
    rows: FileRows,
    name: str,
    column: Coded,
    respell: Callable[[str], str],
    layout: Layout,
    options: Options,
) -> None:
    def read(cell: str) -> Any:
        try:
            # --set fills the blanks of a column that the file has too.
            return (cell and respell(cell)) or options.constants.get(name)
        except ValueError as error:
            return ValueError(str(error))

    found = rows.fields[name] = column.mapped(read)
    for index in found.where(lambda value: isinstance(value, ValueError)):
        rows.only([index]).refuse(layout.heading(name), str(found.values[found.codes[index]]))
    unread = options.constants.get(name, ABSENT)
    found.values = [unread if isinstance(value, ValueError) else value for value in found.values]


def means_no_fish(species: str) -> bool:
    return bool(NO_FISH.fullmatch(spelling_key(species)))


def describes_a_fish(row: FileRow) -> bool:
    given = {n for n, raw in row.fields.items() if n in FISH.by_name and raw not in (None, "", "0")}
    return bool(given - {"sample", "species", "count", "notes"})


def _note_no_fish(rows: FileRows, species: Coded, blank: dict[int, tuple[str, bool]]) -> None:
    """Beside a count or a size, "none" is only a species that nobody wrote down."""
    # Where no row names a species, one with no other cells is a fish that was not measured.
    names_species = any(species.values)
    said = species.where(lambda cell: means_no_fish(cell) or spelling_key(cell) == "none")
    some = rows.only(sorted({*said, *blank}))
    for index, row, cell in zip(some.indexes, some, species.at(some.indexes), strict=True):
        typed, has_no_cells = blank.get(index, (cell, False))
        is_bare = not describes_a_fish(row) and row.fields.get("count") in (None, "0")
        is_said = means_no_fish(typed) or (spelling_key(typed) == "none" and is_bare)
        if not row.id and (is_said or (names_species and has_no_cells)):
            rows.no_fish.add(index)


def _note_length_type(rows: FileRows, layout: Layout) -> None:
    by_name = layout.kind.by_name
    if (
        "length_type" not in layout.kind.declared.by_name
        or by_name["length_type"] in layout.present
    ):
        return
    for name in by_name["length_mm"].names if "length_mm" in by_name else ():
        if name in layout.positions and (stated := stated_length_type(layout.heading(name) or "")):
            measured = rows.fields[name].where(lambda value: value is not ABSENT and value)
            rows.only(measured).give("length_type", stated)


def _joined_date(year: str, month: str, day: str) -> str:
    year, month, day = (part.removesuffix(".0") for part in (year, month, day))
    if len(year) == 2 and year.isdecimal():
        year = str(date_spellings.full_year(year))
    return "-".join([year, month, day]).rstrip("-") if month or not day else f"{year}-?-{day}"


def _respellers(
    columns: dict[str, Cells], layout: Layout, options: Options, report: Report
) -> Iterator[tuple[str, Callable[[str], str]]]:
    """For each column, how its cells become ISO dates and plain numbers."""
    types = {name: fields_of(layout.kind)[name] for name in columns}
    typed = {
        name: [(n, cell) for n, cell in cells if cell and not isinstance(cell, NumberCell)]
        for name, cells in columns.items()
    }
    numbers = (c for name in columns if isinstance(types[name], Number) for _, c in typed[name])
    file_mark = number_spellings.MARKS.get(options.decimal or "")
    file_mark = file_mark or number_spellings.decimal_mark_in(set(numbers))
    for name, column in types.items():
        cells, heading = typed[name], layout.heading(name) or name
        if isinstance(column, Date | Instant):
            order = options.date_order or date_spellings.column_order(cells, heading)
            zone = zones.of_column(heading, options)
            yield name, partial(_moment, column=column, order=order, zone=zone)
        elif isinstance(column, BatchMark):
            yield name, lambda cell: "" if is_no_mark(cell) else cell
        elif isinstance(column, Number) and not isinstance(column, PassNumber):
            missing = _missing_codes(column, options)
            warn = partial(_warn_of_missing, report, heading)
            whole, separator = isinstance(column, Integer), layout.table.separator
            mark = file_mark or number_spellings.column_mark(cells, heading, separator, whole)
            yield name, partial(_number, name=name, mark=mark, missing=missing, warn=warn)
        elif name == "recapture":
            yield name, lambda cell: evidence.EVENTS.get(spelling_key(cell), cell)
        else:
            yield name, str


def _moment(cell: str, column: Column, order: str, zone: dt.tzinfo | None) -> str:
    text = date_spellings.iso(cell, order)
    return _in_zone(text, column, zone) if zone else text


def _in_zone(text: str, column: Column, zone: dt.tzinfo) -> str:
    """With its offset. A bare date is the same day in any zone, unless it stands for a time."""
    if isinstance(column, Instant):
        column.read(text, column.name, ZoneInfo("UTC"))  # Not every column takes a bare date.
    elif "T" not in text:
        return text
    return dates.read_moment(text, zone).isoformat()


def _number(
    cell: str, name: str, mark: str | None, missing: Collection[str], warn: Callable[[str], None]
) -> str:
    if not cell.isdecimal() and (
        spelled := number_spellings.without_clock(cell, name)
        or number_spellings.without_fraction(cell)
    ):
        return spelled
    number = str(cell) if isinstance(cell, NumberCell) else number_spellings.plain(cell, mark)
    code = re.sub(r"\.0*$", "", number)
    if code in missing:
        warn(code)
        return ""
    return number


def _missing_words(column: Column | None, options: Options) -> set[str]:
    """Casefolded. Names are left alone, since a species or a site may well be called UNK."""
    words = {
        code.casefold() for code in options.missing if any(map(str.isalpha, code)) or "?" in code
    }
    if isinstance(column, Number):
        return words | _NOT_KNOWN if column.model_field.null else set()
    if isinstance(column, TagCode | PitCode):
        impossible = {code for code in options.missing if re.fullmatch(r"0|-\d+", code)}
        return words | impossible | (set() if column.required else _NOT_KNOWN)
    if isinstance(column, Choice):
        known = {*column.spellings, *(spelling_key(value) for value, _ in column.choices)}
        return {word for word in words if (spelling_key(word) or word) not in known}
    return words if column and not column.required and not isinstance(column, Reference) else set()


def _missing_codes(column: Number, options: Options) -> set[str]:
    """Numbers that stand for "not measured": the user's, and usual ones that cannot be values."""
    if not column.model_field.null:
        return set()  # A blank would become its default, such as a count of 1.
    usual = [*NINES, *(["0"] if column.name.startswith("weight") else [])]
    impossible = {code for code in (*usual, "0") if float(code) < column.limits.low}
    return (impossible & {*usual, *options.missing}) | (set(options.missing) - {"0"})


def _warn_of_missing(report: Report, heading: str, code: str) -> None:
    report.warn(f"In the column {heading}, {code} was read as not measured.")
