"""Dates as people and spreadsheets write them, turned into ISO. Day and month are never guessed."""

import calendar
import datetime as dt
import re
from collections.abc import Iterable

from fieldlog.core.errors import quoted
from fieldlog.exchange.report import FileError

MONTHS = {
    **{name.lower(): number for number, name in enumerate(calendar.month_name) if name},
    **{name.lower(): number for number, name in enumerate(calendar.month_abbr) if name},
    "sept": 9,
}
TIME = re.compile(
    r"[ T,]+(\d{1,2}):(\d\d)(:\d\d(?:\.\d+)?)? ?([AP]M)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$", re.I
)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.I)
NUMERIC = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})[-/. ] ?(\d{4}|\d\d)", re.ASCII)


def _day_part(cell: str) -> str:
    return WEEKDAY.sub("", TIME.sub("", " ".join(cell.split())))


def _numeric_date(match: re.Match[str], order: str) -> dt.date | None:
    parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
    if len(parts["d"]) > 2 or len(parts["y"]) == 1:
        return None
    try:
        return dt.date(full_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    except ValueError:
        return None


def full_year(digits: str) -> int:
    """Two digits mean the latest such year that is not past next year."""
    if len(digits) != 2:
        return int(digits)
    latest = dt.datetime.now(dt.UTC).year + 1
    return latest - (latest - int(digits)) % 100


def column_order(cells: Iterable[tuple[int, str]], heading: str) -> str:
    """The one order of day, month and year that the whole column allows."""
    dates = [(row, match) for row, cell in cells if (match := NUMERIC.fullmatch(_day_part(cell)))]
    year_may_lead = any(match[2] == "-" and len(match[4]) == 2 for _, match in dates)
    orders = ["mdy", "dmy", *(["ymd"] if year_may_lead else [])]
    decider = ""
    for row, match in dates:
        possible = [order for order in ("mdy", "dmy", "ymd") if _numeric_date(match, order)]
        if narrowed := [order for order in orders if order in possible]:
            decider = f"{match[0]} in row {row}" if narrowed != orders else decider
            orders = narrowed
        elif set(possible) - {"ymd"}:
            message = f"{match[0]} and {decider} put day and month in different orders."
            raise FileError(message, row, heading)
    for row, match in dates:
        readings = {_numeric_date(match, order) for order in orders} - {None}
        if len(readings) > 1:
            choices = " or ".join(f"--date-order {order}" for order in orders)
            message = (
                f"{match[0]} is ambiguous: no date in the column tells the day from the month. "
                f"Give {choices}."
            )
            raise FileError(message, row, heading, asks="date_order")
    return orders[0]


def iso(cell: str, order: str) -> str:
    """`2024-07-01`, with its time if it has one; or `2024-07` or `2024` if that is all it says."""
    day = _iso_day(_day_part(cell), order)
    if day is None:
        cause = "is not a date"
        if re.fullmatch(r"\d{5}(\.\d+)?", cell):
            cause = "is a spreadsheet's day number. Format the column as dates and save it again"
        raise ValueError(f"{quoted(cell)} {cause}.")
    time = TIME.search(" ".join(cell.split()))
    if time is None:
        return day
    hour, minute, seconds, half, offset = time.groups("")
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    return f"{day}T{hours:02d}:{minute}{seconds}{offset.upper().replace('UTC', 'Z')}"


def _iso_day(text: str, order: str) -> str | None:
    if match := NUMERIC.fullmatch(text):
        date = _numeric_date(match, order)
        return date.isoformat() if date else None
    text = re.sub(r"^(\d{4}|\d{8})\.0$", r"\1", text)  # as pandas writes a column with blanks
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    words = re.findall(r"[^\W\d_]+|[0-9]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    months = [str(MONTHS[word]) for word in words if word in MONTHS]
    numbers = [word for word in words if word.isdigit()]
    if len(months) + len(numbers) != len(words) or len(months) > 1 or not numbers:
        return None
    if len(numbers[0]) == 4:
        year, *rest = numbers
    elif len(numbers[-1]) == 4 or (months and len(numbers) == 2 and len(numbers[-1]) == 2):
        *rest, year = numbers
    else:
        return None
    parts = [str(full_year(year)), *(part.zfill(2) for part in (*months, *rest))]
    try:
        dt.date.fromisoformat("-".join([*parts, "01", "01"][: max(3, len(parts))]))
    except ValueError:
        return None
    return "-".join(parts)
