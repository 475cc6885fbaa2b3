"""Field dates, dates known only to the month or year, and instants."""

import calendar
import datetime as dt
import re
from zoneinfo import ZoneInfo

from fieldlog.core.errors import quoted
from fieldlog.core.models import Precision

FIRST_YEAR, LAST_YEAR = 1850, 2200


def read_moment(text: str, zone: dt.tzinfo) -> dt.datetime:
    """An ISO date or time, as local time. One with no offset is local already."""
    try:
        if not re.match(r"\d{4}-\d\d-\d\d", text):
            raise ValueError
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a date. Write it like 2024-07-01.") from None
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise ValueError(f"{quoted(text)} is not between {FIRST_YEAR} and {LAST_YEAR}.")
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def read_partial_date(text: str, zone: ZoneInfo) -> tuple[dt.date, str]:
    """The first day that `2024`, `2024-07` or `2024-07-01` can mean, and its precision."""
    if re.fullmatch(r"\d{4}", text):
        return read_moment(f"{text}-01-01", zone).date(), Precision.YEAR
    if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", text):
        return read_moment(f"{text}-01", zone).date(), Precision.MONTH
    return read_moment(text, zone).date(), Precision.DAY


def partial_date_text(first: dt.date, precision: str) -> str:
    return first.isoformat()[: {"year": 4, "month": 7, "day": 10}[precision]]


def last_day(first: dt.date, precision: str) -> dt.date:
    if precision == Precision.YEAR:
        return first.replace(month=12, day=31)
    if precision == Precision.MONTH:
        return first.replace(day=calendar.monthrange(first.year, first.month)[1])
    return first
