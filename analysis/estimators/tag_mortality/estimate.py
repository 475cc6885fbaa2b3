"""The `tag-mortality` result: the inputs chosen, the model fitted, and its tables."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any

import pandas as pd

from analysis.estimators.reporting_rate.high_reward import LIKE_WITH_LIKE
from analysis.estimators.reporting_rate.likeness import uneven_traits
from analysis.estimators.reporting_rate.sources import (
    ChosenReporting,
    as_set,
    from_high_rewards,
    from_scans,
    like_with_like,
    without_its_error,
)
from analysis.estimators.shared import tagged_fish
from analysis.estimators.shared.checks import holds, with_checks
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
from analysis.estimators.shared.results import (
    Check,
    Estimate,
    Exclusion,
    NotEstimableError,
    Result,
    Row,
)
from analysis.estimators.shared.tag_checks import (
    FISH_STAY,
    HANDFUL,
    HIGH_REWARDS_REPORTED,
    tags_left_on,
    waters_fished_alike,
)
from analysis.estimators.shared.tag_rows import tag_frames
from analysis.estimators.shared.tag_sizes import FULLY_FISHED, SIZES, SizeGroups, size_groups
from analysis.estimators.shared.tag_timing import first_open_year
from analysis.estimators.tag_mortality.checks import (
    cut_tags_taken_for_shed,
    even_within_years,
    with_misfit,
)
from analysis.estimators.tag_mortality.histories import last_full_year
from analysis.estimators.tag_mortality.model import (
    SMALL_PERIODS,
    CandidateSet,
    NoReportingRateError,
    TagMortality,
    tag_mortality,
)
from analysis.estimators.tag_mortality.reporting import RELEASED_ALIVE
from analysis.estimators.tag_mortality.tables import (
    about_last_year,
    of_candidates,
    of_fit,
    of_references,
    of_size_group,
)
from analysis.estimators.tag_retention.checks import allowing_for_wear
from analysis.estimators.tag_retention.evidence import Known, Retention
from analysis.estimators.tag_retention.sources import (
    BLANK_PITS,
    SET_BY_USER,
    ChosenHooking,
    ChosenRetention,
    ChosenSurvival,
    checks_of,
    choose_hooking,
    choose_retention,
    choose_survival,
)

NAME = "tag-mortality"
PASSED_ON = (
    *("step", "start", "end", "first_period", "same_year_only", "m_breaks", "confidence"),
    *("by_sector", "released_reporting_rate", "non_mixing", "overdispersion", "average"),
)
_ALONE = {"candidates": None, "with_sensitivity": False, "average": False, "landings": None}
_MOST_YEARS_BY_MONTH = 12
_DEFAULTS: dict[str, Any] = {
    "confidence": 0.95,
    "step": "month",
    "first_period": "actual",
    "compare": "auto",
    "sizes": FULLY_FISHED,
    "blank_pit": "unchecked",
    **dict.fromkeys(("reporting_rate_se", "retention_se", "tagging_survival_se")),
    **dict.fromkeys(("hooking_mortality_se", "m_se")),
    **dict.fromkeys(("reporting_rate", "retention", "tagging_survival"), ESTIMATE),
    **dict.fromkeys(("hooking_mortality", "m"), ESTIMATE),
    **dict.fromkeys(("start", "end", "released_reporting_rate")),
    **dict.fromkeys(("m_breaks", "candidate_m"), ()),
    **dict.fromkeys(("by_sector", "candidate_non_mixing"), True),
    **dict.fromkeys(("same_year_only", "non_mixing", "overdispersion", "average"), False),
}


def run(dataset: Inputs, settings: Settings, seed: int) -> Result:
    settings, facts = _DEFAULTS | dict(settings), dataset.facts  # A frozen run may lack some.
    fish = tagged_fish.complete(dataset.frames["fish"])
    dataset = Inputs({**dataset.frames, "fish": fish}, facts)
    chosen = choose_retention(dataset, settings["retention"], settings["retention_se"])
    survival, hooking = (
        choose_survival(dataset, settings["tagging_survival"], settings["tagging_survival_se"]),
        choose_hooking(dataset, settings["hooking_mortality"], settings["hooking_mortality_se"]),
    )
    of_retention: list[Check | None] = []
    if settings["retention"] == ESTIMATE:
        worn, of_retention = allowing_for_wear(dataset, chosen.retention)
        chosen = replace(chosen, retention=worn)
    groups = size_groups(fish.loc[fish["external"]], settings["sizes"])
    is_free = settings["m"] == ESTIMATE and not (settings["end"] or settings["same_year_only"])
    cut_short = []
    if is_free and (year := last_full_year(groups.main)):
        settings["end"] = f"{year}-12"
        cut_short.append(
            f"After {year} there are fewer than {HANDFUL} returns a year. They would mislead the "
            "estimate of M, so the fit stops there. To include them, set M or the last month."
        )
    landings, unit = _landings(dataset)
    comparing = settings["compare"] != "never"
    candidates = CandidateSet(settings["candidate_m"], settings["candidate_non_mixing"])
    fit = partial(
        tag_mortality,
        retention=chosen.retention,
        tagging_survival=survival.survival,
        hooking_mortality=hooking.hooking,
        m=None if settings["m"] == ESTIMATE else settings["m"],
        m_se=settings["m_se"] or 0.0,
        today=facts["today"] and dt.date.fromisoformat(facts["today"]),
        landings=landings,
        candidates=candidates if comparing else None,
        with_sensitivity=comparing,
        only_if_quick=settings["compare"] == "auto",
        **{name: settings[name] for name in PASSED_ON},
    )
    try:
        found, reporting = _with_reporting(fit, groups.main, dataset, chosen.retention, settings)
    except NotEstimableError as reason:
        if not groups.others:
            raise
        raise NotEstimableError(f"Among {groups.name}: {reason} {groups.check.message}") from None
    warnings = [*cut_short, *chosen.warnings, *reporting.warnings]
    warnings += [*survival.warnings, *(hooking.warnings if found.fates else ())]
    warnings += _about_choices(found, settings, facts["sector_rates"])

    tables = {
        "inputs": _inputs(found, reporting.source, chosen, survival, hooking),
        "size_groups": _by_size(fit, found, groups),
        **of_references(found, facts),
        **of_fit(found, unit),
        **of_candidates(found),
    }
    tables = {name: rows for name, rows in tables.items() if rows}
    apart = [
        Exclusion(f"{name}, which are fitted apart", int(some["count"].sum()))
        for name, some in groups.others.items()
    ]
    result = Result(
        NAME, found.estimates, tables, [*found.warnings, *warnings], [*apart, *found.excluded]
    )
    rate, is_pooled = found.reporting_rate or Known(1.0), facts.get("is_pooled", False)
    of_waters = waters_fished_alike(groups.main, is_pooled)
    if settings["retention"] == ESTIMATE:
        of_retention.append(_cut_tags(dataset, found, rate))
    checks = [
        about_last_year(found, facts),
        *found.checks,
        _yearly_step(fit, found, groups.main, reporting, facts)
        if settings["step"] == "year"
        else None,
        groups.check,
        of_waters if is_pooled else with_misfit(of_waters, found.checks),
        *(reporting.checks if found.reporting_rate else [HIGH_REWARDS_REPORTED]),
        tags_left_on(groups.main, rate.value, rate.se),
        chosen.check,
        *of_retention,
        survival.check,
        hooking.check if found.fates else None,
        FISH_STAY,
    ]
    return with_checks(result, checks)


def _with_reporting(
    fit: Callable[..., TagMortality],
    fish: pd.DataFrame,
    dataset: Inputs,
    retention: Retention,
    settings: Settings,
) -> tuple[TagMortality, ChosenReporting]:
    """λ as set; else from high rewards within the fit, unless they fall unevenly; else scans."""

    def fitted(chosen: ChosenReporting, **more: Any) -> tuple[TagMortality, ChosenReporting]:
        rates = {**chosen.of_sector, **dataset.facts["sector_rates"]}
        return fit(fish, reporting_rate=chosen.rate, sector_reporting_rates=rates, **more), chosen

    if settings["reporting_rate"] != ESTIMATE:
        return fitted(as_set(settings))
    check = holds(LIKE_WITH_LIKE, "The rewards fall evenly on waters and sizes.")
    within = ChosenReporting(None, "high-reward tags, in this fit", [check, HIGH_REWARDS_REPORTED])
    if len(fish) and uneven_traits(fish, fish["high_reward"]):
        with suppress(NotEstimableError):
            study = like_with_like(fish)
            within = replace(within, checks=[study.check, HIGH_REWARDS_REPORTED])
            within = from_high_rewards(study) if study.is_confounded else within
    try:
        return fitted(within)
    except NoReportingRateError as missing:
        if len(fish) < dataset.frames["fish"]["external"].sum():  # Other sizes may have them.
            with suppress(NotEstimableError):
                return fitted(from_high_rewards(like_with_like(dataset.frames["fish"])))
        exact = without_its_error(retention)
        return fitted(from_scans(dataset, exact, missing, settings), retention=exact)


def _cut_tags(dataset: Inputs, found: TagMortality, rate: Known) -> Check | None:
    """Only a fish that is known by its PIT tag can be seen to have no external one."""
    let_go = [part.rate for part in found.fates if part.part == RELEASED_ALIVE]
    if not let_go or checks_of(dataset, "external").empty:
        return None
    m = next((e for e in found.estimates if e.quantity == "M"), Estimate("M", 0.0))
    return cut_tags_taken_for_shed((1 - rate.value) * median(let_go), m)


def _yearly_step(
    fit: Callable[..., TagMortality],
    found: TagMortality,
    fish: pd.DataFrame,
    reporting: ChosenReporting,
    facts: Mapping[str, Any],
) -> Check:
    by_month: Sequence[Estimate] = ()
    # A yearly matrix is entered on one nominal day, and a long study would be slow.
    if fish["returned"].dt.month.nunique() > 1 and len(found.periods) <= _MOST_YEARS_BY_MONTH:
        rates = {**reporting.of_sector, **facts["sector_rates"]}
        given = {"reporting_rate": reporting.rate, "sector_reporting_rates": rates}
        with suppress(NotEstimableError):
            by_month = fit(fish, step="month", first_period="actual", **given, **_ALONE).estimates
    return even_within_years(found.estimates, by_month)


def _by_size(
    fit: Callable[..., TagMortality], found: TagMortality, groups: SizeGroups
) -> list[Row]:
    """The other groups seldom have the returns for a λ or an M of their own."""
    if not groups.others:
        return []
    given: dict[str, Any] = {"reporting_rate": found.reporting_rate}
    if len(found.periods) > SMALL_PERIODS:  # to keep the result quick
        given["step"] = "year"
    if m := next((e for e in reversed(found.estimates) if e.quantity == "M"), None):
        given |= {"m": m.value, "m_se": m.se or 0.0}
    rows = of_size_group(groups.name, found)
    for name, fish in groups.others.items():
        try:
            rows += of_size_group(name, fit(fish, **given, **_ALONE))
        except NotEstimableError as reason:
            rows.append({**dict.fromkeys(rows[0]), "size_group": name, "note": str(reason)})
    return rows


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
    if retention.wear:
        se = retention.wear_covariances[2] ** 0.5
        rows.append(("Share of tags that wear loose (w)", retention.wear, se, chosen.source))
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
    threshold_z: float | None = None,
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
    `pit` with the date `scanned` and its `scan_sector`. For the checks it may have `length_mm`,
    `water`, `protected` (outside the legal sizes), and what the caller said: `left_on`, `cut_off`,
    `other_tag_missing` and `reported_again`. `checks` and `trials` are as for
    `estimate_tag_retention`, and `effort` as for `estimate_reporting_rate`. `landings`, with
    `month` like 2024-05 and `landed`, fill in the months without tags. No period runs past `today`.
    """
    check_names(settings, _DEFAULTS)
    check_choice("compare", settings.get("compare", "auto"), ("auto", "always", "never"))
    check_choice("sizes", settings.get("sizes", FULLY_FISHED), SIZES)
    check_choice("blank_pit", settings.get("blank_pit", "unchecked"), BLANK_PITS)
    day = str(today or dt.datetime.now().astimezone().date())
    frames = tag_frames(fish, checks, trials, effort)
    if landings is not None:
        frames["landings"] = table(
            landings, "landings", month=TEXT, landed=AMOUNT, unit=TEXT.optional("")
        )
    facts = {
        "target_f": target_f,
        "threshold_f": threshold_f,
        "threshold_z": threshold_z,
        "today": day,
        "open_year": first_open_year(dt.date.fromisoformat(day)),
        "sector_rates": dict(sector_reporting_rates or {}),
    }
    return run(Inputs(frames, facts), settings, SEED)
