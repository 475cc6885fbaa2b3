"""Numbers with decimal commas and thousands marks. An unclear `1,234` is never guessed."""

import re
import unicodedata
from collections.abc import Iterable

from fieldlog.core.errors import quoted
from fieldlog.exchange.report import FileError

MARKS = {"point": ".", "comma": ","}
SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([ \u00a0\u202f\u2009'’]\d{3})+([.,]\d+)?")
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# Only as rulers and scales are marked, since 3/5 may be a date or two readings.
_FRACTION = re.compile(r"(?:(\d{1,4})[ -]+)?(\d\d?)[/⁄](2|4|8|16)")
_FRACTION_SIGN = re.compile("[¼½¾⅛⅜⅝⅞]")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
_SECONDS_IN = {"effort_s": 1, "effort_min": 60, "effort_h": 3600}


def _tidy(cell: str) -> str:
    cell = cell.replace("−", "-").removeprefix("$").strip()
    return re.sub(r"[^\d.,+-]", "", cell) if SPACED_THOUSANDS.fullmatch(cell) else cell


def _with_decimal(cell: str, mark: str) -> str | None:
    """The number in plain form, if it can be read with this decimal mark."""
    other = "," if mark == "." else "."
    grouped = rf"[1-9]\d{{0,2}}(\{other}\d{{3}})+"
    if re.fullmatch(rf"[+-]?({grouped}|\d*)(\{mark}\d*)?([eE][+-]?\d+)?", cell):
        return cell.replace(other, "").replace(mark, ".")
    return None


def decimal_mark_in(cells: Iterable[str]) -> str | None:
    """The mark, if the file's numbers show one and only one."""
    shown = set()
    for cell in map(_tidy, cells):
        marks = [mark for mark in ".," if _with_decimal(cell, mark)]
        if len(marks) == 1:
            shown.add(marks[0])
    return shown.pop() if len(shown) == 1 else None


def column_mark(
    cells: list[tuple[int, str]], heading: str, separator: str, whole: bool
) -> str | None:
    """The mark for a column of a file that does not show one, or None where it does not matter."""
    unclear = [(row, cell) for row, cell in cells if AMBIGUOUS.fullmatch(_tidy(cell))]
    if not unclear:
        return None
    if shown := decimal_mark_in(cell for _, cell in cells):
        return shown
    row, cell = unclear[0]
    with_commas = any("," in cell for _, cell in unclear)
    # Semicolons are the sign of a locale in which a point marks thousands.
    if separator != ";" and not with_commas:
        return "."
    if separator == "," and (whole or len(unclear) < len(cells)):
        return "."
    message = f"{cell} is ambiguous: its mark could be decimal or thousands. "
    raise FileError(message + "Give --decimal point or --decimal comma.", row, heading, "decimal")


def without_fraction(cell: str) -> str | None:
    """`12 1/2` and `12½` as 12.5."""
    spelled = _FRACTION_SIGN.sub(lambda sign: f" {unicodedata.normalize('NFKC', sign[0])}", cell)
    found = _FRACTION.fullmatch(spelled.strip())
    if not found or int(found[2]) >= int(found[3]):
        return None
    return str(int(found[1] or 0) + int(found[2]) / int(found[3]))


def without_clock(cell: str, name: str) -> str | None:
    """An effort like `15:30`, in its field's unit. Raises ValueError if it could be two."""
    if name not in _SECONDS_IN or not (found := _CLOCK.fullmatch(cell)):
        return None
    first, second, third = (int(part or 0) for part in found.groups())
    in_hours = name == "effort_h"
    if found[3] == "00" and first and not in_hours:
        raise ValueError(
            f"{quoted(cell)} may be {first} hours, or {first} minutes and {second} seconds that a "
            "spreadsheet took for hours. Write it as a number."
        )
    seconds = 3600 * first + 60 * second + third if found[3] or in_hours else 60 * first + second
    return str(seconds / _SECONDS_IN[name])


def plain(cell: str, mark: str | None) -> str:
    """A cell that is no number comes back as it is, to be refused by its column."""
    readings = (_with_decimal(_tidy(cell), each) for each in mark or ".,")
    return next(filter(None, readings), cell)
