"""Where Φ, s and δ come from: a setting, or else the best evidence in the records."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from analysis.estimators.shared.inputs import ESTIMATE, Inputs
from analysis.estimators.shared.results import NotEstimableError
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

SET_BY_USER, NO_EVIDENCE = "setting", "no evidence: taken as 1"


def double_tag_counts(fish: pd.DataFrame) -> tuple[int, int]:
    """Double-tagged fish returned with both tags, and with one."""
    both, one = (fish["double_tagged"] & (fish["tags_returned"] == tags) for tags in (2, 1))
    return int(fish["count"][both].sum()), int(fish["count"][one].sum())


def from_double_tags(dataset: Inputs, confidence: float = 0.95) -> DoubleTagRetention:
    return double_tag_retention(*double_tag_counts(dataset.frames["fish"]), confidence)


def checks_of(dataset: Inputs, mark: str) -> pd.DataFrame:
    checks = dataset.frames["checks"]
    return checks.loc[checks["mark"] == mark]


def external_against_pit(dataset: Inputs, confidence: float = 0.95) -> RetentionCurve:
    checks = checks_of(dataset, "external")
    return retention_curve(checks["months"], checks["kept"], confidence)


def pit_against_external(dataset: Inputs, confidence: float = 0.95) -> Proportion:
    kept = checks_of(dataset, "pit")["kept"]
    return constant_retention(int(kept.sum()), len(kept), confidence)


@dataclass(frozen=True)
class ChosenRetention:
    retention: Retention
    source: str
    warnings: Sequence[str] = ()


def choose_retention(dataset: Inputs, setting: float | str) -> ChosenRetention:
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


def choose_pit_retention(dataset: Inputs, setting: float | str) -> tuple[Known, list[str]]:
    if setting != ESTIMATE:
        return Known(float(setting)), []
    if checks_of(dataset, "pit")["kept"].any():
        return Known.of(pit_against_external(dataset)), []
    return Known(1.0), ["The records give no estimate of PIT tag retention, so it is taken as 1."]


def trials_of(dataset: Inputs, trial_type: str) -> pd.DataFrame:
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


def choose_survival(dataset: Inputs, setting: float | str) -> ChosenSurvival:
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


def choose_hooking(dataset: Inputs, setting: float | str) -> ChosenHooking:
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
