"""The cut that a relative F calls for, and the seasons and bag limits that give a cut."""

import calendar
import re
from typing import TYPE_CHECKING, Any

from django import forms

from analysis.datasets.harvest.harvest_reduction import load_harvest_reduction
from analysis.datasets.selection import LANDINGS
from analysis.estimators.harvest_reduction.estimate import (
    NAME,
    run,
)
from analysis.estimators.harvest_reduction.season_dates import DAYS
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.estimators.sustainability.indicators import NAME as SUSTAINABILITY
from analysis.methods.creel import first_month_field, release_mortality_field
from analysis.methods.shared import settings as fields
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.figures import BLUE, GREY, ORANGE, RED
from analysis.methods.shared.name_fields import NameField
from analysis.methods.shared.number_lists import analysis_field
from analysis.methods.shared.selection_form import SelectionForm
from analysis.methods.shared.settings import HANDED_ON, protocol_field
from analysis.methods.shared.written_names import RELATIVE_FS
from analysis.methods.sustainability.indicator_field import landings_filters

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PALE = "#c5ccd1"


class DayOfYearField(forms.CharField):
    """`MM-DD`, or None."""

    def __init__(self, label: str, help_text: str) -> None:
        super().__init__(label=label, help_text=help_text, required=False)

    def clean(self, value: Any) -> str | None:
        if not (text := super().clean(value)):
            return None
        parts = re.fullmatch(r"([0-9]{1,2})-([0-9]{1,2})", text)
        day = f"{int(parts[1]):02}-{int(parts[2]):02}" if parts else ""
        if day not in (f"{each:%m-%d}" for each in DAYS):
            raise forms.ValidationError("Write the month and the day, like 02-20.")
        return day


class HarvestReductionSettings(SelectionForm):
    first = ("cut_pct", "opens", "closes")
    sources = (LANDINGS,)
    field_order = ["species", "cut_pct", "sustainability", "indicator", "year", "years"]

    protocol = protocol_field(HANDED_ON)
    cut_pct = forms.FloatField(
        label="Cut to aim for (%)",
        required=False,
        min_value=1,
        max_value=99,
        help_text="Like 25. Blank is the cut that relative F needs.",
    )
    sustainability = analysis_field("Indicators from", SUSTAINABILITY, "")
    indicator = NameField("Indicator", RELATIVE_FS, "The worst relative F")
    year = forms.IntegerField(
        label="Year of relative F",
        required=False,
        min_value=1850,
        max_value=2200,
        help_text="Blank is the latest.",
    )
    years = fields.years_field("Of the daily landings, like 2020-2024. Blank is all.")
    months, sex, gear, sector, site = landings_filters("as the indicator").values()
    opens = DayOfYearField("Opening date", "Like 02-20, to find the closing date for it.")
    closes = DayOfYearField("Closing date", "Like 04-11. With both dates, it gives their cut.")
    lift_days = fields.WholeNumbersField(
        low=1, high=7, help_text="Days of the week to close too, like 6-7 for the weekend."
    )
    first_month = first_month_field()
    creel_years = fields.WholeNumbersField(
        low=1850, high=2200, help_text="Of the interviews for bag limits. Blank is all."
    )
    release_mortality = release_mortality_field("It lessens the cut from a bag limit.")

    def clean(self) -> dict[str, Any]:
        chosen = self.cleaned_data
        days, first = [chosen.get("opens"), chosen.get("closes")], chosen.get("first_month", 1)
        places = [(int(day[:2]) < first, day) for day in days if day]
        if places != sorted(places):
            message = "It cannot close before it opens. Over New Year, set the month a year starts."
            self.add_error("closes", message)
        return chosen


def draw(figure: "Figure", result: Result) -> None:
    known = (("seasons", _draw_season), ("bag_limits", _draw_bags))
    panels = [panel for table, panel in known if table in result.tables] or [_draw_relative_f]
    for place, panel in enumerate(panels, start=1):
        panel(figure.add_subplot(1, len(panels), place), result)


def _draw_season(axes: "Axes", result: Result) -> None:
    days, season = result.tables["by_day"], result.tables["seasons"][0]
    colours = [BLUE if row["open"] else PALE for row in days]
    axes.bar(range(len(days)), [row["share_pct"] for row in days], 1, color=colours)
    ticks = range(0, len(days), 1 + len(days) // 5)
    axes.set_xticks(ticks, [days[tick]["day"] for tick in ticks])
    title = f"Open {season['opens']} to {season['closes']}: {season['cut_pct']:.1f}% less"
    axes.set(title=title, ylabel="% of past landings", xlabel="grey days are closed")


def _draw_bags(axes: "Axes", result: Result) -> None:
    cuts, rows = result.named("bag_limit_cut"), result.tables["bag_limits"]
    limits = [row["bag_limit"] for row in rows]
    colours = [ORANGE if row.get("closest") else BLUE for row in rows]
    axes.bar(limits, [cut.value for cut in cuts], color=colours)
    for limit, cut in zip(limits, cuts, strict=True):
        if cut.lower is not None and cut.upper is not None:
            axes.vlines(limit, cut.lower, cut.upper, color="#17242b", linewidth=1)
    for aim in result.named("chosen_cut"):
        axes.axhline(aim.value, color=RED, linestyle="--", label=f"Aim: {aim.value:.3g}%")
        axes.legend(loc="upper right")
    axes.set_xticks(sorted(limits)[:: 1 + len(limits) // 13])
    titles = [
        f"Limit of {r['bag_limit']}: {r['cut_pct']:.1f}% less" for r in rows if r.get("closest")
    ]
    axes.set(title=[*titles, "Bag limits"][0], xlabel="fish per angler per day")
    axes.set_ylabel("% fewer fish killed")


def _draw_relative_f(axes: "Axes", result: Result) -> None:
    (f,) = result.tables["relative_f"]
    axes.barh(["Threshold", str(f["year"])], [f["threshold"], f["value"]], 0.5, color=[GREY, BLUE])
    axes.set(title=f"{f['indicator']}: a cut of {f['cut_pct']:.1f}% is needed", xlabel=f["unit"])


def describe(settings: Settings, result: Result) -> str:
    (basis,), sentences = result.tables["basis"], []
    for f in result.tables.get("relative_f", ()):
        sentences.append(
            f"The cut needed is the share of the landings whose removal would have brought "
            f"{f['indicator']} in {f['year']} to its threshold, with the index unchanged."
        )
    if basis["cut_pct"]:
        sentences.append(f"The measures aim for a cut of {basis['cut_pct']:.3g}%.")
    if "seasons" in result.tables:
        lifted = " and ".join(f"{calendar.day_name[day - 1]}s" for day in settings["lift_days"])
        sentences.append(
            "The cut from a season is the share of the daily landings of "
            f"{basis['landings_years']} ({basis['landings']}) that fell outside its dates"
            f"{f' or on {lifted}' if lifted else ''}, "
            "and assumes that effort does not move to the open days."
        )
    if "bag_limits" in result.tables:
        died = settings["release_mortality"]
        less = f"less the {died * 100:g}% that would die" if died else "with none dying"
        sentences.append(
            f"The cut from a bag limit is the share of the fish kept by {basis['parties']:,} "
            f"parties interviewed in {basis['creel_years']} that was over the party's combined "
            f"limit, {less} after release."
        )
    return " ".join(sentences)


METHOD = Method(
    name=NAME,
    title="Harvest reduction",
    summary="The cut that brings relative F to its threshold, and the seasons and bag limits that "
    "give a cut.",
    needs="Import daily landings and set up a relative F, or enter creel interviews.",
    reads=frozenset({"landings", "creel"}),
    settings_form=HarvestReductionSettings,
    load=load_harvest_reduction,
    run=run,
    draw=draw,
    headline="required_cut",
    labels={
        "required_cut": "Cut needed",
        "chosen_cut": "Cut aimed for",
        "season_cut": "Cut from a season",
        "bag_limit_cut": "Cut from a bag limit",
        "relative_f": "Relative F",
        "season_pairs": "Each opening date, with its closing date",
        "by_day": "Landings by day",
        "basis": "What the measures rest on",
        "cut_pct": "Cut (%)",
        "least_cut_pct": "Least in a year (%)",
        "most_cut_pct": "Most in a year (%)",
        "share_pct": "Share (%)",
        "so_far_pct": "So far (%)",
        "open": "Within the first season",
        "harvest_cut_pct": "Fewer kept (%)",
        "meets_cut": "Meets the aim",
        "closest": "Closest to the aim",
    },
    position=84,
    subject=Subject.FISHERY,
    rests_on=lambda settings: [settings["sustainability"]],
    caption="Past landings by day with a season that gives the cut, and each bag limit's cut.",
    describe=describe,
    report_tables={
        "seasons": "Seasons that give the cut.",
        "bag_limits": "The cut from each bag limit, in fish per angler per day.",
    },
)
