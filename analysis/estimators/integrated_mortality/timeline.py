"""The window of the fit, cut into periods, seasons and years. Months count from January 1970."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.estimators.integrated_mortality import inputs
from analysis.estimators.integrated_mortality.arrays import Floats, Integers, room_for
from analysis.estimators.integrated_mortality.inputs import (
    DEFAULT_YEARS,
    MAX_PERIODS,
    Evidence,
    Options,
)
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.tag_checks import HANDFUL
from analysis.estimators.shared.tagged_fish import month_label, month_numbers

QUARTERS = (3, 6, 9, 12)
MAX_MONTHS = 600
CLOSED_SHARE = 0.05  # of the recoveries
FOLLOWED_MONTHS = 24  # after the last release, by default; later there are few tags to go by


@dataclass(frozen=True)
class Timeline:
    edges: Integers  # the first month of each period, and the month after the last
    year_start: int
    seasons: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def room(self) -> int:
        """The number of periods in the model's arrays. Those past the end last no time."""
        return room_for(len(self), 4)

    @property
    def months(self) -> Integers:
        return np.diff(self.edges)

    @property
    def years(self) -> Integers:
        """A year is named for the calendar year in which it starts."""
        return (self.edges[:-1] - (self.year_start - 1)) // 12 + 1970

    @property
    def labels(self) -> list[str]:
        return [self.span(period, period) for period in range(len(self))]

    def span(self, first: int, last: int) -> str:
        begins, ends = month_label(self.edges[first]), month_label(self.edges[last + 1] - 1)
        return begins if begins == ends else f"{begins} to {ends}"

    def period_of(self, months: Integers) -> Integers:
        """−1 before the first period, and the number of periods after the last."""
        return np.searchsorted(self.edges, months, side="right") - 1

    def holds(self, months: Integers) -> np.ndarray:
        return (months >= self.edges[0]) & (months < self.edges[-1])

    def stretches(self, grain: str) -> list[str]:
        """For each period, the name of the stretch of time through which a rate holds."""
        starts = self.edges[:-1] % 12 + 1
        if grain == inputs.CONSTANT:
            return [""] * len(self)
        if grain == inputs.RECURRING:
            seasons = np.searchsorted(self.seasons, starts, side="right") - 1
            return [self._season_name(season) for season in seasons]
        number = {
            inputs.PERIOD: np.arange(len(self)),
            inputs.SEASON: np.cumsum(np.isin(starts, self.seasons)),
            inputs.YEAR: self.years,
        }[grain]
        first, after = np.searchsorted(number, number), np.searchsorted(number, number, "right")
        return [self.span(a, b - 1) for a, b in zip(first, after, strict=True)]

    def in_words(self, periods: Integers) -> str:
        """Such as "Mar–Jun, Sep"."""
        runs = np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1)
        return ", ".join(_named(self.edges[run[0]], self.edges[run[-1] + 1] - 1) for run in runs)

    def _season_name(self, season: int) -> str:
        following = self.seasons[(season + 1) % len(self.seasons)]
        return _named(self.seasons[season] - 1, following - 2)


def _named(first: int, last: int) -> str:
    begins, ends = calendar.month_abbr[first % 12 + 1], calendar.month_abbr[last % 12 + 1]
    return begins if begins == ends else f"{begins}–{ends}"


def month_of(label: str) -> int:
    return int(np.datetime64(label, "M").astype(np.int64))


def share_of_month_left(dates: pd.Series) -> Floats:
    """At noon on each date."""
    days = pd.DatetimeIndex(dates)
    return np.asarray((days.days_in_month - days.day + 0.5) / days.days_in_month, dtype=float)


def choose_timeline(evidence: Evidence, options: Options) -> Timeline:
    period_starts = tuple(options.period_starts or range(1, 13))
    seasons = tuple(sorted(options.seasons or options.period_starts or QUARTERS))
    if not {*seasons, options.year_start} <= set(period_starts):
        raise ValueError("The year and each season must start where a period starts.")
    first, last = _window(evidence, options)
    months = np.arange(first, last + 1)
    edges = np.append(months[np.isin(months % 12 + 1, period_starts) | (months == first)], last + 1)
    if len(edges) - 1 > MAX_PERIODS or len(months) > MAX_MONTHS:
        raise NotEstimableError(
            f"From {month_label(first)} to {month_label(last)} is {len(edges) - 1} periods, and "
            f"the limit is {MAX_PERIODS} periods in {MAX_MONTHS // 12} years. Set a later start, "
            "an earlier end or longer periods."
        )
    return Timeline(edges, options.year_start, seasons)


def _with_closed_season(last: int, fish: pd.DataFrame, options: Options) -> int:
    """The end of this month's year, if it is past and in earlier years little was caught later."""
    months_left = (options.year_start - 2 - last) % 12
    caught = month_numbers(fish["returned_latest"].fillna(fish["scanned"]))
    earlier = (fish["returned_latest"].notna() | fish["scanned"].notna()) & (
        caught <= last + months_left - 12
    )
    counts = fish["count"][earlier]
    later = counts[(caught[earlier] - last - 1) % 12 < months_left].sum()
    is_past = month_of(options.last_whole_month or "1970-01") >= last + months_left
    is_closed = counts.sum() >= HANDFUL and later <= CLOSED_SHARE * counts.sum()
    return last + months_left if is_past and is_closed else last


def _window(evidence: Evidence, options: Options) -> tuple[int, int]:
    fish, histories = evidence.fish, evidence.histories
    released = np.append(month_numbers(fish["released"]), month_numbers(histories["released"]))
    limits = [month_of(limit) for limit in (options.end, options.last_whole_month) if limit]
    if limits:
        released = released[released <= min(limits)]
    if options.start:
        released = released[released >= month_of(options.start)]
    if not released.size:
        raise NotEstimableError(
            "No tagged fish was released in the chosen months. The current month counts once it "
            "is over."
        )
    if not options.end:
        dates = (fish["returned_latest"], fish["scanned"], histories["month"])
        recorded = np.concatenate([released, *(month_numbers(each.dropna()) for each in dates)])
        limits += [_with_closed_season(recorded.max(), fish, options)]
        limits += [released.max() + FOLLOWED_MONTHS]
    last = int(min(limits))
    if not options.start:
        last_year_began = last - (last - (options.year_start - 1)) % 12
        recent = min(last_year_began - 12 * (DEFAULT_YEARS - 1), released.max())
        released = released[released >= recent]
    return int(released.min()), last
