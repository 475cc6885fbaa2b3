"""Numbers stocked, with the survival and weights to carry them forward."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis.datasets import waters
from analysis.datasets.base import Dataset, chosen_species, frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.population.borrowing import (
    Borrower,
    FittedGrowth,
)
from analysis.estimators.per_recruit.model import conditional
from analysis.estimators.per_recruit.stock import Stock
from analysis.estimators.shared.intervals import normal_quantile
from analysis.estimators.shared.results import Exclusion, NotEstimableError
from fieldlog.core.models import Program, Species
from fieldlog.core.models.record import name_key
from fieldlog.hatchery.models import Stocking

LEAST_Z = 1e-3


def rests_on(settings: Mapping[str, Any]) -> list[str]:
    sources = {"catch_curve": settings["survival"], "growth": settings["weights_g"]}
    return [settings[name] for name, given in sources.items() if not given]


def load(program: Program, settings: Mapping[str, Any]) -> Dataset:
    species = chosen_species(program, settings)
    stocked, excluded = _stocked(program, species, settings)
    if not settings["early_survival"]:
        raise NotEstimableError(
            "Set early_survival: the share of stocked fish that live through each year from age 1 "
            "until they are adults."
        )
    borrower = Borrower(program, species)
    facts = {
        "year": settings["year"] or int(stocked["year_class"].max()) + 1,
        "survival": settings["survival"],
        "survival_limits": None,
        "cm": settings["cm"],
        "weights_g": settings["weights_g"] or _weights(borrower, settings),
    }
    if not settings["survival"]:
        facts |= _from_catch_curve(borrower, settings)
    return Dataset({"stocked": stocked}, {**facts, **borrower.facts}, excluded)


def _stocked(
    program: Program, species: Species, settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, list[Exclusion]]:
    if settings["stocked"]:
        pairs = [[int(part) for part in text.split(":")] for text in settings["stocked"]]
        return pd.DataFrame(pairs, columns=["year_class", "count"]).assign(age=1), []
    records = waters.here(Stocking.objects.live(program)).filter(species=species, count__gt=0)
    waters.note_of(records)
    rows = frame_of(
        records, year_class="year_class", count="count", year="date__year", stage="stage"
    )
    if rows.empty:
        raise NotEstimableError(f"There are no stockings of {species}.")
    left_out, keys = LeftOut(), rows["stage"].map(name_key)
    stages = ", ".join(sorted(stage or "(blank)" for stage in rows["stage"].groupby(keys).min()))
    if settings["stage"]:
        rows = left_out.drop(rows, keys != name_key(settings["stage"]), "stockings of other stages")
        if rows.empty:
            raise NotEstimableError(f"No stocking is of that stage. The stages are {stages}.")
    elif keys.nunique() > 1:
        raise NotEstimableError(f"Stages do not survive alike, so set stage to one of: {stages}.")
    failed = rows["year_class"].isin(settings["failed_year_classes"])
    rows = left_out.drop(rows, failed, "stockings that failed")
    if rows.empty:
        raise NotEstimableError("Every stocking is set as failed.")
    rows = rows.assign(age=(rows["year"] - rows["year_class"]).clip(lower=1))
    return rows[["year_class", "count", "age"]], left_out.with_zeros


def _from_catch_curve(borrower: Borrower, settings: Mapping[str, Any]) -> dict[str, Any]:
    remedy = "Set survival."
    curve = borrower.result(settings["catch_curve"], "catch-curve", remedy=remedy)
    z = borrower.for_year(curve, "Z", settings["year"], remedy)
    if z.value < LEAST_Z:
        raise NotEstimableError(f"“{curve.title}” finds no mortality. {remedy}")
    half = normal_quantile(settings["confidence"]) * (z.se or 0)
    limits = [math.exp(-z.value - half), math.exp(-max(z.value - half, LEAST_Z))] if half else []
    m = curve.settings.get("m")
    return {
        "year": z.group["year"],
        "survival": [math.exp(-z.value), *limits],
        "survival_limits": limits or None,
        "cm": settings["cm"] or ([conditional(m)] if isinstance(m, float | int) else []),
    }


def _weights(borrower: Borrower, settings: Mapping[str, Any]) -> list[float]:
    """From growth's curves. Without them there is still an abundance."""
    ages = range(len(settings["early_survival"]) + 1, settings["max_age"] + 1)
    try:
        fit = FittedGrowth.of(growth := borrower.result(settings["growth"], "growth"))
        weights = Stock.of({**fit.values, "max_age": settings["max_age"]}).weight_at(ages)
    except NotEstimableError:
        return []
    borrower.check_curve(growth, fit.is_loose, "Biomass may be far out. Set weights_g.")
    return list(weights.tolist())
