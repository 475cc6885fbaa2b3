"""Coverage of the mark-recapture intervals, and how often each check fails, on simulated fish.

python benchmarks/mark_recapture.py [STUDIES]
"""

import sys
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.estimators import NotEstimableError, estimate_mark_recapture
from analysis.estimators.mark_recapture import checks

TARGET = 0.92, 0.98


@dataclass(frozen=True)
class Design:
    fish: int
    chances: tuple[float, ...]  # of capture, on each occasion
    estimator: str = "schnabel"
    has_tags: bool = False
    marked_from_mm: float = 0
    dying: float = 0  # of those handled, and recorded so
    # The rest break an assumption.
    size_selection: float = 0  # the power of length in a fish's catchability
    arrivals: float = 0  # before each occasion, as a share of the first fish
    shedding: float = 0  # of marks, between occasions
    marking_sites: int = 4  # of four; with fewer, fish stay at their sites
    unsearched: int = -1  # the occasion on which nobody looked
    days_apart: int = 2


def simulate(design: Design, rng: np.random.Generator) -> tuple[pd.DataFrame, int]:
    """Each fish is caught or not by its own chance. With the fish of markable size at first."""
    arriving = round(design.fish * design.arrivals)
    total = design.fish + arriving * len(design.chances)
    mm, site = rng.lognormal(np.log(280), 0.3, total).round(), rng.integers(4, size=total)
    is_alive, is_marked, days = np.ones(total, bool), np.zeros(total, bool), []
    for number, chance in enumerate(design.chances):
        if design.marking_sites == 4:
            site = rng.integers(4, size=total)
        is_marked &= rng.random(total) >= design.shedding
        is_here = is_alive & (np.arange(total) < design.fish + number * arriving)
        caught = np.flatnonzero(
            is_here & (rng.random(total) < chance * (mm / 280) ** design.size_selection)
        )
        dies, is_looking = rng.random(len(caught)) < design.dying, number != design.unsearched
        seen = is_marked[caught] & is_looking
        given = ~seen & ~dies & (mm[caught] >= design.marked_from_mm) & is_looking
        given &= site[caught] < design.marking_sites
        marks = {"mark_given": np.where(given, "LP", ""), "mark_seen": np.where(seen, "lp", "")}
        if design.has_tags:
            marks = {"tag": np.where(given | seen, caught.astype(str), ""), "recapture": seen}
        day = {
            "date": np.datetime64("2024-04-01") + number * design.days_apart,
            "site": site[caught],
            "length_mm": mm[caught] + rng.normal(0, 2, len(caught)).round(),
            "fate": np.where(dies, "died", "released"),
        }
        days.append(pd.DataFrame(day | marks))
        is_marked[caught[given]], is_alive[caught[dies]] = True, False
    return pd.concat(days), int((mm[: design.fish] >= design.marked_from_mm).sum())


TWO, FIVE = Design(2000, (0.15, 0.15)), Design(2000, (0.06,) * 5)
SEVERAL = {
    "5 days": FIVE,
    "3 days, few recaptures": Design(3000, (0.035,) * 3),
    "4 days, most fish marked": Design(300, (0.3,) * 4),
    "8 uneven days, tags, 2% die": Design(1500, (0.02, 0.08) * 4, has_tags=True, dying=0.02),
    "20 days": Design(5000, (0.01,) * 20),
    "20 days, most fish marked": Design(100, (0.08,) * 20),
}
SOUND = {
    "Chapman, 45 recaptures": TWO,
    "Chapman, 10 recaptures": Design(1800, (0.11, 0.05)),
    "Chapman, half marked": Design(250, (0.5, 0.5)),
    "Chapman, marked from 250 mm": replace(TWO, marked_from_mm=250),
    **{f"Schnabel, {name}": design for name, design in SEVERAL.items()},
    **{f"Schumacher, {n}": replace(d, estimator="schumacher") for n, d in SEVERAL.items()},
}
LARGE = Design(2000, (0.1,) * 6)
BROKEN = {
    "about 3 recaptures": (Design(2000, (0.04, 0.04)), checks.ENOUGH),
    "catch rises with length squared": (replace(TWO, size_selection=2), checks.SIZES),
    "20% more fish each time": (replace(LARGE, arrivals=0.2), checks.RISING),
    "30% of marks lost each time": (replace(LARGE, shedding=0.3), checks.RISING),
    "marked at half of the sites": (replace(TWO, marking_sites=2), checks.MIXED),
    "nobody looked on one day": (replace(FIVE, unsearched=4), checks.SEARCHED),
    "four months between": (replace(TWO, days_apart=120), checks.CLOSED),
}


def trial(design: Design, studies: int, seed: int) -> Counter[str]:
    """The shares of estimates that `cover`, have a `caution` and fail each check; and `bias`."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(studies):
        fish, truth = simulate(design, rng)
        try:
            result = estimate_mark_recapture(fish, estimator=design.estimator, precision_pct=100)
        except NotEstimableError:
            continue
        one = result.estimates[0]
        found.append(
            {check.name: check.outcome == "fails" for check in result.checks}
            | {"cover": (one.lower or 0) <= truth <= (one.upper or 0)}
            | {"caution": bool(result.caution), "bias": one.value / truth - 1}
        )
    return Counter(pd.DataFrame(found).mean().to_dict())


def main(studies: int) -> None:
    print(f"Assumptions hold: {studies} studies each; coverage should be 92 to 98%")
    for seed, (name, design) in enumerate(SOUND.items()):
        of = trial(design, studies, seed)
        missed = "" if TARGET[0] <= of["cover"] <= TARGET[1] else " (MISSED)"
        names = ("ENOUGH", "SIZES", "RISING", "MIXED", "SEARCHED", "CLOSED", "OWN_MARKS")
        failed = ", ".join(f"{n.lower()} {s:.1%}" for n in names if (s := of[getattr(checks, n)]))
        print(
            f"  {name}: covers {of['cover']:.1%}{missed}, bias {of['bias']:+.1%}, "
            f"caution {of['caution']:.1%}; fails {failed or 'none'}",
            flush=True,
        )
    print(f"One is broken: {studies // 5} studies each")
    for seed, (name, (design, check)) in enumerate(BROKEN.items()):
        of = trial(design, studies // 5, seed)
        print(
            f"  {name}: its check fails {of[check]:.0%}, caution {of['caution']:.0%}, "
            f"covers {of['cover']:.0%}, bias {of['bias']:+.0%}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500)
