"""The share of recovered standard tags that are reported, judged against high-reward tags."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.estimators.reporting_rate.likeness import uneven_traits
from analysis.estimators.shared import tagged_fish
from analysis.estimators.shared.checks import fails, holds, matters, unchecked
from analysis.estimators.shared.intervals import log_delta_limits
from analysis.estimators.shared.results import Check, Exclusion, NotEstimableError
from analysis.estimators.shared.wording import listed

COHORTS = {"month": "datetime64[M]", "year": "datetime64[Y]"}
FEW_RECOVERIES = 10
LIKE_WITH_LIKE = "High-reward and standard tags are on fish that are alike"
_TRAITS = {"water": "water", "size": "size", "double_tagged": "number of tags"}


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
    standard_returned: float
    high_released: int
    high_returned: float


@dataclass(frozen=True)
class HighRewardStudy:
    overall: ReportingRate
    by_sector: dict[str, ReportingRate]
    cohorts: list[RewardCohort]
    warnings: list[str]
    excluded: list[Exclusion]
    check: Check | None = None
    is_confounded: bool = False  # Water or size would have misled a plain comparison.


def high_reward_rate(cohorts: list[RewardCohort], confidence: float = 0.95) -> ReportingRate:
    """λ of Henny and Burnham (1976), as a Mantel–Haenszel ratio across release cohorts.

    The variance is that of Greenland and Robins (1985), which for one cohort is the delta method.
    """
    standard = high = spread = 0.0
    returned = 0.0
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
    return ReportingRate.capped(
        standard / high, spread / (standard * high), round(returned), confidence
    )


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

    traits = uneven_traits(fish, fish["high_reward"])
    fish = _pooled(fish.assign(**traits), cohort, list(traits))
    comparable = _has_both(fish, ["cohort"])
    if not comparable.any():
        advice = " Try comparing by year of release." if cohort == "month" else ""
        raise NotEstimableError(
            f"High-reward and standard tags were never released in the same {cohort}.{advice}"
        )
    left_out = {
        f"fish released in a {cohort} without both high-reward and standard tags": fish[~comparable]
    }
    fish = fish[comparable]
    crude = _rate(fish, ["cohort"], confidence)
    alike, overall = _most_alike(fish, list(traits), confidence) or (["cohort"], crude)
    what = listed([_TRAITS.get(name, f"{cohort} of release") for name in alike])
    check = _likeness(what, [name for name in traits if name not in alike])
    matched = _has_both(fish, alike)
    left_out[f"fish with none of the other reward of the same {what}"] = fish[~matched]
    fish = fish[matched]

    cohorts = _tally(fish.assign(share=1), ["cohort"])
    warnings = cap_warning(overall, "from high-reward tags")
    if (few := sum(row.high_returned for row in cohorts)) < FEW_RECOVERIES:
        warnings.append(f"The reporting rate rests on few high-reward returns ({few}).")
    by_sector = _by_sector(fish, alike, confidence, warnings)
    excluded = [Exclusion(why, int(of["count"].sum())) for why, of in left_out.items() if len(of)]
    is_confounded = bool(traits) and matters(overall.value - crude.value, overall.value, overall.se)
    return HighRewardStudy(overall, by_sector, cohorts, warnings, excluded, check, is_confounded)


def _pooled(fish: pd.DataFrame, cohort: str, traits: list[str]) -> pd.DataFrame:
    """With the `share` of a return that each counts for, as though every fish had one tag.

    A fish that came back with one of two would have come back half the time.
    """
    fish = fish.assign(cohort=cohorts_of(fish, cohort), returned=fish["returned"].notna())
    alike = [
        "cohort",
        *traits,
        "high_reward",
        "double_tagged",
        "returned",
        "tags_returned",
        "sector",
    ]
    fish = fish.groupby(alike)["count"].sum().reset_index()
    fish["cohort"] = fish["cohort"].to_numpy().astype(COHORTS[cohort]).astype(str)
    known = fish["double_tagged"] & (fish["tags_returned"] > 0)
    share, count = fish["tags_returned"][known] / 2, fish["count"][known]
    usual = share @ count / count.sum() if known.any() else 1.0
    return fish.assign(
        share=share.reindex(fish.index).fillna(usual).where(fish["double_tagged"], 1)
    )


def _has_both(fish: pd.DataFrame, alike: list[str]) -> pd.Series:
    return fish.groupby(alike)["high_reward"].transform("mean").between(0, 1, "neither")


def _many_tags_lost(fish: pd.DataFrame) -> bool:
    """Then it matters whether callers read out both, and fish with as many tags are safer."""
    doubles = fish[fish["double_tagged"] & fish["returned"]]
    return bool(doubles["share"] @ doubles["count"] < 0.95 * doubles["count"].sum())


def _keeps_most(fish: pd.DataFrame, alike: list[str]) -> bool:
    """Whether half of the Mantel–Haenszel weight is left among fish with as many tags."""

    def weight(by: list[str]) -> float:
        pairs = ((one.standard_released, one.high_released) for one in _tally(fish, by))
        return sum(standard * high / (standard + high) for standard, high in pairs)

    return weight([*alike, "double_tagged"]) >= weight(alike) / 2


def _most_alike(
    fish: pd.DataFrame, traits: list[str], confidence: float
) -> tuple[list[str], ReportingRate] | None:
    """By all the traits, or else by all but water."""
    for some in (traits, [name for name in traits if name != "water"]):
        alike = ["cohort", *some]
        if _many_tags_lost(fish) and _keeps_most(fish, alike):
            alike.append("double_tagged")
        with suppress(NotEstimableError):
            return alike, _rate(fish, alike, confidence)
    return None


def _likeness(matched: str, unmatched: list[str]) -> Check:
    if not unmatched:
        return holds(LIKE_WITH_LIKE, f"Tags were compared with others of the same {matched}.")
    message = (
        f"High-reward and standard tags went on fish that differ in {listed(unmatched)}. If the "
        "high-reward fish are caught more often, the reporting rate is too low; if less often, too "
        "high. Put both rewards on the same kinds of fish."
    )
    if unmatched == ["water"]:  # The fish of one population may well mix.
        return unchecked(LIKE_WITH_LIKE, message)
    return fails(LIKE_WITH_LIKE, message, "High rewards on different fish")


def _rate(fish: pd.DataFrame, alike: list[str], confidence: float) -> ReportingRate:
    rate = high_reward_rate(_tally(fish, alike), confidence)
    return replace(rate, n=int(fish["count"][fish["returned"] & _has_both(fish, alike)].sum()))


def cohorts_of(fish: pd.DataFrame, cohort: str) -> NDArray[np.int64]:
    """The month or year of each release, counted from 1970."""
    return tagged_fish.month_numbers(fish["released"]) // {"month": 1, "year": 12}[cohort]


def cap_warning(rate: ReportingRate, source: str) -> list[str]:
    if rate.uncapped <= 1 + 1e-12:
        return []
    return [f"The reporting rate {source} came to {rate.uncapped:.3f} and is capped at 1."]


def _by_sector(
    fish: pd.DataFrame, alike: list[str], confidence: float, warnings: list[str]
) -> dict[str, ReportingRate]:
    rates, returned = {}, fish["returned"]
    sectors = fish.loc[returned, "sector"]
    for sector in sorted(set(sectors) - {""}):
        try:
            its = fish.assign(returned=returned & (fish["sector"] == sector))
            rates[sector] = _rate(its, alike, confidence)
        except NotEstimableError as missing:
            warnings.append(f"No high-reward rate for the sector {sector}. {missing}")
        else:
            warnings += cap_warning(rates[sector], f"from high-reward tags in the sector {sector}")
    if rates and (unknown := int(fish["count"][returned & (fish["sector"] == "")].sum())):
        warnings.append(f"Returns with no sector ({unknown}) count in the overall rate only.")
    return rates


def _tally(fish: pd.DataFrame, alike: list[str]) -> list[RewardCohort]:
    high, count = fish["high_reward"], fish["count"]
    returns = count * fish["returned"] * fish["share"]
    columns = [count * ~high, returns * ~high, count * high, returns * high]
    totals = pd.concat(columns, axis=1, ignore_index=True).groupby([fish[c] for c in alike]).sum()
    return [RewardCohort(str(name), *counts) for name, *counts in totals.itertuples()]
