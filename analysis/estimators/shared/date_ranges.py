"""The occasions of a study, as an analyst writes them."""

import datetime as dt
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from analysis.estimators.shared.results import NotEstimableError

_RANGE = re.compile(r"(\d{4}-\d\d-\d\d)(?:\s*(?:to|\.\.|[/:–-])\s*(\d{4}-\d\d-\d\d))?")


def date_ranges(given: str | Iterable[Any], most: int) -> list[tuple[dt.date, dt.date]]:
    """In order, from text like `2023-05-01 to 2023-06-15; 2023-10-02`, or a list of such parts."""
    parts = re.split(r"[;,\n]", given) if isinstance(given, str) else map(_written, given)
    if len(written := [part.strip() for part in parts if part.strip()]) > most:
        raise NotEstimableError(f"Give {most} occasions at most.")
    ranges = sorted(map(_read, written))
    for (start, end), (following, _) in pairwise(ranges):
        if following <= end:
            raise NotEstimableError(f"The occasions from {start} and from {following} overlap.")
    return ranges


def _written(part: Any) -> str:
    ends = part if isinstance(part, list | tuple) else [part]
    return " to ".join(end if isinstance(end, str) else str(end)[:10] for end in ends)


def _read(part: str) -> tuple[dt.date, dt.date]:
    start, end = found.groups() if (found := _RANGE.fullmatch(part)) else ("", "")
    try:
        first, last = dt.date.fromisoformat(start), dt.date.fromisoformat(end or start)
    except ValueError:
        raise NotEstimableError(
            f"“{part[:40]}” is no occasion. Give dates or ranges like 2023-05-01 to 2023-06-15, "
            "with ; between them."
        ) from None
    if last < first:
        raise NotEstimableError(f"The occasion “{part[:40]}” ends before it begins.")
    return first, last
