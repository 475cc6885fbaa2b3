"""The `reporting-rate` result, by high-reward tags and by PIT scans."""

import math
from dataclasses import replace
from typing import Any

from analysis.estimators.reporting_rate.high_reward import (
    FEW_RECOVERIES,
    ReportingRate,
    high_reward_study,
)
from analysis.estimators.reporting_rate.pit_scans import pit_scan_study
from analysis.estimators.shared import tagged_fish
from analysis.estimators.shared.checks import fails, holds, with_checks
from analysis.estimators.shared.inputs import ESTIMATE, SEED, Inputs, Rows, Settings
from analysis.estimators.shared.public import check_choice, public
from analysis.estimators.shared.results import Check, Estimate, NotEstimableError, Result
from analysis.estimators.shared.tag_checks import (
    HIGH_REWARDS_REPORTED,
    SCANS_ARE_FAIR,
    both_tags_read,
    enough_recoveries,
    tags_left_on,
)
from analysis.estimators.shared.tag_rows import tag_frames
from analysis.estimators.tag_retention.sources import (
    BLANK_PITS,
    PIT_LOSS,
    choose_pit_retention,
    choose_retention,
    pit_check,
    typed_check,
)

NAME = "reporting-rate"
_CLEAR = 2.6  # standard errors


def run(dataset: Inputs, settings: Settings, seed: int) -> Result:
    fish = dataset.frames["fish"]
    parts, missing = [], []
    for label, estimator, was_tried in (
        ("High reward", _high_reward, fish["high_reward"].any()),
        ("PIT scans", _pit_scan, not dataset.frames["effort"].empty),
    ):
        try:
            part = estimator(dataset, settings)
        except NotEstimableError as reason:
            missing.append((f"{label}: {reason}", was_tried))
        else:
            excluded = [replace(item, reason=f"{label}: {item.reason}") for item in part.excluded]
            parts.append(replace(part, excluded=excluded))
    # A program that uses one way is not told each time that it lacks the other.
    warnings = [reason for reason, was_tried in missing if was_tried or not parts]
    result = Result(
        NAME,
        estimates=[estimate for part in parts for estimate in part.estimates],
        tables={name: rows for part in parts for name, rows in part.tables.items()},
        warnings=[warning for part in parts for warning in part.warnings] + warnings,
        excluded=[item for part in parts for item in part.excluded],
    )
    return with_checks(
        result, [*(check for part in parts for check in part.checks), _agreement(result)]
    )


def _agreement(result: Result) -> Check | None:
    """Scans need nobody's goodwill, so they test whether high rewards are all claimed."""
    by_method: dict[str, dict[str | None, Estimate]] = {"high_reward": {}, "pit_scan": {}}
    for rate in result.estimates:
        by_method[rate.group["method"]][rate.group.get("sector")] = rate
    high, scans = by_method.values()
    pairs = [
        (high[s], scans[s]) for s in high if s in scans and (scans[s].n or 0) >= FEW_RECOVERIES
    ]
    if not pairs:
        return HIGH_REWARDS_REPORTED if high else None
    gap = sum(math.log(a.value / b.value) for a, b in pairs)
    error = math.hypot(*((rate.se or 0) / rate.value for pair in pairs for rate in pair))
    if gap < _CLEAR * error:
        message = "High-reward tags give no clearly higher reporting rate than PIT scans do."
        return holds(HIGH_REWARDS_REPORTED.name, message)
    return fails(
        HIGH_REWARDS_REPORTED.name,
        f"PIT scans give a reporting rate {1 - math.exp(-gap / len(pairs)):.0%} lower than "
        "high-reward tags do. If some of those go unreported, their rate is too high, and an F "
        "that uses it too low. But the scans' rate is too low if anglers cut tags off the fish "
        "that they release without calling, or if landings are overstated. Check those first.",
        "Scans and high rewards disagree",
    )


def _high_reward(dataset: Inputs, settings: Settings) -> Result:
    study = high_reward_study(
        dataset.frames["fish"], cohort=settings["cohort"], confidence=settings["confidence"]
    )
    estimates = [_estimate(study.overall, method="high_reward")] + [
        _estimate(rate, method="high_reward", sector=sector)
        for sector, rate in study.by_sector.items()
    ]
    tables = {"cohorts": [dict(vars(cohort)) for cohort in study.cohorts]}
    fish, rate = tagged_fish.complete(dataset.frames["fish"]), study.overall
    high_returns = round(sum(cohort.high_returned for cohort in study.cohorts))
    checks = [
        study.check,
        tags_left_on(fish, rate.value, rate.se),
        both_tags_read(fish),
        enough_recoveries("high-reward returns", high_returns),
    ]
    return Result(
        NAME, estimates, tables, study.warnings, study.excluded, checks=[*filter(None, checks)]
    )


def _pit_scan(dataset: Inputs, settings: Settings) -> Result:
    external = choose_retention(dataset, settings["retention"], settings.get("retention_se"))
    given, se = settings["pit_retention"], settings.get("pit_retention_se")
    blank_pit = settings.get("blank_pit", "unchecked")
    pit_retention, pit_warnings = choose_pit_retention(dataset, given, blank_pit, se)
    study = pit_scan_study(
        dataset.frames["fish"],
        dataset.frames["effort"],
        pit_retention=pit_retention,
        retention=external.retention,
        cohort=settings["cohort"],
        confidence=settings["confidence"],
    )
    estimates = [
        _estimate(rate, method="pit_scan", sector=sector)
        for sector, rate in study.by_sector.items()
    ]
    tables = {"scan_months": [dict(vars(month)) for month in study.months]}
    warnings = [*study.warnings, *external.warnings, *pit_warnings]
    checks = [
        external.check,
        pit_check(dataset, blank_pit)
        if given == ESTIMATE
        else typed_check(
            PIT_LOSS, "PIT tag retention", given, se, "the reporting rate is too high"
        ),
        SCANS_ARE_FAIR,
        enough_recoveries("PIT tags found", study.pooled.n),
    ]
    return Result(NAME, estimates, tables, warnings, study.excluded, checks=[*filter(None, checks)])


def _estimate(rate: ReportingRate, **group: str) -> Estimate:
    return Estimate("reporting_rate", rate.value, group, rate.se, rate.lower, rate.upper, rate.n)


@public
def estimate_reporting_rate(
    fish: Rows,
    *,
    effort: Rows | None = None,
    checks: Rows | None = None,
    cohort: str = "month",
    retention: float | str = ESTIMATE,
    pit_retention: float | str = ESTIMATE,
    confidence: float = 0.95,
    retention_se: float | None = None,
    pit_retention_se: float | None = None,
    blank_pit: str = "unchecked",
) -> Result:
    """The share of recovered standard tags that are reported.

    >>> fish = {
    ...     "released": "2024-05-01",
    ...     "high_reward": [False, False, True, True],
    ...     "returned": ["2024-08-01", None, "2024-08-01", None],
    ...     "count": [20, 180, 25, 75],
    ... }
    >>> round(estimate_reporting_rate(fish).estimates[0].value, 3)
    0.4

    `fish` is as for `estimate_tag_mortality`, and `checks` as for `estimate_tag_retention`. PIT
    scans need `effort`: rows of `sector`, `month`, and fish `scanned` and `harvested`.
    """
    check_choice("cohort", cohort, ("month", "year"))
    settings: dict[str, Any] = {
        "cohort": cohort,
        "retention": retention,
        "pit_retention": pit_retention,
    }
    settings |= {"retention_se": retention_se, "pit_retention_se": pit_retention_se}
    check_choice("blank_pit", blank_pit, BLANK_PITS)
    frames = tag_frames(fish, checks, None, effort)
    return run(Inputs(frames), {**settings, "confidence": confidence, "blank_pit": blank_pit}, SEED)
