"""What puts a year's CPUE in doubt, other than where and when it was sampled."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.estimators.cpue.effort import PER_DAY
from analysis.estimators.cpue.grouping import label, opening, places_by_series, series_of
from analysis.estimators.cpue.survey import NO_PROTOCOL
from analysis.estimators.cpue.tables import Groups
from analysis.estimators.shared.results import Row
from analysis.estimators.shared.wording import in_years, some_of, spans

CHECK_SOAKS = (
    "Correct them, accept their flags under Review, give the protocol its usual soak, or use "
    "catch per set."
)
SAMPLED_ALIKE = "Years were sampled alike"
EFFORT = "Effort is recorded rightly"
AIMED = "The species is no mere bycatch"
BYCATCH = "Bycatch only"
SELDOM = 0.1  # of the fish in a sample of the protocol that has caught most
_TRIFLE = 0.02  # of a protocol's catch, if that is also under one fish in a sample


@dataclass(frozen=True)
class Doubt:
    series: Row
    warning: str
    caution: str = ""
    years: Sequence[int] = ()  # that the caution is about; with none, there is only the warning
    leads: bool = True  # Else it is the caution of its series alone, not of the whole result.
    check: str = ""  # the assumption that it fails

    def rows(self) -> list[Row]:
        return [{"year": year, **self.series, "caution": self.caution} for year in self.years]


def odd_soaks(groups: Groups) -> Iterator[Doubt]:
    is_odd = groups.column("odd_soak") & (groups.column("unit") == PER_DAY)
    for series, own in places_by_series(groups) if is_odd.any() else ():
        if count := int((odd := own & is_odd).sum()):
            years = np.unique(groups.column("year")[odd]).tolist()
            hours = groups.column("effort")[odd] * 24
            soaks = " to ".join(dict.fromkeys(f"{h:.3g}" for h in (hours.min(), hours.max())))
            text = (
                f"Catch per 24 hours rests on {count:,} set{'s' * (count > 1)} with an unusual "
                f"soak of {soaks} h. A time that is entered too short inflates it, and one too "
                f"long lowers it. {CHECK_SOAKS}"
            )
            caution = f"Unusual soak times in {spans(years)}"
            yield Doubt(
                series, opening(series) + in_years(years, text), caution, years, check=EFFORT
            )


def protocol_rows(groups: Groups) -> list[Row]:
    """Among several protocols: the largest catch first, and which take the species as bycatch."""
    if "protocol" not in groups.names[0]:
        return []
    catch, is_aimed = groups.column("catch"), groups.column("protocol_targets") != ""
    found = sorted(places_by_series(groups), key=lambda pair: -catch[pair[1]].sum())
    least = SELDOM * catch[found[0][1]].mean()
    return [
        {
            **series,
            "samples": int(own.sum()),
            "catch": round(float(catch[own].sum())),
            "seldom_catches": bool(catch[own].mean() < least and not is_aimed[own].any()),
        }
        for series, own in found
    ]


def among_protocols(
    groups: Groups, protocols: Sequence[Row], species: Hashable | None, catch: pd.DataFrame
) -> Iterator[Doubt]:
    gears = [row.get("gear") for row in protocols if row["protocol"] != NO_PROTOCOL]
    if any(row["protocol"] == NO_PROTOCOL and row.get("gear") in gears for row in protocols):
        yield Doubt(
            {},
            "Samples with no protocol are kept apart from those that have one. If they were "
            "fished the same way, give them that protocol to make one series.",
        )
    seldom = [series_of(row) for row in protocols if row["seldom_catches"]]
    year = groups.names[-1]["year"]
    latest = [series_of(name) for name in groups.names if name["year"] == year]
    bycatch = [*seldom, *_trifling(groups, catch, species)]
    if all(series in bycatch for series in latest):
        text = (
            f"Only protocols that seldom catch {species or 'the species'} were fished, so a low "
            "CPUE is no sign of a decline. Choose a protocol, or give each its target species."
        )
        for series in latest:
            yield Doubt(series, in_years([year], text), BYCATCH, [year], check=AIMED)
    elif seldom:
        names = some_of(map(label, seldom))
        text = (
            f"Some protocols seldom catch {species or 'the species'} ({names}), so their low "
            "CPUE says little. Give each protocol its target species to leave them out."
        )
        yield Doubt({}, text, leads=False)


def _trifling(groups: Groups, catch: pd.DataFrame, species: Hashable | None) -> list[Row]:
    """The protocols that do not aim at it, and in whose catch it is a trifle."""
    if species is None or "species" not in catch:
        return []
    every, own = (
        rows.groupby("sample")["count"].sum().reindex(groups.samples.index, fill_value=0).to_numpy()
        for rows in (catch, catch[catch["species"] == species])
    )
    is_aimed = (groups.column("protocol_targets") != "") | (groups.column("target_species") != "")
    could_be = (groups.column("protocol") != NO_PROTOCOL) & ~is_aimed
    return [
        series
        for series, its in places_by_series(groups)
        if could_be[its].all() and own[its].sum() < min(its.sum(), _TRIFLE * every[its].sum())
    ]
