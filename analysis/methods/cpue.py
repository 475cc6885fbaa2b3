"""Catch per unit effort."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from django import forms

from analysis.datasets.base import Dataset
from analysis.datasets.selection import FISH, SAMPLES
from analysis.datasets.survey.cpue import load_survey
from analysis.estimators.age_length.estimate import NAME as AGE_LENGTH
from analysis.estimators.cpue.estimate import NAME, cpue_by_year
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Estimate, Result, Row
from analysis.estimators.shared.wording import listed
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.figures import BLUE, GREY, plot_intervals, year_axis
from analysis.methods.shared.selection_form import SelectionForm, filters_sentence
from fieldlog.sampling.models import Gear

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ROWS = 10
LONGEST_LABEL = 24
# Two samples can give an upper limit so high that it would flatten everything else.
AXIS_HEADROOM = 3


def draw(figure: "Figure", result: Result) -> None:
    means = result.named("mean_cpue")
    gears = sorted({mean.group["gear"] for mean in means if "gear" in mean.group})
    if gears:
        rows = math.ceil(len(gears) / 3)
        for place, gear in enumerate(gears, start=1):
            axes = figure.add_subplot(rows, math.ceil(len(gears) / rows), place)
            _by_year(axes, [mean for mean in means if mean.group["gear"] == gear], crowded=True)
            axes.set_title(gear.replace("_", " ").capitalize())
        return

    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    if len(means) > 1:
        _by_year(left, means)
        _through_the_season(right, result, means[-1])
        return
    _through_the_season(left, result, means[0])
    # Other species can have years and gears of their own, from samples aimed at them.
    species = [r for r in _rows(result, "by_species", means[0]) if r["unit"] == means[0].unit]
    if len(species) > 1 and "gear" not in species[0]:
        _ranked(right, species, "species")
    else:
        _ranked(right, _rows(result, "by_site", means[0]), "site")


def _by_year(axes: "Axes", means: Sequence[Estimate], crowded: bool = False) -> None:
    years = [mean.group["year"] for mean in means]
    plot_intervals(axes, years, means, markersize=4 if crowded else 5)
    year_axis(axes, years)
    if crowded:
        axes.set_xticks(range(years[0], years[-1] + 1, 1 + (years[-1] - years[0]) // 3))
    axes.set(title="Mean CPUE by year", ylabel=means[0].unit, ylim=_span(means))


def _through_the_season(axes: "Axes", result: Result, mean: Estimate) -> None:
    rows, column, period = _rows(result, "by_week", mean), "week_of", "week"
    if len(rows) < 3:
        rows, column, period = _rows(result, "by_day", mean), "date", "day"
    days = [dt.date.fromisoformat(row[column]).toordinal() for row in rows]
    estimates = [_estimate(row) for row in rows]
    plot_intervals(axes, days, estimates, markersize=5, clip_on=False)
    axes.axhline(mean.value, color=GREY, linestyle="--", linewidth=1, label="Mean for the year")

    step, length = (7 if period == "week" else 1), days[-1] - days[0]
    ticks = range(days[0], days[-1] + 1, step * (1 + length // step // 4))
    dates = map(dt.date.fromordinal, ticks)
    axes.set_xticks(ticks, [f"{date.day} {date:%b}" for date in dates])
    margin = max(step / 2, length / 20)
    axes.set(xlim=(days[0] - margin, days[-1] + margin), ylim=_span(estimates, spare=0.2))
    axes.set(title=f"{mean.group['year']} by {period}", ylabel=mean.unit)
    axes.legend(loc="upper left")


def _ranked(axes: "Axes", rows: Sequence[Row], column: str) -> None:
    shown = sorted(rows, key=lambda row: -row["mean_cpue"])[:MOST_ROWS]
    for place, row in enumerate(shown):
        axes.plot(row["mean_cpue"], place, "o", color=BLUE, markersize=5, clip_on=False)
        if row["upper"] is not None:
            axes.hlines(place, row["lower"], row["upper"], color=BLUE, alpha=0.6)
    axes.set_yticks(range(len(shown)), [_shortened(str(row[column])) for row in shown])
    axes.set(ylim=(len(shown) - 0.5, -0.5), xlim=_span([_estimate(row) for row in shown]))
    part = f", top {len(shown)} of {len(rows)}" if len(shown) < len(rows) else ""
    axes.set(title=f"By {column}{part}", xlabel=shown[0]["unit"])


def _rows(result: Result, table: str, mean: Estimate) -> list[Row]:
    return [row for row in result.tables.get(table, ()) if row["year"] == mean.group["year"]]


def _estimate(row: Row) -> Estimate:
    return Estimate("mean_cpue", row["mean_cpue"], lower=row["lower"], upper=row["upper"])


def _span(estimates: Sequence[Estimate], spare: float = 0.05) -> tuple[float, float]:
    highest = max(estimate.value for estimate in estimates)
    widest = max(estimate.upper or estimate.value for estimate in estimates)
    return 0, min(widest * (1 + spare), highest * AXIS_HEADROOM) or 1


def _shortened(name: str) -> str:
    return name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…"


class CpueSettings(SelectionForm):
    sources = (SAMPLES, FISH)

    gear = forms.TypedChoiceField(
        choices=[("", "Each gear"), *Gear.choices],
        required=False,
        empty_value=None,
        help_text="Gears are never pooled.",
    )
    time_unit = forms.ChoiceField(
        label="Timed effort",
        choices=[("hour", "Fish per hour"), ("minute", "Fish per minute")],
        initial="hour",
        help_text="For electrofishing and hook and line. Nets are per set or haul.",
    )
    age_length = shared.analysis_field("Age-length key", AGE_LENGTH)


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    result = cpue_by_year(
        dataset.frames["samples"],
        dataset.frames["catch"],
        species=dataset.facts["species"],
        confidence=settings["confidence"],
        seed=seed,
        geometric_gears=[Gear.SEINE.value],
        classes={name: dataset.frames[f"by_{name}"] for name in ("sex", "age")},
    )
    keyed = set(dataset.facts["keyed_years"])
    if not keyed or "by_age" not in result.tables:
        return result
    by_age = [{**row, "from_key": row["year"] in keyed} for row in result.tables["by_age"]]
    return replace(result, tables={**result.tables, "by_age": by_age})


def describe(settings: Settings, result: Result) -> str:
    units = sorted({mean.unit for mean in result.named("mean_cpue")})
    text = (
        f"Catch per unit effort ({listed(units)}) was computed from every survey sample, the empty "
        "ones included, and gears were not pooled. Broodstock and tagging-only samples, samples "
        "without effort and recaptures on the day of tagging were left out. The mean is over "
        "samples, the pooled rate is total catch over total effort, and the daily mean is over "
        f"each day's pooled rate. The {shared.percent(settings)} intervals are gamma intervals, "
        "or bootstrap intervals for the mean of five or more days."
    )
    if result.named("geometric_mean_cpue"):
        text += " The geometric mean for seines is of the catch per haul plus 1, less 1."
    if any(row.get("from_key") for row in result.tables.get("by_age", ())):
        text += " Fish that were not aged were shared among ages by that year's age-length key."
    return text + filters_sentence(settings)


METHOD = Method(
    name=NAME,
    title="Catch per unit effort",
    summary="Relative abundance by year, from every survey sample, the empty ones included.",
    needs="Enter or import samples with their effort, and the fish that they caught.",
    reads=frozenset({"samples", "fish", "releases", "gauge"}),
    settings_form=CpueSettings,
    load=load_survey,
    run=run,
    draw=draw,
    headline="mean_cpue",
    labels={
        "mean_cpue": "Mean CPUE",
        "pooled_cpue": "Pooled CPUE",
        "mean_daily_cpue": "Mean daily CPUE",
        "peak_daily_cpue": "Peak daily CPUE",
        "geometric_mean_cpue": "Geometric mean CPUE",
        **{f"by_{name}": f"By {name}" for name in ("species", "week", "day", "site", "sex", "age")},
        "week_of": "Week of",
        "empty_samples": "Empty samples",
        "from_key": "By the key",
        "se": "SE",
        "water_temp_c": "Water (°C)",
        "discharge_cfs": "Discharge (ft³/s)",
        **{gear.value: str(gear.label) for gear in Gear},
    },
    position=10,
    is_watched=True,
    subject=Subject.ABUNDANCE,
    rests_on=lambda settings: [settings["age_length"] or AGE_LENGTH],
    caption="Mean catch per unit effort, with intervals.",
    describe=describe,
    report_tables={
        "by_week": "Effort, catch and CPUE by week, with water temperature and discharge.",
        "by_site": "Effort, catch and CPUE by site.",
        "by_sex": "CPUE by sex.",
        "by_age": "CPUE by age.",
    },
)
