"""Compute a bundle's run again, with no database, and say whether it comes out the same."""

import math
from dataclasses import dataclass

from analysis.estimators.shared.results import Estimate, Result
from analysis.frozen.bundles import Bundle
from analysis.methods.shared import computing
from analysis.methods.shared.base import Method
from analysis.methods.shared.registry import methods
from analysis.presenting.comparing import Move, paired
from fieldlog.core.errors import quoted, refusal

ROUNDING = 1e-6
# A sampler's chain takes another path on another processor, so its results differ by chance.
MONTE_CARLO_SES = 0.3


@dataclass(frozen=True)
class Reproduction:
    method: Method
    result: Result
    inputs_are_whole: bool  # They have the fingerprint that the run recorded.
    by_chance: list[Move]
    differing: list[Move]


def reproduce(bundle: Bundle) -> Reproduction:
    method = methods().get(bundle.method_name)
    if method is None:
        raise refusal(None, f"This Fieldlog has no method {quoted(bundle.method_name)}.")
    # A setting newer than the bundle takes its default.
    settings = {**method.settings_form.check({}), **bundle.settings}
    computed = computing.run(method, bundle.dataset, settings, bundle.seed)
    result = Result.from_json(computed.as_json())
    published = {estimate.quantity for estimate in bundle.result.estimates}
    comparable = [estimate for estimate in result.estimates if estimate.quantity in published]
    unequal = [m for m in paired(bundle.result.estimates, comparable) if not _is_equal(m)]
    by_chance = [move for move in unequal if method.is_sampled and _is_near(move)]
    return Reproduction(
        method=method,
        result=result,
        inputs_are_whole=bundle.dataset.fingerprint() == bundle.fingerprint,
        by_chance=by_chance,
        differing=[move for move in unequal if move not in by_chance],
    )


def _is_equal(move: Move) -> bool:
    if move.before is None or move.after is None:
        return False
    return all(
        a == b if a is None or b is None else math.isclose(a, b, rel_tol=ROUNDING, abs_tol=1e-9)
        for a, b in zip(_numbers(move.before), _numbers(move.after), strict=True)
    )


def _numbers(estimate: Estimate) -> tuple[float | None, ...]:
    return estimate.value, estimate.se, estimate.lower, estimate.upper, estimate.n


def _is_near(move: Move) -> bool:
    if move.before is None or move.after is None:
        return False
    return abs(move.after.value - move.before.value) <= MONTE_CARLO_SES * (move.before.se or 0)
