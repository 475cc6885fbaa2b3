"""Figures of the sustainability indicators."""

import math
import re
import textwrap
from typing import TYPE_CHECKING

from analysis.estimators.shared.results import Result, Row
from analysis.estimators.shared.standing import TRIGGERED, WATCH
from analysis.estimators.sustainability.directed_trips import QUANTITY, UNIT
from analysis.methods.shared.figures import BLUE, GREY, ORANGE, RED, plot_intervals, year_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TITLE_COLOURS = {TRIGGERED: "#a3271c", WATCH: "#744a00"}


def draw(figure: "Figure", result: Result) -> None:
    indicators = result.tables.get("indicators")
    if not indicators:
        draw_trips(figure, result)
        return
    count = len(indicators)
    columns = 1 if count == 1 else 2 if count <= 4 else 3
    rows = math.ceil(count / columns)
    if rows > 1:
        figure.set_figheight(2.3 * rows)
    for place, indicator in enumerate(indicators, start=1):
        _draw_one(figure.add_subplot(rows, columns, place), result, indicator, 76 // columns)


def _draw_one(axes: "Axes", result: Result, indicator: Row, width: int) -> None:
    name = indicator["indicator"]
    rows = [row for row in result.tables["by_year"] if row["indicator"] == name]
    years = [row["year"] for row in rows]
    known = {
        e.group["year"]: e for e in result.named(indicator["type"]) if e.group["indicator"] == name
    }
    for first, last in re.findall(r"(\d+)–?(\d*)", indicator["reference_years"]):
        axes.axvspan(int(first) - 0.5, int(last or first) + 0.5, color="#f1f4f6", zorder=0)
    values = [math.nan if row["value"] is None else row["value"] for row in rows]
    axes.plot(years, values, color=GREY, linewidth=1)
    axes.axhline(indicator["threshold"], color=RED, linestyle="--", linewidth=1)
    for row in rows:
        if row["value"] is None:
            at_foot = axes.get_xaxis_transform()
            axes.text(
                row["year"],
                0.03,
                "missing",
                color=GREY,
                size=7,
                transform=at_foot,
                ha="center",
                rotation=90,
            )
            continue
        colour = RED if row["status"] == TRIGGERED else ORANGE if row["beyond"] else BLUE
        plot_intervals(axes, [row["year"]], [known[row["year"]]], color=colour, markersize=4)
    year_axis(axes, years)
    axes.set_xticks(range(years[0], years[-1] + 1, 1 + len(years) * 8 // width))
    axes.set_ylim(bottom=0)
    axes.set_ylabel(indicator["unit"] or "index", size=9)
    title = textwrap.fill(f"{name}: {indicator['status'] or 'no verdict'}", width, max_lines=3)
    axes.set_title(title, size=10, color=TITLE_COLOURS.get(indicator["status"], "black"))


def draw_trips(figure: "Figure", result: Result) -> None:
    axes, rates = figure.subplots(), result.named(QUANTITY)
    years = [rate.group["year"] for rate in rates]
    plot_intervals(axes, years, rates)
    year_axis(axes, years)
    axes.set(title="Catch on directed trips", ylabel=UNIT, ylim=(0, None))
