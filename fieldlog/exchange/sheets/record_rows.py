"""Tell a table's records from its totals, notes and repeated headers."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from operator import eq

from fieldlog.core.records.columns import spelling_key
from fieldlog.core.spreadsheet import MISSING_CODES, unguard
from fieldlog.exchange.readers.table import Row, Table
from fieldlog.exchange.report import Report

SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|mean|average):?", re.I)
SUMMARY_PHRASE = re.compile(r"(grand |sub-?)?totals?\b.*|n ?= ?\d+", re.I | re.S)
FOOTNOTE = re.compile(
    r"(\*+|(notes?|sources?) ?:|(exported|generated|printed) (on|by|from)\b).+", re.I
)
TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how spreadsheets are made to keep leading zeros
LONGEST_FOOTER = 12
_NO_RECORD = re.compile(r"# |[-=_`]{3,}$")  # a comment, or a rule across the page


def cell_value(cells: Sequence[str], index: int) -> str:
    return value_of(cells[index] if index < len(cells) else "")


@lru_cache(maxsize=20_000, typed=True)  # A workbook's numbers are text of their own type.
def value_of(cell: str) -> str:
    if match := TEXT_FORMULA.fullmatch(cell):
        return match[1]
    return "" if cell.casefold() in MISSING_CODES else unguard(cell)


def record_rows(table: Table, wordy: Collection[int], report: Report) -> Iterator[Row]:
    """`wordy` are the columns in which "total" is a value."""
    header = [spelling_key(heading) for heading in table.header]
    key_of = lru_cache(maxsize=1000)(spelling_key)
    footer = _footer(table, wordy)
    if footer:
        listed = ", ".join(map(str, sorted(footer)))
        report.warn(f"These rows under the table were taken for totals or notes: {listed}.")
    for number, cells in table.rows:
        first = 0 if cells[0] else next(index for index, cell in enumerate(cells) if cell)
        if number in footer or (SUMMARY.fullmatch(cells[first]) and first not in wordy):
            report.skipped["summary row"] += 1
        elif len(cells) == len(header) and all(map(eq, map(key_of, cells), header)):
            report.skipped["repeated header"] += 1
        elif len(cells) == 1 < len(header) and _NO_RECORD.match(cells[0]):
            report.skipped["comment"] += 1
        else:
            yield number, cells


def _footer(table: Table, wordy: Collection[int]) -> set[int]:
    """The last rows, for as long as they speak of totals and are emptier than the records."""
    sizes = sorted(sum(map(bool, cells)) for _, cells in table.rows[:200])
    found = set()
    for number, cells in reversed(table.rows[-LONGEST_FOOTER:]):
        filled = [cell for index, cell in enumerate(cells) if cell and index not in wordy]
        if filled and SUMMARY.fullmatch(filled[0]):
            continue  # plainly a summary, wherever it stands
        is_total = filled and (
            SUMMARY_PHRASE.fullmatch(filled[0])
            or (not cells[0] and any(map(SUMMARY.fullmatch, filled)))
        )
        is_note = len(cells) == 1 and FOOTNOTE.fullmatch(cells[0])
        if not (is_total or is_note) or sum(map(bool, cells)) >= sizes[len(sizes) // 2]:
            break
        found.add(number)
    return found
