"""A file's header and rows, from delimited text or a workbook's sheet."""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, zip_longest
from pathlib import Path

from fieldlog.core.database import chunks
from fieldlog.core.errors import quoted
from fieldlog.core.records.columns import spelling_key
from fieldlog.exchange.readers import delimited, workbook
from fieldlog.exchange.readers.packed_rows import PackedRows
from fieldlog.exchange.readers.packed_rows import Row as Row  # a released name
from fieldlog.exchange.report import FileError, Options, Report

MOST_BYTES = 100 * 1024 * 1024
MOST_ROWS = 500_000
MOST_COLUMNS = 500
HEADER_WITHIN_ROWS = 50
HELP_SHEET = "About the columns"  # in a blank template
UNIT = re.compile(
    r"[(\[]?(mm|cm|m|in|inch|inches|ft|g|grams|kg|lbs?|s|sec|seconds|min|minutes|h|hrs?|hours|°[CF]|UTC)[)\]]?",
    re.I,
)
# What else a row of units may have: how to write a date, or any hint in brackets.
_HINT = re.compile(
    r"[ymd]{1,4}([-/. ][ymd]{1,4}){2}( hh:mm(:ss)?)?|hh:mm(:ss)?|[(\[].*[)\]]|-|[$%°]|km|ha", re.I
)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}")

Recognises = Callable[[str], bool]


@dataclass(frozen=True)
class Table:
    header_row: int
    header: Sequence[str]
    rows: Sequence[Row]
    separator: str = ""  # blank for a sheet
    # In a wide table made long: the column of values, and the one naming where each came from.
    spread: tuple[int, int] | None = None

    def digest(self, ending: str) -> str:
        """Of its cells, as Python writes a list of them after a bracket, and then of `ending`."""
        whole = self._hash_of_cells.copy()
        whole.update(ending.encode(errors="replace"))
        return whole.hexdigest()

    @cached_property
    def _hash_of_cells(self) -> "hashlib._Hash":
        so_far = hashlib.sha256(b"([")
        for place, rows in enumerate(chunks(self.rows)):
            text = ", " * bool(place) + repr([cells for _, cells in rows])[1:-1]
            so_far.update(text.encode(errors="replace"))
        so_far.update(b"]")
        return so_far


def refuse_if_too_large(path: Path) -> None:
    if path.stat().st_size > MOST_BYTES:
        raise FileError(f"The file is over the limit of {MOST_BYTES // 2**20} MB. Split it.")


def read_table(path: Path, recognises: Recognises, options: Options, report: Report) -> Table:
    """The header is the early row with most names that are recognised."""
    refuse_if_too_large(path)
    if workbook.is_workbook(path):
        report.format = "workbook"
        sheet = report.source.sheet = _chosen_sheet(path, recognises, options, report)
        _, header_row = _best_header(_numbered(workbook.sheet_starts(path)[sheet]), recognises)
        rows = _numbered(workbook.sheet_rows(path, sheet))
        return _table((row for row in rows if row[0] >= header_row), "")

    text = delimited.decode(path, options.encoding, report.warnings)
    if not text.strip():
        raise FileError("The file is empty. It needs at least a header row.")
    best = (-1, 0, 0, ",")
    for separator in delimited.SEPARATORS:
        early: list[Row] = []
        with suppress(FileError):
            early.extend(islice(delimited.rows(text, separator), HEADER_WITHIN_ROWS))
        known, number = _best_header(early, recognises)
        # With no known name, the separator that splits most rows apart tells where the header is.
        found = (known, -number if known else 0, len(dict(early).get(number, ())), separator)
        best = max(best, found, key=lambda candidate: candidate[:3])
        if best is found:
            header_row = number
    report.format = "TSV" if best[3] == "\t" else "CSV"
    return _table(delimited.rows(text, best[3], header_row), best[3])


def _best_header(rows: Iterable[Row], recognises: Recognises) -> tuple[int, int]:
    """How many names are known in the likeliest row, and its number."""
    early = list(islice(rows, HEADER_WITHIN_ROWS))
    scored, widest = [], 0
    for number, cells in early:
        known = sum(map(recognises, cells[:MOST_COLUMNS]))
        if not any(map(_DATE.match, cells[:MOST_COLUMNS])):
            widest = max(widest, len(cells) if known else 0)
        elif len(cells) <= widest:
            known = 0  # A record, though some of its words could be headings.
        scored.append((known, -number))
    known, number = max(scored, default=(0, -1))
    if not known and early:
        return 0, max(early, key=lambda row: len(row[1]))[0]
    return known, -number


def _numbered(rows: Iterable[list[str]]) -> Iterator[Row]:
    for number, cells in enumerate(rows, 1):
        if cells:
            yield number, [c if c.isascii() else unicodedata.normalize("NFC", c) for c in cells]


def _chosen_sheet(path: Path, recognises: Recognises, options: Options, report: Report) -> str:
    starts = workbook.sheet_starts(path)
    names = report.source.sheets = [name for name in starts if name != HELP_SHEET]
    if options.sheet:
        return workbook.sheet_named(path, options.sheet)
    if not names:
        raise FileError("The workbook is empty. It needs at least a header row.")
    known = {name: _best_header(_numbered(starts[name]), recognises)[0] for name in names}
    likely = [name for name in names if name.strip().casefold() == options.kind]
    likely = likely or [name for name in names if known[name]] or names
    if len(likely) > 1:
        message = f"The workbook has the sheets {', '.join(names)}. Choose one with --sheet."
        raise FileError(message, asks="sheet")
    if others := [name for name in names if name != likely[0]]:
        report.warn(f"The sheet {quoted(likely[0])} was read, and not {', '.join(others)}.")
    return likely[0]


def _table(found: Iterable[Row], separator: str) -> Table:
    rows = _within_limits(found)
    header_row, header = next(rows, (0, []))
    if not header:
        raise FileError("The file has no header row near its top.")
    first = list(islice(rows, 1))
    if first and len(header) > 1 and _is_of_units(first[0][1]):
        units = (cell if UNIT.fullmatch(cell) else "" for cell in first.pop()[1])
        header = [_with_unit(*pair) for pair in zip_longest(header, units, fillvalue="")]
    headings = [" ".join(heading.split()) for heading in header]
    return Table(header_row, headings, PackedRows(chain(first, rows)), separator)


def _within_limits(rows: Iterable[Row]) -> Iterator[Row]:
    for count, row in enumerate(rows):
        if len(row[1]) > MOST_COLUMNS:
            raise FileError(f"The file is over the limit of {MOST_COLUMNS} columns.", row[0])
        if count > MOST_ROWS:
            raise FileError(f"The file is over the limit of {MOST_ROWS:,} rows. Split it.")
        yield row


def _is_of_units(cells: Sequence[str]) -> bool:
    # A bare M is more likely a male.
    has_unit = any(UNIT.fullmatch(cell) and cell != "M" for cell in cells)
    is_no_record = not cells[0] or bool(_HINT.fullmatch(cells[0]))
    rest = (cell for cell in cells if cell and not UNIT.fullmatch(cell))
    return has_unit and is_no_record and all(map(_HINT.fullmatch, rest))


def _with_unit(heading: str, unit: str) -> str:
    is_there = spelling_key(unit) in re.findall(r"[^\W_]+", heading.casefold())[-1:]
    return heading if is_there else f"{heading} {unit}"
