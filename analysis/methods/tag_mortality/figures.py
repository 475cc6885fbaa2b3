"""The figures of tag-mortality."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.estimators.shared.results import Estimate, Result
from analysis.methods.shared import figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_WRITTEN = 14  # periods, for a residual matrix with numbers in its cells
MOST_BARS = 10


def draw(figure: "Figure", result: Result) -> None:
    monthly = "-" in result.tables["periods"][0]["period"]
    years = result.named("F")
    if monthly:
        widths = [2, 3] if len(years) <= 4 else [1, 1]
        by_year, by_month = figure.subplots(1, 2, width_ratios=widths)
        _draw_months(by_month, result)
    else:
        by_year = figure.subplots()
    _draw_years(by_year, years)
    for row in result.tables.get("references", []):
        colour = figures.GREEN if row["reference"] == "Target F" else figures.RED
        label = f"{row['reference']} {row['F']:g}"
        by_year.axhline(row["F"], color=colour, linestyle="--", linewidth=1, label=label)
    by_year.set_ylim(0, by_year.get_ylim()[1] * 1.05)
    if by_year.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=3)


def _draw_years(axes: "Axes", estimates: list[Estimate]) -> None:
    whole = [estimate for estimate in estimates if estimate.unit == "per year"]
    part = [estimate for estimate in estimates if estimate.unit != "per year"]
    figures.plot_intervals(axes, [e.group["year"] for e in whole], whole)
    if part:
        style = {"markerfacecolor": "white", "label": "Part of a year"}
        figures.plot_intervals(axes, [e.group["year"] for e in part], part, **style)
    years = [estimate.group["year"] for estimate in estimates]
    figures.year_axis(axes, years)
    if years[-1] - years[0] < 4:
        spans = [e.unit.removeprefix("over ") if e in part else "" for e in estimates]
        axes.set_xticks(years, [f"{year}\n{span}" for year, span in zip(years, spans, strict=True)])
    axes.set(title="By year", ylabel="Fishing mortality, F")


def _draw_months(axes: "Axes", result: Result) -> None:
    rows = result.tables["periods"]
    shown = [(x, row) for x, row in enumerate(rows) if row["F"] is not None]
    points = [Estimate("F", r["F"], lower=r["lower"], upper=r["upper"]) for _, r in shown]
    size = 5 if len(rows) <= 48 else 2
    figures.plot_intervals(axes, [x for x, _ in shown], points, markersize=size, clip_on=False)
    ticks = range(0, len(rows), 1 + (len(rows) - 1) // 4)
    axes.set_xticks(ticks, [rows[x]["period"] for x in ticks])
    # One month with a handful of tags must not flatten all the others.
    highest = max((point.value for point in points), default=1.0)
    axes.set(title="By month", ylabel="F in the month")
    axes.set_ylim(0, min(axes.get_ylim()[1], 2.5 * highest) or 1)


def draw_residuals(figure: "Figure", result: Result) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    cells = pd.DataFrame(list(result.tables["observed_expected"]))
    cohorts = sorted(set(cells["released_in"]))
    periods = sorted({*cohorts, *cells["caught_in"]})
    row = np.searchsorted(cohorts, cells["released_in"])
    column = np.searchsorted(periods, cells["caught_in"])
    residual = (cells["observed"] - cells["expected"]).to_numpy()
    scaled = np.full((len(cohorts), len(periods)), np.nan)
    scaled[row, column] = residual / np.sqrt(np.maximum(cells["expected"], 0.5))
    axes = figure.subplots()
    colours = LinearSegmentedColormap.from_list("residuals", [figures.RED, "#f4f4f4", figures.BLUE])
    mesh = axes.imshow(scaled, cmap=colours, vmin=-4, vmax=4, aspect="auto", interpolation="none")
    figure.colorbar(mesh, label="Returns over expected, in standard errors")
    if len(periods) <= MOST_WRITTEN:
        for i, j, value in zip(row, column, residual, strict=True):
            ink = "white" if abs(scaled[i, j]) > 2.8 else "black"
            text = f"{round(value):+d}".replace("-", "−") if round(value) else "0"
            axes.text(j, i, text, ha="center", va="center", color=ink, fontsize=9)
    for set_ticks, labels, most in ((axes.set_xticks, periods, 6), (axes.set_yticks, cohorts, 12)):
        ticks = range(0, len(labels), 1 + (len(labels) - 1) // most)
        set_ticks(ticks, [labels[tick] for tick in ticks])
    axes.set(xlabel="Caught in", ylabel="Released in", title="Observed minus expected returns")
    axes.grid(False)


def draw_sectors(figure: "Figure", result: Result) -> None:
    rows = [*result.tables["sectors"]]
    rows += [row for row in result.tables.get("fates", []) if row["fate"] == "released alive"]
    parts = [row.get("sector", "Deaths after release") for row in rows]
    f = pd.DataFrame(rows).assign(part=parts).pivot_table("F", "year", "part", "sum", sort=False)
    axes, below, bars = figure.subplots(), np.zeros(len(f)), []
    f = f.loc[:, f.any()].fillna(0)
    for number, part in enumerate(f):
        lap, place = divmod(number, len(figures.COLOURS))
        colour, hatch = figures.COLOURS[place], "//" * lap
        drawn = axes.bar(f.index, f[part], 0.7, below, color=colour, hatch=hatch, edgecolor="white")
        bars.append(drawn.patches[0])
        below = below + f[part].to_numpy()
    figures.year_axis(axes, list(f.index))
    axes.set(ylabel="Fishing mortality, F")
    figure.legend(bars[::-1], [str(part) for part in f][::-1], loc="outside right upper")


def draw_candidates(figure: "Figure", result: Result) -> None:
    models = [row for row in result.tables["candidates"] if row["weight"] is not None][:MOST_BARS]
    rows, year = result.tables["candidate_f"], result.named("F")[-1].group["year"]
    f = {row["model"]: row for row in rows if row["year"] == year}
    weights, values = figure.subplots(1, 2, sharey=True, width_ratios=[2, 3])
    for line, model in enumerate(models):
        weights.barh(line, model["weight"], 0.6, color=figures.GREY)
        if (found := f.get(model["model"])) is None:  # as when its F hit a bound
            values.text(0.01, line, "No estimate", color=figures.GREY, va="center")
            continue
        values.plot([found["lower"], found["upper"]], [line] * 2, color=figures.BLUE, alpha=0.6)
        values.plot(found["F"], line, "o", color=figures.BLUE)
    names = [textwrap.fill(textwrap.shorten(row["model"], 70), 38) for row in models]
    weights.set_yticks(range(len(models)), names, fontsize=9)
    weights.set(xlabel="Akaike weight", xlim=(0, 1), ylim=(len(models) - 0.4, -0.6))
    values.set(xlabel=f"F in {year}", xlim=(0, None))
    for row in result.tables.get("averaged", []):
        if row["year"] == year:
            values.axvline(row["F"], color=figures.ORANGE, label=f"Average {row['F']:.3g}")
            values.legend(loc="lower left", bbox_to_anchor=(0, 1))
    for axes in (weights, values):
        axes.grid(False, axis="y")
        axes.grid(True, axis="x")


def draw_landings(figure: "Figure", result: Result) -> None:
    (line,), axes = result.tables["landings_line"], figure.subplots()
    tagged = [r for r in result.tables["periods"] if None not in (r["landings"], r["F"])]
    filled = result.tables.get("filled_months", [])
    ends = np.array([0, max(row["landings"] for row in (*tagged, *filled))])
    axes.plot(ends, line["intercept"] + line["slope"] * ends, color=figures.GREY)
    for rows, label, face in ((tagged, "From tags", figures.BLUE), (filled, "Predicted", "white")):
        x, y = [row["landings"] for row in rows], [row["F"] for row in rows]
        axes.plot(x, y, "o", color=figures.BLUE, markerfacecolor=face, label=label, clip_on=False)
    axes.set(xlabel=f"Landed in the month ({line['unit']})", ylabel="F in the month")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(loc="upper left")
