"""Where Φ, s and δ come from: a setting, or else the best evidence in the records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.estimators.shared.checks import fails, holds, unchecked
from analysis.estimators.shared.inputs import ESTIMATE, Inputs
from analysis.estimators.shared.intervals import normal_quantile
from analysis.estimators.shared.results import Check, NotEstimableError
from analysis.estimators.shared.tagged_fish import days_at_large
from analysis.estimators.shared.wording import listed
from analysis.estimators.tag_retention.evidence import Hooking, Known, Retention
from analysis.estimators.tag_retention.losses import (
    DAYS_PER_MONTH,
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
BLANK_PITS = ("unchecked", "lost")
TAG_LOSS, PIT_LOSS = "Tag loss is allowed for", "PIT tag loss is allowed for"
TAGGING_DEATHS, HOOKING_DEATHS = (
    "Deaths from tagging are allowed for",
    "Deaths after release are allowed for",
)


def typed_check(name: str, what: str, value: float, se: float | None, effect: str) -> Check:
    """Of a value from the settings. `effect` is what follows if the truth is lower."""
    error = (
        f", with a standard error of {se:g} that the intervals allow for"
        if se
        else " and taken as exact, so the intervals are too narrow unless its standard error is set"
    )
    return unchecked(name, f"{what} was set to {value:g}{error}. If it is really lower, {effect}.")


def double_tag_counts(fish: pd.DataFrame) -> tuple[int, int]:
    """Double-tagged fish returned with both tags, and with one."""
    both, one = (fish["double_tagged"] & (fish["tags_returned"] == tags) for tags in (2, 1))
    return int(fish["count"][both].sum()), int(fish["count"][one].sum())


def from_double_tags(dataset: Inputs, confidence: float = 0.95) -> DoubleTagRetention:
    checks = external_checks(dataset)
    kept = checks["kept"][checks["double"]]
    return double_tag_retention(int(kept.sum()), int((~kept).sum()), confidence)


def checks_of(dataset: Inputs, mark: str) -> pd.DataFrame:
    checks = dataset.frames["checks"]
    return checks.loc[checks["mark"] == mark]


def external_checks(dataset: Inputs) -> pd.DataFrame:
    """`months`, `kept` and `double` of every check of an external tag, and who made it."""
    fish, by_crews = dataset.frames["fish"], dataset.frames["checks"]
    is_check = fish["double_tagged"] & fish["returned"].notna() & (fish["tags_returned"] > 0)
    needed = ["released", "returned", "returned_latest", "tags_returned", "count"]
    fish, mark = fish.loc[is_check, needed], np.asarray(by_crews["mark"], dtype=object)
    count, is_double = fish["count"].to_numpy(int), mark == "double"
    chosen = is_double | (mark == "external")

    def joined(of_anglers: Any, of_crews: Any, dtype: type) -> NDArray[Any]:
        each = np.broadcast_to(of_anglers, count.shape).repeat(count)
        return np.append(each, np.broadcast_to(of_crews, mark.shape)[chosen]).astype(dtype)

    columns = {
        "months": joined(days_at_large(fish) / DAYS_PER_MONTH, by_crews["months"], float),
        "kept": joined(fish["tags_returned"] == 2, by_crews["kept"], bool),
        "double": joined(True, is_double, bool),
        "by_crew": joined(False, True, bool),
    }
    return pd.DataFrame(columns, copy=False)


def curve_of(checks: pd.DataFrame, confidence: float = 0.95) -> RetentionCurve:
    return retention_curve(checks["months"], checks["kept"], confidence, checks["double"])


def chance_kept(checks: pd.DataFrame, curve: RetentionCurve | Retention) -> NDArray[np.float64]:
    """Of each of the `external_checks`. Two tags count as kept if both were."""
    one = curve.kept_after(checks["months"].to_numpy(float))
    return np.where(checks["double"], one / (2 - one), one)


def external_against_pit(dataset: Inputs, confidence: float = 0.95) -> RetentionCurve:
    checks = checks_of(dataset, "external")
    return retention_curve(checks["months"], checks["kept"], confidence)


def pit_against_external(
    dataset: Inputs, confidence: float = 0.95, blank_pit: str = "unchecked"
) -> Proportion:
    kept, blanks = checks_of(dataset, "pit")["kept"], len(checks_of(dataset, "blank_pit"))
    if blank_pit == "lost":
        return constant_retention(int(kept.sum()), len(kept) + blanks, confidence)
    share = constant_retention(int(kept.sum()), len(kept), confidence)
    if not (blanks and kept.all()):
        return share
    # No loss was ever written down, so a lost tag may have been left blank.
    at_worst = constant_retention(len(kept), len(kept) + blanks, confidence)
    se = (1 - at_worst.lower) / (2 * normal_quantile(confidence))
    return replace(share, se=se, lower=at_worst.lower)


def pit_check(dataset: Inputs, blank_pit: str = "unchecked") -> Check:
    kept, blanks = checks_of(dataset, "pit")["kept"], len(checks_of(dataset, "blank_pit"))
    if blanks and blank_pit == "lost":
        return unchecked(
            PIT_LOSS,
            f"Recaptures with nothing entered for their PIT tag ({blanks:,}) count as having lost "
            "it, as set. If some were just not scanned, PIT retention and the reporting rate are "
            "too low, and F too high.",
        )
    if blanks and kept.all():
        return unchecked(
            PIT_LOSS,
            f"Recaptures with nothing entered for their PIT tag ({blanks:,}) count as not scanned, "
            "and no PIT tag is recorded as missing. If some of those were lost, PIT retention and "
            "the reporting rate are too high, and F too low. Record a lost tag as missing; or if "
            "every fish was scanned, set a blank to mean lost.",
        )
    if not kept.any():
        return unchecked(
            PIT_LOSS,
            f"{_NO_PIT_EVIDENCE} If some are lost, the reporting rate is too high, and F too low. "
            "Scan recaptured fish that have an external tag.",
        )
    return holds(PIT_LOSS, f"Of {len(kept):,} PIT tags looked for, {kept.sum():,} were found.")


@dataclass(frozen=True)
class ChosenRetention:
    retention: Retention
    source: str
    warnings: Sequence[str] = ()
    check: Check | None = None


def choose_retention(
    dataset: Inputs, setting: float | str, se: float | None = None
) -> ChosenRetention:
    """One curve from all the checks, so that no lost tag is allowed for twice."""
    if setting != ESTIMATE:
        check = typed_check(
            TAG_LOSS, "Tag retention", float(setting), se, "fishing is underestimated"
        )
        return ChosenRetention(Retention(Known(float(setting), se or 0.0)), SET_BY_USER, (), check)
    checks = external_checks(dataset)
    if not checks["kept"].any():
        warning = "The records give no estimate of external tag retention, so it is taken as 1."
        advice = (
            f"{warning} If tags are shed, fishing is underestimated and M is too high. Give some "
            "fish two tags, or set the retention."
        )
        return ChosenRetention(
            Retention.of(1.0), NO_EVIDENCE, [warning], unchecked(TAG_LOSS, advice)
        )
    double, by_crew = checks["double"], checks["by_crew"]
    counts = {
        "double-tagged fish returned": (~by_crew).sum(),
        "double-tagged fish recaptured": (double & by_crew).sum(),
        "tags checked against a PIT tag": (~double).sum(),
    }
    source = listed(f"{count} {what}" for what, count in counts.items() if count)
    retention = Retention.of(curve_of(checks))
    check = holds(TAG_LOSS, f"It is estimated from {source}, and its error is in the intervals.")
    return ChosenRetention(retention, source, (), check)


_NO_PIT_EVIDENCE = "The records give no estimate of PIT tag retention, so it is taken as 1."


def choose_pit_retention(
    dataset: Inputs, setting: float | str, blank_pit: str = "unchecked", se: float | None = None
) -> tuple[Known, list[str]]:
    if setting != ESTIMATE:
        return Known(float(setting), se or 0.0), []
    if checks_of(dataset, "pit")["kept"].any():
        return Known.of(pit_against_external(dataset, blank_pit=blank_pit)), []
    return Known(1.0), [_NO_PIT_EVIDENCE]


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


def trials_check(name: str, trials: pd.DataFrame) -> Check:
    if uneven := uneven_trials(trials):
        return fails(name, f"{uneven[0]} Use the trials that match the conditions in the field.")
    died, held = (int(trials[column].sum()) for column in ("died", "held"))
    return holds(name, f"In holding trials, {died:,} of {held:,} fish died.")


@dataclass(frozen=True)
class ChosenSurvival:
    survival: Known
    source: str
    warnings: Sequence[str] = ()
    check: Check | None = None


def choose_survival(
    dataset: Inputs, setting: float | str, se: float | None = None
) -> ChosenSurvival:
    if setting != ESTIMATE:
        value, effect = float(setting), "fishing is underestimated"
        check = typed_check(TAGGING_DEATHS, "Survival of tagging", value, se, effect)
        return ChosenSurvival(Known(value, se or 0.0), SET_BY_USER, (), check)
    trials = trials_of(dataset, "tagging")
    if trials.empty:
        warning = (
            "There is no holding trial, so every fish is taken to survive tagging. If some die, "
            "F is too low. Enter a trial, or set the survival of tagging if it is known."
        )
        return ChosenSurvival(
            Known(1.0), NO_EVIDENCE, [warning], unchecked(TAGGING_DEATHS, warning)
        )
    share = survival_in(trials)
    if not share.value:
        raise NotEstimableError(
            "Every tagged fish in the holding trials died, yet tags were released. Correct the "
            "trials, or set the survival of tagging to a number."
        )
    source = f"{share.n} tagged fish held in trials"
    return ChosenSurvival(
        Known.of(share), source, uneven_trials(trials), trials_check(TAGGING_DEATHS, trials)
    )


@dataclass(frozen=True)
class ChosenHooking:
    hooking: Hooking
    source: str
    warnings: Sequence[str] = ()
    check: Check | None = None


def hooking_in(trials: pd.DataFrame, confidence: float = 0.95) -> Proportion:
    return hooking_mortality(int(trials["died"].sum()), int(trials["held"].sum()), confidence)


def choose_hooking(dataset: Inputs, setting: float | str, se: float | None = None) -> ChosenHooking:
    if setting != ESTIMATE:
        check = typed_check(
            HOOKING_DEATHS, "Hooking mortality", float(setting), se, "F is too high"
        )
        return ChosenHooking(Hooking(float(setting), se or 0.0), SET_BY_USER, (), check)
    trials = trials_of(dataset, "hooking")
    if trials.empty:
        warning = (
            "There is no holding trial of hooked fish, so every fish released alive is taken to "
            "survive. Enter a trial, or set the hooking mortality if it is known."
        )
        check = unchecked(HOOKING_DEATHS, f"{warning} If some die, F is too low and M too high.")
        return ChosenHooking(Hooking(0.0), "no evidence: taken as 0", [warning], check)
    share = hooking_in(trials)
    source, check = f"{share.n} hooked fish held in trials", trials_check(HOOKING_DEATHS, trials)
    return ChosenHooking(Hooking.of(share), source, uneven_trials(trials), check)
