"""The figures of `movement`."""

import calendar
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.estimators.shared.results import Result, Row
from analysis.methods.shared.figures import BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PALE = "#c5ccd1"
EVENTS: dict[str, tuple[str, str, Any]] = {
    "tagged": ("Tagged", GREEN, ":"),
    "released": ("Caught and released", ORANGE, "-"),
    "unknown": ("Caught, fate unknown", ORANGE, ":"),
    "harvested": ("Harvested", PURPLE, "-"),
    "stopped": ("Stopped moving", RED, "--"),
    "died": ("Died", RED, "-"),
    "censored": ("Censored", GREY, "--"),
}
MOST_PANELS, MOST_SITES_NAMED, LONGEST_NAME = 6, 12, 24


def draw_tracks(figure: "Figure", result: Result) -> None:
    """The first few fish of the table `tracks`."""

    def key(row: Row) -> tuple[str, str]:
        return row["transmitter"], row["released"]

    points, events = result.tables["tracks"], result.tables["events"]
    fish = list(dict.fromkeys(map(key, points))) or [key(events[0])]
    by_km = any(row["river_km"] is not None for row in points)
    fish = fish[: MOST_PANELS if by_km else 2]
    n_rows = 1 + (len(fish) > 3)
    grid = figure.subplots(n_rows, -(-len(fish) // n_rows), squeeze=False, sharey=by_km)
    for axes, one in zip(grid.flat, fish, strict=False):
        own = [row for row in points if key(row) == one]
        _draw_track(axes, own, [row for row in events if key(row) == one], by_km, len(fish) > 1)
        axes.set_title(one[0], fontsize=9 if len(fish) > 1 else 11)
    for axes in grid.flat[len(fish) :]:
        axes.set_visible(False)
    if by_km:
        figure.supylabel("river kilometre", fontsize=10)
    marks: dict[str, Any] = {}
    for axes in grid.flat:
        handles, labels = axes.get_legend_handles_labels()
        marks.update(zip(labels, handles, strict=True))
    figure.legend(marks.values(), marks, loc="outside lower center", ncols=5, fontsize=9)


def _draw_track(
    axes: "Axes", points: Sequence[Row], events: Sequence[Row], by_km: bool, small: bool
) -> None:
    ends = np.array([(row["first"], row["last"]) for row in points], "datetime64[m]").reshape(-1, 2)
    if by_km:
        heights = np.array([row["river_km"] for row in points], dtype=float)
    else:
        sites = sorted({row["site"] for row in points})
        heights = np.array([sites.index(row["site"]) for row in points], dtype=float)
        named = range(0, len(sites), 1 + len(sites) // MOST_SITES_NAMED)
        axes.set_yticks(named, [sites[i][:LONGEST_NAME] for i in named], fontsize=8)
    placed = ~np.isnan(heights)
    times, levels = ends[placed].ravel(), heights[placed].repeat(2)
    in_turn, size = times.argsort(kind="stable"), 2 if small else 3.5
    axes.plot(times[in_turn], levels[in_turn], color=BLUE, linewidth=0.7, alpha=0.4)
    axes.plot(times, levels, "o", color=BLUE, markersize=size)
    axes.hlines(heights[placed], *ends[placed].T, color=BLUE, linewidth=size)
    if len(unplaced := ends[~placed].ravel()):
        low, along = np.full(len(unplaced), 0.02), axes.get_xaxis_transform()
        axes.plot(unplaced, low, "|", color=GREY, transform=along, label="Heard, no river km")
    for event in events:
        label, colour, dashes = EVENTS[event["event"]]
        day: Any = np.datetime64(f"{event['date']}T12:00")
        axes.axvline(day, color=colour, linestyle=dashes, linewidth=1.4, label=label)
    _date_axis(axes, 4 if small else 10)
    axes.tick_params(labelsize=8 if small else 10)


def _date_axis(axes: "Axes", most_ticks: int) -> None:
    from matplotlib import dates

    library: Any = dates
    first, last = axes.get_xlim()
    months = (last - first) / 30.4
    steps = (1, 2, 3, 4, 6, 12)
    if months < 2:
        locator = library.DayLocator(interval=1 + int((last - first) / most_ticks * 1.5))
    elif step := next((step for step in steps if months / step <= most_ticks - 0.5), None):
        locator = library.MonthLocator(range(1, 13, step))
    else:
        locator = library.YearLocator(1 + int(months / 12 / most_ticks))
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(library.DateFormatter("%d %b\n%Y" if months < 2 else "%b\n%Y"))


def draw_residence(figure: "Figure", result: Result) -> None:
    rows, axes = result.tables["residence_by_month"], figure.subplots()
    totals = Counter({row["area"]: row["fish_days"] for row in result.tables["areas"]})
    areas = [area for area, _ in totals.most_common(len(COLOURS))]
    shares = np.zeros((len(areas) + 1, 12))
    for row in rows:
        area = areas.index(row["area"]) if row["area"] in areas else -1
        shares[area, row["month"] - 1] += row["share"]
    colours, below = [*COLOURS[: len(areas)], PALE], shares.cumsum(axis=0) - shares
    bars: list[Any] = [
        axes.bar(calendar.month_abbr[1:], share, bottom=bottom, color=colour)
        for share, bottom, colour in zip(shares, below, colours, strict=True)
    ]
    names = [area[:LONGEST_NAME] for area in areas] + ["Other areas"] * bool(shares[-1].any())
    axes.set(title="Residence through the year", ylabel="share of days heard", ylim=(0, 1))
    figure.legend(bars[: len(names)], names, loc="outside right upper")


def draw_months(figure: "Figure", result: Result) -> None:
    rows, axes = result.tables["months"], figure.subplots()
    months = np.array([f"{row['month']}-15" for row in rows], dtype="datetime64[D]")
    below = np.zeros(len(rows))
    for name, label, colour in (
        ("alive", "Alive", BLUE),
        ("dead", "Known to have died that month", RED),
        ("unseen", "Unseen", PALE),
    ):
        counts = np.array([row[name] for row in rows])
        axes.bar(months, counts, 25, bottom=below, color=colour, label=label)
        below += counts
    _date_axis(axes, 10)
    axes.set(title="Fish followed, by month", ylabel="fish")
    figure.legend(loc="outside lower center", ncols=3)
