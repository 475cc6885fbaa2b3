"""The share of fish that came from a hatchery, from parentage results.

The frame has a row for each fish that was typed:

| column | meaning |
|---|---|
| `hatchery` | its parents are broodstock |
| `year` | of capture, or NaN |
| `year_class` | from its parents or its age, or NaN |
| `length_mm` | or NaN |
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.estimators.shared.intervals import score_interval
from analysis.estimators.shared.results import Estimate, NotEstimableError

QUANTITY = "hatchery_share"
ORIGINS = ("hatchery", "wild", "unknown")


@dataclass(frozen=True)
class Marking:
    """The year classes whose every stocked fish parentage can find."""

    first: int | None
    except_for: Collection[int] = ()

    def covers(self, year_classes: pd.Series) -> pd.Series:
        return (year_classes >= (self.first or math.inf)) & ~year_classes.isin(self.except_for)


def with_origin(fish: pd.DataFrame, marking: Marking) -> pd.DataFrame:
    """Adds `origin`. A fish with no hatchery parents is wild only if its year class is marked."""
    if fish.empty:
        raise NotEstimableError("No fin clip has a parentage result.")
    unmatched = np.where(marking.covers(fish["year_class"]), "wild", "unknown")
    return fish.assign(origin=np.where(fish["hatchery"], "hatchery", unmatched))


def share(fish: pd.DataFrame, group: dict[str, float], confidence: float = 0.95) -> Estimate:
    """Of all these fish. It is a least value if any is of unknown origin."""
    return _estimate(float(fish["hatchery"].mean()), len(fish), len(fish), group, confidence)


def length_bins(length_mm: pd.Series, bin_mm: int) -> pd.Series:
    """Each bin's lower edge. Rounded first, so that a length from inches is not just under it."""
    return (length_mm.round(6) // bin_mm) * bin_mm


def by_year_class(fish: pd.DataFrame, marking: Marking, confidence: float = 0.95) -> list[Estimate]:
    """The share in each marked year class.

    Parentage dates a hatchery fish, but any other needs an age. Counting only dated fish would
    favour the hatchery, so in each year of capture the dated fish of each result stand for all
    the fish of that result. A year in which one result has no dated fish is left out.
    """
    strata = [
        stratum
        for _, caught in fish.groupby("year", dropna=False)
        if can_be_dated(caught)
        for _, stratum in caught.groupby("hatchery")
    ]
    dated = pd.concat([fish.iloc[:0], *strata])["year_class"].dropna()
    years = sorted(set(dated[marking.covers(dated)]))
    return [_of_year_class(strata, int(year), confidence) for year in years]


def can_be_dated(caught_in_one_year: pd.DataFrame) -> bool:
    return bool(caught_in_one_year.groupby("hatchery")["year_class"].count().all())


def _of_year_class(strata: list[pd.DataFrame], year_class: int, confidence: float) -> Estimate:
    total, variance, counted = {True: 0.0, False: 0.0}, {True: 0.0, False: 0.0}, 0
    for is_hatchery, size, dated, found in _counts(strata, year_class):
        expanded = found * size / dated
        total[is_hatchery] += expanded
        # Poisson error in the stratum's size, and binomial error in the share of this class.
        variance[is_hatchery] += expanded**2 * (1 / found - 1 / dated + 1 / size)
        counted += found
    both = total[True] + total[False]
    value = total[True] / both
    if 0 < value < 1:
        logit_variance = sum(variance[side] / total[side] ** 2 for side in total)
        effective_n = 1 / (value * (1 - value) * logit_variance)
    else:
        # One fish of the missing result would have stood for this many.
        effective_n = both / max(len(s) / s["year_class"].count() for s in strata)
    return _estimate(value, effective_n, counted, {"year_class": year_class}, confidence)


def _counts(strata: list[pd.DataFrame], year_class: int) -> Iterator[tuple[bool, int, int, int]]:
    for stratum in strata:
        classes = stratum["year_class"]
        if found := int((classes == year_class).sum()):
            yield bool(stratum["hatchery"].iloc[0]), len(stratum), int(classes.count()), found


def _estimate(
    value: float, effective_n: float, n: int, group: dict[str, float], confidence: float
) -> Estimate:
    # At 0 or 1 the binomial error is 0, which would read as certainty.
    se = math.sqrt(value * (1 - value) / effective_n) or None
    limits = score_interval(value * effective_n, effective_n, confidence)
    return Estimate(QUANTITY, value, group, se, *limits, n)
