"""A species' landings, summed by period and chosen by month, sex, gear, sector and site."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from django.db.models import Count, Max, Q, QuerySet, Sum

from analysis.datasets.base import frame_of, named
from analysis.datasets.tally import Tally
from analysis.estimators.shared.length_sums import SEXED, UNKNOWN
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.wording import spans
from fieldlog.core.models import Precision, Program, Sector, Site, Species
from fieldlog.harvest.gears import gear_key
from fieldlog.harvest.kinds import POUND_KG
from fieldlog.harvest.models import Landing

ALL = "all"
NOTABLE_SHARE = 0.05
FILTERS = ("months", "sex", "gear", "sector", "site")
LABELS = {
    "date": "date",
    "precision": "date_precision",
    "sector": "sector__name",
    "site": "site__name",
    "gear": "gear",
}


@dataclass(frozen=True)
class Selection:
    """Which landings count. None, or no months, is all."""

    months: Sequence[int] = ()
    sex: str | None = None
    gear: str | None = None
    sector: str | None = None
    site: str | None = None

    @classmethod
    def of(cls, program: Program, *sources: Mapping[str, Any]) -> "Selection":
        """Each filter from the first source that gives it."""
        given = {name: next((s[name] for s in sources if s.get(name)), None) for name in FILTERS}
        months = sorted(given.pop("months") or ())
        given = {n: None if str(value).casefold() == ALL else value for n, value in given.items()}
        if given["sector"]:
            given["sector"] = named(Sector, program, given["sector"]).name
        if given["site"]:
            given["site"] = named(Site, program, given["site"]).name
        return cls(months=() if len(months) == 12 else months, **given)

    def __str__(self) -> str:
        parts = [self.sex, self.gear and self.gear.replace("_", " "), self.sector, self.site]
        months = self.months and f"months {spans(self.months)}"
        return ", ".join(str(part) for part in (*parts, months) if part) or ALL

    def certain(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows that are known to pass every filter."""
        passes = pd.Series(True, rows.index)
        for fails, silent in self.tests(rows):
            passes &= ~(fails | silent)
        return rows[passes]

    def tests(self, rows: pd.DataFrame) -> Iterator[tuple[pd.Series, pd.Series]]:
        """For each filter, the rows that fail it, and those that do not say."""
        if self.months:
            silent = rows["precision"] == Precision.YEAR
            yield ~rows["date"].dt.month.isin(self.months) & ~silent, silent
        if self.sex:
            yield ~rows["sex"].isin(["", self.sex]), rows["sex"] == ""
        if self.gear:
            keys = rows["gear"].map(gear_key)
            yield ~keys.isin(["", gear_key(self.gear)]), keys == ""
        if self.sector:
            yield rows["sector"] != self.sector, pd.Series(False, rows.index)
        if self.site:
            yield ~rows["site"].isin(["", self.site]), rows["site"] == ""


def _records(program: Program, species: Species) -> QuerySet[Landing]:
    return Landing.objects.live(program).filter(species=species)


def _summed(records: QuerySet[Landing], labels: Mapping[str, str], **more: Any) -> pd.DataFrame:
    sums = {
        "records": Count("pk"),
        "kg": Sum("weight_kg"),
        "weighed": Count("weight_kg"),
        "fish": Sum("count"),
        "counted": Count("count"),
        **more,
    }
    grouped = records.values(*labels.values()).annotate(**sums)
    rows = frame_of(grouped, **labels, **{name: name for name in sums})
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


def chosen(
    landings: pd.DataFrame, selection: Selection, unit: str | None, tally: Tally, use: str
) -> tuple[pd.DataFrame, str]:
    """The landings that count, each with its `amount`, and the unit of that.

    A year is left out if its total would be short: if a landing that may belong lacks the unit,
    or if more than a trifle does not say whether it belongs.
    """
    other, unsure = pd.Series(False, landings.index), pd.Series(False, landings.index)
    for fails, silent in selection.tests(landings):
        other, unsure = other | fails, unsure | silent
    tally.counts[f"landings outside the filters of {use}"] += int(landings["records"][other].sum())
    rows, unsure = landings[~other], unsure[~other]
    if rows.empty:
        raise NotEstimableError(f"There are no landings ({selection}).")

    def years_without(measure: str) -> set[int]:
        return set(rows["year"][rows[measure].isna()])

    unit = unit or min(("lb", "fish"), key=lambda measure: len(years_without(measure)))
    doubt = rows[unit].where(unsure, 0).groupby(rows["year"]).transform("sum")
    trifling = doubt < NOTABLE_SHARE * rows[unit].groupby(rows["year"]).transform("sum")
    what = "number of fish" if unit == "fish" else "weight"
    short = {
        f"some lack the month, sex, gear or site to tell if they count ({selection})": set(
            rows["year"][unsure & ~trifling]
        ),
        f"some have no {what}": years_without(unit),
    }
    for why, years in short.items():
        if years:
            tally.warnings.append(
                f"The landings of {spans(years)} are left out of {use}, because {why}."
            )
    lost = rows["year"].isin(set.union(*short.values()))
    tally.counts[f"landings of years with no full total for {use}"] += int(
        rows["records"][lost].sum()
    )
    if unsorted := _poorly_sorted(landings, selection, unit):
        tally.warnings.append(
            f"Fish of unknown sex are {NOTABLE_SHARE:.0%} or more of the landings of "
            f"{spans(unsorted)}. They are not in {use}, so its {selection.sex}s are understated."
        )
    few = int(rows["records"][unsure & ~lost].sum())
    tally.counts[f"landings that lack what the filters of {use} need"] += few
    return rows.assign(amount=rows[unit])[~lost & ~unsure], unit


def _poorly_sorted(landings: pd.DataFrame, selection: Selection, unit: str) -> list[int]:
    """The years in which many of the fish that could be of the chosen sex were not sorted."""
    if selection.sex not in SEXED:
        return []
    rows = replace(selection, sex=None).certain(landings)
    rows = rows[rows["sex"].isin([selection.sex, UNKNOWN])]
    unsorted = rows[unit].where(rows["sex"] == UNKNOWN).groupby(rows["year"]).sum()
    shares = unsorted / rows[unit].groupby(rows["year"]).sum()
    return list(shares.index[shares >= NOTABLE_SHARE])


def net_trips(
    program: Program, species: Species, selection: Selection, years: Sequence[int], tally: Tally
) -> pd.DataFrame:
    """Gill-net trips, all sexes together: `year`, `lb`, `trips` and `yards`."""
    one_trip = Q(date_precision=Precision.DAY) & (~Q(ticket="") | Q(yards__isnull=False))
    records = _records(program, species).filter(one_trip | Q(trips__gt=0)).exclude(trips=0)
    # A trip's rows for roe and for bucks each repeat its trips and yards.
    labels = {**LABELS, "ticket": "ticket"}
    rows = _summed(records, labels, most_trips=Max("trips"), most_yards=Max("yards"))
    if years:
        rows = rows[rows["year"].isin(years)]
    rows = selection.certain(rows)
    gears = rows["gear"].map(gear_key)
    is_net = gears.map(lambda gear: not gear or "gillnet" in gear) | rows["most_yards"].notna()
    rows = tally.drop(
        rows, ~is_net.astype(bool), "trips with other gear, from catch per 1,000 yards"
    )
    rows = tally.drop(rows, rows["lb"].isna(), "trips with no weight, from catch per 1,000 yards")
    trips = rows.assign(trips=rows["most_trips"].fillna(1), yards=rows["most_yards"])
    return trips[["year", "lb", "trips", "yards"]]
