"""Other rules and rates beside the current ones."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.estimators.per_recruit.model import Fishery, conditional, percent_change
from analysis.estimators.per_recruit.reference_points import reference_points
from analysis.estimators.per_recruit.rules import MM_PER_INCH, Rule, inches_to_mm
from analysis.estimators.shared.results import Row

CURRENT = "Current"
CHANGING = ("harvest", "yield_g", "large_fish", "eggs", "spawning_biomass_g")
GRID_CF = np.arange(0, 20) / 20
GRID_LIMITS = 20
MOST_CURVES = 5


def usual_alternatives(current: Fishery) -> dict[str, Rule]:
    """Four higher minimums in whole inches, or else later ages at entry."""
    rule, stock = current.rule, current.stock
    if rule.min_length_mm is None or stock.linf is None:
        ages = [(rule.entry_age or 0) + later for later in (1, 2, 3)]
        rules = [replace(rule, entry_age=age) for age in ages if age < stock.end_age]
        return {each.written(): each for each in rules}
    step, now = (
        max(1, round(stock.linf / MM_PER_INCH / 20)),
        round(rule.min_length_mm / MM_PER_INCH),
    )
    lengths = [inches_to_mm(now + step * higher) for higher in (1, 2, 3, 4)]
    rules = [Rule(length) for length in lengths if length < stock.length_at(stock.end_age)]
    return {each.written("in"): each for each in rules}


def side_by_side(fisheries: Sequence[tuple[str, Fishery]]) -> list[Row]:
    """The first is the current one. Deaths after release are never part of the yield."""
    base = fisheries[0][1].responses()
    any_protects = any(fishery.rule.protects for _, fishery in fisheries)
    rows: list[Row] = []
    for name, fishery in fisheries:
        new = fishery.responses()
        row: dict[str, object] = {"regulation": name, "cf": conditional(fishery.f)}
        for quantity in CHANGING:
            if quantity in new:
                row[change_column(quantity)] = percent_change(new[quantity], base[quantity])
        if "spr" in new:
            row["spr"] = new["spr"]
        if any_protects:
            for kept, lost, column in (
                ("harvest", "release_deaths", "killed_change_pct"),
                ("yield_g", "release_deaths_g", "killed_weight_change_pct"),
            ):
                row[column] = percent_change(new[kept] + new[lost], base[kept] + base[lost])
        rows.append(row)
    return rows


def change_column(quantity: str) -> str:
    return f"{quantity.removesuffix('_g')}_change_pct"


def in_full(fisheries: Sequence[tuple[str, Fishery]], target_spr: float | None) -> list[Row]:
    """Each rule's own amounts and reference points."""
    return [
        {
            "regulation": name,
            "limits": fishery.rule.written(),
            "cf": conditional(fishery.f),
            **fishery.responses(),
            **reference_points(fishery, target_spr),
        }
        for name, fishery in fisheries
    ]


def by_f(fisheries: Sequence[tuple[str, Fishery]]) -> list[Row]:
    """Curves for the current rule and a spread of the others."""
    current = fisheries[0][1]
    names = {fishery.rule: name for name, fishery in reversed(fisheries)}
    rules = list(dict.fromkeys(fishery.rule for _, fishery in fisheries))
    picks = np.unique(np.linspace(0, len(rules) - 1, MOST_CURVES).round().astype(int))
    rules = [rules[pick] for pick in picks]
    f = np.linspace(0, max(1.5, math.ceil(1.5 * current.f)), 51)
    outcome = current.across(rules, f)
    return [
        {"regulation": names[rule], "F": f[j], "yield_g": outcome.yield_g[i, j], **_spr(spr)}
        for i, rule in enumerate(rules)
        for j, spr in enumerate(outcome.spr[i])
    ]


def grid(current: Fishery) -> list[Row]:
    """Over the minimum length, or else the age at entry, and exploitation. Other limits stay."""
    rule, stock = current.rule, current.stock
    if rule.min_length_mm is None:
        entry = rule.entry_age or 0
        limits = np.linspace(0, min(stock.end_age, 2 * entry + 3), GRID_LIMITS + 1)
        column, rules = "entry_age", [replace(rule, entry_age=age) for age in limits]
    else:
        largest = 0.9 * float(stock.length_at(stock.end_age))
        low, high = min(0.8 * rule.min_length_mm, largest / 2), max(largest, rule.min_length_mm)
        step = max(1, math.ceil((high - low) / GRID_LIMITS))
        limits = np.arange(math.floor(low), high + step, step, dtype=float)
        column, rules = "min_length_mm", [replace(rule, min_length_mm=mm) for mm in limits]
    outcome = current.across(rules, -np.log1p(-GRID_CF))
    return [
        {
            column: limit,
            "cf": cf,
            "yield_g": outcome.yield_g[i, j],
            "harvest": outcome.harvest[i, j],
            **_spr(outcome.spr[i, j]),
        }
        for i, limit in enumerate(limits)
        for j, cf in enumerate(GRID_CF)
    ]


def _spr(value: float) -> dict[str, float]:
    return {"spr": value} if math.isfinite(value) else {}
