"""The reporting rate of standard tags, judged against PIT tags found by scanning the harvest.

A scan needs nobody's goodwill, so PIT tags count the tagged fish that were harvested. In the months
in which a sector's harvest was scanned:

    λ = (harvest returns / external tags) / (Σ Φ(t) / (scanned share · PIT retention) / PIT tags)

with the sum over PIT tags found. Fish that are alike in release cohort, water and size are
compared, and those groups are combined with Mantel–Haenszel weights.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.estimators.reporting_rate.high_reward import (
    FEW_RECOVERIES,
    ReportingRate,
    cap_warning,
    cohorts_of,
)
from analysis.estimators.reporting_rate.likeness import uneven_traits
from analysis.estimators.shared import tagged_fish
from analysis.estimators.shared.results import Exclusion, NotEstimableError
from analysis.estimators.shared.tagged_fish import HARVESTED, RELEASED, month_numbers
from analysis.estimators.tag_retention.evidence import Known, Retention
from analysis.estimators.tag_retention.losses import DAYS_PER_MONTH, Proportion, RetentionCurve

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_MONTHS = ("returned", "returned_latest", "scanned")
NO_SECTORS = (
    "No return names its sector, so for the PIT-scan rate they are shared out like the landings. "
    "If other sectors take fish too, that rate is too high, and F too low."
)


@dataclass(frozen=True)
class ScanMonth:
    sector: str
    month: str
    harvested: float | None
    scanned: float
    scanned_share: float | None
    pit_tags_found: int
    returns: int


@dataclass(frozen=True)
class PitScanStudy:
    pooled: ReportingRate
    by_sector: dict[str, ReportingRate]
    months: list[ScanMonth]
    warnings: list[str]
    excluded: list[Exclusion]


def pit_scan_study(
    fish: pd.DataFrame,
    effort: pd.DataFrame,
    *,
    pit_retention: float | Known | Proportion = 1.0,
    retention: float | Known | Proportion | RetentionCurve | Retention = 1.0,
    cohort: str = "month",
    confidence: float = 0.95,
) -> PitScanStudy:
    """λ by sector, and pooled over the sectors that were scanned.

    `fish` is as `tagged_fish` describes. `effort` has `sector`, `month` (any date in it), and the
    numbers of fish `scanned` and `harvested`; rows of one sector and month are added up.
    """
    fish = tagged_fish.complete(fish)
    if not fish["pit"].any():
        raise NotEstimableError("No fish with a PIT tag has been released.")
    months = _scanned_shares(effort)
    shares = months["share"].dropna()
    if shares.empty:
        raise NotEstimableError(
            "No sector has a month with both the number of fish scanned and the number landed."
        )
    fish = _pooled(fish, cohort)
    comparison = _Comparison(fish, months, Known.of(pit_retention), Retention.of(retention), cohort)
    scanned_sectors = sorted(set(shares.index.get_level_values("sector")))
    pooled = comparison.rate(scanned_sectors, confidence)
    warnings = _effort_warnings(months) + comparison.warnings()
    by_sector = {}
    for sector in scanned_sectors:
        try:
            by_sector[sector] = comparison.rate([sector], confidence)
        except NotEstimableError as missing:
            warnings.append(f"No PIT-scan rate for the sector {sector}. {missing}")
        else:
            warnings += cap_warning(by_sector[sector], f"from PIT scans in the sector {sector}")
    return PitScanStudy(pooled, by_sector, _table(months, fish), warnings, comparison.excluded())


def _pooled(fish: pd.DataFrame, cohort: str) -> pd.DataFrame:
    """Fish that are alike for this comparison, in sorted order. A missing month is −1."""
    returned, found = fish["returned"].notna(), fish["pit"] & fish["scanned"].notna()
    first, last, scan = (month_numbers(fish[name]) for name in _MONTHS)
    standard = fish["external"] & ~fish["high_reward"]
    traits = uneven_traits(fish, 2 * standard + fish["pit"])
    alike = pd.DataFrame({"cohort": cohorts_of(fish, cohort), **traits})
    columns = {
        "cohort": alike.groupby(list(alike)).ngroup().to_numpy(),
        "standard": standard,
        "pit": fish["pit"],
        "double_tagged": fish["double_tagged"],
        "returned": returned,
        "first": np.where(returned, first, -1),
        "last": np.where(returned, last, -1),
        "fate": fish["fate"],
        "sector": fish["sector"],
        "found": found,
        "scan_month": np.where(found, scan, -1),
        "scan_sector": fish["scan_sector"],
        "days": (fish["scanned"] - fish["released"]).dt.days.fillna(0),
    }
    return fish.assign(**columns).groupby(list(columns))["count"].sum().reset_index()


class _Comparison:
    """Each fish's part in the two sides of the ratio."""

    def __init__(
        self,
        fish: pd.DataFrame,
        months: pd.DataFrame,
        pit: Known,
        retention: Retention,
        cohort: str,
    ) -> None:
        self.fish, self.pit, self.retention, self.cohort = fish, pit, retention, cohort
        self.shares = months["share"].dropna()
        self.landed = months[months["harvested"] > 0].reset_index()
        self.count: Floats = fish["count"].to_numpy(dtype=float)
        standard, cohorts = fish["standard"].to_numpy(), fish["cohort"].factorize()[0]
        n_standard, n_pit, n_double = (
            np.bincount(cohorts, self.count * rows)[cohorts]
            for rows in (standard, fish["pit"], standard & fish["double_tagged"])
        )
        self.comparable = (n_standard > 0) & (n_pit > 0)
        if not self.comparable.any():
            raise NotEstimableError(
                f"Standard tags and PIT tags were never released in the same {cohort}, on fish of "
                "the same water and size."
            )
        self.return_weight = n_pit / np.maximum(n_standard + n_pit, 1)
        self.double_share = n_double / np.maximum(n_standard, 1)
        self.alike = (4 * cohorts + 2 * standard + fish["pit"]).factorize()[0]

        self.returns = standard & fish["returned"].to_numpy() & self.comparable
        self.kept = (fish["fate"] == HARVESTED).to_numpy()
        # An angler who lets a fish go often keeps its tag, so its harvest could not be reported.
        self.let_go = ((fish["fate"] == RELEASED) & fish["returned"]).to_numpy()
        placed = ((fish["first"] == fish["last"]) & (fish["sector"] != "")).to_numpy()
        self.exact = self.returns & ((placed & self.kept) | self.let_go)
        self.vague = self.returns & ~self.exact
        self.from_scanned = ~np.isnan(self._share_of(fish["sector"], fish["first"]))

        self.found = fish["found"].to_numpy() & self.comparable
        self.share = self._share_of(fish["scan_sector"], fish["scan_month"])
        self.usable = self.found & ~self.let_go & ~np.isnan(self.share)
        self.months_at_large = fish["days"].to_numpy(dtype=float) / DAYS_PER_MONTH

    def rate(self, sectors: list[str], confidence: float) -> ReportingRate:
        count = self.count
        counted = self.usable & self.fish["scan_sector"].isin(sectors).to_numpy()
        if not counted.any():
            raise NotEstimableError("The scans of the harvest have found no PIT tag.")
        harvests = self._harvest_returns(sectors)
        if not harvests.any():
            raise NotEstimableError("No standard tag was returned from a harvest that was scanned.")
        reported = harvests * self.return_weight
        expanded = np.where(counted, (1 - self.return_weight) / (self.share * self.pit.value), 0.0)
        kept = self.retention.kept_after(self.months_at_large)
        reportable = expanded * kept * (1 + self.double_share * (1 - kept))
        above, below = float(count @ reported), float(count @ reportable)

        # Delta method fish by fish, since one fish can be both reported and found in a scan.
        influence = reported / above - reportable / below
        mean = np.bincount(self.alike, count * influence) / np.bincount(self.alike, count)
        sampling = count @ (influence - mean[self.alike]) ** 2
        by_log_kept = count * expanded * kept * (1 + self.double_share * (1 - 2 * kept)) / below
        slope = np.array(
            [by_log_kept.sum() / self.retention.initial.value, -by_log_kept @ self.months_at_large]
        )
        variance = sampling + slope @ self.retention.covariance_matrix @ slope
        variance += (self.pit.se / self.pit.value) ** 2
        return ReportingRate.capped(
            above / below, float(variance), int(count @ counted), confidence
        )

    def _harvest_returns(self, sectors: list[str]) -> Floats:
        """For each fish, the chance that its return came from a scanned harvest in these sectors.

        A return of unknown fate, sector or month is shared out like the exact returns it could be.
        With none to go by, it is shared among the sectors like the fish landed in its month.
        Failing that, each month and sector it could be in is as likely.
        """
        fish, vague = self.fish, self.vague
        counts = (
            self.exact & self.kept & self.from_scanned & fish["sector"].isin(sectors).to_numpy()
        )
        chance = counts.astype(float)
        if not vague.any():
            return chance
        landed = self.landed
        names = pd.Index(sorted({"", *landed["sector"], *fish["sector"].unique()}))
        sector, month = names.get_indexer(pd.Index(fish["sector"])), fish["first"].to_numpy()
        first, last = month[vague], fish["last"].to_numpy()[vague]

        def could_be(sectors_of: Integers, months: Integers, weights: Floats) -> Floats:
            """For each vague return, the weight that lies in its months and its sector, or any."""
            table = np.zeros((len(names), last.max() - first.min() + 2))
            within = (months >= first.min()) & (months <= last.max())
            np.add.at(
                table, (sectors_of[within], months[within] - first.min() + 1), weights[within]
            )
            table[0] = table.sum(axis=0)
            so_far, own = table.cumsum(axis=1), sector[vague]
            return so_far[own, last - first.min() + 1] - so_far[own, first - first.min()]

        harvests, releases, counted = (
            could_be(sector, month, np.where(rows, self.count, 0.0))
            for rows in (self.exact & self.kept, self.exact & self.let_go, counts)
        )
        guides = harvests + releases * ~self.kept[vague]
        scanned = 1.0 * (landed["share"].notna() & landed["sector"].isin(sectors))
        places = names.get_indexer(pd.Index(landed["sector"])), landed["month"].to_numpy()
        cells, in_scanned, in_all = (
            could_be(*places, np.asarray(weights, dtype=np.float64))
            for weights in (scanned, scanned * landed["harvested"], landed["harvested"])
        )
        by_effort = cells / (last - first + 1) / np.where(sector[vague], 1, len(names) - 1)
        if landed["sector"].nunique() == len(names) - 1:
            known = (first == last) & (in_all > 0)
            by_effort[known] = in_scanned[known] / in_all[known]
        chance[vague] = np.where(guides > 0, counted / np.maximum(guides, 1), by_effort)
        return chance

    def _share_of(self, sectors: pd.Series, months: pd.Series) -> Floats:
        cells = pd.MultiIndex.from_arrays([sectors, months])
        return self.shares.reindex(cells).to_numpy(dtype=float)

    def warnings(self) -> list[str]:
        notes = []
        if self.vague.any() and not (self.returns & (self.fish["sector"] != "")).any():
            notes.append(NO_SECTORS)
        elif vague := int(self.count @ self.vague):
            notes.append(
                f"For the PIT-scan rate, returns of unknown fate, sector or month ({vague}) are "
                "shared out like the returns for which these are known."
            )
        if (found := int(self.count @ self.usable)) < FEW_RECOVERIES:
            notes.append(f"The PIT-scan rate rests on few PIT tags found ({found}).")
        return notes

    def excluded(self) -> list[Exclusion]:
        marked = (self.fish["standard"] | self.fish["pit"]).to_numpy()
        reasons = {
            f"fish released in a {self.cohort} without both standard and PIT tags": (
                marked & ~self.comparable
            ),
            "returns from a month and sector with no scanned share": (
                self.exact & self.kept & ~self.from_scanned
            ),
            "returns of fish released alive": self.returns & self.let_go,
            "PIT tags found in a month and sector with no scanned share": (
                self.found & ~self.let_go & np.isnan(self.share)
            ),
            "PIT tags found in fish first reported as released alive": self.found & self.let_go,
        }
        return [
            Exclusion(why, int(self.count @ rows)) for why, rows in reasons.items() if rows.any()
        ]


def _scanned_shares(effort: pd.DataFrame) -> pd.DataFrame:
    effort = effort.reindex(columns=["sector", "month", "scanned", "harvested"])
    effort = effort.assign(month=month_numbers(effort["month"]))
    numbers = effort.astype({"scanned": float, "harvested": float})
    months = numbers.groupby(["sector", "month"])[["scanned", "harvested"]].sum(min_count=1)
    months["scanned"] = months["scanned"].fillna(0)
    usable = (months["scanned"] > 0) & (months["harvested"] > 0)
    return months.assign(share=(months["scanned"] / months["harvested"]).clip(upper=1)[usable])


def _effort_warnings(months: pd.DataFrame) -> list[str]:
    scanned, harvested = months["scanned"], months["harvested"]
    problems = {
        "Harvest but no scans, so left out and not counted as zero": (harvested > 0)
        & ~(scanned > 0),
        "Scans but no number landed, so left out": (scanned > 0) & ~(harvested > 0),
        "More fish scanned than landed, so taken as all scanned": (
            (scanned > harvested) & (harvested > 0)
        ),
    }
    warnings = []
    for problem, rows in problems.items():
        cells = [f"{sector} {tagged_fish.month_label(m)}" for sector, m in months.index[rows]]
        if cells:
            more = f" and {len(cells) - 6} more" if len(cells) > 6 else ""
            warnings.append(f"{problem}: {', '.join(cells[:6])}{more}.")
    return warnings


def _table(months: pd.DataFrame, fish: pd.DataFrame) -> list[ScanMonth]:
    found = fish[fish["found"]].groupby(["scan_sector", "scan_month"])["count"].sum().to_dict()
    harvested = fish["returned"] & (fish["first"] == fish["last"]) & (fish["fate"] == HARVESTED)
    returns = (
        fish[harvested & fish["standard"]].groupby(["sector", "first"])["count"].sum().to_dict()
    )
    return [
        ScanMonth(
            sector=sector,
            month=tagged_fish.month_label(month),
            harvested=None if np.isnan(landed) else landed,
            scanned=scanned,
            scanned_share=None if np.isnan(share) else share,
            pit_tags_found=int(found.get((sector, month), 0)),
            returns=int(returns.get((sector, month), 0)),
        )
        for (sector, month), scanned, landed, share in months.itertuples()
    ]
