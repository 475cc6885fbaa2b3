"""Keep an erased angler's details from coming back with an old file or a device's queue."""

import re
from collections.abc import Iterable

from django.db.models import QuerySet

from fieldlog.core import codes
from fieldlog.tagging.models import Return

ERASED = "[erased]"
SHORTEST_PHONE, SHORTEST_DETAIL = 7, 3
_WAS_ERASED = "_was_erased"  # noted on a draft, which spares each imported row a second query


def mentions(texts: Iterable[str], phones: Iterable[str]) -> re.Pattern[str]:
    """Finds these as whole words, in any case, and the phones however they are punctuated."""
    numbers = (re.findall(r"[0-9]", phone)[-10:] for phone in phones)
    patterns = [
        *(r"\s+".join(map(re.escape, t.split())) for t in texts if len(t) >= SHORTEST_DETAIL),
        *(r"[\s().-]*".join(digits) for digits in numbers if len(digits) >= SHORTEST_PHONE),
    ]
    return re.compile(rf"(?<!\w)(?:{'|'.join(filter(None, patterns)) or '(?!)'})(?!\w)", re.I)


def was_erased(catch: Return) -> bool:
    """Whether this name was erased from a return of this tag."""
    return _erased_twins(catch).exists()


def _erased_twins(catch: Return) -> QuerySet[Return]:
    same_tag = Return.objects.filter(program=catch.program_id, tag_key=codes.tag_key(catch.tag))
    return same_tag.filter(erased=True, angler_key=catch.name_digest())


def keep_erased(catch: Return) -> None:
    """The very catch that was erased takes no name again. Another day's is a new report."""
    if catch.pk is None and catch.angler_name:
        days = set(_erased_twins(catch).values_list("date", "date_precision"))
        catch.angler_key = catch.name_digest()
        catch.erased = (catch.date, catch.date_precision) in days
        vars(catch)[_WAS_ERASED] = bool(days)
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
