"""Keep an erased angler's details from coming back with an old file or a device's queue."""

import copy
import re
from collections.abc import Iterable
from typing import Any

from django.db.models import Q

from fieldlog.core import codes
from fieldlog.tagging.models import Return

ERASED = "[erased]"
SHORTEST_PHONE, SHORTEST_DETAIL = 7, 3
_WAS_ERASED = "_was_erased"  # noted on a draft, which spares each imported row a second query
_SHORTENED = (
    *("street st", "road rd", "lane ln", "avenue ave av", "drive dr", "court ct", "place pl"),
    *("boulevard blvd", "circle cir", "highway hwy", "parkway pkwy", "terrace ter", "trail trl"),
    *("route rte rt", "point pt", "square sq", "apartment apt", "suite ste"),
    *("north n", "south s", "east e", "west w"),
)
_STREET_WORDS = {
    word: f"(?:{'|'.join(ways.split())})" for ways in _SHORTENED for word in ways.split()
}


def mentions(texts: Iterable[str], phones: Iterable[str]) -> re.Pattern[str]:
    """Finds these as whole words, in any case, and the phones however they are punctuated."""
    numbers = ("".join(re.findall(r"[0-9]", phone)[-10:]) for phone in phones)
    patterns = [
        *(_text_pattern(text) for text in texts if len(text) >= SHORTEST_DETAIL),
        *(_phone_pattern(digits) for digits in numbers if len(digits) >= SHORTEST_PHONE),
    ]
    either = "|".join(filter(None, patterns)) or "(?!)"
    return re.compile(rf"(?<![^\W_])(?:{either})(?![^\W_])", re.I)


def _text_pattern(text: str) -> str:
    # Only beside a number: Lane and West are surnames too.
    ways = _STREET_WORDS if re.search(r"[0-9]", text) else {}
    words = text.replace(",", " ").split()
    return r"[\s_.,-]+".join(ways.get(w.casefold().rstrip("."), re.escape(w)) for w in words)


def _phone_pattern(digits: str) -> str:
    """With its country code and its opening bracket, or without its area code."""
    whole = r"(?:\+1[\s.-]*|1[.-]?)?(?:\((?=[0-9]+\)[\s.-]*[0-9]))?" + r"[\s().-]*".join(digits)
    not_after_an_area_code = r"(?<![0-9)][\s.-])(?<!\))"
    return rf"{whole}|{not_after_an_area_code}{digits[-7:-4]}[.-]{digits[-4:]}"


def is_erased_from(erased: Any, name: str) -> bool:
    """Whether this is the name that was erased from the record, if that is a return."""
    if not (isinstance(erased, Return) and name.strip()):
        return False
    named = copy.copy(erased)
    named.angler_name = name
    return named.name_digest() == erased.angler_key


def was_erased(catch: Return) -> bool:
    """Whether this name was erased from a return of this tag, or of this day."""
    return bool(_erased_twins(catch))


def _erased_twins(catch: Return) -> list[Return]:
    """A file or a queue may have mended the tag, or the day."""
    near = Q(tag_key=codes.tag_key(catch.tag)) | Q(date=catch.date)
    erased = Return.objects.filter(near, program=catch.program_id, erased=True)
    return [one for one in erased if is_erased_from(one, catch.angler_name)]


def keep_erased(catch: Return) -> None:
    """The very catch that was erased takes no name again. Any other is a new report."""
    if catch.pk is None and catch.angler_name:
        twins = _erased_twins(catch)
        catch.angler_key = catch.name_digest()
        this = (catch.angler_key, catch.date, catch.date_precision)
        catch.erased = any((one.angler_key, one.date, one.date_precision) == this for one in twins)
        vars(catch)[_WAS_ERASED] = bool(twins)
    if catch.erased:
        _clear(catch)


def keep_erased_if_stored(source: str, catch: Return) -> None:
    """After `keep_erased`. A file or a queue may be older than the erasure, whatever its date."""
    if vars(catch).pop(_WAS_ERASED, False) and source in ("import", "sync"):
        catch.erased = True
        _clear(catch)


def _clear(catch: Return) -> None:
    whole = [catch.angler_name, catch.angler_phone]
    for name, texts in (("notes", [*whole, *catch.angler_name.split()]), ("place", whole)):
        longest = getattr(Return, name).field.max_length
        given = mentions(texts, [catch.angler_phone])
        setattr(catch, name, given.sub(ERASED, getattr(catch, name))[:longest])
    catch.angler_name = catch.angler_phone = ""
