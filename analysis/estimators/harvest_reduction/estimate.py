"""How much to cut the harvest, and the seasons and bag limits that would do it.

After the Cape Fear River analysis of the North Carolina shad plan (2012).
"""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.harvest_reduction.season_dates import (
    ROUNDING,
    Landed,
    pairs,
    season_years,
    seasons,
)
from analysis.estimators.shared.assumptions import borrowed, found_in, unless, with_found
from analysis.estimators.shared.checks import (
    fails,
    holds,
    unchecked,
)
from analysis.estimators.shared.inputs import AMOUNT, DAY, SEED, Inputs, Rows, Settings, table
from analysis.estimators.shared.means import share_pct
from analysis.estimators.shared.public import public
from analysis.estimators.shared.results import Estimate, NotEstimableError, Result, Row
from analysis.estimators.shared.wording import spans

NAME = "harvest-reduction"
HIGHEST_BAG_LIMIT = 50
_ONE_YEAR, _WHOLE_SEASONS = "Each season lies within one year", "The latest season is over"
_RELEASE_DEATHS = "Deaths after release are counted"
# Where a part of the result can test one of these, its own check takes the place.
_UNCHECKED = (
    unchecked(_ONE_YEAR, "No season dates were worked out."),
    unchecked(_WHOLE_SEASONS, "No two seasons were compared."),
    unchecked(_RELEASE_DEATHS, "No bag limits were worked out."),
    unchecked(
        "Fishers do not make up for a rule",
        "If they fish harder on open days, or cull for larger fish, the cut is less than shown.",
    ),
    unchecked(
        "The stock and the timing of its run stay the same",
        "A smaller stock needs a deeper cut. The table of seasons shows how years differ.",
    ),
    borrowed(),
)


def required_cut(relative_f: Estimate, threshold: float) -> Estimate:
    """The cut in landings that brings relative F to its threshold, if the index stays."""

    def cut(f: float) -> float:
        return 100 * (1 - threshold / f) if f > threshold * (1 + ROUNDING) else 0.0

    f, se = relative_f.value, relative_f.se
    error = 100 * threshold / f * se / f if se and cut(f) else None
    lower, upper = (
        None if each is None else cut(each) for each in (relative_f.lower, relative_f.upper)
    )
    return Estimate("required_cut", cut(f), relative_f.group, error, lower, upper, unit="%")


def season_cuts(
    landings: pd.DataFrame,
    cut_pct: float | None,
    *,
    opens: str | None = None,
    closes: str | None = None,
    lift_days: Collection[int] = (),
    first_month: int = 1,
    confidence: float = 0.95,
) -> Result:
    """From rows of `date` and `amount`, with the years pooled by day. Days are like `02-20`."""
    landed = Landed.of(landings, first_month, lift_days)
    cut, totals = None if cut_pct is None else cut_pct / 100, landed.before.sum(axis=1)

    def row(first: int, last: int) -> dict[str, object]:
        days = {"opens": landed.name(first), "closes": landed.name(last)}
        return {**days, "cut_pct": 100 * landed.cut(first, last)}

    estimates, split, early = [], [], []
    if landed.runs_over_new_year:
        split.append("The season seems to run past the year's end. Set the month a year starts.")
    if landed.last_year_ends_early:
        early.append(
            f"The landings of {landed.years[-1]} stop well before those of every other year, which "
            "overstates the cut from a later opening. If that season is not over, set the years."
        )
    warnings, checks = [*split, *early], [unless(_ONE_YEAR, split, "None runs past a year's end.")]
    if len(landed.years) > 1:
        checks.append(
            unless(_WHOLE_SEASONS, early, "Its landings run about as late as the others'.")
        )
    options: list[Row] = []
    open_days = range(0)
    for option, first, last in seasons(landed, cut, opens, closes):
        if first is None or last is None:
            warnings.append(f"{option.capitalize()}: no season, however short, gives the cut.")
            continue
        lost, open_days = landed.lost(first, last), open_days or range(first, last + 1)
        group = {"option": option, "season": f"{landed.name(first)} to {landed.name(last)}"}
        estimates.append(share_pct("season_cut", lost, totals, confidence, group))
        by_year = 100 * lost / totals
        spread = {"least_cut_pct": float(by_year.min()), "most_cut_pct": float(by_year.max())}
        options.append({"option": option, **row(first, last), **spread})
    if not estimates:
        warnings += [] if cut else ["To find season dates, choose a cut, or give both dates."]
        return Result(NAME, warnings=warnings)

    shares = 100 * landed.before.sum(axis=0) / totals.sum()
    so_far, (first, last) = shares.cumsum(), landed.span
    tables: dict[str, list[Row]] = {
        "seasons": options,
        "season_pairs": [row(*pair) for pair in pairs(landed, cut)] if cut else [],
        "by_day": [
            {
                "day": landed.name(d),
                "share_pct": float(shares[d]),
                "so_far_pct": float(so_far[d]),
                "open": d in open_days,
            }
            for d in range(first, last + 1)
        ],
    }
    filled = {name: rows for name, rows in tables.items() if rows}
    return Result(NAME, estimates, filled, warnings, checks=checks)


def bag_limit_cuts(
    parties: pd.DataFrame,
    cut_pct: float | None = None,
    *,
    release_mortality: float | None = None,
    confidence: float = 0.95,
) -> Result:
    """From rows of `date`, `anglers` and fish `kept`. A party shares its anglers' limits."""
    kept, anglers = parties["kept"].to_numpy(float), parties["anglers"].to_numpy(float)
    if not kept.sum():
        raise NotEstimableError("No creel interview of a completed trip has a fish kept.")
    # The parties of one day are alike, so days are the units that vary.
    _, day = np.unique(parties["date"], return_inverse=True)
    kept_by_day, survives = np.bincount(day, kept), 1 - (release_mortality or 0)
    estimates = []
    table: list[dict[str, object]] = []
    for limit in range(min(math.ceil((kept / anglers).max()), HIGHEST_BAG_LIMIT), -1, -1):
        over = np.maximum(kept - limit * anglers, 0)
        saved = survives * np.bincount(day, over)
        estimates.append(
            share_pct("bag_limit_cut", saved, kept_by_day, confidence, {"bag_limit": limit})
        )
        table.append(
            {
                "bag_limit": limit,
                "parties_over": int((over > 0).sum()),
                "fish_over": int(over.sum()),
                "harvest_cut_pct": float(100 * over.sum() / kept.sum()),
                "cut_pct": estimates[-1].value,
            }
        )
    warnings = []
    if cut_pct:
        misses = [estimate.value - cut_pct for estimate in estimates]
        closest = min(range(len(misses)), key=lambda place: (abs(misses[place]), -misses[place]))
        for place, row in enumerate(table):
            row |= {"meets_cut": misses[place] >= -ROUNDING, "closest": place == closest}
        if max(misses) < -ROUNDING:
            warnings.append("No bag limit gives the cut, since some released fish die.")
    if release_mortality is None:
        warnings.append("No release mortality is set, so the cuts from bag limits are too high.")
        check = fails(_RELEASE_DEATHS, f"{warnings[-1]} Set release_mortality.")
    else:
        check = holds(_RELEASE_DEATHS, f"They are, at the given rate of {release_mortality:g}.")
    return Result(NAME, estimates, {"bag_limits": table}, warnings, checks=[check])


def run(dataset: Inputs, settings: Settings, seed: int) -> Result:
    landings, parties = dataset.frames["landings"], dataset.frames["parties"]
    confidence, cut = settings["confidence"], settings["cut_pct"]
    estimates, warnings = [], []
    tables: dict[str, Any] = {}
    checks = list(_UNCHECKED)
    if f := dataset.facts["relative_f"]:
        group = {"indicator": f["indicator"], "year": f["year"]}
        found_f = Estimate("relative_f", f["value"], group, f["se"], f["lower"], f["upper"])
        estimates.append(required_cut(found_f, f["threshold"]))
        tables["relative_f"] = [{**f, "cut_pct": estimates[0].value}]
        cut = cut or estimates[0].value or None
        if not estimates[0].value:
            warnings.append(f"{f['indicator']} was not above its threshold in {f['year']}.")
        elif cut and cut < estimates[0].value:
            warnings.append("The cut that is aimed for is less than relative F needs.")

    options = {name: settings[name] for name in ("opens", "closes", "lift_days", "first_month")}
    died = settings["release_mortality"]
    parts: list[Callable[[], Result]] = [
        lambda: season_cuts(landings, cut, **options, confidence=confidence),
        lambda: bag_limit_cuts(parties, cut, release_mortality=died, confidence=confidence),
    ]
    for part in parts if len(landings) else parts[1:]:
        try:
            found = part()
        except NotEstimableError as reason:
            found = Result(NAME, warnings=[f"Bag limits cannot be worked out. {reason}"])
        estimates += found.estimates
        warnings += found.warnings
        tables |= found.tables
        checks += found.checks
    if estimates:
        tables["basis"] = [_basis(dataset, settings, cut)]
    if estimates and cut:
        estimates.append(Estimate("chosen_cut", cut, unit="%"))
    return with_found(Result(NAME, estimates, tables, warnings), checks + found_in(dataset.facts))


def _basis(dataset: Inputs, settings: Settings, cut: float | None) -> Row:
    years = {
        name: spans(season_years(frame["date"], settings["first_month"]).tolist())
        for name, frame in dataset.frames.items()
    }
    return {
        "cut_pct": cut,
        "landings": dataset.facts.get("landings"),
        "landings_years": years["landings"],
        "parties": len(dataset.frames["parties"]),
        "creel_years": years["parties"],
    }


@public
def estimate_harvest_reduction(
    landings: Rows | None = None,
    parties: Rows | None = None,
    *,
    relative_f: Estimate | float | None = None,
    threshold: float | None = None,
    cut_pct: float | None = None,
    opens: str | None = None,
    closes: str | None = None,
    lift_days: Collection[int] = (),
    first_month: int = 1,
    release_mortality: float | None = None,
    confidence: float = 0.95,
) -> Result:
    """The cut in harvest that is needed, and the seasons and bag limits that would give it.

    >>> parties = {"date": ["2024-05-06", "2024-05-07"], "anglers": 1, "kept": [1, 3]}
    >>> estimate_harvest_reduction(parties=parties).to_frame("bag_limits")["cut_pct"].tolist()
    [0.0, 25.0, 50.0, 100.0]

    `landings` has `date` and `amount`. `parties` has `date`, `anglers` and fish `kept`.
    `relative_f` is a number, or an estimate from `estimate_sustainability`, with its `threshold`.
    """
    if (relative_f is None) != (threshold is None):
        raise NotEstimableError("Give relative_f and its threshold together.")
    if isinstance(relative_f, int | float):
        relative_f = Estimate("relative_f", relative_f, {"indicator": "Relative F", "year": None})
    daily = table(landings, "landings", date=DAY, amount=AMOUNT)
    frames = {
        "landings": daily.groupby("date", as_index=False)[["amount"]].sum(),
        "parties": table(parties, "parties", date=DAY, anglers=AMOUNT, kept=AMOUNT),
    }
    f = relative_f and {
        **relative_f.group,
        **{name: getattr(relative_f, name) for name in ("value", "se", "lower", "upper")},
        "threshold": threshold,
        "unit": relative_f.unit,
    }
    settings = {
        "cut_pct": cut_pct,
        "opens": opens,
        "closes": closes,
        "lift_days": lift_days,
        "first_month": first_month,
        "release_mortality": release_mortality,
        "confidence": confidence,
    }
    return run(Inputs(frames, {"relative_f": f}), settings, SEED)
