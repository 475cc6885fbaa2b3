"""Fishing and natural mortality from tag returns."""

import datetime as dt
import math
from functools import partial

from analysis.datasets.base import Dataset, Settings
from analysis.datasets.harvest.creel import CREEL_KINDS
from analysis.datasets.tagging import records
from analysis.estimators.reporting_rate.high_reward import (
    FEW_RECOVERIES,
    ReportingRate,
    cap_warning,
)
from analysis.estimators.reporting_rate.pit_scans import NO_SECTORS, pit_scan_study
from analysis.estimators.shared.inputs import ESTIMATE
from analysis.estimators.shared.results import NotEstimableError, Result, Row
from analysis.estimators.tag_mortality.model import (
    CandidateSet,
    NoReportingRateError,
    TagMortality,
    tag_mortality,
)
from analysis.estimators.tag_retention.evidence import Known, Retention
from analysis.methods.shared.base import Method, Plot, Subject
from analysis.methods.shared.by_date import study_was_open
from analysis.methods.shared.tagging import (
    SET_BY_USER,
    ChosenHooking,
    ChosenRetention,
    ChosenSurvival,
    choose_hooking,
    choose_pit_retention,
    choose_retention,
    choose_survival,
)
from analysis.methods.tag_mortality import figures
from analysis.methods.tag_mortality.settings import TagMortalitySettings
from analysis.methods.tag_mortality.tables import describe, of_candidates, of_fit, of_references

NAME = "tag-mortality"
PASSED_ON = (
    *("step", "start", "end", "first_period", "same_year_only", "m_breaks", "confidence"),
    *("by_sector", "released_reporting_rate", "non_mixing", "overdispersion", "average"),
)


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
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


def _landings(dataset: Dataset) -> tuple[dict[str, float] | None, str]:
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
    dataset: Dataset, retention: Retention, missing: NoReportingRateError, settings: Settings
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


METHOD = Method(
    name=NAME,
    title="Mortality from tag returns",
    summary="Fishing and natural mortality, from how many tags come back and how soon.",
    needs="Releases with external tags, their returns, and a reporting rate: from high-reward "
    "tags, from PIT scans, or as a setting.",
    reads=records.READS | CREEL_KINDS | {"scans", "landings", "holding-trials"},
    changes_with_date=study_was_open,
    settings_form=TagMortalitySettings,
    load=records.for_mortality,
    run=run,
    draw=figures.draw,
    headline="F",
    labels={
        "F": "Fishing mortality (F)",
        "M": "Natural mortality (M)",
        "Z": "Total mortality (Z)",
        "u": "Exploitation rate (u)",
        "periods": "F by period",
        "returns": "Returns",
        "first_period_F": "F of newly tagged fish",
        "sectors": "Harvest by sector",
        "fates": "Harvest and release alive",
        "rate": "Rate of capture",
        "inputs": "Reporting, retention and survival",
        "fit": "The fit",
        "log_likelihood": "Log-likelihood",
        "chi_square": "χ²",
        "c_hat": "ĉ",
        "AIC": "AIC",
        "QAIC": "QAIC",
        "delta": "ΔQAIC",
        "diagnostics": "What the residuals say",
        "z": "Standard errors apart",
        "observed_expected": "Observed and expected returns",
        "released_in": "Released in",
        "caught_in": "Caught in",
        "references": "The program's reference points",
        "exceedance": "Probability that F exceeds a reference point",
        "candidates": "Models compared",
        "candidate_f": "F in each model",
        "averaged": "F averaged over the models",
        "sensitivity": "F if λ, Φ or s is 10% off",
        "percent_change": "Change in F (%)",
        "landings_line": "Regression of monthly F on landings",
        "r_squared": "R²",
        "filled_months": "Months filled in from landings",
    },
    position=30,
    is_watched=True,
    subject=Subject.MORTALITY,
    caption="Fishing mortality from tag returns, with intervals.",
    more_plots=(
        Plot(
            "sectors",
            "Fishing mortality from the tags, by sector.",
            figures.draw_sectors,
            "sectors",
        ),
        Plot(
            "residuals",
            "Residuals of the fit: blue is more returns than expected, and red fewer. A red "
            "diagonal beside a blue one suggests slow mixing, and a red upper right emigration.",
            figures.draw_residuals,
            "observed_expected",
        ),
        Plot(
            "models",
            "The support for each model compared, and its F in the last year.",
            figures.draw_candidates,
            "candidate_f",
        ),
        Plot(
            "landings",
            "Monthly F against landings, and the months predicted from that line.",
            figures.draw_landings,
            "landings_line",
        ),
    ),
    describe=describe,
    report_tables={
        "inputs": "Reporting, retention and survival used in the tag-return model.",
        "sectors": "Harvest mortality by sector.",
        "exceedance": "The probability that F exceeded each reference point.",
        "candidates": "Tag-return models compared.",
    },
)
