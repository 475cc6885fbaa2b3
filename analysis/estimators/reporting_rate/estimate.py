"""The `reporting-rate` result, by high-reward tags and by PIT scans."""

from dataclasses import replace

from analysis.estimators.reporting_rate.high_reward import ReportingRate, high_reward_study
from analysis.estimators.reporting_rate.pit_scans import pit_scan_study
from analysis.estimators.shared.inputs import ESTIMATE, SEED, Inputs, Rows, Settings
from analysis.estimators.shared.public import check_choice, public
from analysis.estimators.shared.results import Estimate, NotEstimableError, Result
from analysis.estimators.shared.tag_rows import tag_frames
from analysis.estimators.tag_retention.sources import choose_pit_retention, choose_retention

NAME = "reporting-rate"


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
    return Result(
        NAME,
        estimates=[estimate for part in parts for estimate in part.estimates],
        tables={name: rows for part in parts for name, rows in part.tables.items()},
        warnings=[warning for part in parts for warning in part.warnings] + warnings,
        excluded=[item for part in parts for item in part.excluded],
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
    return Result(NAME, estimates, tables, study.warnings, study.excluded)


def _pit_scan(dataset: Inputs, settings: Settings) -> Result:
    external = choose_retention(dataset, settings["retention"])
    pit_retention, pit_warnings = choose_pit_retention(dataset, settings["pit_retention"])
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
    return Result(NAME, estimates, tables, warnings, study.excluded)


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
    settings = {"cohort": cohort, "retention": retention, "pit_retention": pit_retention}
    frames = tag_frames(fish, checks, None, effort)
    return run(Inputs(frames), {**settings, "confidence": confidence}, SEED)
