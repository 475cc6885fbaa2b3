"""Mortality from telemetry, tag returns, PIT scans and ages together, by a Bayesian model."""

import calendar
import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from django.conf import settings as configuration

from analysis.datasets.base import Dataset
from analysis.datasets.telemetry.integrated_mortality import READS, load, uses_ages, year_may_close
from analysis.estimators.integrated_mortality import shares
from analysis.estimators.integrated_mortality.fit import NAME, integrated_mortality
from analysis.estimators.integrated_mortality.inputs import Evidence
from analysis.estimators.shared.inputs import ESTIMATE, Settings
from analysis.estimators.shared.results import Result
from analysis.methods.integrated_mortality import figures
from analysis.methods.integrated_mortality.settings import IntegratedSettings, options_of
from analysis.methods.shared import by_date
from analysis.methods.shared.base import Method, Plot, Subject
from fieldlog.core.models import Program

FRAMES = ("fish", "histories", "effort", "checks", "trials", "ages", "temperatures")
SOURCES = {
    "Telemetry": "multistate histories of fish with transmitters",
    "Tag returns": "returns of external tags",
    "PIT tags in the harvest": "PIT tags found by scanning the harvest",
    "Tag retention and survival": "checks of tag retention and survival",
    "Release mortality": "trials of mortality after release",
    "Catch curve": "a catch curve",
}
FIXED = {
    "m": "M",
    "reporting_rate": "the reporting rate",
    "retention": "tag retention",
    "pit_retention": "PIT tag retention",
    "tagging_survival": "survival of tagging",
    "hooking_mortality": "hooking mortality",
}


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    return integrated_mortality(
        Evidence(**{name: dataset.frames[name] for name in FRAMES if name in dataset.frames}),
        options_of(settings, **dataset.facts),
        seed,
        dataset.head_start,
        cache=Path(configuration.DATA_DIR, "compiled"),
    )


def _changes_with_date(program: Program, settings: Settings, since: dt.date) -> bool:
    return by_date.study_gained_a_month(program, settings, since) or (
        by_date.month_ended(program, settings, since)
        and year_may_close(program, settings, since, by_date.longest_wait(program))
    )


def _prior(rate: str, limits: Sequence[float]) -> str:
    if limits:
        return "The prior on the log of monthly {} was uniform, from {:g} to {:g}.".format(
            rate, *limits
        )
    total, years = (
        ("the square root of its total", "sectors and years")
        if rate == "F"
        else ("its total", "years")
    )
    return (
        f"The prior on {rate} was flat on {total}, with Dirichlet shares among {years} (weight "
        f"{shares.OF_YEAR:g}) and among their periods ({shares.OF_PERIOD[rate]:g})."
    )


def describe(settings: Settings, result: Result) -> str:
    fit = result.tables["convergence"][0]
    used = [
        f"{SOURCES[row['evidence']]} ({row['amount']})"
        for row in result.tables["evidence"]
        if row["used"]
    ]
    fixed = [
        f"{what} at {settings[name]:g}"
        + (f" (SE {se:g})" if (se := settings.get(f"{name}_se")) else "")
        for name, what in FIXED.items()
        if settings[name] != ESTIMATE
    ]
    rates = "FM" if settings["m"] == ESTIMATE else "F"
    sentences = [
        f"Fishing and natural mortality over {fit['months_fitted']} were estimated with an "
        f"integrated Bayesian model, whose likelihood joined {'; '.join(used)}.",
        f"Years begin in {calendar.month_name[settings['year_start']]}, and F includes deaths "
        "after catch and release.",
        *(_prior(rate, settings[f"log_{rate.lower()}_prior"]) for rate in rates),
        f"These were fixed: {', '.join(fixed)}." if fixed else "",
        f"The No-U-Turn sampler took {fit['draws']:,} draws in {fit['chains']} chains, and "
        f"{'converged' if fit['converged'] else 'did not converge'} (largest R̂ "
        f"{fit['largest_r_hat']:.3f}, smallest effective sample size {fit['smallest_ess']:,}, "
        f"divergent draws {fit['divergences']}).",
        "Estimates are posterior medians with "
        f"{100 * settings['confidence']:g}% credible intervals.",
    ]
    return " ".join(filter(None, sentences))


METHOD = Method(
    name=NAME,
    title="Mortality from all the evidence",
    summary="Monthly F by sector and seasonal M, from telemetry, tag returns, PIT scans and ages.",
    needs="Tagged fish and their returns, with a second source of evidence: detections of "
    "transmitters, scans of the harvest with its landings, or a catch curve.",
    reads=READS,
    changes_with_date=_changes_with_date,
    settings_form=IntegratedSettings,
    load=load,
    run=run,
    draw=figures.draw_years,
    headline="F",
    labels={
        "F": "Fishing mortality (F)",
        "M": "Natural mortality (M)",
        "Z": "Total mortality (Z)",
        "reporting_rate": "Reporting rate (λ)",
        "retention": "Tag retention at tagging",
        "monthly_retention": "Tag retention per month",
        "pit_retention": "PIT tag retention",
        "tagging_survival": "Survival of tagging",
        "death_detection": "Chance of finding a natural death",
        "evidence": "Evidence",
        "largest_r_hat": "Largest R̂",
        "smallest_ess": "Smallest effective sample size",
        "from_last_fit": "Started from the last fit",
        "z_above": "Probability that Z is above a level",
        "annual_f_by_sector": "F by year and sector",
        "monthly_f": "F per month",
        "monthly_f_by_sector": "F per month, by sector",
        "monthly_m": "M per month",
        "detection": "Detection probability",
        "predictive_checks": "Posterior predictive checks",
        "p_value": "p-value",
        "observed_predicted": "Observed and predicted",
        "barely_moved": "Barely moved from their priors",
        "parameters": "Every parameter",
        "r_hat": "R̂",
        "ess": "Effective sample size",
    },
    position=35,
    queue="slow",
    quiet_s=60,
    is_sampled=True,
    subject=Subject.MORTALITY,
    rests_on=lambda settings: ["age-length"] if uses_ages(settings) else [],
    caption="Fishing, natural and total mortality by year: medians and credible intervals.",
    more_plots=(
        Plot(
            "sectors",
            "Monthly fishing mortality: each sector's median, and the interval of the total.",
            figures.draw_sectors,
            "monthly_f",
        ),
        Plot(
            "natural", "Natural mortality through the seasons.", figures.draw_natural, "monthly_m"
        ),
        Plot("reporting", "Reporting rates by sector.", figures.draw_reporting, "reporting_rates"),
        Plot("detection", "Detection of transmitters.", figures.draw_detection, "detection"),
        Plot(
            "observed",
            "Observed counts against those that the model predicts, with predictive intervals.",
            figures.draw_observed,
            "observed_predicted",
        ),
    ),
    describe=describe,
    report_tables={
        "annual_f_by_sector": "Fishing mortality by year and sector.",
        "z_above": "The probability that total mortality is above a level.",
    },
)
