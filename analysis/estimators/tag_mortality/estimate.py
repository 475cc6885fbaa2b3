"""The `tag-mortality` result: the inputs chosen, the model fitted, and its tables."""

import datetime as dt
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from analysis.estimators.reporting_rate.high_reward import (
    FEW_RECOVERIES,
    ReportingRate,
    cap_warning,
)
from analysis.estimators.reporting_rate.pit_scans import NO_SECTORS, pit_scan_study
from analysis.estimators.shared.inputs import (
    AMOUNT,
    ESTIMATE,
    SEED,
    TEXT,
    Inputs,
    Rows,
    Settings,
    table,
)
from analysis.estimators.shared.public import check_choice, check_names, public
from analysis.estimators.shared.results import NotEstimableError, Result, Row
from analysis.estimators.shared.tag_rows import tag_frames
from analysis.estimators.tag_mortality.model import (
    CandidateSet,
    NoReportingRateError,
    TagMortality,
    tag_mortality,
)
from analysis.estimators.tag_mortality.tables import of_candidates, of_fit, of_references
from analysis.estimators.tag_retention.evidence import Known, Retention
from analysis.estimators.tag_retention.sources import (
    SET_BY_USER,
    ChosenHooking,
    ChosenRetention,
    ChosenSurvival,
    choose_hooking,
    choose_pit_retention,
    choose_retention,
    choose_survival,
)

NAME = "tag-mortality"
PASSED_ON = (
    *("step", "start", "end", "first_period", "same_year_only", "m_breaks", "confidence"),
    *("by_sector", "released_reporting_rate", "non_mixing", "overdispersion", "average"),
)
_DEFAULTS: dict[str, Any] = {
    "confidence": 0.95,
    "step": "month",
    "first_period": "actual",
    "compare": "auto",
    **dict.fromkeys(("reporting_rate", "retention", "tagging_survival"), ESTIMATE),
    **dict.fromkeys(("hooking_mortality", "m"), ESTIMATE),
    **dict.fromkeys(("start", "end", "released_reporting_rate")),
    **dict.fromkeys(("m_breaks", "candidate_m"), ()),
    **dict.fromkeys(("by_sector", "candidate_non_mixing"), True),
    **dict.fromkeys(("same_year_only", "non_mixing", "overdispersion", "average"), False),
}


def run(dataset: Inputs, settings: Settings, seed: int) -> Result:
    reporting, m = (
        None if settings[name] == ESTIMATE else settings[name] for name in ("reporting_rate", "m")
    )
    chosen = choose_retention(dataset, settings["retention"])
    survival = choose_survival(dataset, settings["tagging_survival"])
    hooking = choose_hooking(dataset, settings["hooking_mortality"])
    today, given = dataset.facts["today"], dataset.facts["sector_rates"]
    landings, unit = _landings(dataset)
    comparing = settings["compare"] != "never"
    candidates = CandidateSet(settings["candidate_m"], settings["candidate_non_mixing"])
    fit = partial(
        tag_mortality,
        dataset.frames["fish"],
        tagging_survival=survival.survival,
        hooking_mortality=hooking.hooking,
        m=m,
        today=today and dt.date.fromisoformat(today),
        landings=landings,
        candidates=candidates if comparing else None,
        with_sensitivity=comparing,
        only_if_quick=settings["compare"] == "auto",
        **{name: settings[name] for name in PASSED_ON},
    )
    warnings = [*chosen.warnings]
    try:
        found = fit(
            reporting_rate=reporting, sector_reporting_rates=given, retention=chosen.retention
        )
        source = SET_BY_USER if reporting else "high-reward tags, in this fit"
    except NoReportingRateError as missing:
        # Scans measure λ·Φ as one product, so error in Φ cancels and must not be carried twice.
        exact = Retention(Known(chosen.retention.initial.value), chosen.retention.loss_per_month)
        pooled, of_sector, notes = _reporting_from_scans(dataset, exact, missing, settings)
        found = fit(
            reporting_rate=pooled, sector_reporting_rates=of_sector | given, retention=exact
        )
        source, warnings = "PIT scans", warnings + notes
    warnings += [*survival.warnings, *(hooking.warnings if found.fates else ())]
    warnings += _about_choices(found, settings, given)

    tables = {
        "inputs": _inputs(found, source, chosen, survival, hooking),
        **of_references(found, dataset.facts),
        **of_fit(found, unit),
        **of_candidates(found),
    }
    tables = {name: rows for name, rows in tables.items() if rows}
    return Result(NAME, found.estimates, tables, [*found.warnings, *warnings], found.excluded)


def _landings(dataset: Inputs) -> tuple[dict[str, float] | None, str]:
    if (rows := dataset.frames.get("landings")) is None:
        return None, ""
    return dict(zip(rows["month"], rows["landed"], strict=True)), next(iter(rows["unit"]), "")


def _about_choices(found: TagMortality, settings: Settings, given: dict[str, float]) -> list[str]:
    warnings = []
    if unused := sorted(set(given) - {part.part for part in found.sectors}):
        warnings.append(
            f"The reporting rate set for {', '.join(unused)} is not used: no harvest was reported "
            "there."
        )
    if settings["average"]:
        warnings.append(
            "The estimates are the average of the models compared, widened by ĉ. The tables by "
            "period, sector and fate are those of the model in the settings."
        )
    elif settings["compare"] == "auto" and not found.comparison:
        warnings.append(
            "For a study this large, other models and sensitivity are left out to keep the "
            "result quick. A setting turns them on."
        )
    return warnings


def _reporting_from_scans(
    dataset: Inputs, retention: Retention, missing: NoReportingRateError, settings: Settings
) -> tuple[Known, dict[str, Known], list[str]]:
    pit_retention, warnings = choose_pit_retention(dataset, ESTIMATE)
    fish, effort = dataset.frames["fish"], dataset.frames["effort"]
    try:
        study = pit_scan_study(fish, effort, pit_retention=pit_retention, retention=retention)
    except NotEstimableError as reason:
        raise NotEstimableError(
            f"{missing} PIT scans cannot give it either. {reason} "
            "Set the reporting rate to a number if it is known."
        ) from None
    own = {name: rate for name, rate in study.by_sector.items() if rate.n >= FEW_RECOVERIES}
    own = own if settings["by_sector"] and len(study.by_sector) > 1 else {}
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
    return known(study.pooled, shares), of_sector, warnings


def _with_shared_error(pit_error: float, rate: ReportingRate, sectors: dict[str, float]) -> Known:
    """All the rates rest on one PIT retention, and the pooled one on each sector's scans."""
    of_pit = pit_error * rate.uncapped
    of_scans = max(rate.se**2 - of_pit**2, 0.0)
    parts = [(f"scans in {name}", math.sqrt(of_scans * share)) for name, share in sectors.items()]
    return Known(rate.value, rate.se, (("PIT retention", of_pit), *parts))


def _inputs(
    found: TagMortality,
    source: str,
    chosen: ChosenRetention,
    survival: ChosenSurvival,
    hooking: ChosenHooking,
) -> list[Row]:
    retention, rows = chosen.retention, []
    if reporting := found.reporting_rate:
        several = len(found.reporting_rates) > 1
        whence = "the rates that follow" if several else source if reporting.se else SET_BY_USER
        rows.append(("Reporting rate (λ)", reporting.value, reporting.se, whence))
        for name, rate in found.reporting_rates.items() if several else ():
            rows.append(
                (
                    f"Reporting rate, {name}",
                    rate.value,
                    rate.se or 0,
                    source if rate.se else SET_BY_USER,
                )
            )
    rows.append(("Tag retention (Φ)", retention.initial.value, retention.initial.se, chosen.source))
    if loss := retention.loss_per_month:
        rows.append(("Later tag loss per month (L)", loss, retention.loss_se, chosen.source))
    share = survival.survival
    rows.append(("Survival of tagging (s)", share.value, share.se, survival.source))
    if found.fates:
        deaths = hooking.hooking
        rows.append(("Hooking mortality (δ)", deaths.value, deaths.se, hooking.source))
    if first := found.availability:
        rows.append(("First-period F over the usual", first.value, first.se or 0, "this fit"))
    return [{"input": n, "value": v, "se": se or None, "source": s} for n, v, se, s in rows]


@public
def estimate_tag_mortality(
    fish: Rows,
    *,
    effort: Rows | None = None,
    checks: Rows | None = None,
    trials: Rows | None = None,
    landings: Rows | None = None,
    sector_reporting_rates: Mapping[str, float] | None = None,
    target_f: float | None = None,
    threshold_f: float | None = None,
    today: dt.date | str | None = None,
    **settings: Any,
) -> Result:
    """F, M, Z and u by year, from how many tags come back and how soon.

    >>> fish = {"released": "2023-01-01", "returned": ["2023-07-01", None], "count": [100, 900]}
    >>> result = estimate_tag_mortality(fish, step="year", end="2023-12", reporting_rate=1, m=0.2)
    >>> round(result.named("F")[0].value, 2)
    0.12

    `fish` has a row for each tagged fish, or a `count` of several alike: the dates `released` and
    first `returned`, which is blank for most. It may have `returned_latest` (if only the month is
    known), `fate`, `sector`, `high_reward`, `double_tagged` with `tags_returned`, `external`, and
    `pit` with the date `scanned` and its `scan_sector`. `checks` and `trials` are as for
    `estimate_tag_retention`, and `effort` as for `estimate_reporting_rate`. `landings`, with
    `month` like 2024-05 and `landed`, fill in the months without tags. No period runs past `today`.
    """
    check_names(settings, _DEFAULTS)
    check_choice("compare", settings.get("compare", "auto"), ("auto", "always", "never"))
    frames = tag_frames(fish, checks, trials, effort)
    if landings is not None:
        frames["landings"] = table(
            landings, "landings", month=TEXT, landed=AMOUNT, unit=TEXT.optional("")
        )
    facts = {
        "target_f": target_f,
        "threshold_f": threshold_f,
        "today": today or dt.datetime.now().astimezone().date().isoformat(),
        "sector_rates": dict(sector_reporting_rates or {}),
    }
    return run(Inputs(frames, facts), _DEFAULTS | settings, SEED)
