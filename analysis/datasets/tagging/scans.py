"""PIT tags found in the harvest, and how much of the harvest was scanned."""

from typing import Any

import pandas as pd
from django.db.models import Exists, Q

from analysis.datasets import waters
from analysis.datasets.base import frame_of
from analysis.datasets.harvest.creel import creel_harvest
from analysis.datasets.left_out import LeftOut
from analysis.datasets.tagging.releases import EVERY, linked, shows_own_pit, with_release
from analysis.estimators.shared.tagged_fish import month_label, month_numbers
from fieldlog.core.models import Precision, Program, Sector, Species
from fieldlog.harvest.models import CreelSeason, CreelVisit, Landing, Scan
from fieldlog.tagging.models import Encounter


def first_scans(
    program: Program, species: Species, fish: pd.DataFrame, left_out: LeftOut, among: Q = EVERY
) -> pd.DataFrame:
    """By individual, `scanned` and `scan_sector` of the first scan that found its PIT tag."""
    # As with the effort, only the scans of the chosen waters count.
    of_scan = Q(program=program, event=Encounter.Event.SCAN, scan__species=species)
    unmatched = Encounter.objects.filter(of_scan, waters.in_chosen("scan__"), individual=None)
    left_out["scanned PIT codes that match no single release"] += unmatched.count()
    found = frame_of(
        waters.here(linked(program, species, Encounter.Event.SCAN, among), "scan__"),
        individual="individual_id",
        date="date",
        last="last_date",
        pit_seen="pit_key",
        scan_sector="scan__sector__name",
        species="scan__species_id",
    )
    found = with_release(found, fish, left_out, "scanned PIT codes")
    other_species = found["species"] != species.pk
    found = left_out.drop(found, other_species, "PIT codes found in a scan of another species")
    added_later = ~shows_own_pit(found)
    found = left_out.drop(found, added_later, "scanned PIT tags that were added after the release")
    found = found.sort_values(["date", "scan_sector"])
    found = left_out.drop(found, found["individual"].duplicated(), "repeat scans of one fish")
    found = found.set_index("individual").rename(columns={"date": "scanned"})
    return found[["scanned", "scan_sector"]]


def scan_effort(program: Program, species: Species, left_out: LeftOut) -> pd.DataFrame:
    """Rows of `sector`, `month`, and fish `scanned` or `harvested`. No rows if none was scanned."""
    scans = frame_of(
        waters.here(Scan.objects.live(program)).filter(species=species),
        sector="sector__name",
        month="date",
        scanned="scanned",
    )
    if scans.empty:
        return scans
    landings = frame_of(
        waters.here(Landing.objects.live(program)).filter(species=species),
        sector="sector__name",
        month="date",
        precision="date_precision",
        harvested="count",
    ).astype({"harvested": float})
    # A month whose count is partial would make the scanned share look larger than it was.
    yearly = landings["precision"] == Precision.YEAR
    months = pd.Series(month_numbers(landings["month"]), landings.index)
    in_such_year = yearly.groupby([landings["sector"], months // 12]).transform("any")
    uncounted = landings["harvested"].isna().groupby([landings["sector"], months]).transform("any")
    landings = landings.assign(uncounted=uncounted)
    landings = left_out.drop(landings, in_such_year, "landings of a year not split into months")
    reason = "landings of a month for which some were weighed but not counted"
    landings = left_out.drop(landings, landings["uncounted"], reason)
    harvest = landings[["sector", "month", "harvested"]]
    creel = _from_creel(program, species, harvest, left_out)
    effort = pd.concat([part for part in (scans, harvest, creel) if len(part)], ignore_index=True)
    effort = effort.reindex(columns=["sector", "month", "scanned", "harvested"])
    return effort.astype({"month": "datetime64[s]", "scanned": float, "harvested": float})


def note_harvest(program: Program, species: Species) -> None:
    """A fish house that names no water serves the tagged fish's, so blanks are passed over."""
    harvest: list[Any] = [m.objects.live(program).filter(species=species) for m in (Scan, Landing)]
    seasons = CreelSeason.objects.live(program).exclude(sector=None)
    for records in (*harvest, CreelVisit.objects.live(program).filter(Exists(seasons))):
        waters.note_of(waters.here(records).exclude(water=None))


def _from_creel(
    program: Program, species: Species, landings: pd.DataFrame, left_out: LeftOut
) -> pd.DataFrame:
    """The creel survey's harvest, in each sector's months that have no landings."""
    creel = creel_harvest(program, species)
    landed = set(zip(landings["sector"], month_numbers(landings["month"]), strict=True))
    months = zip(creel["sector"], month_numbers(creel["month"]), strict=True)
    creel = creel.loc[[month not in landed for month in months]]
    reason = "months of a creel survey whose harvest is not known for every stratum"
    return left_out.drop(creel, creel["harvested"].isna(), reason)


def monthly_landings(program: Program, species: Species, sector: Sector | None) -> pd.DataFrame:
    """Rows of `month` (YYYY-MM), `landed` and its `unit`: kg, unless more months have counts."""
    records = waters.here(Landing.objects.live(program)).filter(species=species)
    landings = frame_of(
        records.filter(sector=sector) if sector else records,
        sector="sector_id",
        date="date",
        precision="date_precision",
        kg="weight_kg",
        fish="count",
    ).astype({"kg": float, "fish": float})
    landings["month"] = month_numbers(landings["date"])
    yearly = landings["precision"] == Precision.YEAR
    # A sector that is always yearly is in no month. One that is so at times leaves a gap.
    gaps = yearly & landings["sector"].isin(landings["sector"][~yearly])
    year = landings["month"] // 12
    amounts = landings[~yearly & ~year.isin(year[gaps])].sort_values(["kg", "fish"])
    totals = amounts.groupby("month")[["kg", "fish"]].sum(skipna=False)
    unit = "kg" if totals["kg"].count() >= totals["fish"].count() else "fish"
    landed = totals[unit].dropna()
    months = [month_label(month) for month in landed.index]
    return pd.DataFrame({"month": months, "landed": landed.to_numpy(), "unit": unit})
