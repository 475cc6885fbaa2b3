"""A stocked population from the numbers stocked, and where its yearly loss goes.

After Appendix B of Rachels and Ricks (2015).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from analysis.estimators.natural_mortality.estimate import GROWTH_CURVE
from analysis.estimators.per_recruit.stock import Floats, by_age
from analysis.estimators.shared.assumptions import borrowed, unless
from analysis.estimators.shared.checks import (
    unchecked,
    with_checks,
)
from analysis.estimators.shared.inputs import WHOLE, Rows, table
from analysis.estimators.shared.public import check_choice, public
from analysis.estimators.shared.results import (
    Check,
    Estimate,
    Exclusion,
    NotEstimableError,
    Result,
    Row,
)

NAME = "cohort"
UNITS = {
    "abundance": "fish",
    "biomass_kg": "kg",
    "loss_kg": "kg",
    "natural_kg": "kg",
    "unexplained_kg": "kg",
    "unexplained_u": "",
}


@dataclass(frozen=True)
class Schedule:
    """Lists start at the first adult age, and their last value repeats."""

    early_survival: Sequence[float]  # from age 1; fish are adults once it ends
    weights_g: Sequence[float] = ()  # of all fish, or of males if females have their own
    female_weights_g: Sequence[float] = ()
    female_share: Sequence[float] = ()
    max_age: int = 30

    @property
    def adult_ages(self) -> range:
        return range(len(self.early_survival) + 1, self.max_age + 1)


@dataclass(frozen=True)
class Losses:
    # Reported deaths by cause, such as {"commercial": 2807}.
    reported_kg: Mapping[str, float] = field(default_factory=dict)
    # Causes compete, so natural deaths are M·A/Z of the biomass. If not, they are cm of it.
    competing: bool = True


def project_cohorts(
    stocked: pd.DataFrame,
    year: int,
    schedule: Schedule,
    survivals: Sequence[float],
    cms: Sequence[float] = (),
    losses: Losses | None = None,
    survival_limits: tuple[float, float] | None = None,
) -> Result:
    """`stocked` has `year_class`, `count`, and the `age` at which those fish enter, 1 or more.

    The estimates are for the first survival and the first cm; the scenarios are every pair.
    """
    losses = losses or Losses()
    ages = year - stocked["year_class"]
    too_young = (ages < schedule.adult_ages.start) | (ages < stocked["age"])
    too_old = ~too_young & (ages > schedule.max_age)
    adults = stocked[~too_young & ~too_old].sort_values(["year_class", "age", "count"])
    if not adults["count"].sum():
        raise NotEstimableError(
            f"No stocked fish are aged {schedule.adult_ages.start} to {schedule.max_age} in {year}."
        )

    def scenario(survival: float, cm: float | None) -> dict[str, float]:
        rows = _by_age(_life_table(adults, year, schedule, survival), year, schedule)
        totals = {"survival": survival, "abundance": sum(row["fish"] for row in rows)}
        if schedule.weights_g:
            totals["biomass_kg"] = sum(row["biomass_kg"] for row in rows)
            if cm is not None:
                totals |= split_loss(totals["biomass_kg"], survival, cm, losses)
        return totals

    each_cm: Sequence[float | None] = [*cms] or [None]
    scenarios = [scenario(survival, cm) for cm, survival in product(each_cm, survivals)]
    # The unexplained loss need not rise or fall steadily with survival, so look between the limits.
    within = np.linspace(*survival_limits, 21).tolist() if survival_limits else []
    spread = [scenarios[0], *(scenario(survival, each_cm[0]) for survival in within)]
    estimates = []
    for name, unit in UNITS.items():
        if values := [each[name] for each in spread if name in each]:
            lower, upper = (min(values), max(values)) if survival_limits else (None, None)
            estimates.append(
                Estimate(name, values[0], {"year": year}, None, lower, upper, unit=unit)
            )

    life_table = _life_table(adults, year, schedule, survivals[0])
    overdrawn = list(_overdrawn(scenarios))
    result = Result(
        NAME,
        estimates,
        {
            "by_age": _by_age(life_table, year, schedule),
            "scenarios": scenarios,
            "life_table": [
                {"year_class": year_class, "age": age, "fish": fish}
                for year_class, counts in life_table.items()
                for age, fish in enumerate(counts, start=1)
            ],
        },
        [*_lacking(scenarios, schedule, losses), *overdrawn],
        [
            Exclusion(reason, count)
            for reason, rows in (
                ("stocked fish that are not yet adults", too_young),
                ("stocked fish past the greatest age", too_old),
            )
            if (count := int(stocked["count"][rows].sum()))
        ],
    )
    return with_checks(result, _checks(scenarios[0], overdrawn))


def _checks(first: Row, overdrawn: Sequence[str]) -> Iterator[Check]:
    name = "Natural and reported deaths fit within the whole loss"
    if "unexplained_kg" in first:
        faults = overdrawn if first["unexplained_kg"] < 0 else ()
        yield unless(name, faults, "They do, at the first survival and cm.", "Check each.")
    else:
        yield unchecked(name, "The loss is not split. That needs weights and cm.")
    yield unchecked(
        "Every fish was stocked",
        "Wild fish are not counted, so abundance is too low. The hatchery share can tell.",
    )
    yield unchecked(
        "Every year class survives alike",
        "Early survival is given and has no error here. Abundance is in proportion to it.",
    )
    yield unchecked(GROWTH_CURVE, "No fitted curve is used.")
    yield borrowed()


def split_loss(biomass_kg: float, survival: float, cm: float, losses: Losses) -> dict[str, float]:
    """The year's deaths by cause, in kg and as shares u of the biomass."""
    died = 1 - survival
    natural = died * math.log1p(-cm) / math.log(survival) if losses.competing else cm
    causes = {**losses.reported_kg, "natural": natural * biomass_kg}
    causes["unexplained"] = died * biomass_kg - sum(causes.values())
    return {
        "cm": cm,
        "loss_kg": died * biomass_kg,
        **{f"{cause}_kg": kg for cause, kg in causes.items()},
        **{f"{cause}_u": kg / biomass_kg for cause, kg in causes.items() if biomass_kg},
    }


def _life_table(
    stocked: pd.DataFrame, year: int, schedule: Schedule, survival: float
) -> dict[int, Floats]:
    """For each year class, the fish alive at each age from 1 to its age in `year`."""
    table: dict[int, Floats] = {}
    yearly = by_age([*schedule.early_survival, survival], np.arange(schedule.max_age))
    for year_class, age, count in stocked[["year_class", "age", "count"]].to_numpy(int).tolist():
        alive = table.setdefault(year_class, np.zeros(year - year_class))
        alive[age - 1 :] += count * np.cumprod([1, *yearly[age - 1 : len(alive) - 1]])
    return table


def _by_age(life_table: Mapping[int, Floats], year: int, schedule: Schedule) -> list[Row]:
    rows: list[Row] = []
    for step, age in enumerate(range(schedule.adult_ages.start, year - min(life_table) + 1)):
        fish = float(life_table[year - age][-1]) if year - age in life_table else 0.0
        row = {"age": age, "year_class": year - age, "fish": fish}
        females = fish * float(by_age(schedule.female_share or [0.5], step))
        by_sex = bool(schedule.female_share or schedule.female_weights_g)
        if by_sex:
            row |= {"males": fish - females, "females": females}
        if schedule.weights_g:
            female_weights = schedule.female_weights_g or schedule.weights_g
            male_kg = (fish - females) * float(by_age(schedule.weights_g, step)) / 1000
            female_kg = females * float(by_age(female_weights, step)) / 1000
            row |= {"male_kg": male_kg, "female_kg": female_kg} if by_sex else {}
            row["biomass_kg"] = male_kg + female_kg
        rows.append(row)
    return rows


def _lacking(scenarios: Sequence[Row], schedule: Schedule, losses: Losses) -> Iterator[str]:
    if not schedule.weights_g:
        yield "Biomass and losses need weights: set weights_g, or fit growth."
    elif "cm" not in scenarios[0]:
        yield "Splitting the loss needs natural mortality: set cm."
    elif not losses.reported_kg:
        yield "No harvest or discards are set, so the unexplained loss holds all deaths by fishing."


def _overdrawn(scenarios: Sequence[Row]) -> Iterator[str]:
    if overdrawn := [row for row in scenarios if row.get("unexplained_kg", 0) < 0]:
        pairs = "; ".join(f"S {row['survival']:.3g} with cm {row['cm']:.3g}" for row in overdrawn)
        yield (
            f"Natural and reported deaths exceed the whole loss at {pairs}. Survival or cm is too "
            "high, or the population has fish that were not stocked."
        )


@public
def estimate_cohort(
    stocked: Rows,
    *,
    early_survival: Sequence[float],
    survival: Sequence[float],
    year: int | None = None,
    cm: Sequence[float] = (),
    weights_g: Sequence[float] = (),
    female_weights_g: Sequence[float] = (),
    female_share: Sequence[float] = (),
    max_age: int = 30,
    reported_kg: Mapping[str, float] | None = None,
    natural_deaths: str = "competing",
    survival_limits: tuple[float, float] | None = None,
) -> Result:
    """The number and weight of stocked fish alive in a year, and where their yearly loss goes.

    >>> stocked = {"year_class": [2020, 2021], "count": 1000}
    >>> result = estimate_cohort(stocked, year=2023, early_survival=[0.2], survival=[0.5])
    >>> round(result.named("abundance")[0].value)
    300

    `stocked` has `year_class` and `count`, and may have the `age` at which they enter (1).
    `reported_kg` is by cause, like {"commercial": 2807}. `survival_limits` give the intervals.
    """
    check_choice("natural_deaths", natural_deaths, ("competing", "conditional"))
    rows = table(stocked, "stocked", year_class=WHOLE, count=WHOLE, age=WHOLE.optional(1))
    if rows.empty or not (len(survival) and len(early_survival)):
        raise NotEstimableError("Give some stocked fish, their early_survival and their survival.")
    return project_cohorts(
        rows,
        year or int(rows["year_class"].max()) + 1,
        Schedule(early_survival, weights_g, female_weights_g, female_share, max_age),
        survival,
        np.atleast_1d(cm).tolist(),
        Losses(reported_kg or {}, competing=natural_deaths == "competing"),
        survival_limits,
    )
