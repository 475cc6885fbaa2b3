"""The sectors that have an F of their own, and which of them share a reporting rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.estimators.integrated_mortality.arrays import Flags, Floats
from analysis.estimators.integrated_mortality.inputs import MAX_SECTORS, Options
from analysis.estimators.integrated_mortality.timeline import Timeline
from analysis.estimators.shared.tagged_fish import HARVESTED, RELEASED

ALL, OTHER, CATCH_AND_RELEASE = "All sectors", "Other sectors", "Catch and release"
ALL_CAPTURES = "All captures"
# Recoveries that need nobody's goodwill, for a sector to have its own λ by default.
SURE_RECOVERIES = 10


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


@dataclass(frozen=True)
class Sectors:
    """The causes of capture are harvest by each sector, and last, release alive."""

    names: tuple[str, ...]
    members: tuple[frozenset[str], ...]  # empty for the sector that takes every other name

    def __len__(self) -> int:
        return len(self.names)

    def find(self, name: str | None) -> int | None:
        """The sector that this name is part of."""
        rest = [number for number, keys in enumerate(self.members) if not keys]
        own = [number for number, keys in enumerate(self.members) if _key(name or "") in keys]
        return next(iter(own + rest), None) if name else None

    def causes(self, fate: str, name: str) -> Flags:
        """Every cause that a report could stand for."""
        could_be = np.zeros(len(self) + 1, dtype=bool)
        if fate != RELEASED:
            sector = self.find(name)
            could_be[slice(-1) if sector is None else sector] = True
        could_be[-1] = fate != HARVESTED
        return could_be

    def availability(self, options: Options) -> Floats:
        """For each cause, the share of a month's rate met in the month of release, or NaN."""
        shares = np.full(len(self) + 1, np.nan)
        for name, share in sorted(options.availability.items()):
            if (sector := self.find(name)) is not None:
                shares[sector] = share
        if (sector := self.find(options.release_sector)) is not None:
            shares[-1] = shares[sector]
        return shares


def choose_sectors(recoveries: pd.DataFrame, options: Options) -> Sectors:
    """`recoveries` has the `fate`, `sector` and `count` of each, and whether it was `sure`."""
    harvests = recoveries[(recoveries["fate"] != RELEASED) & (recoveries["sector"] != "")]
    counts = harvests.groupby("sector")["count"].sum()
    if counts.empty or not options.by_sector:
        return Sectors((ALL,), (frozenset(),))
    seen = {_key(str(name)) for name in counts.index}
    groups = [group for group in options.sectors if seen & set(map(_key, group))]
    if not options.sectors:
        kept = len(counts) if len(counts) <= MAX_SECTORS else MAX_SECTORS - 1
        groups = [[name] for name in sorted(counts.nlargest(kept).index)]
    names = [" + ".join(group) for group in groups]
    members = [frozenset(map(_key, group)) for group in groups]
    if seen.difference(*members):
        names, members = [*names, OTHER], [*members, frozenset()]
    return Sectors(tuple(names), tuple(members))


def open_periods(
    sectors: Sectors, timeline: Timeline, recoveries: pd.DataFrame, options: Options
) -> Flags:
    """[period, sector]. A tag that can only have come from a closed season opens that period.

    Sectors that are pooled are closed only when each of them is.
    """
    closed = {_key(name): set(months) for name, months in options.closed_months.items()}
    months = np.arange(timeline.edges[0], timeline.edges[-1])
    is_open = np.ones((len(timeline), len(sectors)), dtype=bool)
    for sector, members in enumerate(sectors.members):
        if members:
            shut = set.intersection(*(closed.get(key, set()) for key in members))
            fished = timeline.period_of(months[~np.isin(months % 12 + 1, list(shut))])
            is_open[:, sector] = np.isin(np.arange(len(timeline)), fished)
    by_rule = is_open.copy()
    harvests = recoveries.loc[recoveries["fate"] != RELEASED, ["sector", "first", "last"]]
    for name, first, last in harvests.drop_duplicates().to_numpy():
        cells = slice(first, last + 1), sectors.causes(HARVESTED, name)[:-1]
        is_open[cells] |= not by_rule[cells].any()
    return is_open


def reporting_groups(sectors: Sectors, recoveries: pd.DataFrame, options: Options) -> list[str]:
    """The name of each cause's group."""
    groups: Sequence[Sequence[int]] = [
        sorted({sector for name in group if (sector := sectors.find(name)) is not None})
        for group in options.reporting_groups
    ] or _groups_with_evidence(sectors, recoveries)
    names = [""] * (len(sectors) + 1)
    for group in groups:
        for sector in group:
            names[sector] = " + ".join(sectors.names[member] for member in group)
    rest = "All other captures" if any(names) else ALL_CAPTURES
    return [name or rest for name in names]


def _groups_with_evidence(sectors: Sectors, recoveries: pd.DataFrame) -> list[list[int]]:
    sure, unsure = np.zeros((2, len(sectors) + 1))
    totals = recoveries.groupby(["fate", "sector", "sure"], as_index=False)["count"].sum()
    for fate, name, is_sure, count in totals.to_numpy():
        could_be = sectors.causes(fate, name)
        if could_be.sum() == 1:
            (sure if is_sure else unsure)[could_be] += count
    own = np.append(sure[:-1] >= SURE_RECOVERIES, False)
    # The rest must not be left with returns and nothing to judge them by.
    while own.any() and unsure[~own].any() and sure[~own].sum() < SURE_RECOVERIES:
        own[np.where(own, sure, np.inf).argmin()] = False
    return [[int(sector)] for sector in np.flatnonzero(own)]
