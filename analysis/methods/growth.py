"""Growth in length, and weight at length."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from analysis.datasets.base import Dataset
from analysis.datasets.selection import AGES
from analysis.datasets.survey.growth import load_growth
from analysis.estimators.growth.curves import length_at
from analysis.estimators.growth.estimate import NAME, fit_growth
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.estimators.shared.subsample import WEIGHTED
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.figures import BLUE, GREY, ORANGE
from analysis.methods.shared.selection_form import filters_sentence

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LINES = {None: ("All fish", GREY), "female": ("Females", ORANGE), "male": ("Males", BLUE)}


class GrowthSettings(shared.FishFilters):
    first = ("years", "sex")
    sources = (*shared.FishFilters.sources, AGES)

    birth_date = shared.birth_date_field(
        "For fractional ages, like 02-01. Blank is the lab protocol's; with none, ages are whole."
    )


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    result = fit_growth(
        dataset.frames["at_age"],
        dataset.frames["weights"],
        by_sex=not settings["sex"],
        confidence=settings["confidence"],
        catch=dataset.frames.get("catch"),
    )
    basis = {name: dataset.facts[name] or None for name in ("length_type", "birth_date")}
    return replace(result, tables={**result.tables, "basis": [basis]})


def draw(figure: "Figure", result: Result) -> None:
    panels = [(_draw_lengths, "linf"), (_draw_weights, "lw_a")]
    panels = [(panel, name) for panel, name in panels if result.named(name)]
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (panel, name) in zip(row, panels, strict=True):
        fitted = [estimate.group.get("sex") for estimate in result.named(name)]
        # With both sexes drawn, the pooled curve would only hide them.
        sexes = fitted[1:] if len(fitted) == len(LINES) else fitted
        for sex in sexes:
            values = {e.quantity: e.value for e in result.estimates if e.group.get("sex") == sex}
            panel(axes, result, sex, values, LINES[sex][1] if len(sexes) > 1 else BLUE)
        axes.set_ylim(bottom=0)
        if sexes != [None]:
            axes.legend(loc="lower right" if name == "linf" else "upper left")


def _draw_lengths(
    axes: "Axes", result: Result, sex: str | None, values: dict[str, float], colour: str
) -> None:
    rows = [row for row in result.tables["length_at_age"] if row["sex"] == sex]
    ages, means = [row["mean_age"] for row in rows], [row["mean_length_mm"] for row in rows]
    spread = [row["sd_mm"] or 0 for row in rows]
    axes.errorbar(
        ages, means, spread, fmt="o", color=colour, markersize=3, elinewidth=0.8, alpha=0.6
    )
    t = np.linspace(ages[0], ages[-1], 100)
    curve = length_at(t, values["linf"], values["k"], values["t0"])
    axes.plot(t, curve, color=colour, label=LINES[sex][0])
    axes.locator_params(axis="x", integer=True)
    axes.set(title="Length at age", xlabel="age", ylabel="length (mm)")


def _draw_weights(
    axes: "Axes", result: Result, sex: str | None, values: dict[str, float], colour: str
) -> None:
    rows = [row for row in result.tables["weight_at_length"] if row["sex"] == sex]
    lengths, weights = [row["length_mm"] for row in rows], [row["weight_g"] for row in rows]
    axes.plot(lengths, weights, "o", color=colour, markersize=3, alpha=0.6)
    mm = np.linspace(lengths[0], lengths[-1], 100)
    axes.plot(mm, 10 ** values["lw_a"] * mm ** values["lw_b"], color=colour, label=LINES[sex][0])
    axes.set(title="Weight at length", xlabel="length (mm)", ylabel="weight (g)")


def describe(settings: Settings, result: Result) -> str:
    (basis,) = result.tables["basis"]
    length = f"{basis['length_type'] or ''} length".strip()
    sentences = []
    if result.named("linf"):
        ages = "whole years"
        if basis["birth_date"]:
            ages = f"fractional years from a birth date of {basis['birth_date']} (month and day)"
        sentences.append(
            f"The von Bertalanffy curve L = L∞(1 − exp(−K(t − t₀))) was fitted by least squares "
            f"to {length} at age, in {ages}."
        )
    if any(check.message.endswith(WEIGHTED) for check in result.checks):
        sentences.append("Aged fish were weighted by all those measured in their 25 mm bin.")
    if result.named("lw_a"):
        sentences.append(f"Log₁₀ weight (g) was regressed on log₁₀ {length} (mm).")
    if any(estimate.group for estimate in result.estimates if estimate.se is not None):
        sentences.append("Fits were made to all fish, and to each sex that had enough.")
    sentences.append(
        f"Years were pooled, and {shared.percent(settings)} intervals are from asymptotic "
        "standard errors."
    )
    return " ".join(sentences) + filters_sentence(settings)


METHOD = Method(
    name=NAME,
    title="Growth",
    summary="The von Bertalanffy curve of length at age, and weight at length, by sex.",
    needs="Enter or import fish with lengths, and with ages or weights.",
    reads=shared.SAMPLE_KINDS | {"specimens", "returns"},
    settings_form=GrowthSettings,
    load=load_growth,
    run=run,
    draw=draw,
    headline="linf",
    fallback_headline="lw_b",
    labels={
        "linf": "Asymptotic length L∞",
        "k": "Growth coefficient K",
        "t0": "Age at length zero t₀",
        "lw_a": "Weight–length intercept a",
        "lw_b": "Weight–length slope b",
        "ages": "Oldest ages",
        "mean_length_mm": "Mean length (mm)",
        "sd_mm": "SD (mm)",
        "length_mm": "Length (mm)",
        "weight_g": "Weight (g)",
        "residual_sd": "Residual SD",
        "basis": "Lengths and ages used",
    },
    position=55,
    subject=Subject.AGE,
    caption="Fitted curves, with the means of the lengths at age (± 1 SD) or weights at length.",
    describe=describe,
    report_tables={"length_at_age": "Length at age of the aged fish. A blank sex is all fish."},
)
