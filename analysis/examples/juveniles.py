"""A simulated seine survey of young Striped Bass, whose survival declines in two of three areas."""

import datetime as dt
import math
import random
from collections.abc import Callable
from statistics import NormalDist

from analysis.examples.base import Example, ExampleAnalysis
from fieldlog.core.write.batches import create_each
from fieldlog.core.write.writer import Writer
from fieldlog.sampling.kinds import FISH, SAMPLES

YEARS = range(1995, 2025)
HAUL_MONTHS = (7, 8, 9)
# Each area's mean catch at the start, and the yearly change in its ln s₀ from 2010.
AREAS = {"Upper bay": (40, -0.16), "East river": (24, -0.08), "West river": (12, 0.0)}
FECUNDITY = [0, 0, 0, *(200_000 * step for step in range(1, 13))]
MATURITY = [0, 0, 0, 0.25, 0.75, 0.95, 1]
SURVIVAL = [0.6, 0.6, 0.51, 0.54, 0.57, 0.585, *[0.6] * 8]
NOTE = "Simulated; not a real haul."


def write(writer: Writer) -> None:
    uniform = random.Random(1985).random  # the same in every version of Python

    def noise(sd: float) -> float:
        """Lognormal, with a mean of 1."""
        return math.exp(NormalDist(-(sd**2) / 2, sd).inv_cdf(uniform()))

    hauls, fish = [], []
    for day, (area, (start, trend)) in enumerate(AREAS.items(), start=10):
        for year, mean in zip(YEARS, _year_classes(start, trend, noise), strict=True):
            for month in HAUL_MONTHS:
                label = f"SIM-{year}-{month:02}-{area[0]}"
                haul = {"date": dt.date(year, month, day).isoformat(), "site": area, "notes": NOTE}
                hauls.append({"sample": label, "gear": "seine", "purpose": "survey", **haul})
                if count := round(mean * noise(0.4)):
                    fish.append({"sample": label, "count": count, "age": 0, "notes": NOTE})
    create_each(writer, SAMPLES, hauls)
    create_each(writer, FISH, fish)


def _year_classes(start: float, trend: float, noise: Callable[[float], float]) -> list[float]:
    """Fifteen years about the start, and then each from the eggs of those before it."""
    eggs = [
        fecundity * MATURITY[min(step, len(MATURITY) - 1)] * math.prod(SURVIVAL[:step])
        for step, fecundity in enumerate(FECUNDITY)
    ]
    strengths = [start * noise(0.4) for _ in eggs]
    for later in range(len(YEARS) - len(eggs)):
        replacing = sum(e * n for e, n in zip(eggs, reversed(strengths), strict=False)) / sum(eggs)
        strengths.append(replacing * math.exp(trend * later) * noise(0.35))
    return strengths


BY_AREA = [
    ExampleAnalysis(f"cpue-{area.split()[0].lower()}", f"CPUE, {area}", "cpue", {"site": area})
    for area in AREAS
]
EXAMPLE = Example(
    slug="juveniles",
    name="Juvenile Striped Bass index (simulated)",
    description=(
        "Every haul, place and rate here is simulated. For 30 years three areas are seined three "
        "times a summer. From 2010, first-year survival falls by about 15% a year in the upper bay "
        "and 8% in the east river, and holds in the west river. The analysis is that of C. P. "
        "Goodyear, J. E. Cohen and S. W. Christensen (1985), Maryland Striped Bass: recruitment "
        "declining below replacement."
    ),
    species="Striped Bass",
    time_zone="America/New_York",
    write=write,
    analyses=[
        *BY_AREA,
        ExampleAnalysis(
            "replacement",
            "Replacement",
            "replacement",
            {
                "area_indices": [analysis.name for analysis in BY_AREA],
                "fecundity": FECUNDITY,
                "maturity": MATURITY,
            },
        ),
    ],
)
