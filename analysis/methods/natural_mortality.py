"""Natural mortality from life history."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from analysis.datasets.base import Dataset
from analysis.datasets.population.natural_mortality import load_life_history
from analysis.estimators.growth.estimate import NAME as GROWTH
from analysis.estimators.natural_mortality.estimate import NAME, LifeHistory, m_by_each_formula
from analysis.estimators.shared.assumptions import found_in, with_found
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.estimators.shared.wording import listed
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.figures import plot_intervals
from analysis.methods.shared.number_lists import NumbersField, number_field
from analysis.methods.shared.settings import (
    HANDED_ON,
    SettingsForm,
    optional_choice,
    protocol_field,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMULAS = {"then": "Then et al. 2015", "hoenig": "Hoenig 1983", "pauly": "Pauly 1980"}
FROM_GROWTH = "Blank is from growth."


class NaturalMortalitySettings(SettingsForm):
    first = ("max_age", "water_temp_c")

    protocol = protocol_field(HANDED_ON)
    sex = optional_choice("All", [("female", "Female"), ("male", "Male")])
    max_age = number_field("Oldest age", 1, 250, "Blank is the oldest fish on record.")
    water_temp_c = number_field(
        "Mean water temperature (°C)", 0.1, 40, "Over the year, for Pauly's M."
    )
    linf = number_field("L∞ (mm)", 10, 10_000, FROM_GROWTH)
    k = number_field("K (per year)", 0.001, 10, FROM_GROWTH)
    t0 = number_field("t₀ (years)", -100, 50, FROM_GROWTH)
    lw_a = number_field(
        "Weight–length intercept", -10, 0, f"For log₁₀ g on log₁₀ mm. {FROM_GROWTH}"
    )
    lw_b = number_field("Weight–length slope", 1, 5, FROM_GROWTH)
    weights_g = NumbersField(
        low=0.001,
        high=5_000_000,
        most=250,
        label="Weights at age (g)",
        help_text="From age 1, for Lorenzen's M. Blank is from the curves.",
    )
    growth = shared.analysis_field("Growth analysis", GROWTH)

    def clean(self) -> dict[str, Any]:
        chosen = self.cleaned_data
        for name, needed in (
            ("linf", "k"),
            ("k", "linf"),
            ("t0", "linf"),
            ("lw_a", "lw_b"),
            ("lw_b", "lw_a"),
        ):
            if chosen.get(name) is not None and chosen.get(needed, 0) is None:
                self.add_error(
                    needed, f"Give this too: {name} cannot be mixed with a fitted curve."
                )
        return chosen


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    inputs: list[Any] = dataset.frames["inputs"].to_dict("records")
    values = {row["input"]: row["value"] for row in inputs}
    life = LifeHistory(**values, weights_g=settings["weights_g"])
    result = with_found(m_by_each_formula(life, settings["confidence"]), found_in(dataset.facts))
    return replace(result, tables={"inputs": inputs, **result.tables}) if inputs else result


def draw(figure: "Figure", result: Result) -> None:
    overall, at_age = result.named("M"), result.named("M_at_age")
    panels = figure.subplots(1, bool(overall) + bool(at_age), squeeze=False, sharey=True)[0]
    if overall:
        plot_intervals(panels[0], range(len(overall)), overall)
        panels[0].set_xticks(range(len(overall)), [FORMULAS[m.group["method"]] for m in overall])
        panels[0].set(title="Natural mortality M", xlim=(-0.6, len(overall) - 0.4))
    if at_age:
        plot_intervals(panels[-1], [m.group["age"] for m in at_age], at_age, markersize=4)
        panels[-1].locator_params(axis="x", integer=True, min_n_ticks=1)
        panels[-1].set(title="M at age (Lorenzen 1996)", xlabel="age")
    panels[0].set(ylabel="per year", ylim=(0, 2.2 * max(m.value for m in result.estimates)))


def describe(settings: Settings, result: Result) -> str:
    used = {row["input"]: row["value"] for row in result.tables.get("inputs", ())}
    methods = {estimate.group["method"] for estimate in result.named("M")}
    ways = []
    if "then" in methods:
        ways.append(f"an oldest age of {used['max_age']:g} (Hoenig 1983; Then et al. 2015)")
    if "pauly" in methods:
        ways.append(
            f"growth and temperature (L∞ {used['linf']:.0f} mm, K {used['k']:.3g}, "
            f"{used['water_temp_c']:g} °C; Pauly 1980)"
        )
    if result.named("M_at_age"):
        ways.append("weight at age (Lorenzen 1996)")
    whose = f" of {settings['sex']}s" if settings["sex"] else ""
    return (
        f"Natural mortality{whose} was predicted from {listed(ways)}. The "
        f"{shared.percent(settings)} intervals reflect how far stocks scatter about such formulas, "
        "not the error of these inputs."
    )


METHOD = Method(
    name=NAME,
    title="Natural mortality",
    summary="M predicted from the oldest age, from growth and temperature, and from weight at age.",
    needs="Age some fish, or set the oldest age or a growth curve.",
    reads=frozenset({"catch-at-age"}),
    settings_form=NaturalMortalitySettings,
    load=load_life_history,
    run=run,
    draw=draw,
    headline="M",
    labels={
        **FORMULAS,
        "M": "Natural mortality M",
        "M_at_age": "M at age (Lorenzen 1996)",
        "at_age": "By age",
        "weight_g": "Weight (g)",
    },
    position=65,
    subject=Subject.MORTALITY,
    rests_on=lambda settings: [settings["growth"] or GROWTH],
    caption="Natural mortality predicted from life history. Long intervals are cut off at the top.",
    describe=describe,
    report_tables={"at_age": "Natural mortality by weight at age (Lorenzen 1996)."},
)
