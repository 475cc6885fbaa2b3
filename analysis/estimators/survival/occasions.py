"""The occasions of a study and the time between them, for the fit and for the MARK export."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.estimators.shared.date_ranges import date_ranges
from analysis.estimators.shared.results import NotEstimableError

PERIODS = {"year": "datetime64[Y]", "month": "datetime64[M]"}
MOST_RANGES = 120
YEAR_DAYS = 365.25


@dataclass(frozen=True)
class Occasions:
    names: list[str]
    # Day numbers. From `first` to `last` is the calendar period, or the range that was given.
    first: np.ndarray
    last: np.ndarray
    began: np.ndarray  # its first sample or release
    middle: np.ndarray  # the mean day on which its tagged fish were handled
    is_sampled: np.ndarray  # Otherwise fish were released, and nobody looked for any.

    def __len__(self) -> int:
        return len(self.names)

    def only(self, places: np.ndarray) -> "Occasions":
        arrays = (self.first, self.last, self.began, self.middle, self.is_sampled)
        return Occasions([self.names[place] for place in places], *(a[places] for a in arrays))

    def place_of(self, days: np.ndarray) -> np.ndarray:
        """−1 for a day in no occasion."""
        return _within(self.first, self.last, days)

    @property
    def years(self) -> list[int]:
        return [int(name[:4]) for name in self.names]

    @property
    def intervals(self) -> np.ndarray:
        return in_years(np.diff(self.middle))


def in_years(days: np.ndarray) -> np.ndarray:
    """Whole months where that is within 5%, so that leap days make no intervals unequal."""
    years = days / YEAR_DAYS
    rounded = np.round(years * 12) / 12
    return np.where(abs(rounded - years) < 0.05 * years, rounded, years)


def day_numbers(dates: pd.Series) -> np.ndarray:
    return dates.to_numpy("datetime64[D]").astype(np.int64)


def ranges_in(text: str) -> list[tuple[dt.date, dt.date]]:
    if not (ranges := date_ranges(text, MOST_RANGES)):
        raise NotEstimableError("Give year, month, or ranges of dates.")
    return ranges


def find_occasions(setting: str | None, captures: pd.DataFrame, sampled: pd.Series) -> Occasions:
    """The periods with a sample or a release, from the first that has a tagged fish."""
    days, sample_days = day_numbers(captures["date"]), np.unique(day_numbers(sampled))
    worked = np.union1d(days, sample_days)
    if unit := PERIODS.get(setting or "year"):
        periods = np.unique(worked.astype("datetime64[D]").astype(unit))
        names, bounds = list(map(str, periods)), np.array([periods, periods + 1])
        first, last = bounds.astype("datetime64[D]").astype(np.int64) - [[0], [1]]
    else:
        ranges = ranges_in(str(setting))
        names = [str(start) for start, _ in ranges]
        first, last = np.array(ranges, "datetime64[D]").astype(np.int64).T

    def mean_day(some: np.ndarray) -> np.ndarray:
        means = pd.Series(some).groupby(_within(first, last, some)).mean()
        return means.reindex(range(len(names))).to_numpy(float)

    handled, of_samples = mean_day(days), mean_day(sample_days)
    is_sampled = ~np.isnan(of_samples)
    middle = mean_day(days[captures["caught"].to_numpy(bool)])
    for otherwise in (of_samples, handled):
        middle = np.where(np.isnan(middle), otherwise, middle)
    kept = np.flatnonzero(np.logical_or.accumulate(~np.isnan(handled)) & ~np.isnan(middle))
    if not len(kept):
        raise NotEstimableError("No tagged fish was released or caught in these occasions.")
    began = worked[np.searchsorted(worked, first).clip(max=len(worked) - 1)]
    return Occasions(names, first, last, began, middle, is_sampled).only(kept)


def _within(first: np.ndarray, last: np.ndarray, days: np.ndarray) -> np.ndarray:
    places = np.searchsorted(first, days, side="right") - 1
    return np.where(days <= last[places], places, -1)
