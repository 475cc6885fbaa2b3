"""Gaps in the numbers, and clashes between stock and what happened to the tags.

Codes are compared here and not in joins, which PostgreSQL plans badly just after a large delivery.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from fieldlog.core.codes import makers_differ
from fieldlog.core.models import Program
from fieldlog.core.write.flags import open_flags
from fieldlog.sampling.models import Fish
from fieldlog.stock import ranges, states
from fieldlog.stock.models import StockTag
from fieldlog.stock.release_rewards import REWARD_CLASH
from fieldlog.stock.typed_lists import first_spellings
from fieldlog.tagging.matching import COLUMN_TYPES
from fieldlog.tagging.models import Encounter, Release, Tag, TagType


@dataclass(frozen=True)
class Span:
    first: str
    last: str
    count: int
    crew: str = ""

    def __str__(self) -> str:
        return ranges.span(self.first, self.last)


@dataclass(frozen=True)
class Check:
    name: str
    title: str
    advice: str
    spans: list[Span]

    @property
    def count(self) -> int:
        return sum(span.count for span in self.spans)


class _Stocked(NamedTuple):
    type: str
    key: str
    tag: str
    state: str
    issued_to: str
    withdrawn: str


class _Numbered(NamedTuple):
    place: tuple[str, str, int, int]
    tag: str
    state: str
    crew: str


def _stock(program: Program) -> list[_Stocked]:
    rows = states.with_state(StockTag.objects.live(program)).values_list(*_Stocked._fields)
    return [_Stocked(*row) for row in rows.iterator(5000)]


def gaps_and_clashes(program: Program) -> dict[str, list[Check]]:
    stock = _stock(program)
    return {"Gaps": gaps(program, stock), "Clashes": clashes(program, stock)}


def gaps(program: Program, stock: list[_Stocked] | None = None) -> list[Check]:
    stock = stock or _stock(program)
    # PIT codes come in no order, and transmitters are not used in order.
    external = (one for one in stock if one.type == TagType.EXTERNAL)
    tags = sorted(_Numbered(ranges.in_order(t.key), t.tag, t.state, t.issued_to) for t in external)
    unmatched = Encounter.objects.filter(program=program, link=Encounter.Link.UNMATCHED)
    seen = {
        (tag_type.value, key)
        for column, tag_type in COLUMN_TYPES.items()
        for key in unmatched.values_list(f"{column}_key", flat=True)
    }
    return [
        Check(
            "unreleased",
            "Seen on a fish, but never released",
            "A return, recapture or scan has the tag. Find the sheet with its release.",
            _spans(t for t in stock if t[:2] in seen and t.state not in states.ON_FISH),
        ),
        Check(
            "skipped",
            "Skipped",
            "The crew used the tags on both sides. Enter the missing releases, or mark the tags "
            "as lost or retired.",
            list(_skipped(tags)),
        ),
        Check(
            "not_received",
            "Never received",
            "Stock has the numbers on both sides. If these were delivered, receive them.",
            list(_not_received(tags)),
        ),
    ]


def _skipped(tags: list[_Numbered]) -> Iterator[Span]:
    for (_, crew), held in groupby(_in_runs(tags), lambda pair: (pair[0], pair[1].crew.casefold())):
        run = [tag for _, tag in held]
        used = [index for index, tag in enumerate(run) if tag.state in states.ON_FISH]
        between = run[used[0] : used[-1]] if used else []
        for unused, stretch in groupby(between, lambda tag: tag.state in states.UNUSED):
            if unused:
                left = list(stretch)
                yield Span(left[0].tag, left[-1].tag, len(left), crew and left[0].crew)


def _in_runs(tags: list[_Numbered]) -> Iterator[tuple[int, _Numbered]]:
    run = 0
    for index, tag in enumerate(tags):
        run += bool(index) and ranges.step(tags[index - 1].place, tag.place) != 1
        yield run, tag


def _not_received(tags: list[_Numbered]) -> Iterator[Span]:
    for before, after in pairwise(tags):
        missing = (ranges.step(before.place, after.place) or 1) - 1
        if missing > 0 and (code := ranges.Numbered.of(before.tag)):
            yield Span(code.at(code.number + 1), code.at(code.number + missing), missing)


def clashes(program: Program, stock: list[_Stocked] | None = None) -> list[Check]:
    stock = stock or _stock(program)
    stocked, stocked_types = {one[:2] for one in stock}, {one.type for one in stock}
    applied = defaultdict(list)
    ours = Tag.objects.filter(individual__program=program).order_by("pk")
    for tag_type, key, code in ours.values_list("type", "key", "code").iterator(5000):
        applied[tag_type, key].append(code)
    # Transmitters are recovered and used again.
    twice = [
        spelled[0]
        for (tag_type, _), spelled in applied.items()
        if len(spelled) > 1 and tag_type != TagType.TRANSMITTER and not makers_differ(*spelled[:2])
    ]
    unstocked = [applied[code][0] for code in applied.keys() - stocked if code[0] in stocked_types]
    others = (
        StockTag.objects.filter(voided_at=None).exclude(program=program),
        Tag.objects.exclude(individual__program=program),
    )
    shared = stocked.intersection(
        code for rows in others for code in rows.values_list("type", "key").iterator(5000)
    )
    return [
        Check(
            "two_fish",
            "On more than one fish",
            "These fish are left out of the tag estimates until one is corrected, under Review.",
            _runs(twice),
        ),
        Check(
            "reward",
            "Released with another reward",
            "The crew entered a reward that differs from stock. Stock counts; see Review.",
            _runs(_with_other_reward(program)),
        ),
        Check(
            "withdrawn",
            "Lost or retired, yet on a fish",
            "Check the release's tag code. If it is right, correct the stock tag.",
            _spans(one for one in stock if one.withdrawn and one.state in states.ON_FISH),
        ),
        Check(
            "unstocked",
            "On a fish, but not in stock",
            "Check the release's tag code, or receive the tags. They have no reward class.",
            _runs(unstocked),
        ),
        Check(
            "other_program",
            "Also used by another program",
            "The hotline cannot tell the two tags apart by number. Retire those not yet used.",
            _spans(one for one in stock if one[:2] in shared and not one.withdrawn),
        ),
    ]


def _with_other_reward(program: Program) -> Iterator[str]:
    flags = open_flags(program).filter(code=REWARD_CLASH)
    for model, kind in ((Fish, "fish"), (Release, "releases")):
        flagged = flags.filter(kind=kind).values("record_uuid")
        records = model.objects.live(program).filter(uuid__in=flagged)
        yield from (tag or tag2 for tag, tag2 in records.values_list("tag", "tag2"))


def _spans(tags: Iterable[_Stocked]) -> list[Span]:
    by_crew, tags = defaultdict(list), list(tags)
    crews = first_spellings(one.issued_to for one in tags)
    for one in tags:
        by_crew[crews[one.issued_to]].append(one.tag)
    return [span for crew, held in sorted(by_crew.items()) for span in _runs(held, crew)]


def _runs(tags: Iterable[str], crew: str = "") -> list[Span]:
    return [Span(run[0], run[-1], len(run), crew) for run in ranges.runs(tags)]
