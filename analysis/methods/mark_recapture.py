"""How many fish there are, from marks given and seen within a season."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from django import forms

from analysis.datasets.selection import FISH, SAMPLES
from analysis.datasets.survey.mark_recapture import READS, load_marks
from analysis.estimators.mark_recapture.estimate import NAME, run
from analysis.estimators.mark_recapture.formulas import SCHNABEL, SCHUMACHER
from analysis.estimators.mark_recapture.studies import MOST_OCCASIONS, read_ranges
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Estimate, NotEstimableError, Result, Row
from analysis.estimators.shared.wording import listed
from analysis.methods.shared import figures
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.fish_settings import percent
from analysis.methods.shared.number_lists import ListField
from analysis.methods.shared.selection_form import SelectionForm, filters_sentence
from analysis.methods.shared.settings import SizeBreaksField, tick_field
from fieldlog.core.unit_wording import in_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_DRAWN = 12
_ESTIMATORS = {
    "Chapman": "Chapman's estimator for two occasions",
    "Schnabel": "Schnabel's estimator, with one added to the recaptures, for several occasions",
    "Schumacher": "Schumacher and Eschmeyer's estimator for several occasions",
}


class MarkRecaptureSettings(SelectionForm):
    first = ("years", "occasions", "estimator")
    sources = (SAMPLES, FISH)
    of_one_stock = ("occasions", "pool_sites")

    occasions = ListField(
        most=MOST_OCCASIONS,
        help_text="Like 2024-05-06 to 2024-05-09, 2024-05-20. In a year with none, each sampling "
        "day is one.",
    )
    estimator = forms.ChoiceField(
        choices=[(SCHNABEL, "Schnabel"), (SCHUMACHER, "Schumacher–Eschmeyer")],
        initial=SCHNABEL,
        help_text="For three occasions or more. Two use Chapman's.",
    )
    pool_sites = tick_field(
        "One estimate for a whole stream",
        "If its sites cover it, end to end. Otherwise each closed reach has its own.",
    )
    precision_pct = forms.FloatField(
        label="Precision wanted (±%)",
        initial=25,
        min_value=1,
        max_value=100,
        help_text="Half of the interval's width. The result says how many more fish that takes.",
    )
    size_breaks_mm = SizeBreaksField()

    def clean(self) -> dict[str, Any]:
        try:
            read_ranges(self.cleaned_data.get("occasions", ()))
        except NotEstimableError as reason:
            self.add_error("occasions", str(reason))
        return super().clean()


def draw(figure: "Figure", result: Result) -> None:
    shown = [e for e in result.named("abundance") if "size_class" not in e.group][-MOST_DRAWN:]
    totals, shares = figure.subplots(1, 2)
    places = range(len(shown))
    names = []
    for place, estimate in enumerate(shown):
        study = _rows_of(estimate, result.tables["studies"])[0]
        colour = figures.RED if study["note"] else figures.BLUE
        figures.plot_intervals(totals, [place], [estimate], color=colour)
        names.append(", ".join(map(str, estimate.group.values()))[:32])
        if shortest := study.get("shortest_mm"):
            names[-1] += "\n" + in_units(f"{shortest:g} mm and over")
    is_crowded = sum(map(len, names)) > 30
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if is_crowded else {}
    totals.set_xticks(places, names, **slant)
    totals.set(title="Abundance", ylabel="Fish", xlim=(-0.7, len(shown) - 0.3), ylim=(0, None))
    totals.yaxis.set_major_formatter("{x:,.0f}")
    _draw_shares(shares, result, shown[-1], names[-1].replace("\n", ", "))


def _rows_of(estimate: Estimate, rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if estimate.group.items() <= row.items()]


def _draw_shares(axes: "Axes", result: Result, estimate: Estimate, name: str) -> None:
    rows = [
        (row["at_large"], row["caught"], row["recaptured"])
        for row in _rows_of(estimate, result.tables["occasions"])
        if row["caught"]
    ]
    marks, caught, again = np.array(rows).T
    ends = np.array([0, 1.05 * marks.max()])
    if estimate.lower and estimate.upper:
        band = 100 * ends / estimate.upper, (100 * ends / estimate.lower)
        axes.fill_between(ends, *band, color=figures.BLUE, alpha=0.12, linewidth=0)
    axes.plot(ends, 100 * ends / estimate.value, color=figures.BLUE, label="Expected")
    sizes = 15 + 60 * caught / caught.max()
    axes.scatter(marks, 100 * again / caught, sizes, figures.ORANGE, zorder=3, label="Occasions")
    axes.set(title=name, xlabel="Marks at large", ylabel="Marked share of the catch (%)")
    axes.legend(loc="upper left")


def describe(settings: Settings, result: Result) -> str:
    studies = result.tables["studies"]
    names = {row.get("estimator") for row in studies}
    used = [words for name, words in _ESTIMATORS.items() if name in names]
    occasions = "given ranges of dates" if settings["occasions"] else "sampling days"
    return (
        "Abundance was estimated by mark and recapture, taking the population as closed within "
        f"each season, with {listed(used or _ESTIMATORS.values())}. Occasions were {occasions}. "
        "Marks at large were those given and released alive before an occasion, less marked fish "
        f"removed. Intervals are {percent(settings)}, and do not go below the fish known to have "
        "been alive."
        + " Fish shorter than any that was marked were left out."
        * any("shortest_mm" in row for row in studies)
        + filters_sentence(settings)
    )


METHOD = Method(
    name=NAME,
    title="Mark and recapture",
    summary="How many fish there are, from the share of a later catch that is marked.",
    needs="Samples whose fish were given a fin clip or a tag, and later samples of the same season "
    "with every fish recorded, marked or not.",
    reads=READS,
    settings_form=MarkRecaptureSettings,
    load=load_marks,
    run=run,
    draw=draw,
    quiet_s=2,
    headline="abundance",
    second_headline="density",
    labels={
        "studies": "Marking studies",
        "size_classes": "Marks by size class",
        "marked": "Marks at large",
        "at_large": "Marks at large",
        "shortest_mm": "Shortest marked (mm)",
        "precision_pct": "Precision (±%)",
        "more_to_examine": "More fish to examine",
    },
    position=26,
    subject=Subject.ABUNDANCE,
    caption="Abundance with its interval, in red if it has a caution; and the marked share of each "
    "catch in the last study.",
    describe=describe,
    report_tables={
        "studies": "Fish marked, examined and recaptured.",
        "occasions": "Marks at large before each occasion, and its catch.",
    },
    keeps_waters_apart=True,
)
