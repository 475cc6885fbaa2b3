"""Unsaved views: a saved analysis with other settings on top, kept fresh while someone looks.

A view is a `SavedAnalysis` with `viewed_at`. It is named by its method and settings, so all who ask
the same question share one.
"""

import datetime as dt
import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from django.db import OperationalError, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from analysis.datasets import waters
from analysis.datasets.base import chosen_species
from analysis.datasets.own_conditions import SETTING as OWN_FIELDS
from analysis.datasets.own_conditions import refuse_unless_among
from analysis.datasets.selection import Selection, with_present_names
from analysis.estimators.shared.results import NotEstimableError
from analysis.models import Run, SavedAnalysis
from analysis.recompute import saved, statewide
from analysis.recompute.queue import live, lock_all, nudge
from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import quoted, refusal
from fieldlog.core.models import Population, Program

KEPT_FOR = dt.timedelta(minutes=15)  # after the last look
NOTED_EVERY = dt.timedelta(minutes=1)  # so that polling seldom writes
MOST_PER_PROGRAM = 1000
PRUNED_EVERY_S = 60

Picks = Mapping[str, Any]  # settings as typed; a blank one clears what is saved

_pruned_at = float("-inf")


def look(base: SavedAnalysis, picks: Picks, actor: Actor) -> SavedAnalysis:
    """The analysis that answers this. Raises RefusedError for a setting or a name that is wrong."""
    return look_at_each([base], picks, actor)[0]


def look_at_each(
    bases: Sequence[SavedAnalysis], picks: Picks, actor: Actor, starts_slow_fits: bool = True
) -> list[SavedAnalysis]:
    """Of one program. Each takes the picks that it has settings for."""
    program = bases[0].program
    question = _Question(program, picks)
    asked = [question.put_to(base) for base in bases]
    asked = [one for one in asked if one.pk or starts_slow_fits or one.method.queue == "quick"]
    names = [analysis.name for analysis in asked if not analysis.pk]
    of_program = saved.with_runs(live()).filter(program=program)
    there = {view.name: view for view in of_program.filter(name__in=names)}
    if new := [a for a in asked if not a.pk and a.name not in there]:
        if not actor.analyses and any(view.method.queue == "slow" for view in new):
            message = "This fit takes minutes, so only analysts and managers start one."
            raise refusal(None, message, "forbidden")
        _open(program, new)
        there = {view.name: view for view in of_program.filter(name__in=names)}
    note_look(*there.values())
    return [analysis if analysis.pk else there[analysis.name] for analysis in asked]


def note_look(*analyses: SavedAnalysis) -> None:
    now = timezone.now()
    if old := [a.pk for a in analyses if a.viewed_at and now - a.viewed_at > NOTED_EVERY]:
        with suppress(OperationalError), transaction.atomic():  # If busy, a later look notes it.
            lock_all([analyses[0].program_id])
            live().filter(pk__in=old).update(viewed_at=now)


def sweep() -> None:
    global _pruned_at
    if time.monotonic() - _pruned_at >= PRUNED_EVERY_S:
        _pruned_at = time.monotonic()
        prune()


def prune(kept_for: dt.timedelta = KEPT_FOR) -> None:
    closed = _idle().filter(viewed_at__lt=timezone.now() - kept_for)
    for program_id in set(closed.values_list("program_id", flat=True)):
        with transaction.atomic():
            lock_all([program_id])
            _delete(closed.filter(program_id=program_id))


class _Question:
    """The picks, under today's names, with the population whose analyses they start from."""

    def __init__(self, program: Program, picks: Picks) -> None:
        self.program, self.picks = program, dict(picks)
        self._species: dict[tuple[Any, ...], Any] = {}
        self._own: dict[int, dict[str, SavedAnalysis]] = {}
        self._scopes: dict[str, waters.Scope] = {}

    def put_to(self, base: SavedAnalysis) -> SavedAnalysis:
        """A stored analysis that is just this, or else an unsaved view."""
        form = base.method.settings_form
        picks = {name: value for name, value in self.picks.items() if name in form.base_fields}
        if not picks:
            return base
        try:
            checked = form.check({n: v for n, v in picks.items() if v})
            refuse_unless_among(self.program, checked.get(OWN_FIELDS), form.own_kinds)
            base, settings = self._start(base, checked)
        except NotEstimableError as reason:
            raise refusal(None, str(reason)) from None
        settings |= {n: picks[n] or None for n in picks if n not in ("species", *waters.SETTINGS)}
        settings = saved.differences(base, settings)
        if settings == base.settings:
            return base
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
        return SavedAnalysis(
            program=self.program,
            name=f"{base.method_name}--{digest[:20]}",
            title=base.method.title,
            method_name=base.method_name,
            settings=settings,
            viewed_at=timezone.now(),
            wanted=1,
        )

    def _start(self, base: SavedAnalysis, checked: Picks) -> tuple[SavedAnalysis, dict[str, Any]]:
        """The analysis to start from, and its settings for the species and waters picked."""
        where = {name: base.settings.get(name) for name in waters.SETTINGS}
        if self.picks.keys() & waters.SETTINGS and "waterbody" in checked:
            where = {name: checked[name] for name in waters.SETTINGS}
        elif base.is_default and where["population"] and checked.get("species"):
            where = self._where_for(checked["species"], where)
        if base.method.is_of_every_stock:
            return base, self._of_every_stock(base, where, checked)
        had = self._species_of(base.settings)
        if "species" in self.picks or where["population"]:
            species = self._species_of({**where, "species": checked["species"]})
        else:
            species = had
        scope = self._scope({**where, "species": species.name}, checked)
        population = scope.population if scope.chosen or scope.named_population else None
        if population and base.is_default and (own := self._own_of(population, base)):
            base, had = own, population.species
            if scope.chosen in (None, scope.waters_of(population)):
                return base, dict(base.settings)
        settings = dict(base.settings)
        if species != had:
            settings = base.method.for_another_species(settings)
        if scope.chosen not in (None, self._waters_of(base)):
            settings = base.method.for_other_waters(settings)
        if scope.chosen is None and species == self.program.species:
            where = {}  # It is the program's one population, if it is any.
        else:
            where = {name: scope.settings[name] for name in where if where[name]}
        is_usual = species == self.program.species and "species" not in base.settings
        settings = {n: v for n, v in settings.items() if n not in ("species", *waters.SETTINGS)}
        return base, settings | where | ({} if is_usual else {"species": species.name})

    def _where_for(self, species: str, where: dict[str, Any]) -> dict[str, Any]:
        """A population is of one species, so another is sought in its waters."""
        scope = self._scope({**where, "species": None}, {})
        if scope.species == self._species_of({"species": species}):
            return where
        names = sorted(scope.names[pk] for pk in scope.chosen or ())
        return {"waterbody": "; ".join(names) or None, "population": None}

    def _of_every_stock(self, base: SavedAnalysis, where: Picks, checked: Picks) -> dict[str, Any]:
        """A blank species is all of them, so the program's own is a choice like another."""
        species = checked["species"] if "species" in self.picks else base.settings.get("species")
        self._species_of(which := {**where, "species": species})
        scope = self._scope(which, checked)
        return {**base.settings, **{name: scope.settings[name] for name in which}}

    def _waters_of(self, analysis: SavedAnalysis) -> waters.Waters | None:
        return waters.Scope(self.program, analysis.settings).chosen

    def _species_of(self, settings: Picks) -> Any:
        key = (settings.get("species"), settings.get("population"))
        if key not in self._species:
            self._species[key] = chosen_species(self.program, {"species": None, **settings})
        return self._species[key]

    def _scope(self, which: Picks, checked: Picks) -> waters.Scope:
        """Refuses a name that the program does not have."""
        named = {name: checked.get(name) for name in ("protocol", "site", "sector")}
        key = json.dumps([which, named])
        if key not in self._scopes:
            scope = waters.Scope(self.program, with_present_names(self.program, which))
            with waters.within(scope):
                Selection.of(self.program, {n: v for n, v in named.items() if v != "all"})
            self._scopes[key] = scope
        return self._scopes[key]

    def _own_of(self, population: Population, default: SavedAnalysis) -> SavedAnalysis | None:
        if population.pk not in self._own:
            self._own[population.pk] = {a.method_name: a for a in saved.of_population(population)}
        return self._own[population.pk].get(default.method_name)


def _open(program: Program, views: Sequence[SavedAnalysis]) -> None:
    with transaction.atomic():
        among = lock_all([program.pk])  # so that a write in hand marks them, or is seen by them
        names = {analysis.name for analysis in among}
        new = [view for view in views if view.name not in names]
        if (over := sum(bool(a.viewed_at) for a in among) + len(new) - MOST_PER_PROGRAM) > 0:
            unwatched = timezone.now() - 2 * NOTED_EVERY
            oldest = _idle().filter(program=program, viewed_at__lt=unwatched).order_by("viewed_at")
            if _delete(oldest[:over]) < over:
                message = f"{quoted(program)} has {MOST_PER_PROGRAM:,} views open. Wait 2 minutes."
                raise refusal(None, message, "throttled")
        statewide.sort_out(program, new)
        SavedAnalysis.objects.bulk_create(new)
        nudge(live().filter(program=program, name__in=[view.name for view in new]))


def _idle() -> QuerySet[SavedAnalysis]:
    free = Q(lease_until=None) | Q(lease_until__lte=timezone.now())
    return live().filter(free, viewed_at__isnull=False)


def _delete(views: QuerySet[SavedAnalysis]) -> int:
    doomed = SavedAnalysis.objects.filter(pk__in=list(views.values_list("pk", flat=True)))
    count = doomed.update(good_run=None, last_run=None)
    Run.objects.filter(analysis__in=doomed).only("pk").delete()
    doomed.delete()
    return count
