"""What is known of each fish with a transmitter, month by month.

The frame has a row for each fish and month, from the month after surgery to the last whole month
in which the fish was followed. It stops early only where `seen` is harvested or dead.

| column | meaning |
|---|---|
| `fish`, `released` | which fish, and its date of release |
| `high_reward` | it had a tag that is always reported; if not, `seen` never holds a report |
| `month` | its first day |
| `seen` | what the multistate model observes: one of the constants below |
| `sector` | of a report; blank if unknown |
| `status` | alive, dead or unseen, from every report and not only those that the model counts |
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.estimators.shared.results import Exclusion
from analysis.estimators.shared.tagged_fish import HARVESTED, RELEASED, month_numbers

UNSEEN, HEARD, DEAD = "unseen", "heard", "dead"
CAUGHT = "caught"  # reported, but not whether it was kept
ALIVE = "alive"

COLUMNS = ["fish", "released", "high_reward", "month", "seen", "sector", "status"]
_NEVER = 10**6  # a month


@dataclass(frozen=True)
class Histories:
    frame: pd.DataFrame
    excluded: list[Exclusion]


@dataclass(frozen=True)
class _Report:
    month: int
    fate: str
    sector: str
    by_fisher: bool


def monthly_histories(
    carriers: pd.DataFrame, reports: pd.DataFrame, heard: pd.DataFrame, last_month: np.datetime64
) -> Histories:
    """`carriers` has `fish`, `released`, `high_reward`, `followed_until` and `died` (confirmed).

    `reports` has `fish`, `date`, `fate` and `sector`, and may have `by_fisher`, which is false
    for a fish that a scan found. `heard` has `fish` and `month`.
    """
    reports = reports.assign(later=reports["fate"].map({RELEASED: 0, HARVESTED: 1}).fillna(2))
    # Of two reports of one capture, the one that names a sector comes first.
    reports = reports.sort_values(["date", "later", "sector"], ascending=[True, True, False])
    reports_of: dict[int, list[_Report]] = {}
    for month, row in zip(_months(reports["date"]), reports.to_dict("records"), strict=True):
        report = _Report(month, row["fate"], row["sector"], row.get("by_fisher", True))
        reports_of.setdefault(row["fish"], []).append(report)
    heard_in: dict[int, set[int]] = {}
    for fish, month in zip(heard["fish"].tolist(), _months(heard["month"]), strict=True):
        heard_in.setdefault(fish, set()).add(month)

    carriers = carriers.sort_values("fish")
    day_after = pd.to_datetime(carriers["followed_until"]) + pd.Timedelta(days=1)
    end = int(last_month.astype("datetime64[M]").astype(int))
    rows: list[tuple[object, ...]] = []
    left_out = Counter[str]()
    for fish, released, high_reward, surgery, stops, died in zip(
        carriers["fish"].tolist(),
        carriers["released"],
        carriers["high_reward"].tolist(),
        _months(carriers["released"]),
        _months(day_after),
        _months(carriers["died"]),
        strict=True,
    ):
        own = [report for report in reports_of.get(fish, []) if report.month <= died]
        counted = next((report for report in own if report.by_fisher and high_reward), None)
        gone = min([died, *(report.month for report in own if report.fate == HARVESTED)])
        months = range(surgery + 1, min(stops, end + 1))
        if gone <= surgery:
            left_out["fish with a transmitter that died in the month of surgery"] += 1
        elif counted and counted.month <= surgery:
            left_out["fish with a transmitter that were caught in the month of surgery"] += 1
        elif not months:
            left_out["fish with a transmitter not followed past the month of surgery"] += 1
        else:
            history = _history(months, own, counted, heard_in.get(fish, set()), gone)
            rows += [(fish, released, high_reward, *row) for row in history]

    frame = pd.DataFrame(rows, columns=COLUMNS)
    frame["month"] = frame["month"].to_numpy(dtype=np.int64).astype("M8[M]").astype("M8[s]")
    frame = frame.astype({"fish": int, "released": "datetime64[s]", "high_reward": bool})
    return Histories(frame, [Exclusion(reason, n) for reason, n in sorted(left_out.items())])


def _history(
    months: range, reports: list[_Report], counted: _Report | None, heard: set[int], gone: int
) -> Iterator[tuple[int, str, str, str]]:
    """`counted` is the one report that the model sees, and `gone` the month of a known death."""
    caught_in = {report.month for report in reports}
    alive_in = heard | {report.month for report in reports if report.fate == RELEASED}
    for month in months:
        seen, sector = UNSEEN, ""
        if counted and month == counted.month <= gone:
            seen = counted.fate if counted.fate in (HARVESTED, RELEASED) else CAUGHT
            sector = counted.sector
        elif month == gone and month not in caught_in:  # otherwise the death is no natural one
            seen = DEAD
        elif month < gone and month in heard:
            seen = HEARD
        yield month, seen, sector, DEAD if month >= gone else ALIVE if month in alive_in else UNSEEN
        if seen in (HARVESTED, DEAD):
            return


def _months(dates: pd.Series) -> list[int]:
    return list(np.where(dates.isna(), _NEVER, month_numbers(dates)).tolist())
