"""The regression of log catch on age, whose slope is minus the average annual Z."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.estimators.integrated_mortality.arrays import Floats, padded, room_for
from analysis.estimators.integrated_mortality.inputs import Notes, Options
from analysis.estimators.integrated_mortality.rates import Rates
from analysis.estimators.integrated_mortality.timeline import Timeline
from analysis.estimators.shared.tag_probabilities import Array

# A year's curve stops before the first age with fewer fish, as Chapman and Robson (1960) advise:
# the logs of small counts flatten it, and zero has none.
FEWEST_FISH = 5
FEWEST_AGES = 3


class Catches(NamedTuple):
    age: Array  # [year, point]
    count: Array  # 0 where there is no point
    period_weights: Array  # from the Z of each period to the average for a year


def catches_of(
    ages: pd.DataFrame, timeline: Timeline, period_weights: Floats, options: Options, notes: Notes
) -> Catches | None:
    first_year, last_year = timeline.edges[0] // 12 + 1970, (timeline.edges[-1] - 1) // 12 + 1970
    ages = ages[ages["year"].between(first_year, last_year)].astype(float)
    if ages.empty:
        return None
    if not period_weights.any():
        notes.warnings.append("The catch at age is not used, because no whole year is fitted.")
        return None
    curves = []
    for _, rows in ages.groupby("year"):
        counts = rows.groupby(rows["age"].astype(int))["count"].sum()
        peak = counts.index.to_numpy()[counts.argmax()]
        chosen = options.catch_ages or range(peak + 1, counts.index.max() + 1)
        counts = counts.reindex(list(chosen), fill_value=0)
        curve = counts[(counts >= FEWEST_FISH).cummin()]
        if len(curve) >= FEWEST_AGES:
            curves.append(curve)
    used = sum(curve.sum() for curve in curves)
    notes.left_out["aged fish outside the catch curve"] += round(ages["count"].sum() - used)
    if not curves:
        notes.warnings.append(
            f"The catch at age is not used, because no year has {FEWEST_AGES} ages in a row with "
            f"{FEWEST_FISH} fish or more."
        )
        return None
    years, points = room_for(len(curves), 4), room_for(max(map(len, curves)), 8)
    return Catches(
        age=padded([padded(curve.index.to_numpy(float), points) for curve in curves], years),
        count=padded([padded(curve.to_numpy(float), points) for curve in curves], years),
        period_weights=padded(period_weights, timeline.room),
    )


def annual_z(catches: Catches, rates: Rates) -> Array:
    return (catches.period_weights * (rates.fishing + rates.natural)).sum()


def weights(catches: Catches, rates: Rates) -> Array:
    """1/variance of each log count: the scatter of the curve, plus 1/count from sampling."""
    return catches.count / (catches.count * rates.singles.catch_sd**2 + 1)


def centred(values: Array, weight: Array, xp: ModuleType = np) -> Array:
    total = xp.maximum(weight.sum(axis=1, keepdims=True), 1e-9)
    return values - (weight * values).sum(axis=1, keepdims=True) / total


def log_catch(catches: Catches, xp: ModuleType = np) -> Array:
    return xp.log(xp.maximum(catches.count, 1))


def log_likelihood(catches: Catches, rates: Rates, xp: ModuleType = np) -> Array:
    """Each year has its own intercept, with a flat prior, which is integrated out."""
    weight = weights(catches, rates)
    residuals = centred(log_catch(catches, xp) + annual_z(catches, rates) * catches.age, weight, xp)
    of_points = xp.log(weight + (catches.count == 0)) - weight * residuals**2
    of_years = xp.log(weight.sum(axis=1) + (catches.count[:, 0] == 0))
    return (of_points.sum() - of_years.sum()) / 2
