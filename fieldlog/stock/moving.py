"""Receive tags, and change many at once: issue them, take them back, withdraw them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from django.utils import timezone

from fieldlog.core import codes
from fieldlog.core.database import chunks
from fieldlog.core.errors import quoted, refusal
from fieldlog.core.models import Program
from fieldlog.core.models.record import name_key
from fieldlog.core.write import batches
from fieldlog.core.write.writer import Fields, Writer
from fieldlog.stock import ranges, states
from fieldlog.stock.kinds import TAG_STOCK
from fieldlog.stock.models import StockTag, key_of

# These describe a tag that is waiting for a fish, so tags already on one are passed over.
WHEREABOUTS = {"issued_to", "issued_on", "withdrawn"}
_ON_FISH = "Passed over, being on fish"


class Moved(NamedTuple):
    changed: int
    remarks: dict[str, list[str]]  # what the user should know, and of which tags


def distinct_codes(typed: Iterable[str], field: str) -> list[str]:
    """External or transmitter codes, each once and checked as a tag column checks it."""
    column, found = TAG_STOCK.by_name["tag"], {}
    for text in filter(None, typed):
        try:
            code = column.read(text, column.name, ZoneInfo("UTC"))
        except ValueError as error:
            raise refusal(field, str(error)) from None
        found[codes.tag_key(code)] = code
    if not found:
        raise refusal(field, "The list has no code.")
    return list(found.values())


def receive(writer: Writer, tags: Sequence[str], fields: Fields) -> None:
    """Add these codes, in their stored form, to stock: all of them, or none."""
    writer.authorize(TAG_STOCK)
    ranges.refuse_too_many("last_tag", len(tags))
    first = writer.edited(TAG_STOCK, StockTag(program=writer.program), {**fields, "tag": tags[0]})
    if held := _stocked(writer.program, first.type, tags):
        named = ranges.in_words(tag.tag for tag in held)
        message = f"Already in stock: {named}. Nothing was received."
        raise refusal(None, message, "duplicate")
    shared = {c.attr: getattr(first, c.attr) for c in TAG_STOCK.columns if c.name != "tag"}
    made = [
        StockTag(program=writer.program, tag=tag, key=key_of(first.type, tag), **shared)
        for tag in tags
    ]
    batches.create_all(writer, TAG_STOCK, made)


def named(program: Program, tag_type: str, tags: Sequence[str]) -> list[StockTag]:
    """The stock tags with these codes. Refuses if any is not in stock."""
    found = _stocked(program, tag_type, tags)
    keys = {tag.key for tag in found}
    if missing := [tag for tag in tags if key_of(tag_type, tag) not in keys]:
        message = f"Not in stock: {ranges.in_words(missing)}. Nothing was changed."
        raise refusal(None, message, "missing_parent")
    return found


def of_lot(program: Program, tag_type: str, lot: str) -> list[StockTag]:
    tags = TAG_STOCK.records(program).filter(voided_at=None, type=tag_type, lot__iexact=lot)
    if not (count := tags.count()):
        raise refusal("lot", f"No tag of that type is in the lot {quoted(lot)}.")
    ranges.refuse_too_many("lot", count)
    return list(states.with_state(tags))


def still_stocked(program: Program, tag_type: str, pks: Sequence[int]) -> list[StockTag]:
    """The tags that a user was shown, as they are now."""
    ranges.refuse_too_many("tags", len(pks))
    live = states.with_state(TAG_STOCK.records(program).filter(voided_at=None, type=tag_type))
    if found := [tag for chunk in chunks(set(pks)) for tag in live.filter(pk__in=chunk)]:
        return found
    raise refusal(None, "Those tags are no longer in stock. Nothing was changed.")


def change(writer: Writer, tags: Sequence[StockTag], fields: Fields) -> Moved:
    """Give these fields to tags of one type, from `named` or `of_lot`."""
    writer.authorize(TAG_STOCK)
    checked = writer.edited(TAG_STOCK, tags[0], fields)
    values: Mapping[str, Any] = {name: getattr(checked, name) for name in fields}
    remarks, free = defaultdict(list), []
    for tag in tags:
        if WHEREABOUTS & fields.keys() and states.is_on_fish(tag):
            remarks[_ON_FISH].append(tag.tag)
        elif values.get("issued_to") and tag.withdrawn:
            remarks[f"Passed over, being {tag.withdrawn}"].append(tag.tag)
        else:
            free.append(tag)
            crew = name_key(values.get("issued_to", ""))
            if crew and name_key(tag.issued_to) not in ("", crew):
                remarks[f"Taken from {tag.issued_to}"].append(tag.tag)
    return Moved(batches.change_all(writer, TAG_STOCK, free, values), dict(remarks))


def void(writer: Writer, tags: Sequence[StockTag]) -> Moved:
    """A tag on a fish stays, since its release takes its reward from it."""
    writer.authorize(TAG_STOCK)
    free = [tag for tag in tags if not states.is_on_fish(tag)]
    kept = [tag.tag for tag in tags if states.is_on_fish(tag)]
    changed = batches.change_all(writer, TAG_STOCK, free, {"voided_at": timezone.now()})
    return Moved(changed, {_ON_FISH: kept} if kept else {})


def _stocked(program: Program, tag_type: str, tags: Sequence[str]) -> list[StockTag]:
    live = states.with_state(TAG_STOCK.records(program).filter(voided_at=None, type=tag_type))
    keys = chunks(key_of(tag_type, tag) for tag in tags)
    return [tag for chunk in keys for tag in live.filter(key__in=chunk)]
