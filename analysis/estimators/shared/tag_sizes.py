"""Which of the tagged fish the fishery takes in full. Reference points are about those."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.estimators.shared.checks import fails, holds, unchecked
from analysis.estimators.shared.results import Check
from analysis.estimators.shared.tagged_fish import LENGTH_STEP_MM, RELEASED

SIZES = FULLY_FISHED, LEGAL, ALL = "fully_fished", "legal", "all"
ALIKE = "The fish fitted are of sizes that are fished alike"
PROTECTED = "fish outside the legal sizes"
# Several lengths are tried, so a difference must be this many standard errors, and this large.
_CLEAR, _LARGE = 3.3, 1.5
_LEAST_SHARE = 0.15  # of the tags, on each side of a length


@dataclass(frozen=True)
class SizeGroups:
    name: str  # of the main group; blank if that is every fish
    main: pd.DataFrame
    check: Check
    others: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class _Split:
    length_mm: float
    ratio: float  # of the longer fish's rate of harvest to the shorter's

    @property
    def names(self) -> list[str]:
        """The side that is fished harder, and the other."""
        sides = [f"of {self.length_mm:g} mm and over", f"under {self.length_mm:g} mm"]
        return sides if self.ratio > 1 else sides[::-1]


def size_groups(fish: pd.DataFrame, sizes: str = FULLY_FISHED) -> SizeGroups:
    """Legal fish, and of those the sizes that are harvested most, if that clearly differs."""
    protected = fish["protected"].to_numpy()
    count = int(fish["count"][protected].sum())
    if count and protected.all():
        message = (
            "Every fish was outside the legal sizes when it was tagged, so their fishing mortality "
            "is lower than that of legal fish. Tag legal fish, or correct the legal sizes."
        )
        return SizeGroups("", fish, fails(ALIKE, message, "No legal fish tagged"))
    if count and sizes == ALL:
        message = (
            f"Fish outside the legal sizes at tagging ({count:,}) are fitted with the others, as "
            "set. That makes F lower than that of legal fish. Fit legal fish alone."
        )
        return SizeGroups("", fish, fails(ALIKE, message, "Protected sizes included"))
    noun, others, apart = "fish", {}, ""
    if count:
        noun, others, fish = "legal fish", {PROTECTED: fish.loc[protected]}, fish.loc[~protected]
        apart = f"Fish outside the legal sizes at tagging ({count:,}) are kept apart. "
    name = noun if count else ""
    if not (splits := _splits(fish)):
        message = (
            f"{apart}Too few lengths or returns differ to compare {noun} by size. If some sizes "
            "are fished less, F is lower than that of the sizes that are fished in full."
        )
        return SizeGroups(name, fish, unchecked(ALIKE, message), others)
    split, z = max(splits, key=lambda pair: pair[1])
    times = max(split.ratio, 1 / split.ratio)
    if z < _CLEAR or times < _LARGE:
        message = (
            f"{apart}The rate of return of harvested {noun} does not clearly differ by length."
        )
        return SizeGroups(name, fish, holds(ALIKE, message), others)
    most, least = (f"{noun} {side}" for side in split.names)
    seen = f"{apart}{most.capitalize()} were harvested {times:.1f} times as often as {least}"
    if sizes != FULLY_FISHED:
        message = (
            f"{seen}. Together they give an F between the two, and too high an M. Fit them apart."
        )
        return SizeGroups(name, fish, fails(ALIKE, message, "Fishing differs by size"), others)
    lengths = fish["length_mm"]
    is_main = lengths >= split.length_mm if split.ratio > 1 else lengths < split.length_mm
    rest = {least: ~is_main & lengths.notna(), f"{noun} with no length": lengths.isna()}
    others |= {group: fish.loc[which] for group, which in rest.items() if which.any()}
    message = f"{seen}. The estimates are of the first group, and the others are kept apart."
    return SizeGroups(most, fish.loc[is_main], holds(ALIKE, message), others)


def _splits(fish: pd.DataFrame) -> list[tuple[_Split, float]]:
    """Each length that could part the fish, with the Mantel–Haenszel z of harvest on its sides."""
    fish = fish.loc[fish["external"] & fish["length_mm"].notna()]
    if fish.empty:
        return []
    alike = [fish["released"].dt.year, "water", "high_reward", "double_tagged"]
    stratum = fish.groupby(alike).ngroup().to_numpy()
    lengths, place = np.unique(fish["length_mm"] // LENGTH_STEP_MM, return_inverse=True)
    harvested = fish["returned"].notna() & (fish["fate"] != RELEASED)
    shape = stratum.max() + 1, len(lengths)
    tags, returns = (
        np.bincount(stratum * shape[1] + place, weights, shape[0] * shape[1])
        .reshape(shape)
        .cumsum(1)
        for weights in (fish["count"], fish["count"] * harvested)
    )
    n, r, found = tags[:, -1], returns[:, -1], []
    for cut in range(len(lengths) - 1):
        n_short, r_short = tags[:, cut], returns[:, cut]
        variance = (n_short * (n - n_short) * r * (n - r) / (n**2 * np.maximum(n - 1, 1))).sum()
        if variance >= 2 and _LEAST_SHARE <= n_short.sum() / n.sum() <= 1 - _LEAST_SHARE:
            longer, shorter = ((r - r_short) @ (n_short / n), r_short @ (1 - n_short / n))
            split = _Split(lengths[cut + 1] * LENGTH_STEP_MM, max(longer, 0.5) / max(shorter, 0.5))
            found.append((split, float(abs(longer - shorter) / np.sqrt(variance))))
    return found
