"""The share of recovered standard tags that are reported, judged against high-reward tags."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.estimators.shared import tagged_fish
from analysis.estimators.shared.intervals import log_delta_limits
from analysis.estimators.shared.results import Exclusion, NotEstimableError

COHORTS = {"month": "datetime64[M]", "year": "datetime64[Y]"}
FEW_RECOVERIES = 10


@dataclass(frozen=True)
class ReportingRate:
    """`value` and its limits stop at 1; `uncapped` is the ratio as computed."""

    value: float
    se: float
    lower: float
    upper: float
    uncapped: float
    n: int

    @classmethod
    def capped(cls, ratio: float, log_variance: float, n: int, level: float) -> "ReportingRate":
        se = ratio * math.sqrt(max(log_variance, 0.0))
        value = min(ratio, 1.0)
        # Centred on the capped value, or a ratio well over 1 would give the interval 1 to 1.
        lower, upper = log_delta_limits(value, se * value / ratio, level)
        return cls(value, se, lower, min(upper, 1.0), ratio, n)


@dataclass(frozen=True)
class RewardCohort:
    cohort: str
    standard_released: int
    standard_returned: int
    high_released: int
    high_returned: int


@dataclass(frozen=True)
class HighRewardStudy:
    overall: ReportingRate
    by_sector: dict[str, ReportingRate]
    cohorts: list[RewardCohort]
    warnings: list[str]
    excluded: list[Exclusion]


def high_reward_rate(cohorts: list[RewardCohort], confidence: float = 0.95) -> ReportingRate:
    """λ of Henny and Burnham (1976), as a Mantel–Haenszel ratio across release cohorts.

    The variance is that of Greenland and Robins (1985), which for one cohort is the delta method.
    """
    standard = high = spread = 0.0
    returned = 0
    for cohort in cohorts:
        n_standard, r_standard = cohort.standard_released, cohort.standard_returned
        n_high, r_high = cohort.high_released, cohort.high_returned
        if not (0 <= r_standard <= n_standard and 0 <= r_high <= n_high):
            raise ValueError("Returns must lie between 0 and the number released.")
        if not (n_standard and n_high):
            continue
        total = n_standard + n_high
        standard += r_standard * n_high / total
        high += r_high * n_standard / total
        both = r_standard + r_high
        spread += (n_standard * n_high * both - r_standard * r_high * total) / total**2
        returned += both
    if not high:
        raise NotEstimableError("No high-reward tag has been returned yet.")
    if not standard:
        raise NotEstimableError("No standard tag has been returned yet.")
    return ReportingRate.capped(standard / high, spread / (standard * high), returned, confidence)


def high_reward_study(
    fish: pd.DataFrame, *, cohort: str = "month", confidence: float = 0.95
) -> HighRewardStudy:
    """λ overall and by sector, from the frame that `tagged_fish` describes."""
    fish = tagged_fish.complete(fish)
    fish = fish[fish["external"]]
    if fish.empty:
        raise NotEstimableError("No fish with an external tag has been released.")
    if not fish["high_reward"].any():
        raise NotEstimableError("No high-reward tags have been released.")
    if fish["high_reward"].all():
        raise NotEstimableError("No standard tags have been released.")

    fish = fish.assign(cohort=cohorts_of(fish, cohort), returned=fish["returned"].notna())
    alike = ["cohort", "high_reward", "returned", "sector"]
    fish = fish.groupby(alike)["count"].sum().reset_index()
    fish["cohort"] = fish["cohort"].to_numpy().astype(COHORTS[cohort]).astype(str)
    comparable = fish.groupby("cohort")["high_reward"].transform("nunique") == 2
    if not comparable.any():
        advice = " Try comparing by year of release." if cohort == "month" else ""
        raise NotEstimableError(
            f"High-reward and standard tags were never released in the same {cohort}.{advice}"
        )
    reason = f"fish released in a {cohort} without both high-reward and standard tags"
    unmatched = int(fish["count"][~comparable].sum())
    excluded = [Exclusion(reason, unmatched)] if unmatched else []

    fish = fish[comparable]
    returned = fish["returned"]
    cohorts = _tally(fish, returned)
    overall = high_reward_rate(cohorts, confidence)
    warnings = cap_warning(overall, "from high-reward tags")
    if (few := sum(row.high_returned for row in cohorts)) < FEW_RECOVERIES:
        warnings.append(f"The reporting rate rests on few high-reward returns ({few}).")
    by_sector = _by_sector(fish, returned, confidence, warnings)
    return HighRewardStudy(overall, by_sector, cohorts, warnings, excluded)


def cohorts_of(fish: pd.DataFrame, cohort: str) -> NDArray[np.int64]:
    """The month or year of each release, counted from 1970."""
    return tagged_fish.month_numbers(fish["released"]) // {"month": 1, "year": 12}[cohort]


def cap_warning(rate: ReportingRate, source: str) -> list[str]:
    if rate.uncapped <= 1 + 1e-12:
        return []
    return [f"The reporting rate {source} came to {rate.uncapped:.3f} and is capped at 1."]


def _by_sector(
    fish: pd.DataFrame, returned: pd.Series, confidence: float, warnings: list[str]
) -> dict[str, ReportingRate]:
    rates = {}
    sectors = fish.loc[returned, "sector"]
    for sector in sorted(set(sectors) - {""}):
        try:
            cohorts = _tally(fish, returned & (fish["sector"] == sector))
            rates[sector] = high_reward_rate(cohorts, confidence)
        except NotEstimableError as missing:
            warnings.append(f"No high-reward rate for the sector {sector}. {missing}")
        else:
            warnings += cap_warning(rates[sector], f"from high-reward tags in the sector {sector}")
    if rates and (unknown := int(fish["count"][returned & (fish["sector"] == "")].sum())):
        warnings.append(f"Returns with no sector ({unknown}) count in the overall rate only.")
    return rates


def _tally(fish: pd.DataFrame, returned: pd.Series) -> list[RewardCohort]:
    high = fish["high_reward"]
    columns = pd.concat([~high, ~high & returned, high, high & returned], axis=1, ignore_index=True)
    totals = columns.mul(fish["count"], axis=0).groupby(fish["cohort"]).sum()
    return [RewardCohort(name, *map(int, counts)) for name, *counts in totals.itertuples()]
