"""Posterior predictive checks: would the fitted model produce data like those it was given?"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.estimators.integrated_mortality import (
    catch_curve,
    hooking,
    recoveries,
    retention,
    telemetry,
)
from analysis.estimators.integrated_mortality.arrays import Floats
from analysis.estimators.integrated_mortality.following import PIT
from analysis.estimators.integrated_mortality.model import Model
from analysis.estimators.integrated_mortality.multistate import HEARD
from analysis.estimators.integrated_mortality.rates import Rates, rates_of
from analysis.estimators.shared.progress import report_progress
from analysis.estimators.shared.results import Row

REPLICATES = 200
MOST_PHANTOMS = 0.1  # for each recovery that was sure to be reported
RETURNS, PIT_TAGS, TELEMETRY = "Tag returns", "PIT tags found", "Transmitters heard"
TAG_LOSS, HOOKING, CATCH_CURVE = "Tags kept", "Deaths in hooking trials", "Slope of the catch curve"


@dataclass(frozen=True)
class _Comparison:
    data: str
    misfit: float
    replicate_misfit: float
    by_period: Floats | None = None  # [observed, expected and replicated, period]


def predictive_checks(
    model: Model, values: Floats, tails: tuple[float, float], seed: int
) -> tuple[list[Row], list[Row]]:
    """A p-value for each kind of data, and the observed and predicted counts in each period."""
    random = np.random.default_rng(seed)
    found: dict[str, list[_Comparison]] = defaultdict(list)
    for number, draw in enumerate(np.linspace(0, len(values) - 1, REPLICATES).astype(int)):
        if number % 20 == 0:
            report_progress(0.96, "Checking the fit")
        for comparison in _compare(model, rates_of(values[draw], model.data.layout), random):
            found[comparison.data].append(comparison)

    p_values: list[Row] = []
    counts: list[Row] = []
    labels, years = model.timeline.labels, model.timeline.years
    for data, comparisons in found.items():
        p_value = np.mean([each.replicate_misfit >= each.misfit for each in comparisons])
        p_values.append({"data": data, "p_value": float(p_value)})
        if tables := [each.by_period for each in comparisons if each.by_period is not None]:
            observed, expected, replicated = np.stack(tables, axis=1)
            lower, upper = np.quantile(replicated, tails, axis=0, method="nearest")
            counts += [
                {
                    "data": data,
                    "period": labels[period],
                    "year": int(years[period]),
                    "months": int(model.timeline.months[period]),
                    "observed": round(float(observed[:, period].mean()), 2),
                    "predicted": float(expected[:, period].mean()),
                    "lower": float(lower[period]),
                    "upper": float(upper[period]),
                }
                for period in np.flatnonzero(model.covered)
                if expected[:, period].any()
            ]
    return p_values, counts


def phantom_recoveries(model: Model, values: Floats) -> tuple[float, int]:
    """The recoveries expected in the sectors and periods that had none, and how many those are."""
    if (tags := model.data.tags) is None:
        return 0.0, 0
    chances, observed = recoveries.cells(tags, rates_of(values.mean(axis=0), model.data.layout))
    expected = np.tensordot(tags.released, chances, axes=1)
    empty = (observed.sum(axis=0) == 0) & (expected > 0)
    return float(expected[empty].sum()), int(empty.sum())


def phantom_warning(model: Model, values: Floats) -> list[str]:
    """A log-uniform prior credits a sector and period that had no recovery with part of one.

    These parts act like high-reward returns that never happened, and so pull λ down and F up.
    """
    phantoms, empty = phantom_recoveries(model, values)
    if not model.surely_recovered or phantoms < max(MOST_PHANTOMS * model.surely_recovered, 1):
        return []
    return [
        f"The prior credits the {empty} sector-periods that had no recovery with "
        f"{phantoms:.0f} between them, beside {model.surely_recovered} high-reward returns and PIT "
        "tags found. That tends to make reporting rates too low and F too high. Clear the prior "
        "of ln F to use the default, or set the closed months."
    ]


def _compare(model: Model, rates: Rates, random: np.random.Generator) -> Iterator[_Comparison]:
    data = model.data
    if model.histories:
        yield _telemetry(model.histories, rates, random)
    if data.tags:
        yield from _recoveries(data.tags, rates, random)
    if checks := data.tag_checks:
        yield _binomial(
            TAG_LOSS, checks.kept, checks.lost, retention.chance_kept(checks, rates), random
        )
    if trials := data.trials:
        yield _binomial(
            HOOKING, trials.died, trials.lived, hooking.chance_died(trials, rates), random
        )
    if data.catches:
        yield _catch_curve(data.catches, rates, random)


def _freeman_tukey(data: str, cells: Floats, by_period: Floats | None = None) -> _Comparison:
    """It suits small counts (Brooks, Catchpole and Morgan 2000)."""
    observed, expected, replicated = np.sqrt(cells)
    misfits = ((observed - expected) ** 2).sum(), ((replicated - expected) ** 2).sum()
    return _Comparison(data, *misfits, by_period)


def _recoveries(
    tags: recoveries.Recoveries, rates: Rates, random: np.random.Generator
) -> Iterator[_Comparison]:
    """By cohort and period, since each period's own F can match any total for the period."""
    chances, observed = (table.sum(axis=2) for table in recoveries.cells(tags, rates))
    or_never = np.column_stack([chances, np.zeros(len(chances))])
    replicated = random.multinomial(tags.released.astype(int), or_never)[:, :-1]
    cells = np.stack([observed, tags.released[:, None] * chances, replicated])
    for data, chosen in ((RETURNS, tags.kind != PIT), (PIT_TAGS, tags.kind == PIT)):
        if tags.released[chosen].any():
            yield _freeman_tukey(data, cells[:, chosen], cells[:, chosen].sum(axis=1))


def _telemetry(
    histories: telemetry.Histories, rates: Rates, random: np.random.Generator
) -> _Comparison:
    """Apart for fish heard and missed the period before, which shows if some are harder to hear."""
    heard, chances = histories.exactly(HEARD), telemetry.chance_heard(histories, rates)
    each = np.stack([heard, chances, random.random(chances.shape) < chances])
    heard_before = np.column_stack([np.zeros(len(heard), dtype=bool), heard[:, :-1]])
    cells = np.stack([(each * group).sum(axis=1) for group in (heard_before, ~heard_before)], 1)
    return _freeman_tukey(TELEMETRY, cells, cells.sum(axis=1))


def _binomial(
    data: str, successes: Floats, failures: Floats, chance: Floats, random: np.random.Generator
) -> _Comparison:
    count, chance = successes + failures, chance.clip(0, 1)
    cells = np.stack([successes, count * chance, random.binomial(count.astype(int), chance)])
    return _freeman_tukey(data, np.hstack([cells, count - cells]))


def _catch_curve(
    catches: catch_curve.Catches, rates: Rates, random: np.random.Generator
) -> _Comparison:
    """How many standard errors the curve's own slope is from the Z of the whole model."""
    weight = catch_curve.weights(catches, rates)
    age = catch_curve.centred(catches.age, weight)
    residuals = catch_curve.log_catch(catches) + catch_curve.annual_z(catches, rates) * catches.age
    distance = (weight * age * residuals).sum() / np.sqrt((weight * age**2).sum())
    return _Comparison(CATCH_CURVE, abs(distance), abs(random.standard_normal()))
