"""CPUE by year, through the season, and by site or species."""

import datetime as dt
import math
import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from analysis.estimators.cpue.grouping import series_of
from analysis.estimators.cpue.survey import NO_PROTOCOL
from analysis.estimators.shared.results import Estimate, Result, Row
from analysis.methods.shared.figures import BLUE, GREY, ORANGE, RED, plot_intervals, year_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ROWS = 10
MOST_PROTOCOLS = 6
LONGEST_LABEL = 24
TITLE_CHARACTERS = 72  # across the figure
# Two samples can give an upper limit so high that it would flatten everything else.
AXIS_HEADROOM = 3


def draw(figure: "Figure", result: Result) -> None:
    means = result.named("mean_cpue")
    if series_of(means[0].group):
        _by_series(figure, result, means)
        return

    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    if len(means) > 1:
        _by_year(left, result, means)
        _through_the_season(right, result, means[-1])
        return
    _through_the_season(left, result, means[0])
    # Other species can have years and gears of their own, from samples aimed at them.
    species = [r for r in _rows(result, "by_species", means[0]) if r["unit"] == means[0].unit]
    if len(species) > 1 and not series_of(species[0]):
        _ranked(right, species, "species")
    else:
        _ranked(right, _rows(result, "by_site", means[0]), "site")


def _by_series(figure: "Figure", result: Result, means: Sequence[Estimate]) -> None:
    if protocols := result.tables.get("protocols"):
        shown = [series_of(row) for row in protocols if not row["seldom_catches"]][:MOST_PROTOCOLS]
        if more := len(protocols) - len(shown):
            note = f"Not drawn: {more} more, with fewer of these fish. See the tables."
            figure.supxlabel(note, fontsize="small", color=GREY)
    else:
        shown = [{"gear": gear} for gear in sorted({mean.group["gear"] for mean in means})]
    rows = math.ceil(len(shown) / 3)
    for place, series in enumerate(shown, start=1):
        axes = figure.add_subplot(rows, math.ceil(len(shown) / rows), place)
        _by_year(axes, result, [m for m in means if series_of(m.group) == series], crowded=True)
        gear = series.get("gear", "").replace("_", " ").capitalize()
        protocol = series.get("protocol", NO_PROTOCOL)
        named = protocol if protocol[0].isalpha() else f"Protocol {protocol}"
        width = TITLE_CHARACTERS // math.ceil(len(shown) / rows)
        named = textwrap.fill(named, width, max_lines=2, placeholder="…")
        axes.set_title(gear if gear and protocol == NO_PROTOCOL else named)


def _by_year(
    axes: "Axes", result: Result, means: Sequence[Estimate], crowded: bool = False
) -> None:
    years = [mean.group["year"] for mean in means]
    plot_intervals(axes, years, means, markersize=4 if crowded else 5)
    year_axis(axes, years)
    if crowded:
        axes.set_xticks(range(years[0], years[-1] + 1, 1 + (years[-1] - years[0]) // 3))
    axes.set(title="Mean CPUE by year", ylabel=means[0].unit, ylim=_span(means))
    _mark_doubts(axes, result, means)


def _mark_doubts(axes: "Axes", result: Result, means: Sequence[Estimate]) -> None:
    """A line where the sampling changed, and a ring on a year that has a caution."""
    coverage, cautions = (
        [row for row in result.tables.get(name, ()) if series_of(row) == series_of(means[0].group)]
        for name in ("coverage", "cautions")
    )
    changes = [
        (before["year"] + row["year"]) / 2
        for before, row in pairwise(coverage)
        if row["changed"] or row["like_latest"] != before["like_latest"]
    ]
    for year in changes:
        line = axes.axvline(year, color=ORANGE, linestyle=":", linewidth=1.5)
    if changes:
        axes.set_ylim(top=axes.get_ylim()[1] * 1.2)
        style = {"frameon": True, "edgecolor": "none", "fontsize": "small"}
        axes.legend([line], ["Sampling changed"], loc="upper left", **style)
    for mean in means:
        if mean.group["year"] in [row["year"] for row in cautions]:
            axes.plot(
                mean.group["year"],
                mean.value,
                "o",
                color=RED,
                fillstyle="none",
                ms=10,
                clip_on=False,
            )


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
