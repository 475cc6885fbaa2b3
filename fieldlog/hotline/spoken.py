"""Dates and lengths as callers say them."""

import datetime as dt
import re
from contextlib import suppress

from fieldlog.core import dates
from fieldlog.core.errors import quoted
from fieldlog.core.models import Precision, Program

DAYS_AGO = {"today": 0, "yesterday": 1}
# Tried on the text with its punctuation turned into spaces. The month comes before the day.
FORMATS = {
    Precision.DAY: (
        *("%Y %m %d", "%m %d %Y", "%m %d %y"),
        *("%b %d %Y", "%B %d %Y", "%d %b %Y", "%d %B %Y"),
    ),
    Precision.MONTH: ("%Y %m", "%m %Y", "%b %Y", "%B %Y"),
    Precision.YEAR: ("%Y",),
}
MIXED_NUMBER = re.compile(r"([0-9]+)[ -]([0-9]+)/([1-9][0-9]*)")
# "5th", "the", "of" and a weekday, which add nothing to a date.
_SAID_OF_DATES = re.compile(
    r"([0-9])(?:st|nd|rd|th)\b|\b(?:the|of|(?:mon|tues|wednes|thurs|fri|satur|sun)day)\b"
)
_UNITS = {
    "in": r"""["”″]|''|in\.?|inch|inches""",
    "cm": r"cm|centimet(?:er|re)s?",
    "mm": r"mm|millimet(?:er|re)s?",
}
_FEET = re.compile(r"([0-9]+) ?(?:['’′](?!')|ft\.?|foot|feet) ?(.*)")
_ABOUT = re.compile(r"^(?:about|around|roughly|approx(?:imately|\.)?|~) ?")
_FRACTIONS = str.maketrans({"¼": " 1/4", "½": " 1/2", "¾": " 3/4"})


def read_date(typed: str, program: Program) -> str:
    """The day, month or year, as a return takes it. Raises ValueError with the cause."""
    words = re.sub(r"[\s/.,-]+", " ", typed.casefold()).strip()
    words = " ".join(_SAID_OF_DATES.sub(r"\1 ", words).replace("sept ", "sep ").split())
    if words in DAYS_AGO:
        return (program.today() - dt.timedelta(days=DAYS_AGO[words])).isoformat()
    if text := _date_text(words, program):
        return text
    lacks_year = _date_text(f"{words} 2024", program)  # A leap year, for 29 February.
    cause = "needs its year" if lacks_year else "is not a date"
    raise ValueError(f"{quoted(typed)} {cause}. Write it like 7/15/2024, or July 2024 for a month.")


def _date_text(words: str, program: Program) -> str:
    for precision, formats in FORMATS.items():
        for one in formats:
            with suppress(ValueError):
                day = dt.datetime.strptime(words, one).replace(tzinfo=program.zone).date()
                if dates.FIRST_YEAR <= day.year <= dates.LAST_YEAR:
                    return dates.partial_date_text(day, precision)
    return ""


def read_length(typed: str) -> str:
    """`18 1/2` as `18.5`. Anything else is left for the write path to judge."""
    if mixed := MIXED_NUMBER.fullmatch(typed.strip()):
        whole, above, below = map(int, mixed.groups())
        return str(whole + above / below)
    return typed


def read_length_and_unit(typed: str, unit: str) -> tuple[str, str]:
    """A unit that is typed, as in `18"`, `45 cm` or `2 ft 3 in`, wins over the one given."""
    number = _ABOUT.sub("", " ".join(typed.casefold().translate(_FRACTIONS).split()))
    for name, spellings in _UNITS.items():
        if said := re.fullmatch(rf"(.*[0-9]) ?(?:{spellings})", number):
            number, unit = said[1], name
    if feet := _FEET.fullmatch(number):
        with suppress(ValueError):
            return str(12 * int(feet[1]) + float(read_length(feet[2]) or 0)), "in"
    return read_length(number), unit


def date_in_words(first: dt.date, precision: str) -> str:
    if precision == Precision.YEAR:
        return str(first.year)
    return f"{first:%B %Y}" if precision == Precision.MONTH else f"{first.day} {first:%B %Y}"
