"""What checks of a second mark, double tags and holding trials say of Φ₀, L, PIT loss and s."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.estimators.integrated_mortality.arrays import padded, room_for
from analysis.estimators.integrated_mortality.inputs import Evidence, Notes, Options
from analysis.estimators.integrated_mortality.parameters import Parameters, Prior
from analysis.estimators.integrated_mortality.rates import Rates
from analysis.estimators.shared.tag_probabilities import Array, any_tag_kept, tag_kept
from analysis.estimators.tag_retention.losses import DAYS_PER_MONTH

FEWEST_CHECKS = 10  # With fewer, the vague prior on L would pass for evidence against M.


class TagChecks(NamedTuple):
    """External tags, pooled by whole months at large."""

    months: Array
    of_double: Array  # a returned double-tagged fish, which `kept` both tags or `lost` one
    kept: Array
    lost: Array


def tag_checks(evidence: Evidence, options: Options) -> TagChecks | None:
    fish = evidence.fish
    doubles = fish[fish["double_tagged"] & fish["returned"].notna() & (fish["tags_returned"] > 0)]
    at_large = (doubles["returned"] - doubles["released"]).dt.days / DAYS_PER_MONTH
    marks = evidence.checks[evidence.checks["mark"] == "external"]
    rows = pd.DataFrame(
        {
            "months": np.append(marks["months"].to_numpy(float), at_large),
            "of_double": np.repeat([False, True], [len(marks), len(doubles)]),
            "kept": np.append(marks["kept"].to_numpy(bool), doubles["tags_returned"] == 2),
            "count": np.append(np.ones(len(marks)), doubles["count"]),
        }
    ).sort_values(["months", "count"])
    # Where every check of a kind shows a loss, the other tag was simply never written down.
    rows = rows[rows["of_double"].isin(rows["of_double"][rows["kept"]])]
    if options.retention is not None or rows["count"].sum() < FEWEST_CHECKS:
        return None
    rows = rows.assign(
        month=rows["months"].round(),
        months=np.maximum(rows["months"], 0.5 / DAYS_PER_MONTH) * rows["count"],
        kept=rows["kept"] * rows["count"],
    )
    sums = rows.groupby(["of_double", "month"], as_index=False).sum()
    lost = sums["count"] - sums["kept"]
    columns = sums["months"] / sums["count"], sums["of_double"], sums["kept"], lost
    return TagChecks(*(padded(column.to_numpy(), room_for(len(sums), 32)) for column in columns))


def chance_kept(checks: TagChecks, rates: Rates, xp: ModuleType = np) -> Array:
    loss = -xp.log(rates.singles.monthly_retention)
    kept = tag_kept(rates.singles.retention, loss, checks.months, xp)
    return xp.where(checks.of_double, kept**2 / (any_tag_kept(kept) + 1e-100), kept)


def place_retention(
    parameters: Parameters, checks: TagChecks | None, options: Options, notes: Notes
) -> tuple[int, int]:
    """Φ₀ and e^−L. Loss counts once: double tags alone give a plain Φ, as a number does."""
    one = parameters.constant(1)
    if checks is None:
        if options.retention is None:
            notes.warnings.append(
                f"Fewer than {FEWEST_CHECKS} external tags were checked for loss, or none was "
                "still on, so retention is taken as 1. If tags are shed, M is too high."
            )
        return parameters.place("retention", Prior.fixed(options.retention or 1)), one
    second_marks = (checks.kept + checks.lost)[~checks.of_double].any()
    initial, monthly = one, one
    if options.loss_at_tagging:
        initial = parameters.place("retention", Prior.uniform(options.retention_prior))
    if second_marks or not options.loss_at_tagging:
        prior = Prior.uniform(options.monthly_retention_prior)
        monthly = parameters.place("monthly_retention", prior)
    return initial, monthly


def place_pit_retention(
    parameters: Parameters, evidence: Evidence, options: Options, notes: Notes
) -> int:
    kept = evidence.checks.loc[evidence.checks["mark"] == "pit", "kept"].to_numpy(bool)
    if options.pit_retention is None and kept.any():
        place = parameters.place("pit_retention", Prior.uniform(options.pit_retention_prior))
        return parameters.observe(place, kept.sum(), (~kept).sum())
    if options.pit_retention is None:
        notes.warnings.append(
            "No PIT tag was read at a recapture, so their retention is taken as 1."
        )
    return parameters.place("pit_retention", Prior.fixed(options.pit_retention or 1))


def place_survival(
    parameters: Parameters, evidence: Evidence, options: Options, notes: Notes
) -> int:
    trials = evidence.trials[evidence.trials["type"] == "tagging"]
    if options.tagging_survival is None and len(trials):
        place = parameters.place("tagging_survival", Prior.uniform((0, 1)))
        died = trials["died"].sum()
        return parameters.observe(place, trials["held"].sum() - died, died)
    if options.tagging_survival is None:
        notes.warnings.append(
            "There is no holding trial, so every fish is taken to survive tagging. If some die, "
            "F is too low."
        )
    return parameters.place("tagging_survival", Prior.fixed(options.tagging_survival or 1))
