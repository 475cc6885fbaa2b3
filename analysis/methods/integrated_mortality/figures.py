"""The figures of the integrated model."""

import calendar
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from analysis.estimators.shared.results import Result, Row
from analysis.methods.shared import figures
from analysis.methods.shared.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from analysis.methods.shared.tagging import plot_shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SECTOR_COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, "#56b4e9", "#f0e442", "#000000", GREY)


def draw_years(figure: "Figure", result: Result) -> None:
    axes = figure.subplots()
    units = {e.group["year"]: e.unit for e in result.named("F") if e.group}
    styles = (("F", "Fishing, F", BLUE), ("M", "Natural, M", ORANGE), ("Z", "Total, Z", GREY))
    for place, (quantity, label, colour) in enumerate(styles):
        estimates = [estimate for estimate in result.named(quantity) if estimate.group]
        x = [estimate.group["year"] + 0.15 * (place - 1) for estimate in estimates]
        figures.plot_intervals(axes, x, estimates, color=colour, label=label)
    for row in result.tables.get("status", [])[-1:]:
        for name, colour, dashes in (("target", GREEN, ":"), ("threshold", RED, "--")):
            if row[name] is not None:
                label = f"{name.capitalize()} F {row[name]:g}"
                axes.axhline(row[name], color=colour, linestyle=dashes, linewidth=1, label=label)
    if units:
        figures.year_axis(axes, list(units))
    if len(units) <= 8:
        spans = [unit.removeprefix("per year").removeprefix("over ") for unit in units.values()]
        axes.set_xticks(list(units), [f"{y}\n{s}" for y, s in zip(units, spans, strict=True)])
    axes.set(title="Mortality by year", ylabel="instantaneous rate", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=5)


def draw_sectors(figure: "Figure", result: Result) -> None:
    axes, totals = figure.subplots(), result.tables["monthly_f"]
    starts, months = _starts(totals), _column(totals, "months")
    bottom = np.zeros(len(totals))
    for colour, (sector, rows) in zip(
        SECTOR_COLOURS,
        _grouped(result.tables["monthly_f_by_sector"], "sector").items(),
        strict=False,
    ):
        f = _column(rows, "F")
        axes.bar(starts + months / 2, f, months - 0.2, bottom, color=colour, label=sector)
        bottom += f
    limits = _column(totals, "lower"), _column(totals, "upper")
    axes.vlines(
        starts + months / 2, *limits, color="#222222", linewidth=0.8, label="Total's interval"
    )
    axes.plot(starts + months / 2, _column(totals, "F"), "_", color="#222222", markersize=5)
    _month_axis(axes, totals)
    axes.set(title="Fishing mortality by sector", ylabel="F per month")
    # One month with a handful of tags must not flatten all the others.
    axes.set_ylim(0, min(axes.get_ylim()[1], 1.5 * _column(totals, "F").max()))
    figure.legend(loc="outside lower center", ncols=3)


def draw_natural(figure: "Figure", result: Result) -> None:
    axes = figure.subplots()
    _steps(axes, result.tables["monthly_m"], "M", ORANGE)
    axes.set(title="Natural mortality", ylabel="M per month", ylim=(0, None))


def draw_detection(figure: "Figure", result: Result) -> None:
    axes = figure.subplots()
    _steps(axes, result.tables["detection"], "detection", BLUE)
    axes.set(title="Chance of hearing a live fish", ylabel="probability", ylim=(0, 1.02))


def draw_reporting(figure: "Figure", result: Result) -> None:
    rows = [(rate.group["sector"], rate, BLUE) for rate in result.named("reporting_rate")]
    plot_shares(figure.subplots(), rows, "Share of standard tags that are reported")


def draw_observed(figure: "Figure", result: Result) -> None:
    kinds = _grouped(result.tables["observed_predicted"], "data")
    figure.set_figheight(1.4 + 1.6 * len(kinds))
    panels = figure.subplots(len(kinds), sharex=True, squeeze=False)[:, 0]
    for axes, (data, rows) in zip(panels, kinds.items(), strict=True):
        _steps(axes, rows, "predicted", BLUE, label="Predicted")
        middles = _starts(rows) + _column(rows, "months") / 2
        style = {"color": "#222222", "markersize": 3.5, "clip_on": False, "label": "Observed"}
        axes.plot(middles, _column(rows, "observed"), "o", **style)
        axes.set(title=data, ylabel="fish", ylim=(0, None))
    _month_axis(panels[-1], sorted(result.tables["observed_predicted"], key=lambda r: r["period"]))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)


def _grouped(rows: Sequence[Row], column: str) -> dict[str, list[Row]]:
    names = dict.fromkeys(row[column] for row in rows)
    return {name: [row for row in rows if row[column] == name] for name in names}


def _column(rows: Sequence[Row], name: str) -> np.ndarray:
    return np.array([row[name] for row in rows], dtype=float)


def _starts(rows: Sequence[Row]) -> np.ndarray:
    return np.array([row["period"][:7] for row in rows], dtype="datetime64[M]").astype(int)


def _steps(axes: "Axes", rows: Sequence[Row], name: str, colour: str, label: str = "") -> None:
    """A line across each period at the median, on a band that is its interval."""
    starts, months, lower = _starts(rows), _column(rows, "months"), _column(rows, "lower")
    height = _column(rows, "upper") - lower
    axes.bar(starts, height, months, lower, align="edge", color=colour, alpha=0.2, linewidth=0)
    axes.hlines(_column(rows, name), starts, starts + months, color=colour, label=label)
    axes.use_sticky_edges = False
    _month_axis(axes, rows)


def _month_axis(axes: "Axes", rows: Sequence[Row]) -> None:
    starts = _starts(rows)
    first, after = int(starts[0]), int(starts[-1] + rows[-1]["months"])
    every = next(step for step in (1, 2, 3, 6, 12, 24, 60, 120) if after - first <= 10 * step)
    ticks = range(first, after, every)
    labels = [f"{calendar.month_abbr[month % 12 + 1]}\n{month // 12 + 1970}" for month in ticks]
    axes.set_xticks([month + 0.5 for month in ticks], labels)
    axes.set_xlim(first - 0.3, after + 0.3)
