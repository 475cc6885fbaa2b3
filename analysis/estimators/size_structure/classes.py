"""A species' legal sizes and size classes, and fish summed by them."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.estimators.shared.length_sums import (
    bin_numbers,
    sum_lengths,
    with_blanks,
)

QUARTER_INCH_MM = 6.35
LEGAL, BELOW, ABOVE, IN_SLOT = "legal", "below_legal", "above_legal", "in_slot"
LEGAL_CLASSES = (BELOW, LEGAL, IN_SLOT, ABOVE)
SIZE_CLASSES = ("stock", "quality", "preferred", "memorable", "trophy")
CLASSES = ["year", "sex", "length_type", "bin", "legal", "size_class"]


@dataclass(frozen=True)
class Standards:
    """A species' sizes in mm, and log₁₀ of its standard weight in g = ws_a + ws_b · log₁₀ mm."""

    legal_min_mm: float | None = None
    legal_max_mm: float | None = None
    slot_min_mm: float | None = None
    slot_max_mm: float | None = None
    stock_mm: float | None = None
    quality_mm: float | None = None
    preferred_mm: float | None = None
    memorable_mm: float | None = None
    trophy_mm: float | None = None
    ws_a: float | None = None
    ws_b: float | None = None
    ws_min_mm: float | None = None

    @property
    def size_classes(self) -> list[float | None]:
        return [getattr(self, f"{name}_mm") for name in SIZE_CLASSES]

    @property
    def classes_rise(self) -> bool:
        given = [mm for mm in self.size_classes if mm is not None]
        return given == sorted(set(given))

    @property
    def legal_classes(self) -> list[str]:
        limits = {BELOW: self.legal_min_mm, ABOVE: self.legal_max_mm}
        limits[IN_SLOT] = self.slot_max_mm if self.slot_min_mm is not None else None
        names = [name for name in LEGAL_CLASSES if name == LEGAL or limits[name]]
        return names if len(names) > 1 else []


def sum_sizes(fish: pd.DataFrame, standards: Standards, bin_mm: float = 25) -> pd.DataFrame:
    """`fish` has `year` and `length_mm` (NaN if not measured); and may have `count`, `sex` and
    `weight_g`."""
    fish, s = with_blanks(fish), standards
    mm = fish["length_mm"].round(6)  # 18 inches is not exactly 457.2 mm in floating point

    def reaches(limit: float | None) -> pd.Series:
        return mm >= (math.inf if limit is None else round(limit, 6))

    # Rules print 22 inches as 559 mm, and a fish of 22 inches, or 558.8 mm, is at that limit.
    in_inches = (mm / QUARTER_INCH_MM).round(6) % 1 == 0

    def beyond(limit: float) -> pd.Series:
        gap = mm - round(limit, 6)
        return gap.mask(in_inches & (gap.abs() <= 0.5), 0) if limit % 1 == 0 else gap

    rules = {
        BELOW: beyond(s.legal_min_mm or 0) < 0,
        ABOVE: beyond(s.legal_max_mm or math.inf) > 0,
        IN_SLOT: (beyond(math.inf if s.slot_min_mm is None else s.slot_min_mm) >= 0)
        & (beyond(s.slot_max_mm or 0) < 0),
    }
    legal = np.select(
        list(rules.values()),
        [LEGAL_CLASSES.index(name) for name in rules],
        LEGAL_CLASSES.index(LEGAL),
    )
    size_class = np.max([reaches(limit) * n for n, limit in enumerate(s.size_classes, 1)], axis=0)
    condition = pd.Series(np.nan, fish.index)
    if s.ws_a is not None and s.ws_b is not None:
        condition = 100 * fish["weight_g"] / (10**s.ws_a * fish["length_mm"] ** s.ws_b)
        condition = condition.where((fish["count"] == 1) & reaches(s.ws_min_mm or 0))
    sums: dict[str, pd.Series] = {
        "weighed": condition.notna(),
        "wr_sum": condition,
        "wr_squares": condition**2,
    }
    bins = bin_numbers(fish["length_mm"], bin_mm)
    fish = fish.assign(bin=bins, legal=legal, size_class=size_class, **sums)
    return sum_lengths(fish, CLASSES, list(sums))
