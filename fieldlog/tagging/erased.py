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


def mentions(texts: Iterable[str], phones: Iterable[str]) -> re.Pattern[str]:
    """Finds these as whole words, in any case, and the phones however they are punctuated."""
    numbers = (re.findall(r"[0-9]", phone)[-10:] for phone in phones)
    patterns = [
        *(r"[\s_.-]+".join(map(re.escape, t.split())) for t in texts if len(t) >= SHORTEST_DETAIL),
        *(r"[\s().-]*".join(digits) for digits in numbers if len(digits) >= SHORTEST_PHONE),
    ]
    either = "|".join(filter(None, patterns)) or "(?!)"
    return re.compile(rf"(?<![^\W_])(?:{either})(?![^\W_])", re.I)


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
