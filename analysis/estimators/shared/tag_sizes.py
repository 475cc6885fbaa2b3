"""Which of the tagged fish the fishery takes in full. Reference points are about those."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.estimators.shared.checks import fails, holds, unchecked
from analysis.estimators.shared.intervals import normal_quantile
from analysis.estimators.shared.results import Check
from analysis.estimators.shared.tagged_fish import LENGTH_STEP_MM, RELEASED

SIZES = FULLY_FISHED, LEGAL, ALL = "fully_fished", "legal", "all"
ALIKE = "The fish fitted are of sizes that are fished alike"
PROTECTED = "fish outside the legal sizes"
_LEVEL = 0.01  # of a difference by chance, shared among the lengths tried
_LARGE, _SUSPECT = 1.5, 2.0  # a ratio; and standard errors
_LEAST_SHARE = 0.15  # of the tags, on each side of a length


@dataclass(frozen=True)
class SizeGroups:
    name: str  # of the main group; blank if that is every fish
    main: pd.DataFrame
    check: Check
    others: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class _Split:
    place: int  # the first class of the second side
    ratio: float  # of that side's rate of harvest to the first's
    z: float
    is_clear: bool

    @property
    def times(self) -> float:
        return max(self.ratio, 1 / self.ratio)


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
    noun, others, said = "fish", {}, ""
    if count:
        noun, others, fish = "legal fish", {PROTECTED: fish.loc[protected]}, fish.loc[~protected]
        said = f"Fish outside the legal sizes at tagging ({count:,}) are kept apart. "
    name, lengths, no_length = noun if count else "", fish["length_mm"], "fish with no length"
    if lengths.notna().any() and (unmeasured := int(fish["count"][lengths.isna()].sum())):
        if (times := unmeasured_are_spared(fish)) and sizes == FULLY_FISHED:
            said += (
                f"Measured fish were harvested {times:.1f} times as often as those with no length "
                f"({unmeasured:,}), which are kept apart. "
            )
            name, others[no_length] = f"measured {noun}", fish.loc[lengths.isna()]
            fish, lengths = fish.loc[lengths.notna()], lengths.dropna()
        else:
            said += f"Fish with no length ({unmeasured:,}) count as legal. "
    measured = fish.loc[lengths.notna()]
    split = _best_split(measured, measured["length_mm"] // LENGTH_STEP_MM)
    effect = (
        "If some sizes are fished less, F is lower than that of the sizes that are fished in full."
    )
    if not split:
        message = f"{said}Too few lengths or returns differ to compare {noun} by size. {effect}"
        return SizeGroups(name, fish, unchecked(ALIKE, message), others)
    if split.z < _SUSPECT or split.times < _LARGE:
        message = f"{said}The rate of return of harvested {noun} does not clearly differ by length."
        return SizeGroups(name, fish, holds(ALIKE, message), others)
    mm = split.place * LENGTH_STEP_MM
    sides = [
        (f"{noun} of {mm} mm and over", lengths >= mm),
        (f"{noun} under {mm} mm", lengths < mm),
    ]
    (most, is_main), (least, is_other) = sides if split.ratio > 1 else sides[::-1]
    said += f"{most.capitalize()} were harvested {split.times:.1f} times as often as {least}"
    if not split.is_clear:
        message = f"{said}, which could be chance. {effect} Set the lengths at release to see each."
        return SizeGroups(name, fish, unchecked(ALIKE, message), others)
    if sizes != FULLY_FISHED:
        message = (
            f"{said}. Together they give an F between the two, and too high an M. Fit them apart."
        )
        return SizeGroups(name, fish, fails(ALIKE, message, "Fishing differs by size"), others)
    rest = {least: is_other, no_length: lengths.isna()}
    others |= {group: fish.loc[which] for group, which in rest.items() if which.any()}
    message = f"{said}. The estimates are of the first group, and the others are kept apart."
    return SizeGroups(most, fish.loc[is_main], holds(ALIKE, message), others)


def unmeasured_are_spared(fish: pd.DataFrame) -> float | None:
    """How many times as often measured legal fish were harvested, if that is clearly more."""
    legal = fish.loc[~fish["protected"]]
    split = _best_split(legal, legal["length_mm"].notna())
    return split.ratio if split and split.is_clear and split.ratio >= _LARGE else None


def _best_split(fish: pd.DataFrame, classes: pd.Series) -> _Split | None:
    """Where harvest differs most between lower and higher classes, by Mantel and Haenszel's z."""
    distinct, place = np.unique(classes.to_numpy(int), return_inverse=True)
    if len(distinct) < 2:
        return None
    alike = [fish["released"].dt.year, "water", "high_reward", "double_tagged"]
    stratum, count = fish.groupby(alike).ngroup().to_numpy(), fish["count"] * fish["external"]
    harvested = fish["returned"].notna() & (fish["fate"] != RELEASED)
    shape = stratum.max() + 1, len(distinct)
    tags, returns = (
        np.bincount(stratum * shape[1] + place, weights, shape[0] * shape[1])
        .reshape(shape)
        .cumsum(1)
        for weights in (count, count * harvested)
    )
    n, r, found = np.maximum(tags[:, -1], 1), returns[:, -1], []
    for cut in range(len(distinct) - 1):
        n_low, r_low = tags[:, cut], returns[:, cut]
        variance = (n_low * (n - n_low) * r * (n - r) / (n**2 * np.maximum(n - 1, 1))).sum()
        if variance >= 2 and _LEAST_SHARE <= n_low.sum() / n.sum() <= 1 - _LEAST_SHARE:
            high, low = (r - r_low) @ (n_low / n), r_low @ (1 - n_low / n)
            z = abs(high - low) / np.sqrt(variance)
            found.append((float(z), int(distinct[cut + 1]), max(high, 0.5) / max(low, 0.5)))
    if not found:
        return None
    z, first, ratio = max(found)
    return _Split(first, ratio, z, z >= normal_quantile(1 - _LEVEL / len(found)))
