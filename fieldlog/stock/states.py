"""Where each stock tag is, worked out from the records."""

from typing import Any

from django.db import connection, models
from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Value, When

from fieldlog.core.models import Program
from fieldlog.stock.models import StockTag
from fieldlog.tagging.models import Encounter, Tag, TagType


class State(models.TextChoices):
    IN_STOCK = "in_stock", "In stock"
    ISSUED = "issued"
    APPLIED = "applied"
    RETURNED = "returned"
    LOST = "lost"
    RETIRED = "retired"


ON_FISH = (State.APPLIED, State.RETURNED)
UNUSED = (State.IN_STOCK, State.ISSUED)
WAYS_BACK = (
    (TagType.EXTERNAL, Encounter.Event.RETURN, "tag_key"),
    (TagType.EXTERNAL, Encounter.Event.RETURN, "tag2_key"),
    (TagType.PIT, Encounter.Event.SCAN, "pit_key"),
)


def _program_of_fish() -> Any:
    # The sum keeps SQLite from starting at the program's fish, and not at the tag's key.
    program = F("individual__program_id")
    return program + 0 if connection.vendor == "sqlite" else program


def _on_fish() -> QuerySet[Tag]:
    """For a subquery: the outer stock tag, on the fish of its program."""
    tags = Tag.objects.alias(home=_program_of_fish())
    return tags.filter(key=OuterRef("key"), type=OuterRef("type"), home=OuterRef("program_id"))


def _seen(tag_type: str, event: str, column: str) -> Exists:
    linked = Encounter.objects.alias(home=_program_of_fish(), tag_type=Value(str(tag_type)))
    same = {"home": OuterRef("program_id"), "tag_type": OuterRef("type"), column: OuterRef("key")}
    return Exists(linked.filter(event=event, **same))


def with_state(tags: QuerySet[StockTag]) -> QuerySet[Any]:
    """Adds `state`. A tag on a fish is applied or returned, even if it was written off."""
    back = Q.create([Q(_seen(*way)) for way in WAYS_BACK], Q.OR)
    since = Case(When(back, Value(State.RETURNED.value)), default=Value(State.APPLIED.value))
    return tags.annotate(
        state=Case(
            When(Exists(_on_fish()), since),
            When(~Q(withdrawn=""), F("withdrawn")),
            When(~Q(issued_to=""), Value(State.ISSUED.value)),
            default=Value(State.IN_STOCK.value),
            output_field=models.CharField(),
        )
    )


def on_fish(tags: QuerySet[StockTag]) -> QuerySet[StockTag]:
    return tags.filter(Exists(_on_fish()))


def returned(program: Program) -> QuerySet[Any]:
    """The primary keys of the stock tags that have come back. Each part is a plain join."""
    tags = StockTag.objects.live(program)
    parts = [on_fish(tags.filter(_seen(*way))).values("pk") for way in WAYS_BACK]
    return parts[0].union(*parts[1:])


def in_state(tags: QuerySet[StockTag], program: Program, state: str) -> QuerySet[StockTag]:
    """What a filter on `with_state` gives, without working out every tag's state in turn."""
    if state == State.RETURNED:
        return tags.filter(pk__in=returned(program))
    if state == State.APPLIED:
        return on_fish(tags.filter(*(~_seen(*way) for way in WAYS_BACK)))
    loose = tags.exclude(Exists(_on_fish()))
    if state not in UNUSED:
        return loose.filter(withdrawn=state)
    in_stock = Q(issued_to="")
    return loose.filter(in_stock if state == State.IN_STOCK else ~in_stock, withdrawn="")


def is_on_fish(tag: Any) -> bool:
    """For a tag from `with_state`."""
    return tag.state in ON_FISH
