"""The time zone of a column's times: its heading's, or else the user's."""

import datetime as dt
import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from fieldlog.core.errors import quoted
from fieldlog.exchange.report import FileError, Options

_IN_A_HEADING = re.compile(
    r"(?:(?<![A-Za-z])(?i:utc|gmt)|UTC|GMT)(?![a-z])(?: ?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?)?"
)


def chosen(options: Options) -> ZoneInfo | None:
    name = (options.time_zone or "").strip()
    try:
        return ZoneInfo("UTC" if name.upper() == "UTC" else name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise FileError(
            f"There is no time zone {quoted(name)}. "
            "Give --time-zone a name like UTC or America/Chicago.",
            asks="time_zone",
        ) from None


def of_column(heading: str, options: Options) -> dt.tzinfo | None:
    if not (stated := _IN_A_HEADING.search(heading)):
        return chosen(options)
    if not stated[1]:
        return ZoneInfo("UTC")
    offset = dt.timedelta(hours=int(stated[2]), minutes=int(stated[3] or 0))
    return dt.timezone(-offset if stated[1] == "-" else offset)
