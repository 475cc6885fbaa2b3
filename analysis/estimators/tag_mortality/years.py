"""F, M, Z and u for each year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from analysis.estimators.shared.intervals import log_delta_limits, normal_quantile
from analysis.estimators.shared.periods import Periods
from analysis.estimators.shared.results import Estimate, NotEstimableError
from analysis.estimators.shared.tag_probabilities import lasts
from analysis.estimators.tag_mortality.cells import Floats, Integers, Stretch, total_by
from analysis.estimators.tag_mortality.fitting import M_BOUNDS, RATE_BOUNDS
from analysis.estimators.tag_mortality.landings import LandingsLine
from analysis.estimators.tag_mortality.rates import FEW_TAGS, MAX_CV, Rates

MAX_M_SE = 1.0  # per year
WHOLE_YEAR = "per year"


@dataclass(frozen=True)
class FilledMonth:
    month: str
    landings: float
    F: float
    se: float


@dataclass(frozen=True)
class _Stretches:
    """The stretches of a year that count, in order, each with an F that is `weights`·F."""

    weights: Floats  # [stretch, period]
    durations: Floats
    months: str  # in words; empty for the whole year
    filled: dict[int, tuple[str, float]]  # by stretch: the month predicted, and the share of it


@dataclass(frozen=True)
class _Year:
    """Four quantities, with a row of slopes for each: F from the tags alone, F, Z and u."""

    year: int
    periods: Integers
    stretches: _Stretches
    values: Floats
    by_f: Floats  # by each stretch's
    by_harvest: Floats
    by_m: Floats


def with_limits(estimate: Estimate, confidence: float) -> Estimate:
    """Limits that keep F and Z above 0, M at 0 or more, and u between 0 and 1."""
    value, se = estimate.value, estimate.se or 0.0
    if estimate.quantity == "M":
        half = normal_quantile(confidence) * se
        return replace(estimate, lower=max(value - half, 0.0), upper=value + half)
    if estimate.quantity != "u":
        lower, upper = log_delta_limits(value, min(se, MAX_CV * value), confidence)
        return replace(estimate, lower=lower, upper=upper)
    if value == 0:
        return replace(estimate, se=None)
    left = max(1 - value, 1e-12)
    rate = -math.log(left)
    limits = log_delta_limits(rate, min(se / left, MAX_CV * rate), confidence)
    return replace(estimate, lower=-math.expm1(-limits[0]), upper=-math.expm1(-limits[1]))


class Years:
    def __init__(self, rates: Rates, landings: Mapping[str, float] | None = None) -> None:
        """Months without tags are filled in if there are `landings`, by YYYY-MM."""
        self.rates, self.fit, self.periods = rates, rates.fit, rates.periods
        self.warnings: list[str] = []
        self.about_m: list[str] = []  # those of the warnings
        self.shares: dict[int, float] = {}  # of each year's fishing, that its F covers
        self.filled: list[FilledMonth] = []
        self.line = None if landings is None else self._line(landings)
        m_level, covered, years = (
            self.fit.likelihood.m_level,
            rates.coverage.covered,
            self.periods.years,
        )
        natural = [self._natural(level) for level in np.unique(m_level)]
        self.warnings += self.about_m
        plans = [self._plan(year) for year in np.unique(years[covered]).tolist()]
        # All at once, since each solve with the information matrix has a cost of its own.
        errors = rates.errors(
            np.vstack([plan.by_f @ plan.stretches.weights for plan in plans]),
            np.vstack([plan.by_harvest @ plan.stretches.weights for plan in plans]),
            np.vstack([plan.by_m for plan in plans]),
        )
        self.estimates: list[Estimate] = []
        for plan, own in zip(plans, errors.reshape(len(plans), -1), strict=True):
            self.estimates += self._year(plan, own, natural[m_level[plan.periods[0]]])

    def _line(self, landings: Mapping[str, float]) -> LandingsLine | None:
        rates = self.rates
        usable = rates.usable & (self.periods.durations > 1 / 12 - 1e-9)
        try:
            return LandingsLine.through(self.periods.labels, rates.f, usable, landings)
        except NotEstimableError as reason:
            self.warnings.append(f"No months are filled in from landings: {reason}.")
            return None

    def _plan(self, year: int) -> _Year:
        rates, likelihood = self.rates, self.fit.likelihood
        periods = np.flatnonzero((self.periods.years == year) & rates.coverage.covered)
        stretches, level = self._stretches(year, periods), likelihood.m_level[periods[0]]
        weights, durations = stretches.weights, stretches.durations
        f, harvest = weights @ rates.f, np.maximum(weights @ rates.harvest, 0.0)
        natural = self.fit.parameters[likelihood.m][level] * durations
        u, u_by_harvest, u_by_total = _exploitation(harvest, f + natural)
        ones, by_m = np.ones(len(f)), np.zeros((4, likelihood.m.stop - likelihood.m.start))
        tagged = np.array([stretch not in stretches.filled for stretch in range(len(f))])
        by_f, by_harvest = np.array([tagged, ones, ones, u_by_total]), np.zeros((4, len(f)))
        by_harvest[3] = u_by_harvest
        by_m[2:, level] = durations.sum(), u_by_total @ durations
        values = np.array([f @ tagged, f.sum(), (f + natural).sum(), u])
        return _Year(year, periods, stretches, values, by_f, by_harvest, by_m)

    def _year(self, plan: _Year, errors: Floats, m: Estimate | None) -> list[Estimate]:
        year, periods, stretches = plan.year, plan.periods, plan.stretches
        if problem := self._problem(periods, plan.values[0], errors[0]):
            self.warnings.append(f"No F for {year}: {problem}.")
            return []
        if stretches.filled:
            errors = np.hypot(errors, self._fill(year, stretches, plan.by_f + plan.by_harvest))
        self._warn(year, periods, stretches)
        self.shares[year] = self._share_of_year(periods, stretches)

        n, over = round(float(self.rates.returns[periods].sum())), stretches.months
        units = [f"over {over}"] * 3 if over else [WHOLE_YEAR, WHOLE_YEAR, ""]
        f, z, u = (
            with_limits(
                Estimate(name, value, {"year": year}, se, n=n, unit=unit), self.rates.confidence
            )
            for name, value, se, unit in zip(
                "FZu", plan.values[1:].tolist(), errors[1:].tolist(), units, strict=True
            )
        )
        return [f, replace(m, group={"year": year}), z, u] if m else [f, u]

    def _stretches(self, year: int, periods: Integers) -> _Stretches:
        shares = self.rates.coverage.shares[periods]
        weights = np.zeros((len(periods), len(self.periods)))
        weights[np.arange(len(periods)), periods] = 1
        durations = self.periods.durations[periods] * shares
        tagged = _Stretches(weights, durations, self.periods.months_in_words(periods, shares), {})
        if not self.line:
            return tagged

        calendar = Periods.between(
            np.datetime64(f"{year}-01-01"), np.datetime64(f"{year}-12-31"), "month"
        )
        months = calendar.index(self.periods.edges[periods])
        counted, rows, filled = np.zeros(12), list[tuple[Floats, float]](), {}
        for month, label in enumerate(calendar.labels):
            own = np.flatnonzero(months == month)
            counted[month] = shares[own].sum()
            if counted[month] < 1 and label in self.line.landings:
                rest, counted[month] = 1 - counted[month], 1
                filled[len(rows)] = label, float(rest)
                rows.append((rest * self.line.weights(label), rest / 12))
            rows += [(weights[place], durations[place]) for place in own]
        if durations[-1] < shares[-1] / 12 - 1e-9:  # the last month stops today
            calendar = Periods.between(calendar.edges[0], self.periods.edges[-1] - 1, "month")
        within = np.flatnonzero(counted[: len(calendar)])
        words = calendar.months_in_words(within, counted[within])
        return _Stretches(
            np.array([r[0] for r in rows]), np.array([r[1] for r in rows]), words, filled
        )

    def _share_of_year(self, periods: Integers, stretches: _Stretches) -> float:
        """By each month's usual F. A month that no year covers is taken to be average."""
        if self.periods.step == "year" or stretches.filled or not stretches.months:
            return float(stretches.durations.sum())
        month = self.periods.edges[:-1].astype("datetime64[M]").astype(np.int64) % 12
        tags = self.rates.coverage.tags * self.rates.coverage.covered
        caught = total_by(month, tags * self.rates.f, 12)
        exposed = total_by(month, tags * self.rates.coverage.shares * self.periods.durations, 12)
        usual = caught / np.maximum(exposed, 1e-12)
        usual[exposed == 0] = usual[exposed > 0].mean()
        return float(12 * usual[month[periods]] @ stretches.durations / usual.sum())

    def _fill(self, year: int, stretches: _Stretches, slopes: Floats) -> Floats:
        """Lists the months filled in, and gives the prediction error of each row of `slopes`."""
        line, places = self.line, list(stretches.filled)
        assert line is not None
        months = [month for month, _ in stretches.filled.values()]
        shares = np.array([share for _, share in stretches.filled.values()])
        f, errors = (
            stretches.weights[places] @ self.rates.f,
            self.rates.errors(stretches.weights[places]),
        )
        for month, share, value, error in zip(months, shares, f, errors, strict=True):
            se = math.sqrt(error**2 + line.prediction_variance([month], np.array([share])))
            self.filled.append(FilledMonth(month, line.landings[month], float(value), se))
        self.warnings.append(
            f"F for {year} includes {f.sum():.3g} for months without tags ({len(months)}), "
            f"predicted from landings, which explain {line.r_squared:.0%} of the variation in "
            "monthly F." + " So weak a line could be chance." * (not line.is_convincing)
        )
        if beyond := [month for month in months if line.landings[month] > line.most_landed]:
            self.warnings.append(
                f"More was landed in {', '.join(beyond)} than in any month with tags, so that "
                "prediction goes beyond the data."
            )
        return np.sqrt([line.prediction_variance(months, row[places] * shares) for row in slopes])

    def _warn(self, year: int, periods: Integers, stretches: _Stretches) -> None:
        coverage = self.rates.coverage
        if stretches.months:
            self.warnings.append(
                f"F, Z and u for {year} cover {stretches.months} only, not the whole year. "
                "Fishing in the other months is not in them."
            )
        for period in periods[coverage.shares[periods] < 1]:
            self.warnings.append(
                f"Few or no tags were at large until late in {self.periods.labels[period]}, so "
                f"only {self.rates.part(period)} counts toward F"
                + (" from the tags." if stretches.filled else ".")
            )
        if (thin := int((coverage.tags[periods] < FEW_TAGS).sum())) > 0:
            self.warnings.append(
                f"In {thin} of the {len(periods)} periods of {year}, fewer than {FEW_TAGS} tags "
                "that would be reported were at large, so F is less certain than its interval says."
            )

    def _problem(self, periods: Integers, f: float, se: float) -> str:
        if self.fit.too_high[periods].any():
            return (
                f"it is at its upper bound of {RATE_BOUNDS[1]:g} in a period, because more tags "
                "came back than the reporting rate, retention and survival allow. Check those; "
                "if few tags were at large, use a yearly step or an earlier end"
            )
        if f == 0:
            return "no harvested fish was reported, so it is at its bound of 0"
        return "" if se <= MAX_CV * f else "it is not identifiable from these returns"

    def _natural(self, level: int) -> Estimate | None:
        fit, place = self.fit, self.fit.likelihood.m.start + level
        value = float(fit.parameters[place])
        if not fit.estimated[place]:
            given = Estimate("M", value, se=fit.model.m_se or None, unit=WHOLE_YEAR)
            return with_limits(given, self.rates.confidence) if given.se else given
        years = self.periods.years[fit.likelihood.m_level == level]
        name = f"M for {years[0]}" + (f"–{years[-1]}" if years[-1] > years[0] else "")
        se, advice = fit.se(place, self.rates.dispersion), "Set M to a number if one is known."
        if se > max(MAX_M_SE, value) or fit.study.is_one_season:
            problem = "is not identifiable from these returns"
        elif fit.at_bound[place]:
            bound = M_BOUNDS[int(value > 1)]
            problem = f"is at its bound of {bound:g}, and F is the value that goes with that"
        else:
            if se > value:
                self.about_m.append(f"{name} is poorly determined. {advice}")
            return with_limits(Estimate("M", value, se=se, unit=WHOLE_YEAR), self.rates.confidence)
        self.about_m.append(f"{name} {problem}. M and Z are not shown. {advice}")
        return None


def _exploitation(harvest: Floats, total: Floats) -> tuple[float, Floats, Floats]:
    """The chance that a fish alive as the stretches begin is harvested, and its two slopes."""
    each, arrives = Stretch(np.maximum(total, 1e-12)), lasts(np.cumsum(total) - total)
    taken = arrives * harvest * each.at_risk
    afterwards = taken.sum() - np.cumsum(taken)
    return float(taken.sum()), arrives * each.at_risk, arrives * harvest * each.slope - afterwards
