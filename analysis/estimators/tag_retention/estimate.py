"""The `tag-retention` result, from each kind of evidence that there is."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.shared.checks import with_checks
from analysis.estimators.shared.inputs import SEED, Inputs, Rows, Settings
from analysis.estimators.shared.intervals import score_interval
from analysis.estimators.shared.public import check_choice, public
from analysis.estimators.shared.results import Estimate, Exclusion, NotEstimableError, Result, plain
from analysis.estimators.shared.tag_rows import tag_frames
from analysis.estimators.tag_retention.checks import about_retention
from analysis.estimators.tag_retention.evidence import Retention
from analysis.estimators.tag_retention.losses import (
    Proportion,
    RetentionCurve,
    share_kept,
)
from analysis.estimators.tag_retention.sources import (
    BLANK_PITS,
    HOOKING_DEATHS,
    TAGGING_DEATHS,
    chance_kept,
    checks_of,
    curve_of,
    external_against_pit,
    external_checks,
    from_double_tags,
    hooking_in,
    pit_against_external,
    pit_check,
    survival_in,
    trials_check,
    trials_of,
    uneven_trials,
)

NAME = "tag-retention"
BIN_MONTHS = 3
EXTERNAL = {"method": "second_mark", "tag": "external"}
ALL_CHECKS = {"method": "all_checks"}
_NEAR_A_YEAR, _FEW_CHECKS = 6, 5  # months at large, and how many checks must be as late


def run(dataset: Inputs, settings: Settings, seed: int) -> Result:
    parts, blank_pit = [], settings.get("blank_pit", "unchecked")
    pit = partial(_pit, blank_pit=blank_pit)
    for estimator in (_double_tags, _external, pit, _holding_trials, _all_checks):
        try:
            parts.append(estimator(dataset, settings["confidence"]))
        except NotEstimableError as reason:
            parts.append(Result(NAME, warnings=[str(reason)]))
    estimates = [estimate for part in parts for estimate in part.estimates]
    warnings = [warning for part in parts for warning in part.warnings]
    if not estimates and not warnings:
        raise NotEstimableError(
            "No double-tagged fish has been returned, no fish with both an external tag and a "
            "PIT tag has been recaptured, and there is no holding trial."
        )
    tables = {name: rows for part in parts for name, rows in part.tables.items()}
    blanks = len(checks_of(dataset, "blank_pit")) * (blank_pit != "lost")
    excluded = [Exclusion("recaptures with nothing entered for their PIT tag", blanks)]
    result = Result(NAME, estimates, tables, warnings, excluded)
    return with_checks(result, (check for part in parts for check in part.checks))


def _double_tags(dataset: Inputs, confidence: float) -> Result:
    fish, checks = dataset.frames["fish"], external_checks(dataset)
    kept = checks["kept"][checks["double"]]
    if kept.empty:
        return Result(NAME)
    found = from_double_tags(dataset, confidence)
    group = {"method": "double_tag"}
    estimates = [
        _retention(found.retention, group),
        Estimate("lost_both", found.lost_both, group, n=len(kept), unit="fish"),
    ]
    row = {
        "released": int(fish["count"][fish["double_tagged"]].sum()),
        "both_tags": int(kept.sum()),
        "one_tag": int((~kept).sum()),
    }
    warnings = ["No double-tagged fish has lost a tag: go by the interval."] * bool(kept.all())
    return Result(NAME, estimates, {"double_tags": [row]}, warnings)


def _all_checks(dataset: Inputs, confidence: float) -> Result:
    """The one curve that the other analyses use."""
    checks = external_checks(dataset)
    if not checks["kept"].any():
        return Result(NAME)
    curve, estimates, tables = curve_of(checks, confidence), [], {}
    if (checks["months"] >= _NEAR_A_YEAR).sum() >= _FEW_CHECKS:
        estimates.append(_share("retention_one_year", _after_a_year(curve, confidence), {}))
    double = checks["double"]
    if double.any() and (curve.loss or not double.all()):  # Otherwise it is given already.
        initial, *loss = _of_curve(curve, ALL_CHECKS)
        estimates += [replace(initial, unit="at tagging" * bool(loss)), *loss]
        tables["all_checks"] = _by_time(checks, curve)
    found = [check for check in about_retention(dataset, Retention.of(curve)) if check]
    return Result(NAME, estimates, tables, checks=found)


def _after_a_year(curve: RetentionCurve, confidence: float) -> Proportion:
    retention = Retention.of(curve)
    if not retention.loss_se:
        return curve.initial
    value = float(curve.kept_after(12))
    slope = value * np.array([1 / retention.initial.value, -12])
    variance = float(slope @ retention.covariance_matrix @ slope)
    as_checks = value * (1 - value) / variance  # so that the limits are those of a share
    limits = score_interval(value * as_checks, as_checks, confidence)
    return Proportion(value, math.sqrt(variance), *limits, curve.initial.n)


def _of_curve(curve: RetentionCurve, group: dict[str, str]) -> list[Estimate]:
    estimates = [_retention(curve.initial, group)]
    if loss := curve.loss:
        limits = loss.se, loss.lower, loss.upper
        estimates.append(
            Estimate("loss_rate", loss.value, group, *limits, curve.initial.n, "per month")
        )
    return estimates


def _external(dataset: Inputs, confidence: float) -> Result:
    checks = checks_of(dataset, "external")
    if checks.empty:
        return Result(NAME)
    curve = external_against_pit(dataset, confidence)
    estimates, warnings = _of_curve(curve, EXTERNAL), [curve.note] if curve.note else []
    if curve.loss:
        warnings.append(
            "External tags keep being lost. Retention against a second mark is the share left just "
            f"after tagging; after a year it is {float(curve.kept_after(12)):.2f}."
        )
    return Result(
        NAME, estimates, {"time_at_large": _by_time(checks.assign(double=False), curve)}, warnings
    )


def _pit(dataset: Inputs, confidence: float, blank_pit: str) -> Result:
    checked, blanks = (len(checks_of(dataset, mark)) for mark in ("pit", "blank_pit"))
    checks = [pit_check(dataset, blank_pit)] if checked + blanks else []
    if not checked + blanks * (blank_pit == "lost"):
        return Result(NAME, checks=checks)
    share = pit_against_external(dataset, confidence, blank_pit)
    return Result(NAME, [_retention(share, {"method": "second_mark", "tag": "pit"})], checks=checks)


def _holding_trials(dataset: Inputs, confidence: float) -> Result:
    tagged, hooked = (trials_of(dataset, name) for name in ("tagging", "hooking"))
    estimates, warnings, checks = [], [], []
    if not tagged.empty:
        survival = survival_in(tagged, confidence)
        estimates.append(_share("tagging_survival", survival, {}))
        warnings += uneven_trials(tagged)
        checks.append(trials_check(TAGGING_DEATHS, tagged))
    if not hooked.empty:
        deaths = hooking_in(hooked, confidence)
        estimates.append(_share("hooking_mortality", deaths, {}))
        warnings += uneven_trials(hooked)
        checks.append(trials_check(HOOKING_DEATHS, hooked))
    trials = dataset.frames["trials"]
    rows = plain(trials.assign(share_died=trials["died"] / trials["held"]).to_dict("records"))
    return Result(
        NAME, estimates, {"holding_trials": rows} if rows else {}, warnings, checks=checks
    )


def _retention(share: Proportion, group: dict[str, str]) -> Estimate:
    return _share("retention", share, group)


def _share(quantity: str, share: Proportion, group: dict[str, str]) -> Estimate:
    # At 0 or 1 the binomial error is 0, which would read as certainty.
    se = share.se if 0 < share.value < 1 else None
    return Estimate(quantity, share.value, group, se, share.lower, share.upper, share.n)


def _by_time(checks: pd.DataFrame, curve: RetentionCurve) -> list[dict[str, Any]]:
    checks = checks.sort_values("months")
    months, kept, double = (checks[name].to_numpy() for name in ("months", "kept", "double"))
    expected, bins = chance_kept(checks, curve), months // BIN_MONTHS
    return [
        {
            "mean_months": round(float(months[rows].mean()), 1),
            "checked": int(rows.sum()),
            "kept": int(kept[rows].sum()),
            "expected_kept": round(float(expected[rows].sum()), 1),
            "retention": round(share_kept(kept[rows].astype(bool), double[rows].astype(bool)), 3),
        }
        for rows in (bins == one for one in np.unique(bins))
    ]


@public
def estimate_tag_retention(
    fish: Rows = (),
    *,
    checks: Rows | None = None,
    trials: Rows | None = None,
    blank_pit: str = "unchecked",
    confidence: float = 0.95,
) -> Result:
    """The share of tags that stay on, and of fish that survive being tagged or hooked.

    >>> doubles = {"released": "2024-05-01", "returned": "2024-08-01", "double_tagged": True}
    >>> fish = {**doubles, "tags_returned": [2, 1], "count": [40, 20]}
    >>> estimate_tag_retention(fish).named("retention")[0].value
    0.8

    `fish` is as for `estimate_tag_mortality`. `checks` has a row for each tag looked for on a
    recaptured fish: its `mark` (external or pit), `months` at large, and whether it was `kept`.
    The mark is double for a fish known only by its two external tags, which is `kept` if it had
    both; and blank_pit where nothing was entered of a PIT tag, which `blank_pit="lost"` counts.
    `trials` has `type` (tagging or hooking), fish `held` and how many `died`, and may have
    `trial`, `days_held` and `water_temp_c`.
    """
    check_choice("blank_pit", blank_pit, BLANK_PITS)
    frames = tag_frames(fish, checks, trials, None)
    doubles = frames["fish"].query("double_tagged and returned.notna() and tags_returned == 0")
    unknown = Exclusion("double-tagged fish with no tags_returned", int(doubles["count"].sum()))
    result = run(Inputs(frames), {"confidence": confidence, "blank_pit": blank_pit}, SEED)
    return replace(result, excluded=[unknown, *result.excluded])
