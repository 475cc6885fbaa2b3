"""From a fit to F by period, by sector and by fate."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.estimators.shared.intervals import log_delta_limits
from analysis.estimators.shared.tag_probabilities import fishing_mortality
from analysis.estimators.tag_mortality.cells import Flags, Floats, total_by
from analysis.estimators.tag_mortality.fitting import Fit
from analysis.estimators.tag_retention.evidence import Hooking

MAX_CV = 2.0  # beyond it the interval spans a factor of thousands, and the value means nothing
FEW_TAGS = 10
BRIEF = 0.25  # a rate seen in less than this share of a period is not stretched over all of it


@dataclass(frozen=True)
class PeriodRate:
    period: str
    released: int
    returns: float
    expected: float
    F: float | None
    se: float | None
    lower: float | None
    upper: float | None
    note: str


@dataclass(frozen=True)
class Component:
    """A part of a year's fishing: a rate of capture, and the part of F that it causes."""

    year: int
    part: str
    returns: float
    rate: float
    se: float | None
    lower: float | None
    upper: float | None
    F: float


@dataclass(frozen=True)
class Coverage:
    """Where the tags say something. Models that are compared share it."""

    shares: Floats  # of each period that counts toward F: 1, unless tags arrived near its end
    tags: Floats  # at large in that part, and such that they would be reported
    covered: Flags

    @classmethod
    def of(cls, fit: Fit, from_day_of_release: bool) -> "Coverage":
        harvest = fit.study.causes.harvest
        tags = fit.likelihood.tags_at_large(fit.parameters)[:, harvest].mean(axis=1)
        shares = _counted_shares(fit) if from_day_of_release else np.ones(len(tags))
        return cls(shares, tags / shares, fit.rates.any(axis=1) | (tags / shares >= 1))


def _counted_shares(fit: Fit) -> Floats:
    histories, harvest = fit.study.histories, fit.study.causes.harvest
    carried_over = fit.likelihood.tags_carried_over(fit.parameters)[:, harvest].mean(axis=1)
    shares = np.ones(len(carried_over))
    late, time = histories.exposure < BRIEF, histories.count * histories.exposure
    for period in np.unique(histories.cohort[late & (carried_over < 1)[histories.cohort]]):
        released = histories.cohort == period
        early = released & ~late
        if (
            histories.count[early].sum() < FEW_TAGS
            and time[early].sum() < time[released & late].sum()
        ):
            shares[period] = histories.exposure[released & late].max()
    return shares


class Rates:
    """F is harvest in all sectors, plus the deaths among fish released alive."""

    def __init__(
        self, fit: Fit, coverage: Coverage, hooking: Hooking, confidence: float, dispersion: float
    ) -> None:
        self.fit, self.coverage, self.hooking = fit, coverage, hooking
        self.confidence, self.dispersion = confidence, dispersion
        self.periods, self.kept = fit.study.periods, fit.study.causes.harvest
        self.lethal = fishing_mortality(1.0 * self.kept, 1.0 * ~self.kept, hooking.value)
        self.counted = fit.rates * coverage.shares[:, None]
        self.f, self.harvest = self.counted @ self.lethal, self.counted @ self.kept
        self.returns = fit.likelihood.returns(fit.parameters)

    def errors(
        self, by_f: Floats, by_harvest: Floats | float = 0, by_m: Floats | float = 0
    ) -> Floats:
        """Delta method, for functions of each period's F and harvest and each M, one to a row."""
        by_rates = by_f[:, :, None] * self.lethal + np.multiply.outer(by_harvest, self.kept)
        from_hooking = by_f @ (self.counted @ ~self.kept) * self.hooking.se
        return np.sqrt(self._variances(by_rates, by_m) + from_hooking**2)

    def _variances(self, by_rates: Floats, by_m: Floats | float = 0) -> Floats:
        likelihood = self.fit.likelihood
        slopes = np.zeros((len(by_rates), likelihood.size))
        counted = by_rates * self.coverage.shares[:, None]
        slopes[:, likelihood.rates] = counted.reshape(len(slopes), likelihood.rates.stop)
        slopes[:, likelihood.m] = by_m
        return self.fit.covariance.variances(slopes, self.dispersion)

    @cached_property
    def se(self) -> Floats:
        return self.errors(np.eye(len(self.f)))

    @property
    def usable(self) -> Flags:
        """The periods with an F for the whole of them."""
        known = self.coverage.covered & ~self.fit.too_high & (self.se <= MAX_CV * self.f)
        return known & (self.coverage.shares == 1)

    def part(self, period: int) -> str:
        return self.periods.months_in_words(np.array([period]), self.coverage.shares[[period]])

    def components(self, years: list[int], parts: dict[str, Flags]) -> list[Component]:
        """For each year, each named set of causes."""
        rows = [(year, name) for year in years for name in parts]
        if not rows:
            return []
        cells = np.array([np.outer(self.periods.years == year, parts[name]) for year, name in rows])
        found = []
        for (year, name), within, variance in zip(rows, cells, self._variances(cells), strict=True):
            rate, se = float(self.counted[within].sum()), math.sqrt(variance)
            known = 0 < se <= MAX_CV * rate
            low, high = log_delta_limits(rate, se, self.confidence) if known else (None, None)
            f = float((self.counted * self.lethal)[within].sum())
            returns = round(float(self.returns[within].sum()), 2)
            found.append(Component(year, name, returns, rate, se if known else None, low, high, f))
        return found

    def by_period(self, expected: Floats) -> list[PeriodRate]:
        histories, returns = self.fit.study.histories, self.returns.sum(axis=1)
        released = total_by(histories.cohort, histories.count, len(self.periods))
        return [
            PeriodRate(
                label,
                int(released[period]),
                round(float(returns[period]), 2),
                round(float(expected[period]), 2),
                *self._period(period),
            )
            for period, label in enumerate(self.periods.labels)
        ]

    def _period(
        self, period: int
    ) -> tuple[float | None, float | None, float | None, float | None, str]:
        f, se, tags = float(self.f[period]), float(self.se[period]), self.coverage.tags[period]
        if not self.coverage.covered[period]:
            return None, None, None, None, "no tags at large"
        if self.fit.too_high[period]:
            return None, None, None, None, "at the upper bound"
        if f == 0:
            # The Poisson limit for a count of 0.
            upper = -math.log((1 - self.confidence) / 2) / float(tags)
            return 0.0, None, 0.0, upper, "no harvest reported: at the bound of 0"
        if se > MAX_CV * f:
            return None, None, None, None, "not identifiable"
        notes = [f"{self.part(period)} only"] if self.coverage.shares[period] < 1 else []
        if tags < FEW_TAGS:
            notes.append("few tags at large")
        return f, se, *log_delta_limits(f, se, self.confidence), "; ".join(notes)
