"""The study planner. It reads no records."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import pandas as pd
from django import forms

from analysis.datasets.base import Dataset
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import NotEstimableError, Result
from analysis.estimators.study_plan.estimate import CHOICES, NAME, study_plan
from analysis.estimators.study_plan.plan import Plan
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.figures import BLUE, GREEN, GREY, ORANGE
from analysis.methods.shared.settings import SettingsForm
from fieldlog.core.models import Program

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_TAGS, MOST_SIMULATED_FISH = 20_000, 40_000_000
TAGS = CHOICES[:4]
LABELS = {
    "standard_tags": "Standard tags",
    "high_reward_tags": "High-reward tags",
    "double_tags": "Double-tagged fish",
    "pit_tags": "PIT tags",
    "scanned_share": "Share scanned",
    "cv_F": "CV of F",
    "cv_reporting_rate": "CV of the reporting rate",
    "simulated_F": "F, as the studies estimated it",
    "simulated_reporting_rate": "Reporting rate, as they estimated it",
    "reward_cost": "Cost in rewards",
    "options": "With more or fewer of each (CV in %, cost in USD)",
    "each_year": "Precision of a single year's F (%)",
    "recoveries": "Fish expected back",
}


def _tags_field(name: str, help_text: str) -> forms.IntegerField:
    return forms.IntegerField(
        label=f"{LABELS[name]} a year",
        initial=0,
        min_value=0,
        max_value=MOST_TAGS,
        help_text=help_text,
    )


def _number(label: str, initial: float, low: float, high: float, hint: str = "") -> forms.Field:
    return forms.FloatField(
        label=label, initial=initial, min_value=low, max_value=high, help_text=hint
    )


class StudyPlanSettings(SettingsForm):
    first = ("standard_tags", "high_reward_tags", "double_tags", "pit_tags", "study_years")
    groups = {
        "What is assumed": (
            "f",
            "m",
            "m_se",
            "reporting_rate",
            "retention",
            "retention_se",
            "tagging_survival",
            "pit_retention",
        ),
    }

    waterbody = population = None
    standard_tags = _tags_field("standard_tags", "Fish with one standard tag.")
    high_reward_tags = _tags_field("high_reward_tags", "Fish with one tag that is always reported.")
    double_tags = _tags_field("double_tags", "Fish with two standard tags.")
    pit_tags = _tags_field("pit_tags", "Found only by scanning the harvest.")
    scanned_share = _number("Share of the harvest scanned", 0.0, 0, 1, "Like 0.25.")
    study_years = forms.IntegerField(
        label="Years of tagging", initial=Plan.study_years, min_value=1, max_value=10
    )
    f = _number("Assumed F", Plan.f, 0.01, 3, "Per year.")
    m = _number("Assumed M", Plan.m, 0, 3, "Per year.")
    m_se = _number("SE of M beforehand", Plan.m_se, 0.001, 10, "Give 10 if M is unknown.")
    reporting_rate = _number("Assumed reporting rate (λ)", Plan.reporting_rate, 0.01, 1)
    retention = _number("Assumed tag retention (Φ)", Plan.retention, 0.1, 1)
    retention_se = _number(
        "SE of Φ beforehand", Plan.retention_se, 0.001, 0.3, "Double tags narrow it."
    )
    tagging_survival = _number("Survival of tagging (s)", Plan.tagging_survival, 0.1, 1)
    pit_retention = _number("PIT retention", Plan.pit_retention, 0.1, 1)
    standard_reward_usd = _number("Standard reward (USD)", Plan.standard_reward_usd, 0, 100_000)
    high_reward_usd = _number("High reward (USD)", Plan.high_reward_usd, 0, 100_000)
    simulations = forms.IntegerField(
        label="Studies to simulate", initial=200, min_value=20, max_value=2000
    )
    field_order = [*(field.name for field in fields(Plan)), "simulations"]

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if not self.errors:
            fish = sum(given[name] for name in TAGS) * given["study_years"]
            if fish * given["simulations"] > MOST_SIMULATED_FISH:
                most = MOST_SIMULATED_FISH // fish
                self.add_error("simulations", f"With {fish:,} fish, the limit is {most} studies.")
        return given


def load(program: Program, settings: Settings) -> Dataset:
    if not any(settings[name] for name in TAGS):
        raise NotEstimableError("No tags are planned.")
    plan = {field.name: settings[field.name] for field in fields(Plan)}
    return Dataset({"plan": pd.DataFrame([plan])})


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    row: Any = dataset.frames["plan"].to_dict("records")[0]
    simulations, confidence = settings["simulations"], settings["confidence"]
    return study_plan(Plan(**row), simulations=simulations, seed=seed, confidence=confidence)


def draw(figure: "Figure", result: Result) -> None:
    grid = figure.subplots(2, len(CHOICES), sharex="col", sharey="row", height_ratios=(3, 2))
    for choice, (precision, cost) in zip(CHOICES, grid.T, strict=True):
        rows = [row for row in result.tables["options"] if row["changed"] == choice]
        for axes, column, colour in (
            (precision, "cv_F", BLUE),
            (precision, "cv_reporting_rate", ORANGE),
            (cost, "reward_cost", GREEN),
        ):
            known = [row for row in rows if row[column] is not None]
            levels, values = ([row[name] for row in known] for name in (choice, column))
            axes.plot(levels, values, color=colour, marker=".", label=LABELS[column])
        planned = next(row[choice] for row in rows if row["as_planned"])
        for axes in (precision, cost):
            axes.axvline(planned, color=GREY, linestyle=":", label="As planned")
            axes.tick_params(labelsize=8)
        cost.locator_params(axis="x", nbins=3)
        cost.set_xlabel(LABELS[choice], fontsize=9)
    for axes, label in zip(grid[:, 0], ("CV (%)", "rewards (USD)"), strict=True):
        axes.set(ylabel=label, ylim=(0, 1.05 * axes.get_ylim()[1]))
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper left", ncols=3)


def describe(settings: Settings, result: Result) -> str:
    return (
        "To plan further tagging we simulated {simulations} studies of {study_years} year(s), each "
        "year releasing {standard_tags:,} fish with a standard tag, {high_reward_tags:,} with a "
        "high-reward tag, {double_tags:,} with two tags and {pit_tags:,} with a PIT tag, and "
        "scanning {scanned_share:.0%} of the harvest. We assumed F = {f:g}, M = {m:g}, a reporting "
        "rate of {reporting_rate:g} and a tag retention of {retention:g}, and fitted each study by "
        "maximum likelihood. These figures describe the plan, not the stock."
    ).format(**settings)


METHOD = Method(
    name=NAME,
    title="Study plan",
    summary="The precision to expect of a tagging study, and what its rewards will cost.",
    needs="In the settings, enter how many tags of each kind you mean to release.",
    reads=frozenset(),
    settings_form=StudyPlanSettings,
    load=load,
    run=run,
    draw=draw,
    headline="cv_F",
    labels=LABELS,
    position=59,
    queue="slow",
    subject=Subject.TAGGING,
    caption="Precision and cost with more or fewer of one kind of tag a year, the rest as planned. "
    "A lower coefficient of variation (CV) is more precise.",
    describe=describe,  # for a frozen year that holds a plan
    is_reported=False,
)
