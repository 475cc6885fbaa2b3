"""How much of each sector's harvest was scanned in each period."""

import numpy as np
import pandas as pd

from analysis.estimators.integrated_mortality.arrays import Floats
from analysis.estimators.integrated_mortality.inputs import Notes
from analysis.estimators.integrated_mortality.sectors import Sectors
from analysis.estimators.integrated_mortality.timeline import Timeline
from analysis.estimators.shared.tagged_fish import HARVESTED, month_numbers


def scanned_and_harvested(
    effort: pd.DataFrame, fish: pd.DataFrame, timeline: Timeline, sectors: Sectors, notes: Notes
) -> tuple[Floats, Floats]:
    """Two [period, sector] arrays of fish. Both are 0 where the scanned share is unknown."""
    scanned, harvested = np.zeros((2, len(timeline), len(sectors)))
    if effort.empty:
        return scanned, harvested
    reported = fish[(fish["fate"] == HARVESTED) & (fish["sector"] != "")]
    reported = reported[reported["returned"] == reported["returned_latest"]]
    # A tag from a month with no landings shows that the landings of its period are incomplete.
    fished = reported[["sector", "returned"]].rename(columns={"returned": "month"})
    rows = pd.concat([effort, fished], ignore_index=True).reindex(
        columns=["sector", "month", "scanned", "harvested"]
    )
    rows = rows.assign(month=month_numbers(rows["month"]))
    rows = rows[timeline.holds(rows["month"].to_numpy())]
    months = (
        rows.astype({"scanned": float, "harvested": float})
        .groupby(["sector", "month"], as_index=False)[["scanned", "harvested"]]
        .sum(min_count=1)
    )
    unknown = np.zeros(scanned.shape, dtype=bool)
    ever_landed = set(effort["sector"][effort["harvested"].notna()])
    for name, month, in_scans, landed in months.to_numpy():
        if (sector := sectors.find(name)) is not None:
            cell = timeline.period_of(month), sector
            scanned[cell] += np.nan_to_num(in_scans)
            harvested[cell] += np.nan_to_num(landed)
            unknown[cell] |= np.isnan(landed) or (in_scans > 0 and not landed)
            # A sector with no landings at all is missing from every period of its pool.
            unknown[:, sector] |= name not in ever_landed

    def warn(problem: str, cells: np.ndarray) -> None:
        labels = timeline.labels
        named = [f"{sectors.names[sector]} {labels[when]}" for when, sector in np.argwhere(cells)]
        if named:
            more = f" and {len(named) - 6} more" if len(named) > 6 else ""
            notes.about_scans.append(f"{problem}: {', '.join(named[:6])}{more}.")

    usable = (scanned > 0) & ~unknown
    warn("Scans without a full count of the fish landed are left out", (scanned > 0) & unknown)
    warn("More fish scanned than landed are taken as all scanned", usable & (scanned > harvested))
    return np.minimum(scanned, harvested) * usable, harvested * usable
