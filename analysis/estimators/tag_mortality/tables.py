"""The tables of a fit."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from analysis.estimators.shared.checks import fails, holds
from analysis.estimators.shared.results import Check, Estimate, Row
from analysis.estimators.shared.standing import TRIGGERED, Standing, judge_f, judge_z, status_table
from analysis.estimators.shared.tag_checks import HANDFUL
from analysis.estimators.tag_mortality.model import TagMortality, chance_above
from analysis.estimators.tag_mortality.rates import Component
from analysis.estimators.tag_mortality.years import WHOLE_YEAR

_MOST_OF_A_YEAR, _AS_MUCH = 0.75, 0.9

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


def of_size_group(name: str, found: TagMortality) -> list[Row]:
    years = [estimate for estimate in found.estimates if estimate.quantity == "F"]
    return [{"size_group": name, **_f_row(f), "returns": f.n, "note": ""} for f in years]


def of_references(found: TagMortality, facts: Mapping[str, Any]) -> Tables:
    target, threshold = facts["target_f"], facts["threshold_f"]
    levels = {"Target F": target, "Threshold F": threshold}
    levels = {name: level for name, level in levels.items() if level is not None}
    years = [estimate for estimate in found.estimates if estimate.quantity == "F"]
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
        **status_table(_standings(found, facts)),
    }


def _standings(found: TagMortality, facts: Mapping[str, Any]) -> Iterator[Standing]:
    judges: dict[str, Callable[..., Standing | None]] = {
        "F": partial(judge_f, target=facts["target_f"], threshold=facts["threshold_f"]),
        "Z": partial(judge_z, threshold=facts.get("threshold_z")),
    }
    for rate in found.estimates:
        judge, year = judges.get(rate.quantity), rate.group["year"]
        if not judge or (rate.n or 0) < HANDFUL:
            continue
        if not (standing := judge(rate, chance_above=partial(chance_above, rate))):
            continue
        if rate.unit != WHOLE_YEAR:
            whole = judge(replace(rate, value=rate.value / found.year_shares.get(year, 1.0)))
            could_worsen = _is_short(found, year) or not whole or whole.status != standing.status
            provisional = could_worsen and standing.status != TRIGGERED
            reason = f"{standing.reason}, {rate.unit} only"
            standing = replace(standing, reason=reason, provisional=provisional)
        yield replace(standing, provisional=standing.provisional or _is_open(year, facts))


def _is_open(year: int, facts: Mapping[str, Any]) -> bool:
    open_year = facts.get("open_year") or (facts["today"] or "")[:4]
    return bool(open_year) and year >= int(open_year)


def _is_short(found: TagMortality, year: int) -> bool:
    before = _AS_MUCH * found.year_shares.get(year - 1, 0.0)
    return found.year_shares.get(year, 1.0) < max(_MOST_OF_A_YEAR, before)


def about_last_year(found: TagMortality, facts: Mapping[str, Any]) -> Check:
    name, last = "The latest year is complete", found.estimates[-1]
    year, provisional = last.group["year"], "It can worsen a status, and never improve one."
    if _is_open(year, facts):
        why = (
            "is not over" if str(year) == (facts["today"] or "")[:4] else "has calls still to come"
        )
        return fails(name, f"{year} {why}, so its F is provisional and will rise. {provisional}")
    if _is_short(found, year):
        return fails(
            name,
            f"F for {year} may cover only {found.year_shares[year]:.0%} of a year's fishing, so it "
            f"is too low for the year, and provisional. {provisional} If returns were collected "
            "after the last one, set the last month.",
        )
    return holds(name, f"{year} is over, and its calls have had time to come in.")
