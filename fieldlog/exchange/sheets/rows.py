"""A table's cells as fields that the write path reads."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from fieldlog.core import dates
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
from fieldlog.exchange.readers.workbook import NumberCell
from fieldlog.exchange.report import Options, Report, RowError
from fieldlog.exchange.sheets import evidence, field_cells
from fieldlog.exchange.sheets.headings import stated_length_type, unit_words
from fieldlog.exchange.sheets.layout import DATE_PARTS, RUN, Layout, fields_of
from fieldlog.sampling.kinds import FISH

NO_FISH = re.compile(
    "(no(fish|catch)|nothing)(were|was)?(caught|captured|collected|sampled|taken|seen|observed)?"
    "(in(the|this)?(sample|net|set|haul|run))?"
)
NINES = ("-99", "-999", "-9999")
_NOT_KNOWN = {"unk", "unkn", "unknown", "?"}  # which no number or tag can be

Cells = list[tuple[int, str]]  # of one column, with their row numbers


@dataclass(slots=True)
class FileRow:
    number: int
    fields: dict[str, Any]
    id: str = ""
    version: str = ""
    refused_row: str = ""  # in a file of refused rows, where this one came from
    run: str = ""
    spread_from: tuple[str, str] | None = None  # in a wide table: a heading, and the one it had
    errors: list[RowError] = field(default_factory=list)
    is_no_fish: bool = False  # it only says that nothing was caught

    def refuse(self, heading: str | None, message: str) -> None:
        if self.spread_from and heading == self.spread_from[0]:
            heading = self.spread_from[1]
        self.errors.append(RowError(self.number, heading, message))


def file_rows(layout: Layout, options: Options, report: Report) -> list[FileRow]:
    table = layout.table
    body = field_cells.chosen_rows(layout, options, report)
    rows = [FileRow(number, dict(options.constants)) for number, _ in body]
    columns = {}
    for name in layout.positions:
        columns[name], partly_blank = field_cells.cells_of(name, body, layout, options)
        for row in (row for row in rows if row.number in partly_blank):
            row.refuse(layout.heading(name), f"A part of its {name} is blank.")
    for name, cells_of in columns.items():
        if units := "|".join(unit_words(name)):  # `512 mm` in a column of millimetres
            unit = re.compile(rf"(?<=\d)\s?({units})$", re.I)
            columns[name] = [(n, unit.sub("", c) if c[-1:].isalpha() else c) for n, c in cells_of]
        if words := _missing_words(fields_of(layout.kind)[name], options):
            found = {cell for _, cell in columns[name] if cell.casefold() in words}
            for word in sorted(found):
                report.warn(f"In the column {layout.heading(name)}, {word} was read as missing.")
            columns[name] = [(n, "" if cell in found else cell) for n, cell in columns[name]]
    if layout.has_date_parts:
        blank = [(number, "") for number, _ in body]
        parts = zip(*(columns.pop(part, blank) for part in DATE_PARTS), strict=True)
        columns["date"] = [(y[0], _joined_date(y[1], m[1], d[1])) for y, m, d in parts]

    if table.spread:
        values, labels = table.spread
        for row, (_, cells) in zip(rows, body, strict=True):
            row.spread_from = (table.header[values], cells[labels])
    for name, respell in _respellers(columns, layout, options, report):
        for row, (_, cell) in zip(rows, columns[name], strict=True):
            try:
                # --set fills the blanks of a column that the file has too.
                row.fields[name] = (cell and respell(cell)) or options.constants.get(name)
            except ValueError as error:
                row.refuse(layout.heading(name), str(error))
    for name, value in options.constants.items():
        column = fields_of(layout.kind)[name]
        if isinstance(column, Instant) and (zone := zones.chosen(options)):
            with suppress(ValueError):  # Its rows are refused as they are written.
                zoned = _in_zone(str(value), column, zone)
                for row in (row for row in rows if row.fields[name] == value):
                    row.fields[name] = zoned
    # Where no row names a species, one with no other cells is a fish that was not measured.
    names_species = any(cell for _, cell in columns.get("species", ()))
    for place, (row, (_, cells)) in enumerate(zip(rows, body, strict=True)):
        row.id, row.version, row.refused_row, row.run, _ = (
            row.fields.pop(name, None) or "" if fields_of(layout.kind).get(name) is None else ""
            for name in ("id", "version", "refused_row", RUN, "refused_because")
        )
        if layout.kind is FISH and not row.id and "species" in layout.positions:
            typed = "".join(cells[layout.positions["species"] :][:1])
            _note_no_fish(row, columns["species"][place][1] or typed)
            row.is_no_fish |= names_species and field_cells.has_no_fish_cells(cells, layout)
        # A sheet's cells cannot slip sideways, so there one past the header is only a side note.
        if len(cells) > len(table.header) and table.separator:
            row.errors = []
            row.refuse(
                None,
                f"It has {len(cells)} cells but the header has {len(table.header)}. "
                f"A value with “{table.separator}” in it needs quotation marks.",
            )
        elif len(cells) > len(table.header):
            report.warn("Cells to the right of the last heading were not read.")
    _note_length_type(rows, layout)
    return rows


def means_no_fish(species: str) -> bool:
    return bool(NO_FISH.fullmatch(spelling_key(species)))


def describes_a_fish(row: FileRow) -> bool:
    given = {n for n, raw in row.fields.items() if n in FISH.by_name and raw not in (None, "", "0")}
    return bool(given - {"sample", "species", "count", "notes"})


def _note_no_fish(row: FileRow, species: str) -> None:
    """Beside a count or a size, "none" is only a species that nobody wrote down."""
    is_bare = not describes_a_fish(row) and row.fields.get("count") in (None, "0")
    row.is_no_fish = means_no_fish(species) or (spelling_key(species) == "none" and is_bare)


def _note_length_type(rows: list[FileRow], layout: Layout) -> None:
    by_name = layout.kind.by_name
    if "length_type" not in by_name or by_name["length_type"] in layout.present:
        return
    for name in by_name["length_mm"].names if "length_mm" in by_name else ():
        if name in layout.positions and (stated := stated_length_type(layout.heading(name) or "")):
            for row in rows:
                if row.fields.get(name):
                    row.fields["length_type"] = stated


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
        elif isinstance(column, Number):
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
