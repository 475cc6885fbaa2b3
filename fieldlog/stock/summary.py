"""Stock tags counted by state, and found by what a user types."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from django.db.models import Count, QuerySet

from fieldlog.core.database import consistent_read
from fieldlog.core.models import Program
from fieldlog.stock.kinds import TAG_STOCK
from fieldlog.stock.models import StockTag
from fieldlog.stock.states import State, in_state, on_fish, with_state
from fieldlog.stock.typed_lists import first_spellings
from fieldlog.tagging.individuals import spelled_like

Counts = Counter[str]


@dataclass(frozen=True)
class Summary:
    total: Counts
    by_lot: dict[tuple[str, str, str, str], Counts]  # type, lot, colour and reward class
    by_crew: dict[str, Counts]


def summarise(program: Program) -> Summary:
    total: Counts = Counter()
    by_lot: dict[tuple[str, str, str, str], Counts] = defaultdict(Counter)
    by_crew: dict[str, Counts] = defaultdict(Counter)
    groups = list(_groups(program))
    lots, colours, crews = (first_spellings(group[n] for group in groups) for n in (1, 2, 4))
    for tag_type, lot, colour, reward_class, crew, state, count in groups:
        total[state] += count
        by_lot[tag_type, lots[lot], colours[colour], reward_class or ""][state] += count
        if crew:
            by_crew[crews[crew]][state] += count
    return Summary(total, dict(sorted(by_lot.items())), dict(sorted(by_crew.items())))


def _groups(program: Program) -> Iterator[tuple[Any, ...]]:
    tags = StockTag.objects.live(program)
    columns = ("type", "lot", "colour", "reward_class__name", "issued_to", "withdrawn")
    with consistent_read():
        received, applied, returned = (
            Counter(
                {row[:-1]: row[-1] for row in some.values_list(*columns).annotate(n=Count("*"))}
            )
            for some in (tags, on_fish(tags), in_state(tags, program, State.RETURNED))
        )
    for group, count in received.items():
        *names, withdrawn = group
        loose = withdrawn or (State.ISSUED if names[-1] else State.IN_STOCK).value
        counts = {
            loose: count - applied[group],
            State.APPLIED.value: applied[group] - returned[group],
            State.RETURNED.value: returned[group],
        }
        yield from ((*names, state, n) for state, n in counts.items() if n)


def matching(program: Program, filters: Mapping[str, str]) -> QuerySet[Any]:
    tags = with_state(TAG_STOCK.records(program).filter(voided_at=None))
    if typed := filters["tag"]:
        tags = tags.filter(spelled_like(typed, "tag", TAG_STOCK.searched))
    if filters["state"]:
        tags = tags.filter(listed__program=program, listed__state=filters["state"])
    lookups = {"type": "exact", "lot": "iexact", "issued_to": "iexact"}
    chosen = {f"{name}__{how}": filters[name] for name, how in lookups.items() if filters[name]}
    return tags.filter(**chosen).order_by("pk")


def in_state_order(counts: Counts) -> list[tuple[State, int]]:
    return [(state, counts[state.value]) for state in State]
