"""A species' landings, summed by period and chosen by month, sex, gear, sector and site."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from django.db.models import Count, Max, Q, QuerySet, Sum

from analysis.datasets import waters
from analysis.datasets.base import frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import LANDINGS, Selection
from analysis.estimators.shared.length_sums import SEXED, UNKNOWN
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.wording import spans
from fieldlog.core.models import Precision, Program, Species
from fieldlog.harvest.gears import gear_key
from fieldlog.harvest.kinds import POUND_KG
from fieldlog.harvest.models import Landing

ALL = "all"
NOTABLE_SHARE = 0.05
FILTERS = tuple(LANDINGS.filters)
LABELS = {
    "date": "date",
    "precision": "date_precision",
    "sector": "sector__name",
    "site": "site__name",
    "gear": "gear",
}


def selection_of(program: Program, *sources: Mapping[str, Any]) -> Selection:
    """Each filter from the first source that gives it. "all" overrides the sources after it."""
    given = {name: next((s[name] for s in sources if s.get(name)), None) for name in FILTERS}
    months = sorted(given.pop("months") or ())
    given = {name: value for name, value in given.items() if str(value).casefold() != ALL}
    return Selection.of(program, {**given, "months": months if len(months) < 12 else []})


def as_settings(selection: Selection) -> dict[str, Any]:
    values = {name: getattr(selection, name) for name in FILTERS}
    return {name: getattr(value, "name", value) for name, value in values.items()}


def in_words(selection: Selection) -> str:
    gear = selection.gear and selection.gear.replace("_", " ")
    months = selection.months and f"months {spans(selection.months)}"
    parts = [selection.sex, gear, selection.sector, selection.site, months]
    return ", ".join(str(part) for part in parts if part) or ALL


def belong(rows: pd.DataFrame, selection: Selection, *, if_blank: bool = False) -> pd.Series:
    """With `if_blank`, so do the landings that do not say."""
    testable = rows.assign(
        month=rows["date"].dt.month.mask(rows["precision"] == Precision.YEAR),
        sector=rows["sector_id"],
        site=rows["site_id"],
        gear=rows["gear"].map(gear_key),
    )
    selection = replace(selection, gear=selection.gear and gear_key(selection.gear))
    return pd.Series(selection.passes(LANDINGS, testable, if_blank=if_blank), rows.index)


def _records(program: Program, species: Species) -> QuerySet[Landing]:
    return waters.here(Landing.objects.live(program)).filter(species=species)


def _summed(records: QuerySet[Landing], labels: Mapping[str, str], **more: Any) -> pd.DataFrame:
    sums = {
        "records": Count("pk"),
        "kg": Sum("weight_kg"),
        "weighed": Count("weight_kg"),
        "fish": Sum("count"),
        "counted": Count("count"),
        **more,
    }
    keys = {name: name for name in ("sector_id", "site_id", "water_id")}
    grouped = records.values(*labels.values(), *keys).annotate(**sums)
    rows = frame_of(grouped, **labels, **keys, **{name: name for name in sums})
    rows = rows.astype({"date": "datetime64[s]", **dict.fromkeys(sums, float)})
    # Rounded, so that the order in which the database adds them changes nothing.
    kg = rows["kg"].where(rows["weighed"] == rows["records"]).round(6)
    return rows.assign(
        site=rows["site"].fillna(""),
        year=rows["date"].dt.year,
        kg=kg,
        lb=(kg / POUND_KG).round(3),
        fish=rows["fish"].where(rows["counted"] == rows["records"]),
    ).sort_values(list(labels), ignore_index=True)


def all_landings(program: Program, species: Species) -> pd.DataFrame:
    """`lb`, `kg` and `fish`, each blank unless all of the `records` summed have it."""
    return _summed(_records(program, species), {**LABELS, "sex": "sex"})


def that_count(
    landings: pd.DataFrame, selection: Selection, unit: str | None, left_out: LeftOut, use: str
) -> tuple[pd.DataFrame, str]:
    """The landings that count, each with its `amount`, and the unit of that.

    A year is left out if its total would be short: if a landing that may belong lacks the unit,
    or if more than a trifle does not say whether it belongs.
    """
    other, unsure = ~belong(landings, selection, if_blank=True), ~belong(landings, selection)
    words = in_words(selection)
    left_out[f"landings outside the filters of {use}"] += int(landings["records"][other].sum())
    rows, unsure = landings[~other], unsure[~other]
    if rows.empty:
        raise NotEstimableError(f"There are no landings ({words}).")

    def years_without(measure: str) -> set[int]:
        return set(rows["year"][rows[measure].isna()])

    unit = unit or min(("lb", "fish"), key=lambda measure: len(years_without(measure)))
    doubt = rows[unit].where(unsure, 0).groupby(rows["year"]).transform("sum")
    trifling = doubt < NOTABLE_SHARE * rows[unit].groupby(rows["year"]).transform("sum")
    what = "number of fish" if unit == "fish" else "weight"
    short = {
        f"some lack the month, sex, gear or site to tell if they count ({words})": set(
            rows["year"][unsure & ~trifling]
        ),
        f"some have no {what}": years_without(unit),
    }
    for why, years in short.items():
        if years:
            left_out.warnings.append(
                f"The landings of {spans(years)} are left out of {use}, because {why}."
            )
    lost = rows["year"].isin(set.union(*short.values()))
    left_out[f"landings of years with no full total for {use}"] += int(rows["records"][lost].sum())
    if unsorted := _poorly_sorted(landings, selection, unit):
        left_out.warnings.append(
            f"Fish of unknown sex are {NOTABLE_SHARE:.0%} or more of the landings of "
            f"{spans(unsorted)}. They are not in {use}, so its {selection.sex}s are understated."
        )
    few = int(rows["records"][unsure & ~lost].sum())
    left_out[f"landings that lack what the filters of {use} need"] += few
    waters.note(rows["water_id"].unique())
    return rows.assign(amount=rows[unit])[~lost & ~unsure], unit


def _poorly_sorted(landings: pd.DataFrame, selection: Selection, unit: str) -> list[int]:
    """The years in which many of the fish that could be of the chosen sex were not sorted."""
    if selection.sex not in SEXED:
        return []
    rows = landings[belong(landings, replace(selection, sex=None))]
    rows = rows[rows["sex"].isin([selection.sex, UNKNOWN])]
    unsorted = rows[unit].where(rows["sex"] == UNKNOWN).groupby(rows["year"]).sum()
    shares = unsorted / rows[unit].groupby(rows["year"]).sum()
    return list(shares.index[shares >= NOTABLE_SHARE])


def gill_net_trips(
    program: Program,
    species: Species,
    selection: Selection,
    years: Sequence[int],
    left_out: LeftOut,
) -> pd.DataFrame:
    """Gill-net trips, all sexes together: `year`, `lb`, `trips` and `yards`."""
    one_trip = Q(date_precision=Precision.DAY) & (~Q(ticket="") | Q(yards__isnull=False))
    records = _records(program, species).filter(one_trip | Q(trips__gt=0)).exclude(trips=0)
    # A trip's rows for roe and for bucks each repeat its trips and yards.
    labels = {**LABELS, "ticket": "ticket"}
    rows = _summed(records, labels, most_trips=Max("trips"), most_yards=Max("yards"))
    if years:
        rows = rows[rows["year"].isin(years)]
    rows = rows[belong(rows, selection)]
    gears = rows["gear"].map(gear_key)
    is_net = gears.map(lambda gear: not gear or "gillnet" in gear) | rows["most_yards"].notna()
    rows = left_out.drop(
        rows, ~is_net.astype(bool), "trips with other gear, from catch per 1,000 yards"
    )
    rows = left_out.drop(
        rows, rows["lb"].isna(), "trips with no weight, from catch per 1,000 yards"
    )
    trips = rows.assign(trips=rows["most_trips"].fillna(1), yards=rows["most_yards"])
    return trips[["year", "lb", "trips", "yards"]]
