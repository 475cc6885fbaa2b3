"""The tables of a fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from analysis.estimators.shared.results import Estimate, Row
from analysis.estimators.shared.standing import WITHIN, Standing, judge_f, status_table
from analysis.estimators.tag_mortality.model import TagMortality, chance_above
from analysis.estimators.tag_mortality.rates import Component
from analysis.estimators.tag_mortality.years import WHOLE_YEAR

Tables = dict[str, list[Row]]


def of_fit(found: TagMortality, landings_unit: str) -> Tables:
    line, availability, dispersion = found.landings_line, found.availability, found.dispersion
    periods: list[Row] = []
    for period in found.periods:
        row = dict(vars(period))
        if availability:
            row["first_period_F"] = (
                period.F * availability.value if period.F and period.released else None
            )
        if line:
            row["landings"] = line.landings.get(period.period)
        periods.append(row)
    fit = {name: getattr(found, name) for name in ("released", "returned", "log_likelihood")}
    fit |= {"parameters": found.parameters, "AIC": 2 * (found.parameters - found.log_likelihood)}
    if dispersion:
        fit |= {**vars(dispersion), "c_hat": dispersion.c_hat}
    of_line = ("months", "intercept", "slope", "r_squared")
    return {
        "periods": periods,
        "sectors": [_component(part, "sector") for part in found.sectors],
        "fates": [_component(part, "fate") for part in found.fates],
        "fit": [fit],
        "diagnostics": [{k: v for k, v in vars(p).items() if k != "found"} for p in found.patterns],
        "observed_expected": [vars(cell) for cell in found.cells],
        "landings_line": (
            [{**{name: getattr(line, name) for name in of_line}, "unit": landings_unit}]
            if line
            else []
        ),
        "filled_months": [vars(month) for month in found.filled],
        "sensitivity": [vars(change) for change in found.sensitivity],
    }


def _component(part: Component, name: str) -> Row:
    """A sector's rate is its F. That of release alive is F′, of which only the deaths are F."""
    rate = {"rate": part.rate} if name == "fate" else {"F": part.F}
    limits = {"se": part.se, "lower": part.lower, "upper": part.upper}
    return {
        "year": part.year,
        name: part.part,
        "returns": part.returns,
        **rate,
        **limits,
        "F": part.F,
    }


def of_candidates(found: TagMortality) -> Tables:
    if not (comparison := found.comparison):
        return {}
    return {
        "candidates": [{**vars(row), "c_hat": comparison.c_hat} for row in comparison.candidates],
        "candidate_f": [
            {"model": name, **_f_row(f)} for name, fs in comparison.f_by_model.items() for f in fs
        ],
        "averaged": [_f_row(e) for e in comparison.averaged if e.quantity == "F"],
    }


def _f_row(f: Estimate) -> Row:
    limits = {"se": f.se, "lower": f.lower, "upper": f.upper}
    return {"year": f.group["year"], "F": f.value, **limits, "unit": f.unit}


def of_references(found: TagMortality, facts: Mapping[str, Any]) -> Tables:
    target, threshold = facts["target_f"], facts["threshold_f"]
    levels = {"Target F": target, "Threshold F": threshold}
    levels = {name: level for name, level in levels.items() if level is not None}
    years = [estimate for estimate in found.estimates if estimate.quantity == "F"]
    standings = [standing for f in years if (standing := _standing(f, target, threshold))]
    if len(standings) > 1 and standings[-1].status == WITHIN and years[-1].unit != WHOLE_YEAR:
        # A low F for part of a year must not clear the verdict on the year before.
        running = str(years[-1].group["year"]) == (facts["today"] or "")[:4]
        if running or years[-2].unit == WHOLE_YEAR:
            standings.pop()
    return {
        "references": [{"reference": name, "F": level} for name, level in levels.items()],
        "exceedance": [
            {
                **{key: _f_row(f)[key] for key in ("year", "F", "unit")},
                "reference": name,
                "level": level,
                "probability": chance_above(f, level),
            }
            for f in years
            for name, level in levels.items()
        ],
        **status_table(standings),
    }


def _standing(f: Estimate, target: float | None, threshold: float | None) -> Standing | None:
    standing = judge_f(f, target, threshold, lambda level: chance_above(f, level))
    if standing and f.unit != WHOLE_YEAR:
        return replace(standing, reason=f"{standing.reason}, {f.unit} only")
    return standing
