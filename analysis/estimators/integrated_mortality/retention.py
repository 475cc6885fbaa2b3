"""What checks of a second mark, double tags and holding trials say of Φ₀, L, PIT loss and s."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from analysis.estimators.integrated_mortality.arrays import padded, room_for
from analysis.estimators.integrated_mortality.inputs import Evidence, Notes, Options
from analysis.estimators.integrated_mortality.parameters import Parameters, Prior
from analysis.estimators.integrated_mortality.rates import Rates
from analysis.estimators.shared.checks import holds, unchecked
from analysis.estimators.shared.tag_probabilities import Array, any_tag_kept, tag_kept
from analysis.estimators.tag_retention.losses import DAYS_PER_MONTH
from analysis.estimators.tag_retention.sources import (
    PIT_LOSS,
    TAG_LOSS,
    TAGGING_DEATHS,
    checks_of,
    external_checks,
    pit_check,
    trials_check,
    trials_of,
    typed_check,
)

FEWEST_CHECKS = 10  # With fewer, the vague prior on L would pass for evidence against M.
_TOO_LOW = "fishing is underestimated"
CUT_TAGS_KNOWN = unchecked(
    "Crews can tell a tag that was cut off from one that was shed",
    "A tag that an angler cut off and did not report may pass for shed at a recapture. That makes "
    "tag loss too high and M too low. Record such tags as cut.",
)


class TagChecks(NamedTuple):
    """External tags, pooled by whole months at large."""

    months: Array
    of_double: Array  # a fish known only by its two tags, which `kept` both or `lost` one
    kept: Array
    lost: Array


def tag_checks(evidence: Evidence, options: Options) -> TagChecks | None:
    rows = external_checks(evidence.inputs).sort_values("months").assign(count=1)
    # Where every check of a kind shows a loss, the other tag was simply never written down.
    rows = rows[rows.groupby(["double", "by_crew"])["kept"].transform("any").astype(bool)]
    if options.retention is not None or len(rows) < FEWEST_CHECKS:
        return None
    rows = rows.assign(
        month=rows["months"].round(),
        months=np.maximum(rows["months"], 0.5 / DAYS_PER_MONTH),
    )
    sums = rows.groupby(["double", "month"], as_index=False).sum()
    lost = sums["count"] - sums["kept"]
    columns = sums["months"] / sums["count"], sums["double"], sums["kept"], lost
    return TagChecks(*(padded(column.to_numpy(), room_for(len(sums), 32)) for column in columns))


def chance_kept(checks: TagChecks, rates: Rates, xp: ModuleType = np) -> Array:
    loss = -xp.log(rates.singles.monthly_retention)
    kept = tag_kept(rates.singles.retention, loss, checks.months, xp)
    return xp.where(checks.of_double, kept**2 / (any_tag_kept(kept) + 1e-100), kept)


def place_retention(
    parameters: Parameters, checks: TagChecks | None, options: Options, notes: Notes
) -> tuple[int, int]:
    """Φ₀ and e^−L. Loss counts once: a number is a plain Φ, with no later loss."""
    one = parameters.constant(1)
    if options.retention is not None:
        typed = options.retention, options.retention_se
        notes.checks.append(typed_check(TAG_LOSS, "Tag retention", *typed, _TOO_LOW))
        return parameters.typed("retention", *typed), one
    if checks is None:
        notes.assume(
            TAG_LOSS,
            f"Fewer than {FEWEST_CHECKS} external tags were checked for loss, or none was "
            "still on, so retention is taken as 1. If tags are shed, M is too high.",
            "Give some fish two tags, or set the retention.",
        )
        return parameters.place("retention", Prior.fixed(1)), one
    checked = checks.kept + checks.lost
    said = f"It is estimated from {checked.sum():,.0f} checks, and its error is in the intervals."
    notes.checks.append(holds(TAG_LOSS, said))
    initial, monthly = one, one
    if options.loss_at_tagging:
        initial = parameters.place("retention", Prior.uniform(options.retention_prior))
    # Checks at much the same time at large cannot tell loss at tagging from later loss.
    if np.ptp(checks.months[checked > 0]) >= 1 or not options.loss_at_tagging:
        prior = Prior.uniform(options.monthly_retention_prior)
        monthly = parameters.place("monthly_retention", prior)
    return initial, monthly


def place_pit_retention(
    parameters: Parameters, evidence: Evidence, options: Options, notes: Notes
) -> int:
    if options.pit_retention is not None:
        typed = options.pit_retention, options.pit_retention_se
        notes.checks.append(typed_check(PIT_LOSS, "PIT tag retention", *typed, _TOO_LOW))
        return parameters.typed("pit_retention", *typed)
    kept = checks_of(evidence.inputs, "pit")["kept"].to_numpy(bool)
    if not kept.any():
        notes.assume(
            PIT_LOSS,
            "No PIT tag was read at a recapture, so their retention is taken as 1.",
            "If some are lost, F is too low. Scan recaptured fish that have an external tag.",
        )
        return parameters.place("pit_retention", Prior.fixed(1))
    notes.checks.append(pit_check(evidence.inputs, options.blank_pit))
    blanks = len(checks_of(evidence.inputs, "blank_pit")) if options.blank_pit == "lost" else 0
    place = parameters.place("pit_retention", Prior.uniform(options.pit_retention_prior))
    return parameters.observe(place, kept.sum(), (~kept).sum() + blanks)


def place_survival(
    parameters: Parameters, evidence: Evidence, options: Options, notes: Notes
) -> int:
    if options.tagging_survival is not None:
        typed = options.tagging_survival, options.tagging_survival_se
        notes.checks.append(typed_check(TAGGING_DEATHS, "Survival of tagging", *typed, _TOO_LOW))
        return parameters.typed("tagging_survival", *typed)
    trials = trials_of(evidence.inputs, "tagging")
    if trials.empty:
        notes.assume(
            TAGGING_DEATHS,
            "There is no holding trial, so every fish is taken to survive tagging. If some die, "
            "F is too low.",
            "Enter a trial, or set the survival of tagging if it is known.",
        )
        return parameters.place("tagging_survival", Prior.fixed(1))
    notes.checks.append(trials_check(TAGGING_DEATHS, trials))
    place, died = parameters.place("tagging_survival", Prior.uniform((0, 1))), trials["died"].sum()
    return parameters.observe(place, trials["held"].sum() - died, died)
