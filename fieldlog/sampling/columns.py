"""Passes and batch marks, as field sheets write them."""

import re
from typing import Any
from zoneinfo import ZoneInfo

from fieldlog.core.records.columns import Boolean, Integer, Text, as_text

MARKS = ("mark_given", "mark_seen")
ANY_MARK = "yes"  # of a sheet that says that there was a mark, but not which
_NO_MARK = {"none", "unmarked", "no mark", "no clip", "unclipped", "not marked", "not clipped"}
_NO_MARK |= {"na", "n/a", "0.0", "-", "–", "—"}
_PASS = r"(?:(?:pass|run|removal|p)[\s._#-]*(?:no\.?|number)?\s*)?"
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi")
_WORDS = ("one", "two", "three", "four", "five", "six")


class PassNumber(Integer):
    """2, Pass 2, P2, 2nd and second pass are all the same."""

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> int:
        return super().read(_pass_in(as_text(raw)) or raw, name, zone)


def is_pass(text: str) -> bool:
    return bool(_pass_in(text))


def _pass_in(text: str) -> str:
    """Its digits, or blank if it is not written as a pass."""
    written = re.fullmatch(rf"{_PASS}(\w+)(?:[.,]0+)?(?:\s+(?:pass|run))?", text.casefold())
    word = re.sub(r"(?<=\d)(st|nd|rd|th)$", "", written[1]) if written else ""
    places = [n.index(word) + 1 for n in (_ORDINALS, _NUMERALS, _WORDS) if word in n]
    return str(places[0]) if places else word if word.isdecimal() else ""


def is_no_mark(text: str) -> bool:
    return Boolean.SPELLINGS.get(text.casefold()) is False or text.casefold() in _NO_MARK


class BatchMark(Text):
    """A mark's name, or yes. A cell that says no is no mark, not a mark called N."""

    def read(self, raw: Any, name: str, zone: ZoneInfo) -> str:
        text = super().read(str(raw) if isinstance(raw, bool) else raw, name, zone)
        if is_no_mark(text):
            return ""
        return ANY_MARK if Boolean.SPELLINGS.get(text.casefold()) else text
