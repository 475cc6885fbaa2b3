"""A creel survey's shifts and interviews, with the strata and probabilities of its design."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import QuerySet

from analysis.datasets import waters
from analysis.datasets.base import Dataset, chosen_species, frame_of
from analysis.datasets.harvest.interviews import finished_parties
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import CREEL_DAYS, Selection
from analysis.estimators.creel.design import ROUNDING, WEEKDAY, Chance, Design, Season
from analysis.estimators.creel.estimate import expand, grouped
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.wording import some_of, spans
from fieldlog.core.models import Program, Species
from fieldlog.core.models.record import name_key
from fieldlog.harvest.models import CreelSeason, CreelShift, CreelSite, CreelVisit, Holiday

CREEL_KINDS = frozenset(
    {"creel", "creel-visits", "creel-sites", "creel-shifts", "creel-seasons", "holidays"}
)
STRATUM = ["year", "month", "zone", "day_type"]
UNFILTERED: dict[str, Any] = {"years": [], "months": [], "zone": None, "first_month": 1}
NO_PROBABILITY = "shifts with no probability"
DAYS_TO_MONTHS_END = 7  # A survey that stops earlier than this has not finished the month.

Frame = Mapping[tuple[str, dt.date], Season]


def load_creel(program: Program, settings: Mapping[str, Any]) -> Dataset:
    visits = _visits(program)
    if visits.empty:
        raise NotEstimableError(
            "There are no surveyed shifts. Enter every shift that was worked, since one with no "
            "anglers counts as zero."
        )
    return _survey(program, chosen_species(program, settings), visits, settings)


def creel_harvest(program: Program, species: Species) -> pd.DataFrame:
    """Rows of `sector`, `month` (its first day) and fish `harvested`.

    That is blank for a month with a stratum that has no sampled day. A sector's creel survey is
    that of the seasons which name it.
    """
    rows = []
    if CreelSeason.objects.live(program).exclude(sector=None).exists():
        try:
            with waters.aside(program):
                frames = _survey(program, species, _visits(program), UNFILTERED).frames
            strata = expand(frames["visits"], frames["parties"], frames["strata"])
        except NotEstimableError:
            strata = []
        rows = [
            (
                sector,
                dt.date.fromisoformat(f"{month}-01"),
                sum(s.totals["harvest"] for s in members),
            )
            for (sector, month), members in grouped(strata, "sector", "month").items()
            if sector
        ]
    return pd.DataFrame(rows, columns=["sector", "month", "harvested"])


def _visits(program: Program) -> pd.DataFrame:
    same = ("date", "shift", "site_probability", "shift_probability")
    visits = frame_of(
        waters.here(CreelVisit.objects.live(program)),
        site="site",
        water="water",
        missed="missed_parties",
        **{name: name for name in same},
    )
    visits = visits.astype(dict.fromkeys(["missed", *same[2:]], float)).fillna({"missed": 0})
    visits["shift"] = visits["shift"].map(name_key)
    visits["site"] = visits["site"].map(waters.site_names(program))
    return visits.sort_values(["date", "site", "shift"], ignore_index=True)


def _survey(
    program: Program, species: Species, all_visits: pd.DataFrame, settings: Mapping[str, Any]
) -> Dataset:
    left_out, design = LeftOut(), _design(program)
    # A schedule entered ahead would count as days with no anglers.
    ahead = all_visits["date"] > program.today()
    visits = left_out.drop(all_visits, ahead, "surveyed shifts dated in the future")
    if visits.empty:
        raise NotEstimableError("No shift has been surveyed yet.")
    visits = visits.assign(zone=list(map(design.zone, visits["site"], visits["date"])))
    # A site that is not in the design makes no zone.
    drawn = visits["site"].isin({c.site for c in design.sites}) | visits["site_probability"].notna()
    frame = design.frame(zip(visits["zone"][drawn], visits["date"][drawn], strict=True))
    all_days = _days(design, frame, settings["first_month"], visits["date"].max())
    selection, zone = Selection.of(program, settings), settings["zone"]
    days = all_days[_chosen(all_days, selection, zone)]

    unknown = list(visits["site"][~drawn])
    visits = left_out.drop(visits, ~drawn, NO_PROBABILITY)
    visits = visits.merge(all_days, how="left", on=["zone", "date"])
    visits = left_out.drop(visits, visits["year"].isna(), "shifts outside their zone's season")
    visits = left_out.drop(
        visits, ~_chosen(visits, selection, zone), "shifts of other years, months or zones"
    )
    warnings = list(_faults_of_design(design, visits))
    visits = visits.assign(probability=_probabilities(design, visits))
    lacking = ~(visits["probability"] > 0)
    unknown += [
        f"{site} {shift}".strip() for site, shift in visits[lacking][["site", "shift"]].to_numpy()
    ]
    if unknown:
        warnings.append(
            f"There is no probability for the site or the shift of: {some_of(unknown)}. Enter it "
            "under creel sites or creel shifts."
        )
    # The day's other shifts at the site go too, as an interview need not say which it is of.
    lacking = lacking.groupby([visits["date"], visits["site"]]).transform("any")
    visits = left_out.drop(visits, lacking, NO_PROBABILITY)
    if visits.empty:
        return Dataset({}, {}, left_out.with_zeros, [*warnings, "No surveyed shift can be used."])

    waters.note(visits["water"].unique())
    with waters.aside(program):
        parties = finished_parties(program, species, left_out)
    parties = _of_visits(parties, visits, all_visits, left_out, warnings)
    strata = days.groupby(STRATUM, as_index=False).agg(
        sector=("sector", "max"), days=("date", "size")
    )
    kept = visits[["date", "site", *STRATUM, "probability", "missed"]].astype({"year": int})
    return Dataset(
        frames={"visits": kept, "parties": parties, "strata": strata},
        facts={"species": species.name},
        excluded=left_out.with_zeros,
        warnings=[*warnings, *left_out.warnings, *_notes_on_days(days, visits)],
    )


def _design(program: Program) -> Design:
    zones: dict[str, str] = {}

    def rows(records: QuerySet[Any], *same: str, **renamed: str) -> Iterator[dict[str, Any]]:
        columns = {name: name for name in ("zone", "start", *same)} | renamed
        for values in records.order_by("zone").values_list(*columns.values()):
            row = {n: value for n, value in zip(columns, values, strict=True) if value is not None}
            row["zone"] = zones.setdefault(name_key(row["zone"]), row["zone"])
            yield row | ({"shift": name_key(row["shift"])} if "shift" in row else {})

    chance = ("probability", "shift", "day_type")
    sites, seasons = CreelSite.objects.live(program), CreelSeason.objects.live(program)
    names = waters.site_names(program)
    drawn = list(rows(sites, *chance, site="site"))
    ours = [Chance(**{**row, "site": names[row["site"]]}) for row in drawn if row["site"] in names]
    theirs = {row["zone"] for row in drawn if row["site"] not in names}
    _refuse_a_part_of_a_zone(ours, theirs)
    elsewhere = theirs - {"", *(site.zone for site in ours)}
    return Design(
        sites=ours,
        shifts=[Chance(**row) for row in rows(CreelShift.objects.live(program), *chance)],
        seasons=[
            Season(**row)
            for row in rows(seasons, "end", "friday_is_weekend", sector="sector__name")
            if row["zone"] not in elsewhere
        ],
        holidays=dict(Holiday.objects.live(program).values_list("date", "day_type")),
    )


def _refuse_a_part_of_a_zone(ours: Sequence[Chance], other_zones: Set[str]) -> None:
    """A day on which another water was drawn would count for nothing, and not as a zero."""
    design = Design(sites=ours)
    for site in ours:
        whole = design.sum_of_sites(site.zone, site.shift, site.day_type or WEEKDAY, site.start)
        if site.zone in other_zones and 0 < whole < 1 - ROUNDING:
            raise NotEstimableError(
                f"The creel site {site.site} was drawn together with sites of other waters. "
                "Choose all of those waters, or a population that has them."
            )


def _days(design: Design, frame: Frame, first_month: int, latest: dt.date) -> pd.DataFrame:
    rows = [
        (
            zone,
            date,
            date.year + (1 < first_month <= date.month),
            date.isoformat()[:7],
            design.day_type(date, season),
            season.sector,
            season.assumed,
        )
        for (zone, date), season in frame.items()
        if season.start <= latest  # A later season has not begun.
    ]
    columns = ["zone", "date", "year", "month", "day_type", "sector", "assumed"]
    return pd.DataFrame(sorted(rows), columns=columns)


def _chosen(rows: pd.DataFrame, selection: Selection, zone: str | None) -> np.ndarray:
    chosen = selection.passes(CREEL_DAYS, rows.assign(month=[day.month for day in rows["date"]]))
    return chosen & (rows["zone"].map(name_key) == name_key(zone)).to_numpy() if zone else chosen


def _probabilities(design: Design, visits: pd.DataFrame) -> pd.Series:
    site_chance, shift_chances = cache(design.site_chance), cache(design.shift_chances)
    of_site, of_shift = [], []
    for site, zone, shift, day_type, since in _draws(design, visits):
        of_site.append(site_chance(site, shift, day_type, since))
        of_shift.append(shift_chances(zone, day_type, since).get(shift))
    site = visits["site_probability"].fillna(pd.Series(of_site, visits.index, float))
    return site * visits["shift_probability"].fillna(pd.Series(of_shift, visits.index, float))


def _draws(design: Design, visits: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    since = map(design.in_force_since, visits["date"])
    return zip(*(visits[c] for c in ("site", "zone", "shift", "day_type")), since, strict=True)


def _faults_of_design(design: Design, visits: pd.DataFrame) -> Iterator[str]:
    sums: dict[str, list[str]] = {"sites": [], "shifts": []}
    for part, column in (("sites", "site_probability"), ("shifts", "shift_probability")):
        draws = {draw[1:] for draw in _draws(design, visits[visits[column].isna()])}
        for zone, shift, day_type, since in sorted(draws):
            if part == "sites":
                whole = design.sum_of_sites(zone, shift, day_type, since)
            else:
                whole = sum(design.shift_chances(zone, day_type, since).values())
            if whole and abs(whole - 1) > ROUNDING:
                sums[part].append(f"{whole:.3g}{f' in {zone}' if zone else ''} on {day_type}s")
    for part, found in sums.items():
        if found:
            yield (
                f"The probabilities of the {part} should add up to 1, but give {some_of(found)}. "
                "Check them: every total depends on them."
            )


def _of_visits(
    parties: pd.DataFrame,
    visits: pd.DataFrame,
    all_visits: pd.DataFrame,
    left_out: LeftOut,
    warnings: list[str],
) -> pd.DataFrame:
    """The parties met on these shifts. One that names no shift belongs to its site's."""
    places = all_visits.drop_duplicates(["date", "site"])
    only_site = places.drop_duplicates("date", keep=False).set_index("date")["site"]
    parties = parties.assign(
        site=parties["site"].mask(parties["site"] == "", parties["date"].map(only_site)).fillna("")
    )

    def met_on(shifts: pd.DataFrame) -> pd.Series:
        worked = set(zip(shifts["date"], shifts["site"], shifts["shift"], strict=True))
        worked |= {(date, site, None) for date, site, _ in worked}
        return pd.Series(
            [
                (date, site, shift or None) in worked or (date, site, "") in worked
                for date, site, shift in parties[["date", "site", "shift"]].to_numpy()
            ],
            parties.index,
            bool,
        )

    stray, used = ~met_on(all_visits), met_on(visits)
    if stray.any():
        where = sorted(zip(parties["date"][stray], parties["site"][stray], strict=True))
        warnings.append(
            "Some interviews match no surveyed shift, so their fish are in no total: "
            f"{some_of(f'{date} {site}'.strip() for date, site in reversed(where))}. "
            "Enter the shift, or correct the interview."
        )
    parties = left_out.drop(parties, stray, "parties met on no surveyed shift")
    parties = left_out.drop(parties, ~used[~stray], "parties met on shifts that were left out")
    return parties.drop(columns="shift")


def _notes_on_days(days: pd.DataFrame, visits: pd.DataFrame) -> Iterator[str]:
    if years := set(days["year"][days["assumed"]]):
        yield (
            f"No creel season is entered for {spans(years)}, so the totals stand for the whole "
            "of each month surveyed."
        )
    shares = Counter[Any]()
    for date, zone, probability in visits[["date", "zone", "probability"]].to_numpy():
        shares[date, zone] += probability
    if over := [date for (date, _), share in sorted(shares.items()) if share > 1 + 2 * ROUNDING]:
        yield (
            f"The shifts of one zone have probabilities that add up to over 1 on {some_of(over)}. "
            "If their sites were drawn apart, give each its own zone."
        )
    latest = visits["date"].max()
    month_ends = days["date"][days["month"] == latest.isoformat()[:7]].max()
    if (month_ends - latest).days > DAYS_TO_MONTHS_END:
        yield f"The last surveyed shift is of {latest}, but its month is expanded to {month_ends}."
