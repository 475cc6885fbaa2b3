"""The opening and closing dates that would have cut past landings by a chosen share."""

import calendar
import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.estimators.shared.results import NotEstimableError

DAYS = [dt.date(2000, 1, 1) + dt.timedelta(n) for n in range(366)]  # of a leap year
ROUNDING = 1e-9
SHORTEST_CLOSURE_DAYS = 60
NOTABLY_EARLY_DAYS = 14


def season_years(dates: pd.Series, first_month: int) -> pd.Series:
    """A year that starts after January is named by its end."""
    parts = pd.to_datetime(dates).dt
    return parts.year + ((parts.month >= first_month) & (first_month > 1))


@dataclass(frozen=True)
class Landed:
    """Landings by year (rows) and day of the season's year (columns)."""

    days: list[str]  # like 02-20
    years: list[int]
    before: np.ndarray
    after_lift_days: np.ndarray

    @classmethod
    def of(
        cls, landings: pd.DataFrame, first_month: int = 1, lift_days: Collection[int] = ()
    ) -> "Landed":
        """From rows of `date` and `amount`. Lift days are of the week, with Monday as 1."""
        rows = landings[landings["amount"] > 0].sort_values(["date", "amount"])
        if rows.empty:
            raise NotEstimableError("There are no daily landings.")
        in_order = sorted(DAYS, key=lambda day: (day.month < first_month, day))
        days = [f"{day:%m-%d}" for day in in_order]
        dates = pd.to_datetime(rows["date"]).dt
        years, row = np.unique(season_years(rows["date"], first_month), return_inverse=True)
        cells = (row, pd.Index(days).get_indexer(pd.Index(dates.strftime("%m-%d"))))
        before, after = np.zeros((2, len(years), len(days)))
        np.add.at(before, cells, rows["amount"].to_numpy(float))
        np.add.at(after, cells, rows["amount"].where(~(dates.day_of_week + 1).isin(lift_days), 0))
        return cls(days, years.tolist(), before, after)

    @property
    def runs_over_new_year(self) -> bool:
        """Whether the longest closure lies among the landings, and not before or after them."""
        landed = np.flatnonzero(self.before.sum(axis=0))
        outside = len(self.days) - landed[-1] + landed[0]
        return bool(np.diff(landed).max(initial=0) > max(outside, SHORTEST_CLOSURE_DAYS))

    @property
    def last_year_ends_early(self) -> bool:
        *before, last = (int(np.flatnonzero(year)[-1]) for year in self.before)
        return last < min(before, default=0) - NOTABLY_EARLY_DAYS

    @cached_property
    def _kept_before(self) -> list[float]:
        """The share of all landings that is left on the days before each."""
        return [0.0, *(self.after_lift_days.sum(axis=0).cumsum() / self.before.sum()).tolist()]

    @cached_property
    def span(self) -> tuple[int, int]:
        """The first and the last day with landings."""
        landed = np.flatnonzero(self.before.sum(axis=0))
        return int(landed[0]), int(landed[-1])

    def lost(self, opens: int, closes: int) -> np.ndarray:
        """By year, with the season open on both of these days."""
        kept = self.after_lift_days[:, opens : closes + 1].sum(axis=1)
        return np.maximum(self.before.sum(axis=1) - kept, 0)

    def cut(self, opens: int, closes: int) -> float:
        return max(0.0, 1 - self._kept_before[closes + 1] + self._kept_before[opens])

    def closing(self, opens: int, cut: float) -> int | None:
        """The latest that gives the cut."""
        days = range(max(opens, self.span[1]), opens - 1, -1)
        return next((day for day in days if self.cut(opens, day) >= cut - ROUNDING), None)

    def opening(self, closes: int, cut: float) -> int | None:
        """The earliest that gives the cut."""
        days = range(min(closes, self.span[0]), closes + 1)
        return next((day for day in days if self.cut(day, closes) >= cut - ROUNDING), None)

    def name(self, day: int) -> str:
        month, date = map(int, self.days[day].split("-"))
        return f"{calendar.month_abbr[month]} {date}"


def seasons(
    landed: Landed, cut: float | None, opens: str | None = None, closes: str | None = None
) -> Iterator[tuple[str, int | None, int | None]]:
    """Each way to the cut, with its first and last open day, or None if there is no such day."""
    start, end = (landed.days.index(day) if day else None for day in (opens, closes))
    if start is not None and end is not None:
        yield "chosen dates", start, end
    if cut is None:
        return
    if start is not None:
        yield "chosen opening", start, landed.closing(start, cut)
    if end is not None:
        yield "chosen closing", landed.opening(end, cut), end
    first, last = landed.span
    # Half of what the lift days leave to be cut comes from the start.
    halfway = landed.opening(last, (cut + landed.cut(first, last)) / 2)
    yield "both ends", halfway, None if halfway is None else landed.closing(halfway, cut)
    yield "later opening", landed.opening(last, cut), last
    yield "earlier closing", first, landed.closing(first, cut)


def pairs(landed: Landed, cut: float) -> Iterator[tuple[int, int]]:
    """Every opening day that is worth weighing, with the latest closing that gives the cut."""
    first, last = landed.span
    for opens in range(first, last + 1):
        closes = landed.closing(opens, cut)
        if closes is not None:
            yield opens, closes
        if closes == last:
            return
