"""The assumptions of a per-recruit model."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from analysis.estimators.natural_mortality.estimate import GROWTH_CURVE
from analysis.estimators.shared.assumptions import YEAR_IS_OVER, borrowed, unless
from analysis.estimators.shared.checks import fails, holds, unchecked
from analysis.estimators.shared.results import Check

ONE_CURVE = "The numbers of each curve belong together"
WHOLE_YEAR = "F is for a whole year"
MEASURED_M = "M was measured in this stock"
# If more unfished recruits than this outlive the greatest age, their eggs are missed.
MOST_OUTLIVING = 0.02


def checks_of(
    values: Mapping[str, Any], unfished: Sequence[str], is_provisional: bool
) -> Iterator[Check]:
    yield life_span_check(values["cm"], values["max_age"])
    yield unless(
        "Fish grow to a size that may be kept",
        unfished,
        "Some do, under every rule that is compared.",
        "Its yield is then zero. Check the limits against the growth curve.",
    )
    yield unchecked(GROWTH_CURVE, "It is given.")
    yield unchecked(ONE_CURVE, "They are given.")
    yield unchecked(WHOLE_YEAR, "It is given. A rate for part of a year makes SPR too high.")
    yield unchecked(MEASURED_M, "It is given. Too high an M makes SPR too high. Try others.")
    if is_provisional:
        text = "The year of its F is unfinished or has no verdict, so only a trigger counts."
        yield fails(YEAR_IS_OVER, text)
    else:
        yield unchecked(YEAR_IS_OVER, "The rate of fishing is taken as final.")
    yield unchecked(
        "Growth, maturity and mortality stay the same under a new rule",
        "A denser stock may grow more slowly, so that a higher limit gains less than shown.",
    )
    yield unchecked(
        "Fish under the limit do not die of fishing",
        "Illegal harvest and deaths after release lower SPR, and the gain from a limit.",
    )
    yield borrowed()


def life_span_check(cm: float, max_age: float, caution: str = "") -> Check:
    name, outliving = "Few fish would outlive the greatest age", (1 - cm) ** max_age
    seen = f"Unfished, {outliving:.1%} of recruits would live past age {max_age:g}."
    if outliving <= MOST_OUTLIVING:
        return holds(name, seen)
    return fails(name, f"{seen} Their eggs are missed, so SPR is too high. Raise max_age.", caution)
