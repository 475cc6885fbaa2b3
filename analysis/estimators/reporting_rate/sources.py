"""Where λ comes from, for the analyses that need it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from analysis.estimators.reporting_rate.high_reward import (
    FEW_RECOVERIES,
    HighRewardStudy,
    ReportingRate,
    cap_warning,
    high_reward_study,
)
from analysis.estimators.reporting_rate.pit_scans import NO_SECTORS, pit_scan_study
from analysis.estimators.shared.inputs import ESTIMATE, Inputs, Settings
from analysis.estimators.shared.results import Check, NotEstimableError
from analysis.estimators.shared.tag_checks import (
    HIGH_REWARDS_REPORTED,
    SCANS_ARE_FAIR,
    enough_recoveries,
)
from analysis.estimators.tag_retention.evidence import Known, Retention
from analysis.estimators.tag_retention.sources import (
    SET_BY_USER,
    choose_pit_retention,
    pit_check,
    typed_check,
)


@dataclass(frozen=True)
class ChosenReporting:
    rate: Known | None  # None is to be estimated within a fit
    source: str
    checks: Sequence[Check | None]
    of_sector: Mapping[str, Known] = field(default_factory=dict)
    warnings: Sequence[str] = ()


def as_set(settings: Settings) -> ChosenReporting:
    rate, se = settings["reporting_rate"], settings.get("reporting_rate_se")
    name, effect = "The reporting rate is known", "fishing is underestimated"
    check = typed_check(name, "The reporting rate", rate, se, effect)
    return ChosenReporting(Known(rate, se or 0.0), SET_BY_USER, [check])


def like_with_like(fish: pd.DataFrame, by_month: bool = True) -> HighRewardStudy:
    """Within months of release, or else within years."""
    try:
        return high_reward_study(fish, cohort="month" if by_month else "year")
    except NotEstimableError:
        if not by_month:
            raise
        return like_with_like(fish, by_month=False)


def from_high_rewards(study: HighRewardStudy) -> ChosenReporting:
    returns = round(sum(cohort.high_returned for cohort in study.cohorts))
    return ChosenReporting(
        Known(study.overall.value, study.overall.se),
        "high-reward tags, on fish that are alike",
        [study.check, HIGH_REWARDS_REPORTED, enough_recoveries("high-reward returns", returns)],
        warnings=cap_warning(study.overall, "from high-reward tags"),
    )


def without_its_error(retention: Retention) -> Retention:
    """Scans measure λ·Φ as one product, so error in Φ cancels and must not be carried twice."""
    return Retention(Known(retention.initial.value), retention.loss_per_month, wear=retention.wear)


def from_scans(
    dataset: Inputs, retention: Retention, missing: NotEstimableError, settings: Settings
) -> ChosenReporting:
    """`missing` says why high-reward tags do not give it."""
    blank_pit = settings.get("blank_pit", "unchecked")
    pit_retention, warnings = choose_pit_retention(dataset, ESTIMATE, blank_pit)
    fish, effort = dataset.frames["fish"], dataset.frames["effort"]
    try:
        study = pit_scan_study(fish, effort, pit_retention=pit_retention, retention=retention)
    except NotEstimableError as reason:
        raise NotEstimableError(
            f"{missing} PIT scans cannot give it either. {reason} "
            "Set the reporting rate to a number if it is known."
        ) from None
    own = {name: rate for name, rate in study.by_sector.items() if rate.n >= FEW_RECOVERIES}
    own = own if settings.get("by_sector") and len(study.by_sector) > 1 else {}
    warnings += [note for note in study.warnings if note == NO_SECTORS]
    warnings += cap_warning(study.pooled, "from PIT scans")
    for name, rate in own.items():
        warnings += cap_warning(rate, f"from PIT scans in the sector {name}")
    where = f"every month, and outside {', '.join(own)} is the pooled rate" if own else ""
    warnings.append(
        f"The reporting rate comes from {study.pooled.n} PIT tags found in scans, and is taken to "
        f"hold in {where or 'every sector and month'}."
    )
    known = partial(_with_shared_error, pit_retention.se / pit_retention.value)
    of_sector = {name: known(rate, {name: 1.0}) for name, rate in own.items()}
    shares = {name: rate.n / study.pooled.n for name, rate in own.items()}
    checks = [
        pit_check(dataset, blank_pit),
        SCANS_ARE_FAIR,
        enough_recoveries("PIT tags found", study.pooled.n),
    ]
    return ChosenReporting(known(study.pooled, shares), "PIT scans", checks, of_sector, warnings)


def _with_shared_error(pit_error: float, rate: ReportingRate, sectors: dict[str, float]) -> Known:
    """All the rates rest on one PIT retention, and the pooled one on each sector's scans."""
    of_pit = pit_error * rate.uncapped
    of_scans = max(rate.se**2 - of_pit**2, 0.0)
    parts = [(f"scans in {name}", math.sqrt(of_scans * share)) for name, share in sectors.items()]
    return Known(rate.value, rate.se, (("PIT retention", of_pit), *parts))
