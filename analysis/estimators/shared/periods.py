"""The calendar months or years in which the model counts releases and returns."""

import calendar
import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.estimators.shared.results import NotEstimableError

MAX_PERIODS = 600  # the work for standard errors grows with the cube of the number of periods
STEPS = {"month": "datetime64[M]", "year": "datetime64[Y]"}

Days = NDArray[np.datetime64]


@dataclass(frozen=True)
class Periods:
    step: str
    edges: Days  # the first day of each period, and the day after the last

    @classmethod
    def between(cls, first_day: np.datetime64, last_day: np.datetime64, step: str) -> "Periods":
        first, last = first_day.astype(STEPS[step]), last_day.astype(STEPS[step])
        count = int((last - first).astype(int)) + 1
        if count > MAX_PERIODS:
            raise NotEstimableError(
                f"From {first} to {last} is {count} periods, and the limit is {MAX_PERIODS}. "
                "Set a later start, an earlier end or a yearly step."
            )
        edges = (first + np.arange(count + 1)).astype("datetime64[D]")
        edges[0], edges[-1] = first_day, last_day + 1
        return cls(step, edges)

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def labels(self) -> list[str]:
        return [str(label) for label in self.edges[:-1].astype(STEPS[self.step])]

    @cached_property
    def years(self) -> NDArray[np.int64]:
        return self.edges[:-1].astype("datetime64[Y]").astype(np.int64) + 1970

    @cached_property
    def durations(self) -> NDArray[np.float64]:
        """In years. Every whole month is a twelfth."""
        month = self.edges.astype("datetime64[M]")
        begins, ends = month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]")
        return np.diff(month.astype(np.int64) + (self.edges - begins) / (ends - begins)) / 12

    def index(self, days: Days) -> NDArray[np.int64]:
        """−1 before the first period, and the number of periods after the last."""
        return np.searchsorted(self.edges, days, side="right") - 1

    def share_left(self, days: Days) -> NDArray[np.float64]:
        """The share of its period that is left at noon on each day."""
        period = self.index(days)
        begins, ends = self.edges[period], self.edges[period + 1]
        return ((ends - days).astype(float) - 0.5) / (ends - begins).astype(float)

    def months_in_words(self, periods: NDArray[np.int64], shares: NDArray[np.float64]) -> str:
        """Such as "30 Apr–Jun, Sep", for the last share of each of some periods of one year.

        Empty for the whole year.
        """
        if self.durations[periods] @ shares > 1 - 1e-9:
            return ""
        ends = self.edges[periods + 1]
        days = np.ceil((ends - self.edges[periods]).astype(int) * shares).astype(int)
        begins = ends - days
        gaps = begins[1:] != ends[:-1]
        runs = zip(begins[np.append(True, gaps)], ends[np.append(gaps, True)] - 1, strict=True)
        return ", ".join(_in_words(first.item(), last.item()) for first, last in runs)


def _in_words(first: dt.date, last: dt.date) -> str:
    begins, ends = calendar.month_abbr[first.month], calendar.month_abbr[last.month]
    if first.day == 1:
        return begins if begins == ends else f"{begins}–{ends}"
    if begins != ends:
        return f"{first.day} {begins}–{ends}"
    return f"{first.day} {ends}" if first == last else f"{first.day}–{last.day} {ends}"
