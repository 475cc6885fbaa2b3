"""Mortality from catch curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from django import forms

from analysis.datasets.base import Dataset
from analysis.datasets.selection import CATCH_AT_AGE
from analysis.datasets.survey.catch_at_age import KEY, RECORDS, load_catch_at_age
from analysis.estimators.catch_curve.estimate import NAME, fit_catch_curves
from analysis.estimators.shared.assumptions import found_in
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result, Row
from analysis.estimators.shared.wording import spans
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared import settings as fields
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.by_date import month_ended
from analysis.methods.shared.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    plot_intervals,
    year_axis,
)
from analysis.methods.shared.fish_settings import FishFilters
from analysis.methods.shared.name_fields import NameField
from analysis.methods.shared.names import SITES
from analysis.methods.shared.selection_form import SelectionForm
from analysis.methods.shared.settings import optional_choice
from fieldlog.sampling.models import Gear

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


OF_THE_KEY = "With one, the ages come from the age-length key."


class CatchCurveSettings(SelectionForm):
    first = ("years", "m", "m_se", "first_age")
    sources = (CATCH_AT_AGE,)
    hands_on = ("protocol", "months", "site", "gear", "sex", "own_fields")
    own_kinds = FishFilters.own_kinds

    months = fields.months_field(f"Like 3-5. Blank is all. {OF_THE_KEY}")
    site = NameField("Site", SITES, help_text=OF_THE_KEY)
    protocol = fields.protocol_field(OF_THE_KEY)
    gear = optional_choice("All", Gear.choices, help_text=OF_THE_KEY)
    sex = fields.sex_field()
    m = forms.FloatField(
        label="Natural mortality M",
        required=False,
        min_value=0,
        max_value=10,
        help_text="Instantaneous, per year. Without it there are Z and A, but no F or u.",
    )
    m_se = forms.FloatField(
        label="Its standard error",
        required=False,
        min_value=0,
        max_value=10,
        help_text="Carried into F, u and the verdict's probability. Blank takes M as exact.",
    )
    first_age = forms.IntegerField(
        required=False,
        min_value=0,
        max_value=250,
        help_text="The youngest age that the gear takes fully. Blank is each year's peak plus 1.",
    )
    estimator = forms.ChoiceField(
        choices=[
            ("chapman_robson", "Chapman–Robson"),
            ("weighted_regression", "Weighted regression"),
        ],
        initial="chapman_robson",
        help_text="Regression tends to give too low a Z, and too narrow an interval.",
    )
    source = optional_choice(
        "A year's records, or else its key",
        [(RECORDS, "Catch-at-age records only"), (KEY, "The age-length key only")],
        label="Catch at age from",
    )
    age_length = shared.analysis_field("Age-length key", KEY)

    def clean(self) -> dict[str, Any]:
        super().clean()
        chosen = self.cleaned_data
        if chosen.get("m_se") is not None and chosen.get("m", 0) is None:
            self.add_error("m", "Give M too, or clear its standard error.")
        return chosen


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    return fit_catch_curves(
        dataset.frames["catch_at_age"],
        m=settings["m"],
        first_age=settings["first_age"],
        estimator=settings["estimator"],
        confidence=settings["confidence"],
        target_f=dataset.facts["target_f"],
        threshold_f=dataset.facts["threshold_f"],
        m_se=settings.get("m_se"),
        threshold_z=dataset.facts.get("threshold_z"),
        open_year=dataset.facts.get("open_year"),
        found=found_in(dataset.facts),
    )


def draw(figure: "Figure", result: Result) -> None:
    years = result.tables["by_year"]
    left, right = figure.subplots(1, 2, width_ratios=(3, 2) if len(years) > 3 else (2, 3))
    _draw_rates(left, result)
    _draw_curve(right, [r for r in result.tables["catch_at_age"] if r["year"] == years[-1]["year"]])


def _draw_rates(axes: "Axes", result: Result) -> None:
    rates = result.named("F") or result.named("Z")
    years = [rate.group["year"] for rate in rates]
    plot_intervals(axes, years, rates, markersize=5)
    year_axis(axes, years)
    latest = result.tables["by_year"][-1]
    for name, colour, dashes in (("Threshold", RED, "--"), ("Target", GREEN, ":")):
        if (level := latest.get(f"{name}_{rates[0].quantity}".lower())) is not None:
            axes.axhline(level, color=colour, linestyle=dashes, label=f"{name} {level:g}")
    bottom, top = axes.get_ylim()
    if any((rate.lower or 0) < 0 for rate in rates):
        axes.axhline(0, color=GREY, linewidth=0.8)
    else:
        bottom = 0
    axes.set_ylim(bottom, top + 0.2 * (top - bottom))  # room for the legend
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left")
    title = "Fishing mortality F" if rates[0].quantity == "F" else "Total mortality Z"
    axes.set(title=title, ylabel="per year")


def _draw_curve(axes: "Axes", rows: Sequence[Row]) -> None:
    used = [row for row in rows if row["expected"] is not None]
    young = [row for row in rows if row["expected"] is None]
    for part, colour, label in ((young, "#c5ccd1", "Too young"), (used, BLUE, "Used")):
        if part:
            axes.bar(
                [r["age"] for r in part], [r["count"] for r in part], color=colour, label=label
            )
    ages, expected = [row["age"] for row in used], [row["expected"] for row in used]
    axes.plot(ages, expected, color=ORANGE, marker="o", markersize=4, label="Fitted")
    axes.set_xticks([row["age"] for row in rows][:: 1 + len(rows) // 12])
    axes.set(title=f"{rows[0]['year']} catch at age", xlabel="age", ylabel="fish")
    axes.legend(loc="upper right")


def describe(settings: Settings, result: Result) -> str:
    way = "weighted regression of log catch on age"
    if settings["estimator"] == "chapman_robson":
        way = "the Chapman–Robson method, corrected for bias and overdispersion (Smith et al. 2012)"
    first = "one year past the peak of the catch (not counting young of the year)"
    if settings["first_age"] is not None:
        first = f"age {settings['first_age']}"
    text = (
        f"Total mortality Z was estimated for each year by {way}, from {first} through the oldest "
        f"age caught, with {shared.percent(settings)} intervals. Annual mortality is "
        "A = 1 − exp(−Z)."
    )
    if keyed := [row["year"] for row in result.tables["by_year"] if row.get("aged")]:
        text += f" The catch at age for {spans(keyed)} came from age-length keys"
        floor = ", and its precision was taken to be at most that of the aged fish"
        text += f"{floor if settings['estimator'] == 'chapman_robson' else ''}."
    if settings["m"] is not None:
        text += (
            f" With natural mortality M = {settings['m']:g}, fishing mortality is F = Z − M and "
            "the exploitation rate is u = FA/Z."
        )
    if settings.get("m_se"):
        text += f" Their intervals include a standard error of {settings['m_se']:g} in M."
    return text


METHOD = Method(
    name=NAME,
    title="Catch curve",
    summary="Total and fishing mortality by year, from how the catch falls with age.",
    needs="Age a sample of the catch, or enter catch at age: the fish at each age, by year.",
    reads=frozenset({"catch-at-age"}),
    settings_form=CatchCurveSettings,
    load=load_catch_at_age,
    run=run,
    draw=draw,
    headline="Z",
    labels={
        "Z": "Total mortality Z",
        "A": "Annual mortality A",
        "F": "Fishing mortality F",
        "u": "Exploitation rate u",
        "by_year": "By year",
        "catch_at_age": "Catch at age",
        "c_hat": "Overdispersion ĉ",
        "target_f": "Target F",
        "threshold_f": "Threshold F",
        "threshold_z": "Threshold Z",
    },
    position=20,
    changes_with_date=month_ended,
    subject=Subject.MORTALITY,
    rests_on=lambda settings: (
        [] if settings["source"] == RECORDS else [settings["age_length"] or KEY]
    ),
    caption="Mortality by year with intervals, and the last year's catch at age with its fit.",
    describe=describe,
    report_tables={
        "by_year": "Mortality from the catch curve.",
        "catch_at_age": "Catch at age, and the fitted catch at the ages used.",
    },
)
