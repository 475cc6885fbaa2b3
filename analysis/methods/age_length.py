"""Age composition and length at age, through an age-length key."""

from dataclasses import replace
from typing import TYPE_CHECKING

from django import forms

from analysis.datasets.base import Dataset
from analysis.datasets.survey.age_length import load_age_length
from analysis.estimators.age_length.estimate import NAME, ages_by_year
from analysis.estimators.age_length.key import AGE_COLUMN
from analysis.estimators.shared.assumptions import found_in, with_found
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.estimators.shared.wording import in_years
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared.base import Method, Plot, Subject
from analysis.methods.shared.figures import BLUE, GREY, plot_intervals, year_axis
from analysis.methods.shared.selection_form import filters_sentence

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AgeLengthSettings(shared.FishFilters):
    first = ("years", "bin_mm", "by_sex")

    bin_mm = shared.bin_field()
    by_sex = forms.BooleanField(
        required=False, initial=True, help_text="A key for each sex. Otherwise one for all fish."
    )
    catch = shared.catch_field()
    birth_date = shared.birth_date_field(
        "For counting a carcass's age back, like 02-01. Blank is the lab protocol's, or 01-01."
    )


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    result = ages_by_year(
        dataset.frames["fish"],
        settings["bin_mm"],
        by_sex=settings["by_sex"],
        confidence=settings["confidence"],
    )
    result = with_found(result, found_in(dataset.facts))
    typed = [row for row in result.tables.get("by_year", ()) if row["length_type"]]
    last = typed[-1]["length_type"] if typed else None
    if others := [row["year"] for row in typed if row["length_type"] != last]:
        warning = in_years(others, f"These are not {last} lengths, as the latest are.")
        return replace(result, warnings=[*result.warnings, warning])
    return result


def draw(figure: "Figure", result: Result) -> None:
    year = result.tables["by_year"][-1]["year"]
    shares, lengths = (
        [estimate for estimate in result.named(quantity) if estimate.group["year"] == year]
        for quantity in ("proportion", "mean_length")
    )
    panels = figure.subplots(1, 2 if lengths else 1, squeeze=False)[0]
    ages = [share.group["age"] for share in shares]
    panels[0].bar(ages, [share.value for share in shares], color=BLUE, alpha=0.7)
    plot_intervals(panels[0], ages, shares, color="black", marker="none")
    panels[0].set(title=f"{year} age composition", xlabel="age", ylabel="share of the catch")
    if lengths:
        plot_intervals(panels[1], [mean.group["age"] for mean in lengths], lengths, markersize=4)
        # Two fish give an interval that would flatten the rest.
        longest = max(mean.value for mean in lengths)
        panels[1].set(
            title="Mean length at age", xlabel="age", ylabel="mm", ylim=(0, 1.25 * longest)
        )
    for axes in panels:
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def draw_years(figure: "Figure", result: Result) -> None:
    rows, axes = result.tables["catch_at_age"], figure.subplots()
    years, ages = [row["year"] for row in rows], [row["age"] for row in rows]
    crowding = max(len(set(years)) / 2, max(ages) - min(ages) + 1, 8)
    scale = (200 / crowding) ** 2 / max(row["proportion"] for row in rows)
    sizes = [scale * row["proportion"] for row in rows]
    axes.scatter(years, ages, sizes, color=BLUE, alpha=0.6, edgecolors=GREY, linewidths=0.3)
    year_axis(axes, years)
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)
    axes.set(title="Age composition by year", ylabel="age", ylim=(min(ages) - 0.8, max(ages) + 0.8))


def describe(settings: Settings, result: Result) -> str:
    by = "year and sex" if "by_sex" in result.tables else "year"
    text = (
        f"An age-length key was made for each {by}, in {settings['bin_mm']:g} mm length bins, and "
        "expanded to all measured fish without random assignment. Recaptures within a year were "
        "left out."
    )
    if any(row["filled"] for row in result.tables.get("empty_bins", ())):
        text += " Bins with no aged fish were filled from a multinomial model of age on length."
    if result.named("mean_length"):
        text += " Mean length at age was weighted by the whole sample (Bettoli and Miranda 2001)."
    text += f" The {shared.percent(settings)} intervals allow for ageing only a subsample."
    return text + filters_sentence(settings)


METHOD = Method(
    name=NAME,
    title="Age composition",
    summary="The share of the catch at each age, and its mean length, through an age-length key.",
    needs="Enter or import fish with their lengths, and age some of each length.",
    reads=shared.SAMPLE_KINDS | shared.LAB_KINDS,
    settings_form=AgeLengthSettings,
    load=load_age_length,
    run=run,
    draw=draw,
    headline="proportion",
    labels={
        "proportion": "Share of the catch",
        "key": "Age-length key",
        "empty_bins": "Bins with no aged fish",
        "count": "Fish",
        "from_mm": "From (mm)",
        "from_model": "From the model",
        "source": "Shares from",
        "mean_length_mm": "Mean length (mm)",
        "mean_length_se": "Its SE",
        **{f"{AGE_COLUMN}{age}": str(age) for age in range(251)},
    },
    position=50,
    subject=Subject.AGE,
    caption="The share of the catch and the mean length at each age, with intervals.",
    more_plots=[
        Plot(
            "years",
            "Age composition by year. A circle's area is its share.",
            draw_years,
            "catch_at_age",
        )
    ],
    describe=describe,
    report_tables={
        "catch_at_age": "Age composition and mean length at age.",
        "by_sex": "Age composition and mean length at age, by sex.",
    },
)
