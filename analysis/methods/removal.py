"""Abundance by removal, or depletion."""

import datetime as dt
from collections import defaultdict
from typing import TYPE_CHECKING

from django import forms

from analysis.datasets.base import Dataset
from analysis.datasets.selection import FISH, SAMPLES
from analysis.datasets.survey.removal import had_a_pass_under_way, load_passes
from analysis.estimators.cpue.grouping import label, series_of
from analysis.estimators.removal.depletion import CARLE_STRUB, ZIPPIN
from analysis.estimators.removal.estimate import NAME, removal_of
from analysis.estimators.shared.assumptions import found_in, with_found
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Estimate, Result
from analysis.methods.shared import figures
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.selection_form import SelectionForm, filters_sentence
from analysis.methods.shared.settings import SizeBreaksField

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ESTIMATORS = {CARLE_STRUB: "Carle and Strub (1978)", ZIPPIN: "Zippin (1958)"}


class RemovalSettings(SelectionForm):
    first = ("years", "site", "estimator")
    sources = (SAMPLES, FISH)

    mesh_mm = max_mesh_mm = None  # type: ignore[assignment]
    estimator = forms.ChoiceField(choices=list(_ESTIMATORS.items()), initial=CARLE_STRUB)
    size_breaks_mm = SizeBreaksField("no classes")


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    result = removal_of(
        dataset.frames["samples"],
        dataset.frames["fish"],
        dataset.facts["species"],
        *(settings[name] for name in ("estimator", "size_breaks_mm", "confidence")),
    )
    return with_found(result, found_in(dataset.facts))


def draw(figure: "Figure", result: Result) -> None:
    """The reaches that were fished most often, of those fished lately."""
    fish, density = (
        [e for e in result.named(quantity) if "size_class" not in e.group]
        for quantity in ("abundance", "density")
    )
    has_areas, reaches = len(density) == len(fish), defaultdict[str, list[Estimate]](list)
    for one in density if has_areas else fish:
        reaches[f"{one.group.get('site', '')} {label(series_of(one.group))}".strip()].append(one)
    ranked = sorted(reaches, key=lambda r: (-reaches[r][-1].group["year"], -len(reaches[r]), r))
    shown, axes = sorted(ranked[: len(figures.COLOURS)]), figure.subplots()
    years = [e.group["year"] for name in shown for e in reaches[name]]
    if len(set(years)) > 1:
        for place, (name, colour) in enumerate(zip(shown, figures.COLOURS, strict=False)):
            shift = 0.05 * (place - (len(shown) - 1) / 2)
            when = [at + shift for at in _years_of(reaches[name])]
            figures.plot_intervals(axes, when, reaches[name], color=colour, linestyle="-")
        figures.year_axis(axes, years)
        figure.legend(axes.lines, shown, loc="outside lower center", ncols=3)
    else:
        visits = [(name, e) for name in shown for e in reaches[name]][:8]
        figures.plot_intervals(axes, range(len(visits)), [e for _, e in visits])
        names = [f"{name[:22]}\n{e.group['date']}" for name, e in visits]
        axes.set_xticks(range(len(visits)), names)
        axes.set_xlim(-0.6, len(visits) - 0.4)
    drawn = [one for name in shown for one in reaches[name]]
    # One weak depletion's limit can be many times the rest.
    top = min(max(e.upper or 2 * e.value for e in drawn), 2 * max(e.value for e in drawn))
    axes.set_ylim(0, 1.05 * top or 1)
    axes.set_ylabel("Fish per hectare" if has_areas else "Fish in the reach")
    if len(ranked) > len(shown):
        axes.set_title(f"{len(shown)} of {len(ranked):,} reaches")


def _years_of(visits: list[Estimate]) -> list[float]:
    """At their years, unless a year has two."""
    days = [dt.date.fromisoformat(one.group["date"]) for one in visits]
    is_yearly = len({day.year for day in days}) == len(days)
    return [d.year + (0 if is_yearly else d.timetuple().tm_yday / 365 - 0.5) for d in days]


def describe(settings: Settings, result: Result) -> str:
    return (
        "The number of fish in each closed reach was estimated from the catches of successive "
        f"passes by the method of {_ESTIMATORS[settings['estimator']]}, with "
        f"{shared.percent(settings)} profile-likelihood intervals. Catches that did not fall gave "
        "no estimate. Density is that number over the reach's area, and biomass is density times "
        f"the mean weight of the catch.{filters_sentence(settings)}"
    )


METHOD = Method(
    name=NAME,
    title="Abundance by removal",
    summary="The number, density and biomass of fish in each reach, from successive passes.",
    needs="Two or more samples at one site on one day, each with its pass. Density and biomass "
    "also need the reach's length and width.",
    reads=shared.SAMPLE_KINDS,
    changes_with_date=had_a_pass_under_way,
    settings_form=RemovalSettings,
    load=load_passes,
    run=run,
    draw=draw,
    headline="abundance",
    labels={
        "by_species": "Every species in each reach",
        "by_size": "Size classes",
        "trend": "Trend in each reach",
        "catches": "Catch by pass",
        "fish_per_ha": "Fish/ha",
        "kg_per_ha": "kg/ha",
        "per_100m": "Fish per 100 m",
        "area_ha": "Area (ha)",
        "fit_p": "P of constant capture",
        "another_pass": "Needed another pass",
        "change_pct": "Change (% a year)",
    },
    position=22,
    subject=Subject.ABUNDANCE,
    caption="Each reach's estimate, with its interval.",
    describe=describe,
    report_tables={"trend": "The yearly change in each reach, over all its years."},
    keeps_waters_apart=True,
)
