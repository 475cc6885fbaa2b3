"""A relative F with its threshold, the daily landings behind it, and anglers' bags."""

from typing import Any

import pandas as pd

from analysis.datasets.base import Dataset, chosen_species
from analysis.datasets.harvest import landings as landed
from analysis.datasets.harvest.interviews import finished_parties
from analysis.datasets.harvest.landings import FILTERS
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import Selection
from analysis.datasets.upstream import upstream_for
from analysis.estimators.harvest_reduction.season_dates import season_years
from analysis.estimators.shared.assumptions import as_facts, borrowed
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.intervals import lognormal_limits
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.standing import TRIGGERED, WATCH
from analysis.estimators.shared.wording import spans
from analysis.estimators.sustainability.indicators import NAME as SUSTAINABILITY
from analysis.estimators.sustainability.indicators import RELATIVE_F
from fieldlog.core.models import Precision, Program, Species
from fieldlog.core.models.record import name_key

SEASONS = "the season dates"


def load_harvest_reduction(program: Program, settings: Settings) -> Dataset:
    species, left_out = chosen_species(program, settings), LeftOut()
    landings = landed.all_landings(program, species)
    parties = _bags(program, species, settings, left_out)
    if landings.empty and parties.empty:
        raise NotEstimableError(f"There are no landings of {species}, and no creel interviews.")

    facts: dict[str, Any] = {"relative_f": None}
    of_indicator: Settings = {}
    try:
        facts, of_indicator = _relative_f(program, species, settings)
    except NotEstimableError as reason:
        left_out.warnings.append(f"The cut that is needed cannot be worked out. {reason}")
    daily = pd.DataFrame(columns=["date", "amount"])
    try:
        selection = landed.selection_of(program, {n: settings[n] for n in FILTERS}, of_indicator)
        daily = _daily(landings, selection, settings, left_out)
        facts["landings"] = landed.in_words(selection)
    except NotEstimableError as reason:
        left_out.warnings.append(f"Season dates cannot be worked out. {reason}")
    return Dataset(
        {"landings": daily, "parties": parties}, facts, left_out.with_zeros, left_out.warnings
    )


def _relative_f(
    program: Program, species: Species, settings: Settings
) -> tuple[dict[str, Any], Settings]:
    """The facts of the chosen indicator, or else of the worst, and its landings' filters."""
    source = upstream_for(species, program, settings["sustainability"], SUSTAINABILITY)
    name, year = settings["indicator"], settings["year"]
    # The landings so far in a year would show that no cut is needed.
    too_soon = {
        (row["indicator"], row["year"])
        for row in source.result.tables.get("by_year", ())
        if row["beyond"] is None and year is None
    }
    latest = {
        each.group["indicator"]: each
        for each in source.result.named(RELATIVE_F)
        if year in (None, each.group["year"])
        and (each.group["indicator"], each.group["year"]) not in too_soon
        and (not name or name_key(name) == name_key(each.group["indicator"]))
    }
    if not latest:
        which = f"{f' named “{name}”' if name else ''}{f' for {year}' if year else ''}"
        raise NotEstimableError(f"“{source.title}” has no relative F{which}.")

    def concern(row: Settings) -> tuple[bool, bool, int, float]:
        f = latest[row["indicator"]]
        share = row["threshold"] / f.value if f.value else float("inf")
        is_now = year is None
        triggered, watched = (is_now and row["status"] == status for status in (TRIGGERED, WATCH))
        return triggered, watched, f.group["year"], -share

    worst = max(
        (r for r in source.result.tables["indicators"] if r["indicator"] in latest), key=concern
    )
    f = latest[worst["indicator"]]
    errors = source.result.tables.get("errors", ())
    df = next((row["df"] for row in errors if f.group.items() <= row.items()), None)
    lower, upper = lognormal_limits(f.value, f.se, settings["confidence"], df)
    values = {"value": f.value, "se": f.se, "lower": lower, "upper": upper}
    values |= {"threshold": worst["threshold"]}
    facts = {"relative_f": {**f.group, **values, "unit": f.unit}}
    facts |= as_facts([borrowed({source.title: source.result.caution})])
    return facts, {**worst, "months": [int(month) for month in worst["months"].split()]}


def _daily(
    landings: pd.DataFrame, selection: Selection, settings: Settings, left_out: LeftOut
) -> pd.DataFrame:
    rows = landings.assign(year=season_years(landings["date"], settings["first_month"]))
    if settings["years"]:
        other = ~rows["year"].isin(settings["years"])
        left_out["landings of other years"] += int(rows["records"][other].sum())
        rows = rows[~other]
    rows, _ = landed.that_count(rows, selection, None, left_out, SEASONS)
    if coarse := set(rows["year"][rows["precision"] != Precision.DAY]):
        lost = rows["year"].isin(coarse)
        left_out["landings of years not given day by day"] += int(rows["records"][lost].sum())
        rows = rows[~lost]
    if not rows["amount"].sum():
        given = f" Those of {spans(coarse)} are by month or year." if coarse else ""
        raise NotEstimableError(
            f"There are no daily landings ({landed.in_words(selection)}).{given}"
        )
    return rows.groupby("date", as_index=False)[["amount"]].sum()


def _bags(
    program: Program, species: Species, settings: Settings, left_out: LeftOut
) -> pd.DataFrame:
    parties = finished_parties(program, species, left_out)
    parties = parties.assign(date=pd.to_datetime(parties["date"]))
    if years := settings["creel_years"]:
        other = ~season_years(parties["date"], settings["first_month"]).isin(years)
        parties = left_out.drop(parties, other, "parties interviewed in other years")
    parties = left_out.drop(parties, parties["kept"].isna(), "parties with no number of fish kept")
    return parties[["date", "anglers", "kept"]]
