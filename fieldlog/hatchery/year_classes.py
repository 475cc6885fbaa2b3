"""What stockings and broodstock say about each year class."""

from collections import defaultdict
from dataclasses import dataclass

from django.db.models import Q

from fieldlog.core.models import Program, Species
from fieldlog.core.models.record import name_key
from fieldlog.hatchery.models import BroodFish, Stocking


@dataclass
class YearClass:
    stocked: int = 0
    unmarked: int = 0  # stocked fish that parentage cannot find
    parents: int = 0
    genotyped: int = 0

    @property
    def is_marked(self) -> bool:
        return not self.unmarked if self.stocked else self.genotyped == self.parents


def year_classes(
    program: Program, species: Species, stocked: Q | None = None
) -> dict[int, YearClass]:
    """A stocking is marked if it says so, or if its year has broodstock and all are genotyped."""
    years: dict[int, YearClass] = defaultdict(YearClass)
    parents = BroodFish.objects.live(program).filter(species=species)
    for year, genotyped in parents.values_list("year_class", "genotyped"):
        years[year].parents += 1
        years[year].genotyped += genotyped
    stockings = Stocking.objects.live(program).filter(stocked or Q(), species=species, count__gt=0)
    for year, count, marked in stockings.values_list("year_class", "count", "genetically_marked"):
        one = years[year]
        one.stocked += count
        if not marked and not 0 < one.parents == one.genotyped:
            one.unmarked += count
    return dict(sorted(years.items()))


class Parents:
    """The years in which each brood fish was spawned."""

    def __init__(self, program: Program) -> None:
        self._years: dict[str, set[int]] = defaultdict(set)
        for label, year in BroodFish.objects.live(program).values_list("label", "year_class"):
            self._years[name_key(label)].add(year)

    def spawned(self, dam: str, sire: str) -> set[int] | None:
        """The years that fit both, or None if neither is on record."""
        known = [self._years[key] for key in map(name_key, (dam, sire)) if key in self._years]
        return set.intersection(*known) if known else None

    def year_class(self, stated: int | None, dam: str, sire: str) -> int | None:
        years = self.spawned(dam, sire) or set()
        return stated or (min(years) if len(years) == 1 else None)
