"""Maturity from staged gonads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from django import forms

from analysis.datasets.base import Dataset
from analysis.datasets.lab.specimens import load_gonads
from analysis.datasets.selection import SPECIMENS
from analysis.estimators.age_length.estimate import NAME as AGE_LENGTH
from analysis.estimators.maturity import NAME, estimate_maturity
from analysis.estimators.shared.assumptions import found_in, with_found
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Estimate, Result, Row
from analysis.estimators.shared.subsample import WEIGHTED
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.figures import BLUE, GREY, ORANGE, plot_intervals
from analysis.methods.shared.selection_form import SelectionForm, filters_sentence
from analysis.methods.shared.settings import months_field

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHARES = {"corrected": "Corrected by histology", "as_staged": "As staged"}


class SharesField(forms.Field):
    """A list of numbers from 0 to 1."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    def to_python(self, value: Any) -> list[float]:
        parts = str(self.prepare_value(value) or "").replace(",", " ").split()
        try:
            shares = [float(part) for part in parts]
        except ValueError:
            shares = [-1]
        if len(shares) > 251 or not all(0 <= share <= 1 for share in shares):
            raise forms.ValidationError("Give one share from 0 to 1 for each age, like 0, 0.4, 1.")
        return shares


class MaturitySettings(SelectionForm):
    first = ("years", "months", "sex")
    sources = (SPECIMENS,)

    sex = forms.ChoiceField(
        choices=[("female", "Female"), ("male", "Male"), ("all", "All")], initial="female"
    )
    months = months_field("Blank is the months in the lab's protocol; 1-12 is all.")
    maturity_at_age = SharesField(
        required=False,
        help_text="For prior spawning: shares from age 0, like 0, 0.4, 1. Blank is the curve.",
    )
    catch = forms.ChoiceField(
        label="Ages of the catch",
        choices=[
            ("specimens", "Aged specimens"),
            ("catch-at-age", "Catch-at-age records"),
            (AGE_LENGTH, "The age-length key"),
        ],
        initial="specimens",
        help_text="For prior spawning. Specimens are weighted by the measured catch.",
    )


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    fish, catch = dataset.frames["fish"], dataset.frames["catch"]
    result = estimate_maturity(
        fish,
        catch,
        settings["maturity_at_age"],
        settings["confidence"],
        lengths=dataset.frames.get("lengths"),
        catch_lengths=dataset.frames.get("catch_lengths"),
    )
    result = with_found(result, found_in(dataset.facts))
    months = ", ".join(map(str, dataset.facts["months"])) or None
    basis = [{"sex": dataset.facts["sex"], "months": months}]
    return replace(result, tables={**result.tables, "basis": basis})


def draw(figure: "Figure", result: Result) -> None:
    curves = [
        (result.tables[table], x, label, result.named(quantity))
        for table, x, label, quantity in (
            ("by_length", "mean_length_mm", "length (mm)", "L50"),
            ("by_age", "age", "age", "A50"),
        )
        if table in result.tables
    ]
    ratios = [3, *(5 for _ in curves)]
    first, *others = figure.subplots(
        1, len(ratios), width_ratios=ratios, sharey=True, squeeze=False
    )[0]
    shares = result.named("mature_share")[::-1]
    plot_intervals(first, range(len(shares)), shares)
    first.set_xticks(range(len(shares)), [s.group["method"].replace("_", "\n") for s in shares])
    first.set(xlim=(-0.6, len(shares) - 0.4), ylim=(-0.04, 1.04), title="Share mature")
    for axes, curve in zip(others, curves, strict=True):
        _draw_curve(axes, *curve)


def _draw_curve(
    axes: "Axes", rows: Sequence[Row], x: str, label: str, midpoints: Sequence[Estimate]
) -> None:
    def column(name: str) -> list[float]:
        return [row[name] for row in rows]

    sizes = [12 + 100 * n / max(column("fish")) for n in column("fish")]
    axes.scatter(column(x), column("share"), s=sizes, color=BLUE, alpha=0.7, linewidths=0, zorder=3)
    axes.set(xlabel=label, title=f"By {label.split()[0]}")
    axes.locator_params(axis="x", integer=True, nbins=6)
    for midpoint in midpoints:
        axes.fill_between(
            column(x), column("lower"), column("upper"), color=ORANGE, alpha=0.2, lw=0
        )
        axes.plot(column(x), column("fitted"), color=ORANGE)
        if rows[0][x] <= midpoint.value <= rows[-1][x]:
            axes.axvline(midpoint.value, color=GREY, linestyle=":")
        axes.set_title(f"{midpoint.quantity} {midpoint.value:.4g} {midpoint.unit}")


def describe(settings: Settings, result: Result) -> str:
    text = "Gonads were staged on the program's scales, and histology overrode the eye."
    if any(share.group["method"] == "corrected" for share in result.named("mature_share")):
        text += (
            " The corrected share gives each macroscopic stage the share that histology found "
            "mature at that stage."
        )
    if curves := [row["against"] for row in result.tables.get("curves", ())]:
        text += (
            f" Maturity was regressed logistically on {' and on '.join(curves)}, with "
            f"{shared.percent(settings)} Fieller intervals for the point at which half are mature."
        )
    if any(check.message.endswith(WEIGHTED) for check in result.checks):
        text += " Shares and the curve on age were weighted by all measured fish, in 25 mm bins."
    if result.named("gsi"):
        text += " The gonadosomatic index is gonad weight as a percentage of whole weight."
    if result.named("prior_spawning"):
        schedule = "a given schedule" if settings["maturity_at_age"] else "the fitted curve"
        text += (
            " The share that could have spawned before sums, over ages, the share of the catch "
            f"times the share mature a year younger, by {schedule}."
        )
    (basis,) = result.tables.get("basis", [{"sex": settings["sex"], "months": None}])
    months = [int(month) for month in (basis["months"] or "").replace(",", " ").split()]
    return text + filters_sentence({**settings, "sex": basis["sex"], "months": months})


METHOD = Method(
    name=NAME,
    title="Maturity",
    summary="The share that is mature, and the length and age at which half are.",
    needs="Stage gonads in the lab, or import them with each fish's length and age.",
    reads=frozenset({"gonads", "specimens", "maturity-scales", "catch-at-age"})
    | shared.SAMPLE_KINDS,
    settings_form=MaturitySettings,
    load=load_gonads,
    run=run,
    draw=draw,
    headline="mature_share",
    labels={
        **SHARES,
        "mature_share": "Share mature",
        "L50": "Length at 50% maturity",
        "A50": "Age at 50% maturity",
        "gsi": "Gonadosomatic index",
        "prior_spawning": "Could have spawned before",
        "by_stage": "By macroscopic stage",
        "eye_against_histology": "The eye against histology",
        "examined": "Examined by histology",
        "corrected_mature": "Mature, corrected",
        "mean_gsi": "Mean GSI (%)",
        "from_mm": "From (mm)",
        "mean_length_mm": "Mean length (mm)",
        "basis": "Sex and months used",
        "curves": "Logistic curves",
        "mature_before": "Mature a year younger",
    },
    position=60,
    subject=Subject.AGE,
    rests_on=lambda settings: [AGE_LENGTH] if settings["catch"] == AGE_LENGTH else [],
    caption="The share mature: overall, and by length and age with the fitted curves.",
    describe=describe,
    report_tables={
        "by_stage": "Fish at each macroscopic stage, and what histology found.",
        "eye_against_histology": "Macroscopic against histological stages.",
        "prior_spawning": "The share of the catch that could have spawned before.",
    },
)
