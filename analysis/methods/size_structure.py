"""The sizes and sexes of the catch."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.datasets.base import Dataset
from analysis.datasets.selection import AGES
from analysis.datasets.survey.size_structure import load_sizes
from analysis.estimators.shared.assumptions import found_in, with_found
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.estimators.size_structure.classes import Standards
from analysis.estimators.size_structure.estimate import NAME, SUITED, sizes_by_year
from analysis.methods.shared import fish_settings as shared
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.figures import BLUE, ORANGE, RED, plot_intervals, year_axis
from analysis.methods.shared.selection_form import filters_sentence
from analysis.methods.shared.settings import protocol_field
from analysis.models.summaries import headline_estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SEXES = {
    "female": ("Females", ORANGE),
    "male": ("Males", BLUE),
    "unknown": ("Not sexed", "#b6c2c9"),
}


class SizeSettings(shared.FishFilters):
    first = ("years", "protocol", "bin_mm")
    sources = (*shared.FishFilters.sources, AGES)

    protocol = protocol_field("Protocols are never pooled.")
    bin_mm = shared.bin_field()
    catch = shared.catch_field()


def run(dataset: Dataset, settings: Settings, seed: int) -> Result:
    result = sizes_by_year(
        dataset.frames["fish"],
        Standards(**{name: size for name, size in dataset.facts.items() if name != "checks"}),
        settings["bin_mm"],
        spawners=dataset.frames["spawners"],
        sex_ratio=not settings["sex"],
        confidence=settings["confidence"],
    )
    return with_found(result, found_in(dataset.facts))


def draw(figure: "Figure", result: Result) -> None:
    result, protocol = _of_main_protocol(result)
    if protocol:
        figure.supxlabel(protocol, fontsize="medium")
    trend = result.named(result.estimates[0].quantity)
    if "length_frequency" not in result.tables:
        by_year = figure.subplots()
    elif len(trend := result.named("mean_length")) > 1:
        frequency, by_year = figure.subplots(1, 2, width_ratios=(3, 2))
        _draw_frequency(frequency, result)
    else:
        return _draw_frequency(figure.subplots(), result)
    years = [estimate.group["year"] for estimate in trend]
    plot_intervals(by_year, years, trend, markersize=4)
    year_axis(by_year, years)
    by_year.set_xticks(range(years[0], years[-1] + 1, 1 + (years[-1] - years[0]) // 4))
    by_year.set(title=METHOD.labels[trend[0].quantity], ylabel=trend[0].unit)
    return None


def _of_main_protocol(result: Result) -> tuple[Result, str]:
    """Among several, that of the headline."""
    protocol = headline_estimates(METHOD, result)[0].group.get("protocol", "")
    estimates = [e for e in result.estimates if e.group.get("protocol", protocol) == protocol]
    tables = {
        name: own
        for name, rows in result.tables.items()
        if (own := [row for row in rows if row.get("protocol", protocol) == protocol])
    }
    return replace(result, estimates=estimates, tables=tables), protocol


def _draw_frequency(axes: "Axes", result: Result) -> None:
    year = result.tables["length_frequency"][-1]["year"]
    rows = [row for row in result.tables["length_frequency"] if row["year"] == year]
    edges, width = [row["from_mm"] for row in rows], rows[0]["to_mm"] - rows[0]["from_mm"]
    below = np.zeros(len(rows))
    is_sexed = any(row["fish"] > row["unknown"] for row in rows)
    for sex, (label, colour) in SEXES.items():
        if any(counts := [row[sex] for row in rows]):
            style: Any = {"color": colour, "label": label} if is_sexed else {"color": BLUE}
            axes.bar(edges, counts, width, below, align="edge", edgecolor="white", lw=0.4, **style)
            below = below + counts
    limits = {row["name"]: row["value"] for row in result.tables.get("standards", ())}
    legal = [limits[name] for name in ("legal_min_mm", "legal_max_mm") if name in limits]
    for place, mm in enumerate(legal):
        axes.axvline(
            mm, color=RED, linestyle="--", linewidth=1, label=None if place else "Legal limit"
        )
    if result.named("in_slot"):
        slot = limits.get("slot_min_mm", 0), limits["slot_max_mm"]
        axes.axvspan(*slot, color=RED, alpha=0.08, lw=0, label="Protected slot", zorder=0)
    axes.set(title=f"{year} length frequency", xlabel="length (mm)", ylabel="fish")
    axes.set_ylim(0, 1.3 * below.max())  # room for the legend
    axes.locator_params(axis="y", integer=True)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right", ncols=2, fontsize=9)


def _equation(terms: dict[str, float]) -> str:
    text = f"{terms.get('ws_a', 0):g} + {terms.get('ws_b', 0):g} log₁₀ length (mm)"
    text += f" + {terms['ws_c']:g} (log₁₀ length)²" if "ws_c" in terms else ""
    return text.replace("+ -", "- ")


def describe(settings: Settings, result: Result) -> str:
    limits = {row["name"]: row["value"] for row in result.tables.get("standards", ())}
    sentences = {
        "mean_length": f"Lengths were tallied by sex in {settings['bin_mm']:g} mm bins.",
        "female_share": "The sex ratio is among the fish that were sexed.",
        "legal": "Fish were classed against the legal sizes now in force.",
        "psd": "Proportional size distribution (PSD) is the percentage of fish of stock length "
        f"({limits.get('stock_mm', 0):g} mm) or more that reached quality length "
        f"({limits.get('quality_mm', 0):g} mm).",
        "relative_weight": "Relative weight is 100 times weight over standard weight, where log₁₀ "
        f"of the standard (g) is {_equation(limits)}.",
        "repeat_spawners": "Repeat spawners are the aged fish with a spawning mark, weighted by "
        "length if they were chosen by it.",
    }
    text = " ".join(sentence for quantity, sentence in sentences.items() if result.named(quantity))
    text += "".join(f" {c.message}" for c in result.checks if c.name.endswith(SUITED))
    return (
        f"{text} Recaptures within a year were left out. The {shared.percent(settings)} intervals "
        f"take fish as independent.{filters_sentence(settings)}"
    ).strip()


METHOD = Method(
    name=NAME,
    title="Size structure",
    summary="Length frequency, sex ratio, legal sizes, size distribution and condition by year.",
    needs="Enter or import fish with their lengths. Legal sizes go on the species.",
    reads=shared.SAMPLE_KINDS | (shared.LAB_KINDS - {"returns"}) | {"size-standards"},
    settings_form=SizeSettings,
    load=load_sizes,
    run=run,
    draw=draw,
    headline="mean_length",
    second_headline="psd",
    labels={
        "mean_length": "Mean length",
        "female_share": "Share female",
        "below_legal": "Share below legal size",
        "legal": "Share of legal size",
        "in_slot": "Share in the protected slot",
        "above_legal": "Share above legal size",
        "psd": "PSD",
        "psd_p": "PSD-P",
        "psd_m": "PSD-M",
        "psd_t": "PSD-T",
        "repeat_spawners": "Repeat spawners",
        "from_mm": "From (mm)",
        "to_mm": "To under (mm)",
        "standards": "The species' limits and standards",
    },
    position=15,
    subject=Subject.ABUNDANCE,
    caption="Length frequency of the catch, and its mean length where there are several years.",
    describe=describe,
    report_tables={
        "by_sex": "Sizes of the catch by sex. Lengths are in mm.",
        "by_size_class": "Fish and relative weight by size class.",
        "repeat_spawners": "Aged fish with spawning marks.",
    },
)
