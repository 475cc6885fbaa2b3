"""Apparent survival and abundance from the crew's own recaptures of tagged fish."""

from typing import TYPE_CHECKING, Any

import numpy as np
from django import forms

from analysis.datasets.selection import RELEASES, SAMPLES
from analysis.datasets.tagging import live_captures
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Estimate, NotEstimableError, Result
from analysis.estimators.survival.checks import REMINDER
from analysis.estimators.survival.cjs import CONSTANT, TIME
from analysis.estimators.survival.estimate import NAME, run
from analysis.estimators.survival.occasions import PERIODS, ranges_in
from analysis.methods.shared import figures
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.selection_form import SelectionForm, filters_sentence
from analysis.methods.shared.settings import length_field, optional_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STRUCTURES = [(CONSTANT, "Constant"), (TIME, "Varies with time")]


class SurvivalSettings(SelectionForm):
    first = ("years", "occasions")
    sources = (SAMPLES, RELEASES)
    hands_on = ("own_fields", "site", "sex", "min_length_mm", "max_length_mm", "batches")
    of_one_stock = ("occasions",)

    min_length_mm = length_field("Shortest fish (mm)", "At tagging, or at capture if untagged.")
    max_length_mm = length_field("Longest fish (mm)", "At tagging. There is then no abundance.")
    occasions = forms.CharField(
        help_text="Blank is by year. Or month, or ranges like 2023-05-01 to 2023-06-15, with ; "
        "between them.",
        required=False,
        empty_value=None,
        max_length=4000,
    )
    survival_by = optional_choice("Average both", STRUCTURES, label="Survival")
    capture_by = optional_choice("Average both", STRUCTURES, label="Capture probability")

    def clean_occasions(self) -> str | None:
        text: str | None = self.cleaned_data["occasions"]
        if not text or text.lower() in PERIODS:
            return text and text.lower()
        try:
            return "; ".join(f"{first} to {last}" for first, last in ranges_in(text))
        except NotEstimableError as reason:
            raise forms.ValidationError(str(reason)) from None


def draw(figure: "Figure", result: Result) -> None:
    sizes = result.named("abundance")
    panels = figure.subplots(1, 1 + bool(sizes), squeeze=False)[0]
    _plot(panels[0], result.named("survival"), result, figures.BLUE, "Live recaptures")
    rows = result.tables.get("beside_z", ())
    if beside := [row for row in rows if row["survival_from_z"] and "occasion" not in row]:
        years, values = zip(
            *((r["year"] + 0.15, r["survival_from_z"]) for r in beside), strict=True
        )
        label = "From the Z of tag returns" + " (has a caution)" * ("z_caution" in beside[0])
        panels[0].plot(years, values, "D", color=figures.ORANGE, label=label)
        figure.legend(loc="outside lower center", ncols=2)
    panels[0].set(title="Apparent survival per year", xlabel="Start of the interval", ylim=(0, 1))
    if sizes:
        _plot(panels[1], sizes, result, figures.GREEN)
        # One thin year's limit can be many times the rest.
        top = min(max(e.upper or 0 for e in sizes), 4 * max(e.value for e in sizes))
        panels[1].set(title="Abundance", xlabel="Occasion", ylabel="Fish", ylim=(0, 1.05 * top))


def _plot(
    axes: "Axes", estimates: list[Estimate], result: Result, colour: str, label: str | None = None
) -> None:
    """By year; or by date, where a year has several occasions."""
    names = [row["occasion"] for row in result.tables["occasions"]]
    years = [int(name[:4]) for name in names]
    first = estimates[0]
    if not first.group:
        axes.axhline(first.value, color=colour, label=label)
        axes.axhspan(first.lower or 0, first.upper or 0, color=colour, alpha=0.15, linewidth=0)
    else:
        places: list[Any] = [
            names.index(e.group["occasion"]) if "occasion" in e.group else e.group["year"]
            for e in estimates
        ]
        figures.plot_intervals(axes, places, estimates, color=colour, label=label)
    if len(set(years)) == len(years) or (not first.group and "beside_z" in result.tables):
        figures.year_axis(axes, years)
    else:
        ticks = np.arange(0, len(names), -(-len(names) // 4))
        axes.set_xticks(ticks, [names[tick] for tick in ticks], size=8)
        axes.set_xlim(-0.5, len(names) - 0.5)


def describe(settings: Settings, result: Result) -> str:
    models, occasions = result.tables["models"], result.tables["occasions"]
    best, words = models[0], {CONSTANT: "constant", TIME: "varying with time"}
    model = f"survival {words[best['survival_by']]} and capture {words[best['capture_by']]}"
    text = (
        "Apparent survival per year was estimated from live recaptures of tagged fish on "
        f"{len(occasions)} occasions, from {occasions[0]['occasion']} to "
        f"{occasions[-1]['occasion']}, by the Cormack–Jolly–Seber model, allowing for the time "
        "between occasions and for fish that died at capture. "
    )
    text += (
        f"Estimates were averaged over {len(models)} models by QAIC; the best had {model} (weight "
        f"{best['weight']:.2f}). Intervals were those of the most general model."
        if len(models) > 1
        else f"The model had {model}."
    )
    text += f" Variances were multiplied by ĉ = {best['c_hat']:.2f}." * (best["c_hat"] > 1)
    if result.named("abundance"):
        text += (
            " Abundance was estimated by the Jolly–Seber method, with untagged fish in the catch."
        )
    return f"{text} {REMINDER}{filters_sentence(settings)}"


METHOD = Method(
    name=NAME,
    title="Survival from recaptures",
    summary="Apparent survival and abundance from live recaptures of tagged fish. Emigration and "
    "tag loss count as death.",
    needs="Tagged fish, and the crew's recaptures of them in samples, on three occasions or more.",
    reads=frozenset({"releases", "batch-releases", "fish", "samples"}),
    rests_on=lambda settings: [live_captures.MORTALITY],
    settings_form=SurvivalSettings,
    load=live_captures.for_survival,
    run=run,
    draw=draw,
    quiet_s=2,
    headline="survival",
    second_headline="abundance",
    labels={
        "survival": "Apparent survival",
        "models": "Models compared",
        "survival_by": "Survival",
        "capture_by": "Capture",
        "minus_2_log_l": "−2 ln L",
        "qaic": "QAIC",
        "delta_qaic": "ΔQAIC",
        "c_hat": "ĉ",
        "caught": "Caught (n)",
        "recaptured": "Tagged earlier (m)",
        "released": "Let go with a tag (R)",
        "seen_again": "Of those, caught later (r)",
        "missed": "Missed, and caught later (z)",
        "not_from_catch": "Stocked, or from other samples",
        "fit_tests": "Tests of fit",
        "chi_square": "χ²",
        "df": "df",
        "beside_z": "Beside Z from tag returns (apparent Z includes emigration and tag loss)",
        "apparent_z": "Apparent Z",
        "z": "Z from tag returns",
        "z_covers": "That Z is",
        "z_lower": "Its lower limit",
        "z_upper": "Its upper limit",
        "survival_from_z": "Survival from that Z",
        "z_caution": "Caution on that Z",
    },
    years_of_records=lambda result: (
        int(row["occasion"][:4]) for row in result.tables["occasions"]
    ),
    position=57,
    subject=Subject.MORTALITY,
    caption="Apparent survival per year and abundance from live recaptures, with intervals.",
    describe=describe,
    report_tables={
        "occasions": "Fish caught, recaptured and let go on each occasion.",
        "models": "Cormack–Jolly–Seber models compared.",
        "beside_z": "Apparent survival beside Z from tag returns. Apparent Z includes emigration "
        "and tag loss.",
    },
)
