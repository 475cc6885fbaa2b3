"""Text that stays text in a spreadsheet, and comes back unchanged."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

_ERROR_TEXTS = "#n/a #div/0! #value! #ref! #name? #num! #null! #spill! #calc! #error!"
MISSING_CODES = frozenset(
    {"na", "n/a", "nan", "null", "none", "-", "--", "–", "—", ".", *_ERROR_TEXTS.split()}
)
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _needs_guard(text: str) -> bool:
    bare = text.lstrip("'")
    return bare.startswith(FORMULA_STARTS) or bare.casefold() in MISSING_CODES


def guard(text: str) -> str:
    """An apostrophe before what a spreadsheet would run, or an import would take for missing."""
    return f"'{text}" if _needs_guard(text) else text


def unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _needs_guard(cell) else cell


def csv_lines(rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    line = io.StringIO()
    writer = csv.writer(line, lineterminator="\n")
    for row in rows:
        writer.writerow(map(as_cell, row))
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def as_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, list):
        value = "; ".join(map(str, value))
    return guard(value) if isinstance(value, str) else value
