"""The hatchery share of the fish sampled, by year class and by length."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

from django import forms

from analysis.datasets.lab import hatchery as records
from analysis.datasets.selection import FIN_CLIPS
from analysis.estimators.hatchery import (
    NAME,
    ORIGINS,
    QUANTITY,
    run,
    whole_if_it_is,
)
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.methods.shared import figures
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.selection_form import SelectionForm, filters_sentence
from analysis.methods.shared.settings import years_field

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = dict(zip(ORIGINS, (figures.BLUE, figures.ORANGE, "#b6c2c9"), strict=True))


class HatcherySettings(SelectionForm):
    first = ("years", "marked_from")
    sources = (FIN_CLIPS,)

    years = years_field("Years of capture, like 2012, 2014-2016. Blank is all.")
    bin_mm = shared.bin_field()
    marked_from = forms.IntegerField(
        label="First marked year class",
        required=False,
        min_value=1850,
        max_value=2200,
        help_text="Blank is from the stockings and broodstock.",
    )

    def clean_bin_mm(self) -> float:
        return whole_if_it_is(self.cleaned_data["bin_mm"])


def draw(figure: "Figure", result: Result) -> None:
    by_length = [row for row in result.tables.get("by_length", []) if row["length_mm"] is not None]
    panels = figure.subplots(1, 2 if by_length else 1, squeeze=False)[0]
    by_class = result.tables["by_year_class"]
    _stack(panels[0], list(range(len(by_class))), list(by_class), 0.7)
    names = [str(row["year_class"] or "Not\nknown") for row in by_class]
    ticks = range(len(names) - 1, -1, -(1 + len(names) // 7))
    panels[0].set_xticks(ticks, [names[tick] for tick in ticks])
    panels[0].set(xlabel="Year class", ylabel="Fish")
    if by_length:
        edges = [row["length_mm"] for row in by_length]
        width = min((b - a for a, b in pairwise(edges)), default=25)
        _stack(panels[1], [edge + width / 2 for edge in edges], by_length, 0.9 * width)
        panels[1].set(xlabel="Length (mm)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _stack(axes: "Axes", x: list[Any], rows: list[Any], width: float) -> None:
    below = [0] * len(rows)
    for origin in ORIGINS:
        counts = [row[origin] for row in rows]
        axes.bar(x, counts, width, below, color=COLOURS[origin], label=METHOD.labels[origin])
        below = [sum(pair) for pair in zip(below, counts, strict=True)]
    axes.set_ylim(0, 1.08 * max(below))
    axes.locator_params(axis="y", integer=True)


def describe(settings: Settings, result: Result) -> str:
    marked = "was genetically marked"
    if settings["marked_from"]:
        marked = (
            f"was {settings['marked_from']} or later, when stocked fish were genetically marked"
        )
    return (
        "Fin clips were assigned to hatchery broodstock by parentage. A fish with no hatchery "
        f"parents was counted as wild only if its year class {marked}; otherwise its origin is "
        "unknown, and a share that includes it is the least it can be. Shares have "
        f"{shared.percent(settings)} Wilson intervals.{filters_sentence(settings)}"
    )


METHOD = Method(
    name=NAME,
    title="Hatchery share",
    summary="The share of fish with hatchery parents, by year class and by length.",
    needs="Parentage results of fin clips. Stockings or broodstock say which year classes are "
    "genetically marked.",
    reads=frozenset({"genetics", "specimens", "stockings", "broodstock"}) | shared.SAMPLE_KINDS,
    settings_form=HatcherySettings,
    load=records.load,
    run=run,
    draw=draw,
    headline=QUANTITY,
    labels={
        "hatchery": "Hatchery",
        "wild": "Wild",
        "unknown": "Unknown origin",
        "by_year_class": "Fish by year class",
        "by_length": "Fish by length",
        "length_mm": "Length from (mm)",
        "stocked": "Number stocked",
    },
    position=90,
    subject=Subject.POPULATION,
    caption="Fish of hatchery, wild and unknown origin, by year class and by length.",
    describe=describe,
    report_tables={"by_year_class": "Origin of the fish that were typed, by year class."},
)
