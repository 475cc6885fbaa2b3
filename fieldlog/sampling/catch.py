"""What one sample caught, by species and by length."""

import math
from collections import Counter
from dataclasses import dataclass, field

from django.db.models import QuerySet

from fieldlog.core.units import MM_PER_INCH, Units
from fieldlog.sampling.models import Fish, Sample

MOST_CLASSES = 40
CLASS_WIDTHS_MM = (10, 25, 50, 100, 500)
CLASS_WIDTHS_IN = (0.5, 1, 2, 5, 20)


@dataclass
class Catch:
    """A counted batch is as many fish as its count, each of its length if it has one."""

    species: str
    number: int = 0
    weighed: int = 0
    weight_g: float = 0
    lengths_mm: Counter[float] = field(default_factory=Counter)
    length_types: set[str] = field(default_factory=set)

    @property
    def measured(self) -> int:
        return self.lengths_mm.total()

    def add(self, count: int, length_mm: float | None, weight_g: float | None) -> None:
        self.number += count
        if length_mm is not None:
            self.lengths_mm[length_mm] += count
        if weight_g is not None:  # A batch's is of all its fish together.
            self.weighed += count
            self.weight_g += weight_g

    def frequency(self, units: Units) -> tuple[float, dict[float, int]]:
        """The classes' width, and fish by the lower end of each class, in these units."""
        for width in CLASS_WIDTHS_IN if units.is_us else CLASS_WIDTHS_MM:
            width_mm = width * MM_PER_INCH if units.is_us else width
            # A fish of 457 mm is listed as 18 in, so it is in that class.
            slack_mm = 0.5 if units.is_us else 0
            fish: Counter[int] = Counter()
            for mm, count in self.lengths_mm.items():
                reach = mm + slack_mm * float(mm).is_integer()
                fish[math.floor(round(reach / width_mm, 6))] += count
            if max(fish) - min(fish) < MOST_CLASSES:
                break
        return width, {n * width: fish[n] for n in range(min(fish), max(fish) + 1)}


def catch_of(sample: Sample) -> tuple[list[Catch], Catch]:
    """Each species, the most numerous first, and all together."""
    each: dict[str, Catch] = {}
    total = Catch("All species")
    fish = Fish.objects.filter(sample=sample, voided_at=None, count__gt=0)
    columns = ("species__name", "length_type", "count", "length_mm", "weight_g")
    for species, length_type, count, length_mm, weight_g in fish.values_list(*columns):
        each.setdefault(species, Catch(species))
        if length_type and length_mm is not None:
            each[species].length_types.add(length_type)
        for catch in (each[species], total):
            catch.add(count, length_mm, weight_g)
    return sorted(each.values(), key=lambda one: (-one.number, one.species)), total


def passes_with(sample: Sample) -> QuerySet[Sample]:
    """The live passes of its depletion, itself among them."""
    if sample.pass_number is None:
        return Sample.objects.none()
    alike = {name: getattr(sample, name) for name in ("site_id", "date", "protocol_id", "gear")}
    passes = Sample.objects.live(sample.program).filter(pass_number__isnull=False, **alike)
    return passes.order_by("pass_number", "pk")
