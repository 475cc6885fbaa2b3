"""The share of tags that stay on, and of fish that survive being tagged or hooked."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.datasets.tagging import records
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Result
from analysis.estimators.tag_retention.estimate import (
    ALL_CHECKS,
    EXTERNAL,
    NAME,
    run,
)
from analysis.methods.shared import figures
from analysis.methods.shared.base import Method, Subject
from analysis.methods.shared.settings import years_field
from analysis.methods.shared.tagging import ReleaseFilters, blank_pit_field, in_words, plot_shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HELD = {"tagging_survival": "Survived tagging", "hooking_mortality": "Died of hooking"}
SENTENCES = {
    ("retention", "double_tag"): "From {n} double-tagged fish seen again, and taking the two tags "
    "to be shed independently, tag retention was {value}.",
    ("retention_one_year", ""): "From all {n} checks of external tags together, by time at large, "
    "the share left after a year was {value}.",
    ("retention", "external"): "From {n} external tags checked on recaptured fish that were known "
    "by a PIT tag, retention was {value}.",
    ("loss_rate", "external"): "That is the share left just after tagging; later loss was fitted "
    "as a constant rate by binomial likelihood.",
    ("retention", "pit"): "Of {n} PIT tags checked against an external tag, the share kept was "
    "{value}.",
    ("tagging_survival", ""): "Of {n} fish held after tagging, the share that lived was {value}.",
    ("hooking_mortality", ""): "Of {n} fish held after hooking, the share that died was {value}.",
}


class RetentionSettings(ReleaseFilters):
    first = ("years",)

    years = years_field("Years of release or trial, like 2012, 2014-2016. Blank is all.")
    blank_pit = blank_pit_field()


def draw(figure: "Figure", result: Result) -> None:
    by_time = result.tables.get("all_checks") or result.tables.get("time_at_large")
    panels = figure.subplots(1, 2 if by_time else 1, squeeze=False)[0]
    group = ALL_CHECKS if "all_checks" in result.tables else EXTERNAL
    falls = any(loss.group == group for loss in result.named("loss_rate"))
    rows = [
        ("External tags,\nafter a year", e, figures.BLUE)
        for e in result.named("retention_one_year")
    ]
    for share in result.named("retention"):
        if share.group == group:
            rows.append(("External tags" + ",\nat tagging" * falls, share, figures.BLUE))
        elif share.group != EXTERNAL:
            rows.append(
                ("PIT tags" if "tag" in share.group else "Double tags", share, figures.BLUE)
            )
    held = [(name, e, figures.GREEN) for q, name in HELD.items() for e in result.named(q)]
    title = "Share of tags kept" if not held else "Share of tags kept, or of fish held"
    plot_shares(panels[0], rows + held, title if rows else "Share of fish held")
    if by_time:
        _draw_curve(panels[1], result, pd.DataFrame(list(by_time)), group)


def _draw_curve(axes: "Axes", result: Result, rows: pd.DataFrame, group: dict[str, str]) -> None:
    initial = next(e.value for e in result.named("retention") if e.group == group)
    rate = sum(e.value for e in result.named("loss_rate") if e.group == group)
    months = np.linspace(0, rows["mean_months"].max() + 1)
    axes.plot(months, initial * np.exp(-rate * months), color=figures.BLUE, label="Fitted")
    axes.scatter(
        rows["mean_months"],
        rows["retention"] if "retention" in rows else rows["kept"] / rows["checked"],
        s=12 + 100 * rows["checked"] / rows["checked"].max(),
        color=figures.ORANGE,
        label="Checks, sized by number",
        zorder=3,
    )
    axes.set(ylim=(-0.03, 1.05), xlabel="Months at large", ylabel="Share of external tags kept")
    axes.legend(loc="lower left")


def describe(settings: Settings, result: Result) -> str:
    sentences = []
    for estimate in result.estimates:
        value, n = in_words(estimate, settings["confidence"]), f"{estimate.n:,}"
        what = estimate.group.get("tag", estimate.group.get("method", ""))
        if template := SENTENCES.get((estimate.quantity, what)):
            sentences.append(template.format(value=value, n=n))
    return " ".join(sentences)


METHOD = Method(
    name=NAME,
    title="Tag retention",
    summary="The share of tags that stay on, from double-tagged fish and from recaptures of fish "
    "with both an external and a PIT tag; and deaths from tagging and hooking in holding trials.",
    needs="Returns or recaptures of fish released with two tags, recaptures of fish with an "
    "external and a PIT tag, or holding trials.",
    reads=records.READS | {"holding-trials"},
    settings_form=RetentionSettings,
    load=records.for_retention,
    run=run,
    draw=draw,
    headline="retention_one_year",
    labels={
        "retention": "Retention",
        "retention_one_year": "External tags kept after a year",
        "all_checks": "All checks of external tags",
        "lost_both": "Caught after losing both tags",
        "loss_rate": "Rate of later loss",
        "tagging_survival": "Survival of tagging",
        "water_temp_c": "Water (°C)",
        "double_tag": "From double tags",
        "second_mark": "From a second mark",
        "external": "External tags",
        "pit": "PIT tags",
        "double_tags": "Double-tagged fish",
        "both_tags": "Seen with both tags",
        "one_tag": "Seen with one",
        "time_at_large": "External tags by time at large",
        "mean_months": "Mean months at large",
        "expected_kept": "Expected to be kept",
    },
    position=50,
    is_watched=True,
    subject=Subject.TAGGING,
    caption="The share of tags kept and the outcome of holding trials, with intervals.",
    describe=describe,
    report_tables={
        "double_tags": "Double-tagged fish released, and seen again with both tags or one.",
        "time_at_large": "External tags checked against a PIT tag, by time at large.",
        "holding_trials": "Holding trials of tagged and of hooked fish.",
    },
)
