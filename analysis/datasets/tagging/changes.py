"""Which tagged fish are touched by what was written between two reads.

Linking makes a record's encounters anew whenever the record changes, and their ids are never
reused. So comparing the encounters finds every change to a return, a recapture or a scan.
A correction to a release is found by its revision.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.db.models import BigIntegerField, Case, Max, Q, When
from django.db.models.functions import Coalesce
from numpy.typing import NDArray

from analysis.datasets.base import numbers_of
from fieldlog.core.models import Program, Revision
from fieldlog.tagging.last_revisions import Revisions
from fieldlog.tagging.models import Encounter, Individual, Release

# A change to one of these can bear on any fish.
KINDS_OF_ALL_FISH = ("batch-releases", "sectors")
MOST_TOUCHED = 2000

Ids = NDArray[np.int64]
EVENTS = Encounter.Event.values


@dataclass(frozen=True)
class Marks:
    """What a later read compares itself with."""

    encounters: Ids  # rows of id, place in EVENTS, and individual; below 0, why there is none
    clashed: frozenset[int]
    newest_fish: int

    @classmethod
    def of(cls, program: Program) -> "Marks":
        event = Case(*(When(event=name, then=place) for place, name in enumerate(EVENTS)))
        why_none = Case(When(link=Encounter.Link.AMBIGUOUS, then=-2), default=-1)
        whose = Coalesce("individual", why_none, output_field=BigIntegerField())
        rows = numbers_of(Encounter.objects.values_list("pk", event, whose), np.int64)
        fish = Individual.objects.filter(program=program)
        clashed = frozenset(fish.filter(clashed=True).values_list("pk", flat=True))
        return cls(rows.reshape(-1, 3), clashed, fish.aggregate(last=Max("pk"))["last"] or 0)


@dataclass(frozen=True)
class Changes:
    fish: list[int]  # ids of individuals, some of which may be gone
    days: list[dt.date]  # of release, whose counts may have changed
    events: set[str]  # the kinds of encounter that changed, or that those fish have


def corrected_releases(
    program: Program, then: Revisions, now: Revisions
) -> list[tuple[Any, ...]] | None:
    """The id and changes of each later correction or void. None if more than those must be read."""
    if then.keys() != now.keys():
        return None
    corrected = []
    for pk, (last, at) in then.items():
        if now[pk] == (last, at):
            continue
        revisions = Revision.objects.filter(program=pk)
        if last is None or at is None or not revisions.filter(id=last, at=at).exists():
            return None
        wanted = Q(kind__in=KINDS_OF_ALL_FISH)
        if pk == program.pk:
            wanted |= Q(kind="releases") & ~Q(action=Revision.Action.CREATED)
        later = revisions.filter(wanted, id__range=(last + 1, now[pk][0]))
        corrected += list(later.values_list("kind", "record_uuid", "changes")[: MOST_TOUCHED + 1])
    if len(corrected) > MOST_TOUCHED or any(kind != "releases" for kind, _, _ in corrected):
        return None
    return [row[1:] for row in corrected]


def changes_between(
    program: Program, old: Marks, new: Marks, corrected: list[tuple[Any, ...]]
) -> Changes | None:
    """None if too many fish are touched."""
    _, here, there = np.intersect1d(new.encounters[:, 0], old.encounters[:, 0], True, True)
    same = new.encounters[here, 2] == old.encounters[there, 2]
    changed = np.concatenate(
        [np.delete(new.encounters, here[same], 0), np.delete(old.encounters, there[same], 0)]
    )
    fish = Individual.objects.filter(program=program)
    counted_anew = set(new.clashed ^ old.clashed)
    if new.newest_fish > old.newest_fish:
        born = fish.filter(pk__range=(old.newest_fish + 1, new.newest_fish))
        counted_anew.update(born.values_list("pk", flat=True)[: MOST_TOUCHED + 1])
    touched = counted_anew | set(changed[changed[:, 2] > 0, 2].tolist())
    if len(touched) > MOST_TOUCHED:
        return None

    days = set(fish.filter(pk__in=counted_anew).values_list("release__date", flat=True))
    releases = Release.objects.filter(program=program, uuid__in={uuid for uuid, _ in corrected})
    for individual, day in releases.values_list("individual", "date"):
        touched.update(filter(None, [individual]))  # A void one's is known by its encounters.
        days.add(day)
    days.update(dt.date.fromisoformat(was["date"][0]) for _, was in corrected if "date" in was)
    theirs = new.encounters[np.isin(new.encounters[:, 2], list(touched))]
    events = {EVENTS[place] for place in np.union1d(changed[:, 1], theirs[:, 1])}
    return Changes(sorted(touched), sorted(days), events)
