"""What is waiting for the lab."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from fieldlog.core.accounts.access import Actor
from fieldlog.core.models import Program
from fieldlog.lab import blindness
from fieldlog.lab.grids import DecisionGrid, GonadGrid, Grid, ReadGrid
from fieldlog.lab.models import Ageing, AgeRead, Gonad, Specimen
from fieldlog.sampling.models import FishFate
from fieldlog.tagging.models import Fate


@dataclass(frozen=True)
class Worklist:
    name: str
    title: str
    summary: str
    grid: Grid
    condition: Callable[[Program, Actor], Q]
    first_cell: str = "age"  # where the cursor lands in each row

    def waiting(self, program: Program, actor: Actor) -> QuerySet[Specimen]:
        specimens = Specimen.objects.live(program).filter(self.condition(program, actor))
        return specimens.order_by(F("date").asc(nulls_last=True), "pk")


def _has(readings: QuerySet[Any]) -> Q:
    return Q(Exists(readings.filter(specimen=OuterRef("pk"))))


def _unstaged(program: Program, actor: Actor) -> Q:
    staged = Gonad.objects.live(program).exclude(macroscopic_stage="", histological_stage="")
    ways = (
        Q(fish__fate__in=(FishFate.KEPT, FishFate.DIED)),
        Q(scanned_fish__isnull=False),
        Q(tag_return__isnull=False, tag_return__fate=Fate.HARVESTED),
        # With no catch record, a fish that the lab measured was on its bench.
        Q(fish=None, tag_return=None, length_mm__isnull=False),
    )
    # Each has an index, which an OR of them all could not use.
    first, *others = (Specimen.objects.filter(way).values("pk") for way in ways)
    is_dead = Q(pk__in=first.union(*others, all=True))
    return is_dead & Q(is_vial=False, no_gonad=False) & ~_has(staged)


def _unsectioned(program: Program, actor: Actor) -> Q:
    by_eye = Gonad.objects.live(program).filter(histological_stage="").exclude(macroscopic_stage="")
    return _has(by_eye)


def _unread(program: Program, actor: Actor) -> Q:
    aged_elsewhere = Gonad.objects.live(program).filter(age__isnull=False)
    unread = Q(ageing=Ageing.UNREAD, is_vial=False, unreadable=False, entered_age=None)
    return unread & ~_has(aged_elsewhere)


def _read_by_another(program: Program, actor: Actor) -> Q:
    own = AgeRead.objects.live(program).filter(blindness.own(actor))
    return Q(ageing=Ageing.WAITING, unreadable=False) & ~_has(own)


def _disputed(program: Program, actor: Actor) -> Q:
    one_could_not = Q(ageing__in=(Ageing.WAITING, Ageing.SINGLE), unreadable=True)
    return (Q(ageing=Ageing.DISPUTED) | one_could_not) & Q(no_age=False)


_ALL = (
    Worklist(
        "first-reads",
        "First reads",
        "Scales and otoliths that nobody has aged.",
        ReadGrid(),
        _unread,
    ),
    Worklist(
        "second-reads",
        "Second reads",
        "Drawn at random from what the others have read.",
        ReadGrid(),
        _read_by_another,
    ),
    Worklist(
        "disagreements",
        "Disagreements",
        "Reads that differ, or that another reader could not repeat. They need a final age.",
        DecisionGrid(),
        _disputed,
    ),
    Worklist(
        "gonads",
        "Gonads",
        "Kept fish, fish-house fish and carcasses that have no stage.",
        GonadGrid(),
        _unstaged,
        "macroscopic_stage",
    ),
    Worklist(
        "histology",
        "Histology",
        "Gonads staged by eye alone. Enter those that were sectioned.",
        GonadGrid(),
        _unsectioned,
        "histological_stage",
    ),
)
WORKLISTS = {worklist.name: worklist for worklist in _ALL}
