"""The `study-plan` result: many simulated studies of one plan, and what changing it would do."""

import math
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from analysis.estimators.shared.assumptions import unless
from analysis.estimators.shared.checks import (
    fails,
    unchecked,
    with_checks,
)
from analysis.estimators.shared.inputs import SEED
from analysis.estimators.shared.progress import report_progress
from analysis.estimators.shared.public import check_names, public
from analysis.estimators.shared.results import (
    Check,
    Estimate,
    Exclusion,
    NotEstimableError,
    Result,
    Row,
)
from analysis.estimators.simulation import simulate
from analysis.estimators.study_plan.fitting import expected_cvs, fit
from analysis.estimators.study_plan.plan import HIGH_REWARD, PIT, REPORTING, Floats, M, Plan

NAME = "study-plan"
CHOICES = ("standard_tags", "high_reward_tags", "double_tags", "pit_tags", "scanned_share")
MULTIPLES = (0.25, 0.5, 1, 2, 4)
FEW_RECOVERIES = 10
_KINDS = ("standard", "high-reward", "double, both back", "double, one back", "PIT")


def study_plan(
    plan: Plan, *, simulations: int = 200, seed: int = 0, confidence: float = 0.95
) -> Result:
    if not (plan.high_reward_tags or (plan.pit_tags and plan.scanned_share)):
        raise NotEstimableError(
            "F cannot be told from the reporting rate with standard tags alone. Plan some "
            "high-reward tags, or PIT tags and a share of the harvest to scan."
        )
    design, truth, rng = plan.design(), plan.truth(), np.random.default_rng(seed)
    fits, costs = [], []
    for number in range(simulations):
        report_progress(number / simulations, "Simulating studies")
        counts = plan.observed(simulate(design, truth, int(rng.integers(2**63))))
        costs.append(plan.reward_cost(counts))
        if counts[[HIGH_REWARD, PIT]].any():
            fits.append(fit(plan, counts, rng))
    failed = simulations - len(fits)
    if failed > simulations / 2:
        raise NotEstimableError(
            f"In {failed} of {simulations} simulated studies no high-reward or PIT tag came back. "
            "Plan more of them, or scan more of the harvest."
        )

    found = np.array(fits)
    rates = {"F": (found[:, :M].mean(axis=1), plan.f, "per year")}
    if plan.has_standard_tags:
        rates["reporting_rate"] = (found[:, REPORTING], plan.reporting_rate, "")
    estimates = []
    for name, (values, true, unit) in rates.items():
        cv = _cv_percent(values, true)
        error = cv / math.sqrt(2 * (len(values) - 1))
        estimates.append(Estimate(f"cv_{name}", cv, se=error, n=len(values), unit="%"))
        estimates.append(_spread(f"simulated_{name}", values, unit, confidence))
    estimates.append(_spread("reward_cost", np.array(costs), "USD", confidence))
    recoveries = plan.expected(plan.parameters).sum(axis=(1, 2))
    few = _few_recoveries(recoveries)
    result = Result(
        NAME,
        estimates=estimates,
        tables={
            "options": _options(plan),
            "each_year": [
                {"study_year": year + 1, "cv_F": _cv_percent(found[:, year], plan.f)}
                for year in range(plan.study_years)
            ],
            "recoveries": [
                {"tags": kind, "expected": float(count)}
                for kind, count in zip(_KINDS, recoveries, strict=True)
            ],
        },
        warnings=[*few, *_warnings(plan)],
        excluded=[Exclusion("simulated studies with no high-reward or PIT tag back", failed)],
    )
    return with_checks(result, _checks(few))


def _cv_percent(values: Floats, true: float) -> float:
    return 100 * float(values.std(ddof=1)) / true


def _spread(quantity: str, values: Floats, unit: str, confidence: float) -> Estimate:
    """The limits hold that share of the simulated studies."""
    lower, upper = np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
    mean, sd = float(values.mean()), float(values.std(ddof=1))
    return Estimate(quantity, mean, {}, sd, lower, upper, len(values), unit)


def _options(plan: Plan) -> list[Row]:
    """More or less of one thing at a time."""
    rows: list[Row] = []
    for choice in CHOICES:
        planned = getattr(plan, choice)
        if choice == "scanned_share":
            levels = {min(1.0, (planned or 0.1) * multiple) for multiple in MULTIPLES}
        else:
            levels = {math.ceil((planned or 100) * multiple) for multiple in MULTIPLES}
        for level in sorted({planned, *levels}):
            change: dict[str, Any] = {choice: level}
            option = replace(plan, **change)
            of_f, of_reporting = expected_cvs(option)
            rows.append(
                {
                    "changed": choice,
                    **{name: getattr(option, name) for name in CHOICES},
                    "as_planned": level == planned,
                    "cv_F": 100 * of_f,
                    "cv_reporting_rate": of_reporting and 100 * of_reporting,
                    "reward_cost": option.reward_cost(option.expected(option.parameters)),
                }
            )
    return rows


def _checks(few: list[str]) -> Iterator[Check]:
    yield fails(
        "The precision is that of a real study",
        "This is the precision if the assumptions hold: fish mix at once, every high-reward tag is "
        "reported, and the reporting rate and M do not change. Real studies are less precise.",
        "Simulated plan",
    )
    yield unless(
        "Enough high-reward and PIT tags come back",
        few,
        f"At least {FEW_RECOVERIES} are expected.",
        "Plan more of them.",
    )
    yield unchecked(
        "F, M and the reporting rate are near those planned for",
        "With less fishing or reporting, fewer tags come back. Plan for a low F too.",
    )


def _few_recoveries(recoveries: Floats) -> list[str]:
    if (certain := recoveries[[HIGH_REWARD, PIT]].sum()) >= FEW_RECOVERIES:
        return []
    return [
        f"Only {certain:.1f} high-reward and PIT tags are expected back. With so few, trust "
        "the simulated studies over the figure, which assumes large samples."
    ]


def _warnings(plan: Plan) -> list[str]:
    warnings = []
    if not (plan.pit_tags and plan.scanned_share):
        warnings.append("PIT tags and scans of the harvest add nothing unless the plan has both.")
    if not plan.has_standard_tags:
        warnings.append("With no standard or double tags there is no reporting rate to estimate.")
    return warnings


@public
def estimate_study_plan(*, simulations: int = 200, confidence: float = 0.95, **plan: Any) -> Result:
    """The precision and reward cost to expect of a tagging study. It takes no rows.

    >>> result = estimate_study_plan(standard_tags=500, high_reward_tags=100, simulations=20)
    >>> result.named("cv_F")[0].unit
    '%'

    The `plan` is the analysis's settings, from `standard_tags` to `high_reward_usd`.
    """
    check_names(plan, [each.name for each in fields(Plan)])
    return study_plan(Plan(**plan), simulations=simulations, seed=SEED, confidence=confidence)
