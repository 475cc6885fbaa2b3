"""The `tag-retention` result, from each kind of evidence that there is."""

from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.estimators.shared.inputs import SEED, Inputs, Rows, Settings
from analysis.estimators.shared.public import public
from analysis.estimators.shared.results import Estimate, Exclusion, NotEstimableError, Result, plain
from analysis.estimators.shared.tag_rows import tag_frames
from analysis.estimators.tag_retention.losses import Proportion, RetentionCurve
from analysis.estimators.tag_retention.sources import (
    checks_of,
    double_tag_counts,
    external_against_pit,
    from_double_tags,
    hooking_in,
    pit_against_external,
    survival_in,
    trials_of,
    uneven_trials,
)

NAME = "tag-retention"
BIN_MONTHS = 3
EXTERNAL = {"method": "second_mark", "tag": "external"}


def run(dataset: Inputs, settings: Settings, seed: int) -> Result:
    parts = []
    for estimator in (_double_tags, _external, _pit, _holding_trials):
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
    return Result(NAME, estimates, tables, warnings)


def _double_tags(dataset: Inputs, confidence: float) -> Result:
    fish = dataset.frames["fish"]
    both, one = double_tag_counts(fish)
    if not both + one:
        return Result(NAME)
    found = from_double_tags(dataset, confidence)
    group = {"method": "double_tag"}
    estimates = [
        _retention(found.retention, group),
        Estimate("lost_both", found.lost_both, group, n=both + one, unit="fish"),
    ]
    row = {
        "released": int(fish["count"][fish["double_tagged"]].sum()),
        "both_tags": both,
        "one_tag": one,
    }
    warnings = [] if one else ["No double-tagged fish has lost a tag: go by the interval."]
    return Result(NAME, estimates, {"double_tags": [row]}, warnings)


def _external(dataset: Inputs, confidence: float) -> Result:
    checks = checks_of(dataset, "external")
    if checks.empty:
        return Result(NAME)
    curve = external_against_pit(dataset, confidence)
    estimates = [_retention(curve.initial, EXTERNAL)]
    warnings = [curve.note] if curve.note else []
    if loss := curve.loss:
        limits = loss.se, loss.lower, loss.upper
        estimates.append(
            Estimate("loss_rate", loss.value, EXTERNAL, *limits, len(checks), "per month")
        )
        warnings.append(
            "External tags keep being lost. Retention against a second mark is the share left just "
            f"after tagging; after a year it is {float(curve.kept_after(12)):.2f}."
        )
    return Result(NAME, estimates, {"time_at_large": _by_time(checks, curve)}, warnings)


def _pit(dataset: Inputs, confidence: float) -> Result:
    if checks_of(dataset, "pit").empty:
        return Result(NAME)
    share = pit_against_external(dataset, confidence)
    return Result(NAME, [_retention(share, {"method": "second_mark", "tag": "pit"})])


def _holding_trials(dataset: Inputs, confidence: float) -> Result:
    tagged, hooked = (trials_of(dataset, name) for name in ("tagging", "hooking"))
    estimates, warnings = [], []
    if not tagged.empty:
        survival = survival_in(tagged, confidence)
        estimates.append(_share("tagging_survival", survival, {}))
        warnings += uneven_trials(tagged)
    if not hooked.empty:
        deaths = hooking_in(hooked, confidence)
        estimates.append(_share("hooking_mortality", deaths, {}))
        warnings += uneven_trials(hooked)
    trials = dataset.frames["trials"]
    rows = plain(trials.assign(share_died=trials["died"] / trials["held"]).to_dict("records"))
    return Result(NAME, estimates, {"holding_trials": rows} if rows else {}, warnings)


def _retention(share: Proportion, group: dict[str, str]) -> Estimate:
    return _share("retention", share, group)


def _share(quantity: str, share: Proportion, group: dict[str, str]) -> Estimate:
    # At 0 or 1 the binomial error is 0, which would read as certainty.
    se = share.se if 0 < share.value < 1 else None
    return Estimate(quantity, share.value, group, se, share.lower, share.upper, share.n)


def _by_time(checks: pd.DataFrame, curve: RetentionCurve) -> list[dict[str, Any]]:
    checks = checks.sort_values("months")
    return [
        {
            "mean_months": round(float(rows["months"].mean()), 1),
            "checked": len(rows),
            "kept": int(rows["kept"].sum()),
            "expected_kept": round(float(curve.kept_after(rows["months"]).sum()), 1),
        }
        for _, rows in checks.groupby(checks["months"] // BIN_MONTHS)
    ]


@public
def estimate_tag_retention(
    fish: Rows = (),
    *,
    checks: Rows | None = None,
    trials: Rows | None = None,
    confidence: float = 0.95,
) -> Result:
    """The share of tags that stay on, and of fish that survive being tagged or hooked.

    >>> doubles = {"released": "2024-05-01", "returned": "2024-08-01", "double_tagged": True}
    >>> fish = {**doubles, "tags_returned": [2, 1], "count": [40, 20]}
    >>> estimate_tag_retention(fish).named("retention")[0].value
    0.8

    `fish` is as for `estimate_tag_mortality`. `checks` has a row for each tag looked for on a
    recaptured fish: its `mark` (external or pit), `months` at large, and whether it was `kept`.
    `trials` has `type` (tagging or hooking), fish `held` and how many `died`, and may have
    `trial`, `days_held` and `water_temp_c`.
    """
    frames = tag_frames(fish, checks, trials, None)
    doubles = frames["fish"].query("double_tagged and returned.notna() and tags_returned == 0")
    unknown = Exclusion("double-tagged fish with no tags_returned", int(doubles["count"].sum()))
    return replace(run(Inputs(frames), {"confidence": confidence}, SEED), excluded=[unknown])
