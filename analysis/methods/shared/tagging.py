"""What the tagging methods share: filters, the evidence on tag loss, and a kind of figure."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.datasets.base import Dataset
from analysis.datasets.selection import RELEASES
from analysis.estimators.shared.inputs import ESTIMATE, LEAST_SHARE
from analysis.estimators.shared.results import Estimate, NotEstimableError
from analysis.estimators.tag_retention.evidence import Hooking, Known, Retention
from analysis.estimators.tag_retention.losses import (
    DoubleTagRetention,
    Proportion,
    RetentionCurve,
    constant_retention,
    double_tag_retention,
    hooking_mortality,
    retention_curve,
    tagging_survival,
    trials_differ,
)
from analysis.methods.shared import figures
from analysis.methods.shared.selection_form import SelectionForm
from analysis.methods.shared.settings import (
    NumberOrEstimateField,
    length_field,
    name_field,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SET_BY_USER, NO_EVIDENCE = "setting", "no evidence: taken as 1"


class ReleaseFilters(SelectionForm):
    sources = (RELEASES,)

    years: Any = None  # A fit has a first and a last month instead.
    site = name_field("Release site", "Blank is all.")
    min_length_mm = length_field("Shortest at release (mm)")
    max_length_mm = length_field("Longest at release (mm)")


def share_field(label: str, help_text: str) -> NumberOrEstimateField:
    return NumberOrEstimateField(low=LEAST_SHARE, high=1, label=label, help_text=help_text)


def double_tag_counts(fish: pd.DataFrame) -> tuple[int, int]:
    """Double-tagged fish returned with both tags, and with one."""
    both, one = (fish["double_tagged"] & (fish["tags_returned"] == tags) for tags in (2, 1))
    return int(fish["count"][both].sum()), int(fish["count"][one].sum())


def from_double_tags(dataset: Dataset, confidence: float = 0.95) -> DoubleTagRetention:
    return double_tag_retention(*double_tag_counts(dataset.frames["fish"]), confidence)


def checks_of(dataset: Dataset, mark: str) -> pd.DataFrame:
    checks = dataset.frames["checks"]
    return checks.loc[checks["mark"] == mark]


def external_against_pit(dataset: Dataset, confidence: float = 0.95) -> RetentionCurve:
    checks = checks_of(dataset, "external")
    return retention_curve(checks["months"], checks["kept"], confidence)


def pit_against_external(dataset: Dataset, confidence: float = 0.95) -> Proportion:
    kept = checks_of(dataset, "pit")["kept"]
    return constant_retention(int(kept.sum()), len(kept), confidence)


@dataclass(frozen=True)
class ChosenRetention:
    retention: Retention
    source: str
    warnings: Sequence[str] = ()


def choose_retention(dataset: Dataset, setting: float | str) -> ChosenRetention:
    """One source only, the one with more fish, so that no lost tag is allowed for twice."""
    if setting != ESTIMATE:
        return ChosenRetention(Retention.of(float(setting)), SET_BY_USER)
    found = []
    with suppress(NotEstimableError):
        double = from_double_tags(dataset).retention
        source = f"{double.n} double-tagged fish returned"
        found.append((double.n, ChosenRetention(Retention.of(double), source)))
    with suppress(NotEstimableError):
        curve = external_against_pit(dataset)
        source = f"{curve.initial.n} tags checked against a PIT tag"
        found.append((curve.initial.n, ChosenRetention(Retention.of(curve), source)))
    if found:
        return max(found, key=lambda pair: pair[0])[1]
    warning = "The records give no estimate of external tag retention, so it is taken as 1."
    return ChosenRetention(Retention.of(1.0), NO_EVIDENCE, [warning])


def choose_pit_retention(dataset: Dataset, setting: float | str) -> tuple[Known, list[str]]:
    if setting != ESTIMATE:
        return Known(float(setting)), []
    if checks_of(dataset, "pit")["kept"].any():
        return Known.of(pit_against_external(dataset)), []
    return Known(1.0), ["The records give no estimate of PIT tag retention, so it is taken as 1."]


def trials_of(dataset: Dataset, trial_type: str) -> pd.DataFrame:
    trials = dataset.frames["trials"]
    return trials.loc[trials["type"] == trial_type]


def survival_in(trials: pd.DataFrame, confidence: float = 0.95) -> Proportion:
    held = int(trials["held"].sum())
    return tagging_survival(held - int(trials["died"].sum()), held, confidence)


def uneven_trials(trials: pd.DataFrame) -> list[str]:
    if not trials_differ(trials["died"], trials["held"]):
        return []
    return [
        f"Deaths differ between the {trials['type'].iloc[0]} trials by more than chance. Their "
        "pooled rate is less certain than its interval says."
    ]


@dataclass(frozen=True)
class ChosenSurvival:
    survival: Known
    source: str
    warnings: Sequence[str] = ()


def choose_survival(dataset: Dataset, setting: float | str) -> ChosenSurvival:
    if setting != ESTIMATE:
        return ChosenSurvival(Known(float(setting)), SET_BY_USER)
    trials = trials_of(dataset, "tagging")
    if trials.empty:
        warning = (
            "There is no holding trial, so every fish is taken to survive tagging. If some die, "
            "F is too low. Enter a trial, or set the survival of tagging if it is known."
        )
        return ChosenSurvival(Known(1.0), NO_EVIDENCE, [warning])
    share = survival_in(trials)
    if not share.value:
        raise NotEstimableError(
            "Every tagged fish in the holding trials died, yet tags were released. Correct the "
            "trials, or set the survival of tagging to a number."
        )
    source = f"{share.n} tagged fish held in trials"
    return ChosenSurvival(Known.of(share), source, uneven_trials(trials))


@dataclass(frozen=True)
class ChosenHooking:
    hooking: Hooking
    source: str
    warnings: Sequence[str] = ()


def hooking_in(trials: pd.DataFrame, confidence: float = 0.95) -> Proportion:
    return hooking_mortality(int(trials["died"].sum()), int(trials["held"].sum()), confidence)


def choose_hooking(dataset: Dataset, setting: float | str) -> ChosenHooking:
    if setting != ESTIMATE:
        return ChosenHooking(Hooking(float(setting)), SET_BY_USER)
    trials = trials_of(dataset, "hooking")
    if trials.empty:
        warning = (
            "There is no holding trial of hooked fish, so every fish released alive is taken to "
            "survive. Enter a trial, or set the hooking mortality if it is known."
        )
        return ChosenHooking(Hooking(0.0), "no evidence: taken as 0", [warning])
    share = hooking_in(trials)
    return ChosenHooking(
        Hooking.of(share), f"{share.n} hooked fish held in trials", uneven_trials(trials)
    )


def in_words(estimate: Estimate, confidence: float) -> str:
    """Such as "0.96 (95% interval 0.84 to 1.00)", for a report."""
    if estimate.lower is None or estimate.upper is None:
        return f"{estimate.value:.2f}"
    limits = f"{estimate.lower:.2f} to {estimate.upper:.2f}"
    return f"{estimate.value:.2f} ({100 * confidence:g}% interval {limits})"


def plot_shares(axes: "Axes", rows: Sequence[tuple[str, Estimate, str]], title: str) -> None:
    """One (name, estimate, colour) to a line, on a scale from 0 to 1."""
    for line, (_, estimate, colour) in enumerate(rows):
        axes.plot([estimate.lower or 0, estimate.upper or 0], [line] * 2, color=colour, alpha=0.6)
        axes.plot(estimate.value, line, "o", color=colour)
        axes.annotate(
            f"{estimate.value:.3f}",
            (estimate.value, line),
            xytext=(0, 7),
            textcoords="offset points",
            ha="center",
            color=figures.GREY,
        )
    axes.set_yticks(range(len(rows)), [name for name, _, _ in rows])
    axes.set(xlim=(0, 1.05), ylim=(len(rows) - 0.4, -0.6), xlabel=title)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
