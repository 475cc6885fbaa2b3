"""The waters that an analysis reads, and the population that they make.

The choice of waters comes before every other filter, as the choice of species does: records of
other waters are neither read nor counted as left out, so no change to them changes the result.
It holds for a whole load, in which a dataset passes each query through `here`, and gives the waters
of the rows that it keeps to `note`.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from django.db.models import Q, QuerySet

from analysis.datasets.base import chosen_species, named
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Exclusion, NotEstimableError
from analysis.estimators.shared.wording import some_of
from analysis.models.about import OF_ANY_WATER, POOLED, UNPLACED, About
from fieldlog.core.models import Population, Program, Site, Species, Waterbody
from fieldlog.core.models.names import LEGAL_SIZES
from fieldlog.core.models.waters import as_merged, site_labels, which_water
from fieldlog.core.records.registry import KINDS

Rows = TypeVar("Rows", bound=QuerySet[Any, Any])
Waters = frozenset[int]

SETTINGS = ("waterbody", "population")


@dataclass(frozen=True)
class ReferencePoints:
    target_f: float | None = None
    threshold_f: float | None = None
    target_spr: float | None = None
    spr_from: str = ""
    threshold_z: float | None = None


class Scope:
    """Raises NotEstimableError for a water or a population that the program does not have."""

    def __init__(self, program: Program, settings: Settings, hands_on: Iterable[str] = ()) -> None:
        self.program, self.settings = program, settings
        self.filters = {name: settings[name] for name in hands_on if settings.get(name)}
        self.named_population: Population | None = None
        self.chosen: Waters | None = None  # None is every record, with a water or without
        if name := settings.get("population"):
            self.named_population = named(Population, program, name)
            own = self.waters_of(self.named_population)
            self.chosen = None if own >= self.names.keys() else own
        elif text := settings.get("waterbody"):
            self.chosen = frozenset(water.pk for water in waters_named(program, text))
        self.used: set[int] = set()
        self.assumed: set[Population | None] = set()  # when its legal sizes were asked for
        self.read = self.chosen  # with those of the results that it rests on

    @cached_property
    def names(self) -> dict[int, str]:
        return dict(Waterbody.objects.live(self.program).values_list("pk", "name"))

    @cached_property
    def species(self) -> Species:
        return chosen_species(self.program, self.settings)

    @property
    def can_pool(self) -> bool:
        return len(self.names if self.chosen is None else self.chosen) > 1

    @property
    def covered(self) -> set[int]:
        known = self.names.keys() | ({UNPLACED} if len(self.names) > 1 else set())
        return (self.used | (self.chosen or set())) & known

    def waters_of(self, population: Population) -> Waters:
        listed = frozenset(population.waterbodies)
        if listed - self.names.keys():
            listed = frozenset(water.pk for water in as_merged(Waterbody, listed))
        return listed or frozenset(self.names)

    @cached_property
    def populations(self) -> dict[Population, Waters]:
        """Those of the species, the smallest first."""
        own = Population.objects.live(self.program).filter(species=self.species).order_by("pk")
        found = [self.named_population] if self.named_population else own
        return dict(sorted(((p, self.waters_of(p)) for p in found), key=lambda pair: len(pair[1])))

    @property
    def population(self) -> Population | None:
        """The one that has all the waters met so far."""
        covered = self.covered
        if UNPLACED in covered or not covered:
            covered = set(self.names)
        return next((p for p, waters in self.populations.items() if waters >= covered), None)

    @property
    def is_pooled(self) -> bool:
        return len(self.covered) > 1 and self.population is None

    def add_source(self, about: About) -> None:
        self.used.update(about.waters)
        if self.read is not None:
            self.read = None if about.reads is None else self.read | set(about.reads)

    def about(self) -> About:
        try:
            species, population = self.species.name, self.population
        except NotEstimableError:
            return About()
        names = sorted((self.names[pk] for pk in self.covered - {UNPLACED}), key=str.casefold)
        return About(
            species=species,
            waters=tuple(sorted(self.covered)),
            water_names=tuple(names),
            population=population.pk if population else None,
            population_name=population.name if population else "",
            is_pooled=self.is_pooled,
            reads=None if self.read is None else tuple(sorted(self.read)),
        )

    def pooling_warning(self) -> str:
        waters = some_of(sorted(self.names.get(pk, "records with no water") for pk in self.covered))
        return (
            f"{POOLED}: this mixes {waters}, so it may describe none of them, and a change in "
            "which were sampled can pass for a trend. Choose one water, or say that they are one "
            "population."
        )

    def unplaced(self, kinds: Collection[str]) -> Iterator[Exclusion]:
        """The records that may belong to the chosen waters, but do not say."""
        # To a method of samples, tagged and scanned fish only stand in for a catch.
        unread = OF_ANY_WATER | (
            {"releases", "scans"} if "samples" in kinds and "landings" not in kinds else set()
        )
        for name in sorted(KINDS.keys() & set(kinds) - unread) if self.chosen else ():
            kind = KINDS[name]
            if "waterbody" in kind.by_name:
                records = kind.model.objects.live(self.program).filter(water=None)
                if "species" in kind.by_name:
                    records = records.filter(species=self.species)
                if count := records.count():
                    yield Exclusion(f"{kind.title.lower()} with no waterbody", count)


_scope: ContextVar[Scope | None] = ContextVar("scope", default=None)


@contextmanager
def within(scope: Scope) -> Iterator[None]:
    token = _scope.set(scope)
    try:
        yield
    finally:
        _scope.reset(token)


def current(program: Program, settings: Settings | None = None) -> Scope:
    """Outside a load, every water."""
    return _scope.get() or Scope(program, {"species": (settings or {}).get("species")})


def chosen() -> Waters | None:
    return scope.chosen if (scope := _scope.get()) else None


def in_chosen(through: str = "") -> Q:
    """`through` leads to a record that has a water, like "sample__"."""
    return Q() if (waters := chosen()) is None else Q((f"{through}water__in", sorted(waters)))


def here(records: Rows, through: str = "") -> Rows:
    return records.filter(in_chosen(through))


def note(waters: Iterable[Any]) -> None:
    """The waters, by primary key, of the rows that a result rests on. They can be blank."""
    if scope := _scope.get():
        scope.used.update(int(pk) if pk and pk == pk else UNPLACED for pk in set(waters))


def note_of(records: QuerySet[Any, Any], through: str = "") -> None:
    """As `note`, by a query that is spared where there can be no doubt."""
    if (scope := _scope.get()) and scope.can_pool:
        note(records.order_by().values_list(f"{through}water", flat=True).distinct())
    elif scope and scope.chosen is None:
        note(scope.names)


@contextmanager
def aside(program: Program) -> Iterator[set[int]]:
    """For what is read inside the block, but may be no part of the estimates. Gives its waters."""
    scope = current(program)
    used, scope.used = scope.used, set()
    try:
        yield scope.used
    finally:
        scope.used = used


def waters_named(program: Program, text: str) -> list[Waterbody]:
    if whole := Waterbody.objects.called(program, text):
        return [whole]
    names = [name.strip() for name in text.split(";") if name.strip()]
    return [named(Waterbody, program, name) for name in names or [text]]


def site_named(scope: Scope, name: str) -> Site:
    within = {} if scope.chosen is None else {"water__in": scope.chosen}
    sites = Site.objects.namesakes(scope.program, name, **within)
    if len(sites) > 1:
        raise NotEstimableError(which_water(name, sites))
    if not sites:
        where = " in the chosen waters" * bool(within)
        raise NotEstimableError(f"This program has no site “{name}”{where}.")
    return sites[0]


def site_names(program: Program) -> dict[int, str]:
    """By primary key, with the water after a name that several of the chosen waters have."""
    return site_labels(here(Site.objects.live(program)))


def reference_points(program: Program, species: Species) -> ReferencePoints:
    """Ask once the records are read. The program's say nothing of another species."""
    scope = current(program, {"species": species.name})
    if scope.is_pooled:
        return ReferencePoints()
    holders = {"the population": scope.population, "the program": program}
    if species != program.species:
        del holders["the program"]
    found = {whose: holder for whose, holder in holders.items() if holder}
    rates = ((holder.target_f, holder.threshold_f) for holder in found.values())
    sprs = ((h.target_spr, whose) for whose, h in found.items() if h.target_spr is not None)
    target, threshold = next((pair for pair in rates if pair != (None, None)), (None, None))
    spr, whose_spr = next(sprs, (None, ""))
    z = next((h.threshold_z for h in found.values() if h.threshold_z is not None), None)
    return ReferencePoints(target, threshold, spr, whose_spr, z)


def legal_sizes(program: Program, species: Species) -> tuple[Mapping[str, float | None], str]:
    """With whose they are. A population that has any has all its own."""
    scope = current(program, {"species": species.name})
    scope.assumed.add(population := scope.population)
    own = {name: getattr(population, name, None) for name in LEGAL_SIZES}
    if any(size is not None for size in own.values()):
        return own, "the population"
    return {name: getattr(species, name) for name in LEGAL_SIZES}, "the species"
