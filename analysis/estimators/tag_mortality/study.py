"""The histories, arranged once so that every model fitted to them is quick to evaluate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.estimators.shared.periods import Periods
from analysis.estimators.tag_mortality.causes import Causes, Reports
from analysis.estimators.tag_mortality.cells import (
    Flags,
    Floats,
    Integers,
    Spans,
    distinct,
    total_by,
)
from analysis.estimators.tag_mortality.histories import Histories

_SEASON_YEARS = 1 / 3


@dataclass(frozen=True)
class Tags:
    """Rows of `count` fish, each with a span of periods."""

    spans: Spans
    count: Floats
    double_tagged: Flags
    elapsed: Floats  # years at large before the span begins
    reportable: Flags  # [cause, kind]: the causes that count, for each kind of span
    high_reward: Flags  # [kind]

    @cached_property
    def doubles(self) -> tuple[Integers, Spans]:
        rows = np.flatnonzero(self.double_tagged)
        return rows, self.spans.only(rows)


class Study:
    """A return's chance is that of lasting until its span, times that of a report within it.

    The log of the first is linear in the rates, so only the total time at large is needed, and
    returns from all cohorts pool into a few rows for each period.
    """

    def __init__(
        self, histories: Histories, periods: Periods, chronic_loss: bool, wear: bool = False
    ) -> None:
        self.wear = wear
        self.histories, self.periods, self.chronic_loss = histories, periods, chronic_loss
        self.durations, self.causes = periods.durations, Causes.of(histories)
        self.reports = Reports.of(histories, self.causes)
        self.as_reported = self._returned(self.reports)
        anchored = self.reports.anchored(histories, self.causes, periods.years)
        self.returned = self.as_reported if anchored is self.reports else self._returned(anchored)
        self.unreturned, self.released = self._followed()

        waited = histories.count * (histories.reported & (histories.first > histories.cohort))
        size = len(periods) + 1
        self.time_at_first = total_by(histories.cohort, waited * histories.exposure, size)[:-1]
        flow = total_by(histories.cohort + 1, waited, size) - total_by(
            histories.first, waited, size
        )
        self.time_later = np.cumsum(flow)[:-1]

    @cached_property
    def is_one_season(self) -> bool:
        """M shows only in how tags put on at different times differ, so such a study has none."""
        histories, ends = self.histories, np.cumsum(self.durations)
        times = ends[histories.cohort] - histories.exposure * self.durations[histories.cohort]
        mean = np.average(times, weights=histories.count)
        return bool(
            np.average((times - mean) ** 2, weights=histories.count) < _SEASON_YEARS**2 / 12
        )

    @cached_property
    def vaguely_dated(self) -> Tags:
        """The returns that could be in several periods, with their cohorts."""
        reports, histories = self.reports, self.histories
        vague = (histories.last > histories.first)[reports.row]
        some = reports.row[vague], reports.choice[vague], reports.count[vague]
        return self._returned(Reports(*some, reports.choices), by_cohort=True)

    def _returned(self, reports: Reports, by_cohort: bool = False) -> Tags:
        histories, row = self.histories, reports.row
        cohort, first, last = histories.cohort[row], histories.first[row], histories.last[row]
        double, exposure = histories.double_tagged[row], histories.exposure[row]
        begins = np.append(0.0, np.cumsum(self.durations))
        elapsed = begins[first] - begins[cohort + 1] + exposure * self.durations[cohort]
        # Unless tags wear, only the chance that one of two is left depends on how old they are.
        elapsed *= (first > cohort) & (double | self.wear) & self.chronic_loss
        exposure = np.where(first == cohort, exposure, 1.0)
        cohort = np.where((first == cohort) | by_cohort, cohort, -1)
        kinds, kind = np.unique(
            2 * reports.choice + histories.high_reward[row], return_inverse=True
        )
        rows, place = distinct(kind, cohort, first, last, double, exposure, elapsed)
        return Tags(
            Spans(cohort[rows], first[rows], last[rows], kind[rows], exposure[rows]),
            total_by(place, reports.count),
            double[rows],
            elapsed[rows],
            reports.choices[kinds // 2].T,
            kinds % 2 == 1,
        )

    def _followed(self) -> tuple[Tags, Floats]:
        """The fish that were never reported, and how many of each row were released."""
        histories = self.histories
        cohort, horizon, exposure = histories.cohort, histories.horizon, histories.exposure
        rewards, kind = np.unique(histories.high_reward, return_inverse=True)
        rows, place = distinct(kind, cohort, horizon, histories.double_tagged, exposure)
        unreturned = Tags(
            Spans(cohort[rows], cohort[rows], horizon[rows], kind[rows], exposure[rows]),
            total_by(place, histories.count * ~histories.reported),
            histories.double_tagged[rows],
            np.zeros(len(rows)),
            np.ones((len(self.causes), len(rewards)), dtype=bool),
            rewards,
        )
        return unreturned, total_by(place, histories.count)
