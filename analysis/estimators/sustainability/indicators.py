"""Indicators and triggers, after North Carolina's shad sustainability plan (2012)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.estimators.shared.assumptions import (
    SOURCES,
    YEAR_IS_OVER,
    unless,
)
from analysis.estimators.shared.checks import (
    unchecked,
    with_checks,
)
from analysis.estimators.shared.intervals import lognormal_chance_above, lognormal_limits
from analysis.estimators.shared.results import Check, Estimate, NotEstimableError, Result, Row
from analysis.estimators.shared.standing import TRIGGERED, WATCH, WITHIN, Standing, status_table
from analysis.estimators.shared.wording import spans

NAME = "sustainability"
INDEX, RELATIVE_F = "index", "relative_f"
PERCENTILE = {INDEX: 25, RELATIVE_F: 75}
YEARS_TO_WATCH, YEARS_TO_TRIGGER = 2, 3
ANY_OTHER = "any"
FEWEST_REFERENCE_YEARS = 3
PREFERRED_REFERENCE_YEARS = 10  # the plan's
_FIXED_REFERENCE = "The reference years are fixed"
_LONG_REFERENCE = "Each threshold rests on enough years"
_NO_RECENT_GAP = "The latest years have values"


class Value(NamedTuple):
    value: float
    se: float | None = None
    df: float | None = None  # of the error; with none, it is taken as known


@dataclass(frozen=True)
class Indicator:
    name: str
    index: Mapping[int, Value]  # by year
    landings: Mapping[int, float] | None = None  # With these it is relative F.
    unit: str = ""
    reference_years: Sequence[int] = ()  # none is all
    threshold: float | None = None  # an adopted one, in place of the percentile
    only_with: str | None = None  # another indicator's name, or ANY_OTHER
    last_year: int | None = None  # after which it is no longer followed
    about: Row = field(default_factory=dict)  # for the table of indicators
    open_year: int | None = None  # whose landings or samples are still coming in
    caution: str = ""  # of its index. With one it gets no verdict.
    index_is_open: bool = False  # The open year's samples are not all in.

    def index_for(self, year: int) -> Mapping[int, Value]:
        """Half a year's index has no part in the mean of the finished year before it."""
        if not self.index_is_open or year == self.open_year:
            return self.index
        return {each: value for each, value in self.index.items() if each != self.open_year}

    @property
    def type(self) -> str:
        return INDEX if self.landings is None else RELATIVE_F


@dataclass(frozen=True)
class Series:
    indicator: Indicator
    values: Mapping[int, Value]
    threshold: float
    reference_years: Sequence[int]

    @property
    def side(self) -> str:
        return "below" if self.indicator.type == INDEX else "above"

    def is_beyond(self, year: int) -> bool | None:
        """None if that is not known, or not yet."""
        if year not in self.values:
            return None
        value = self.values[year].value
        is_on = math.isclose(value, self.threshold, rel_tol=1e-9)
        if not is_on and (value < self.threshold) == (self.indicator.type == INDEX):
            return True
        return None if year == self.indicator.open_year else False

    def run(self, year: int) -> int:
        """The years in a row beyond the threshold. A missing one neither counts nor ends them."""
        count = 0
        for earlier in sorted((each for each in self.values if each <= year), reverse=True):
            if (is_beyond := self.is_beyond(earlier)) is False:
                break
            count += bool(is_beyond)
        return count

    def covers(self, year: int) -> bool:
        return min(self.values) <= year <= (self.indicator.last_year or year)


def centred_mean(index: Mapping[int, Value], year: int) -> tuple[Value, int] | None:
    """Over the year and its neighbours, and how many years that is. One year alone is no mean."""
    near = [index[each] for each in (year - 1, year, year + 1) if each in index]
    if year not in index or len(near) < 2:
        return None
    errors = [each.se for each in near if each.se is not None]
    se = math.hypot(*errors) / len(near) if len(errors) == len(near) else None
    # Satterthwaite's degrees of freedom
    spread = sum(
        (each.se / len(near) / se) ** 4 / each.df for each in near if se and each.se and each.df
    )
    mean = math.fsum(each.value for each in near) / len(near)
    return Value(mean, se, 1 / spread if spread else None), len(near)


def relative_f(index: Mapping[int, Value], landings: Mapping[int, float]) -> dict[int, Value]:
    """Landings over the centred mean of the index. The landings are taken as exact."""
    values = {}
    for year, landed in landings.items():
        mean, _ = centred_mean(index, year) or (None, 0)
        if mean and mean.value > 0 and math.isfinite(f := landed / mean.value):
            values[year] = Value(f, None if mean.se is None else f * mean.se / mean.value, mean.df)
    return values


def series_of(indicator: Indicator) -> Series:
    landings = indicator.landings
    values = dict(indicator.index) if landings is None else {}
    for year, landed in (landings or {}).items():
        values |= relative_f(indicator.index_for(year), {year: landed})
    if not values:
        lacks = "an index" if landings is None else "landings, an index and a next or last year's"
        raise NotEstimableError(f"No year has {lacks}.")
    if indicator.threshold is not None:
        return Series(indicator, values, indicator.threshold, ())
    reference = sorted(
        year
        for year in set(values) & set(indicator.reference_years or values)
        if year != indicator.open_year
    )
    if len(reference) < FEWEST_REFERENCE_YEARS:
        raise NotEstimableError(
            f"A threshold needs values in {FEWEST_REFERENCE_YEARS} reference years, and there "
            f"{'is' if len(reference) == 1 else 'are'} {len(reference)}."
        )
    known = [values[year].value for year in reference]
    threshold = float(np.percentile(known, PERCENTILE[indicator.type], method="linear"))
    return Series(indicator, values, threshold, reference)


def judge_indicators(indicators: Sequence[Indicator], confidence: float = 0.95) -> Result:
    all_series, warnings = [], []
    for indicator in indicators:
        try:
            all_series.append(series_of(indicator))
        except NotEstimableError as reason:
            warnings.append(f"{indicator.name}: Not estimable. {reason}")
    if not all_series:
        return Result(NAME, warnings=warnings)

    last = max(year for series in all_series for year in series.values)
    runs, thresholds, yearly, standings = [], [], [], []
    by_year: list[Row] = []
    summary: list[Row] = []
    errors: list[Row] = []
    faults: dict[str, list[str]] = defaultdict(list)
    for series in all_series:
        indicator, group = series.indicator, {"indicator": series.indicator.name}
        years = [year for year in range(min(series.values), last + 1) if series.covers(year)]
        own = [_standing(series, year, all_series) for year in years]
        standings += [] if indicator.caution else own
        by_year += [_row(series, *pair) for pair in zip(years, own, strict=True)]
        summary.append(_summary(series, own[-1]))
        run = series.run(years[-1])
        runs.append(Estimate("years_beyond", run, {**group, "year": years[-1]}, unit="in a row"))
        n = len(series.reference_years) or None
        thresholds.append(Estimate("threshold", series.threshold, group, n=n, unit=indicator.unit))
        for year, (value, se, df) in sorted(series.values.items()):
            limits = lognormal_limits(value, se, confidence, df)
            where = {**group, "year": year}
            yearly.append(Estimate(indicator.type, value, where, se, *limits, unit=indicator.unit))
            errors += [{**where, "se": se, "df": df}] if se and df else []
        for check, text in _doubts(series, years, all_series):
            warnings.append(f"{indicator.name}: {text}")
            faults[check].append(warnings[-1])
    runs.sort(key=lambda estimate: -estimate.value)
    tables = {"indicators": summary, "by_year": by_year, **status_table(standings)}
    tables |= {"errors": errors} if errors else {}
    result = Result(NAME, [*runs, *thresholds, *yearly], tables, warnings)
    return with_checks(result, _checks(faults, all_series))


def checks_with_no_indicator() -> list[Check]:
    return [unchecked(check.name, "No indicator has values.") for check in _checks({}, [])]


def _checks(faults: Mapping[str, Sequence[str]], all_series: Sequence[Series]) -> Iterator[Check]:
    """They set no caution, which would cost every indicator its verdict for the fault of one."""
    is_fitted = any(series.reference_years for series in all_series)
    adopted = "Each threshold is given."
    for name, otherwise, advice in (
        (
            SOURCES,
            unchecked(SOURCES, "No index has a caution, but an imported one cannot be checked."),
            "A rise or fall may come from that. The checks of the index say what to do.",
        ),
        (
            _FIXED_REFERENCE,
            "They are set." if is_fitted else adopted,
            "A long decline then lowers its own threshold. Set reference_years.",
        ),
        (
            _LONG_REFERENCE,
            f"Each percentile is of {PREFERRED_REFERENCE_YEARS} years or more."
            if is_fitted
            else unchecked(_LONG_REFERENCE, adopted),
            "It may be far out either way. Add reference years, or adopt a threshold.",
        ),
        (
            _NO_RECENT_GAP,
            "None is missing from the years that make a verdict.",
            "A trigger may come late. Enter what is missing.",
        ),
        (YEAR_IS_OVER, unchecked(YEAR_IS_OVER, "No year is known to be unfinished."), ""),
    ):
        yield unless(name, faults.get(name, ()), otherwise, advice)
    yield unchecked(
        "Each index is in proportion to abundance",
        "Catch rates can hold up as a stock falls, which hides a decline.",
    )
    yield unchecked(
        "Landings are reported alike in every year",
        "A fall in reporting lowers relative F.",
    )


def _partners(series: Series, all_series: Sequence[Series]) -> list[Series]:
    wanted = series.indicator.only_with
    return [s for s in all_series if s is not series and wanted in (ANY_OTHER, s.indicator.name)]


def _standing(series: Series, year: int, all_series: Sequence[Series]) -> Standing:
    indicator, run = series.indicator, series.run(year)
    level = f"the threshold of {_figure(series.threshold)}"
    lasting = "for one year" if run == 1 else f"for {run} years in a row"
    reason = f"{series.side} {level} {lasting}" if run else f"not {series.side} {level}"
    status = TRIGGERED if run >= YEARS_TO_TRIGGER else WATCH if run >= YEARS_TO_WATCH else WITHIN
    if status == TRIGGERED and indicator.only_with:
        partners = [
            s for s in _partners(series, all_series) if s.covers(year) and not s.indicator.caution
        ]
        if also := [s.indicator.name for s in partners if s.run(year) >= YEARS_TO_TRIGGER]:
            reason += f", together with {also[0]}"
        else:
            other = "another indicator" if indicator.only_with == ANY_OTHER else indicator.only_with
            status, reason = WATCH, f"{reason}, but triggers only together with {other}"
    value = chance = None
    if series.is_beyond(year) is not None:
        value, se, df = series.values[year]
        chance = lognormal_chance_above(value, se, series.threshold, df)
        if chance is not None and indicator.type == INDEX:
            chance = 1 - chance
    elif year in series.values:
        reason = f"{year} is not over; before that, {reason}"
    else:
        reason = f"no value for {year}; before that, {reason}"
    return Standing(
        indicator=indicator.name,
        status=status,
        reason=reason,
        value=value,
        year=year,
        unit=indicator.unit,
        threshold=series.threshold,
        probability=chance,
        probability_of="" if chance is None else f"{year} is {series.side} the threshold",
        provisional=year == indicator.open_year and value is not None,
    )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _row(series: Series, year: int, standing: Standing) -> Row:
    indicator, known = series.indicator, series.values.get(year)
    note = "not over" if year == indicator.open_year else ""
    row = {
        "indicator": indicator.name,
        "year": year,
        "value": known.value if known else None,
        "threshold": series.threshold,
        "beyond": series.is_beyond(year),
        "years_beyond": series.run(year),
        "status": None if indicator.caution else standing.status,
        "note": note if known else f"missing: {_why_missing(indicator, year)}",
    }
    if indicator.landings is None:
        return row
    mean, count = centred_mean(indicator.index_for(year), year) or (None, None)
    return {
        **row,
        "landings": indicator.landings.get(year),
        "mean_index": mean.value if mean else None,
        "years_in_mean": count,
    }


def _why_missing(indicator: Indicator, year: int) -> str:
    if year not in indicator.index:
        return "no index"
    if year not in (indicator.landings or ()):
        return "no landings"
    has_mean = centred_mean(indicator.index_for(year), year)
    return "the index is zero" if has_mean else "no index either side"


def _summary(series: Series, latest: Standing) -> Row:
    indicator = series.indicator
    return {
        "indicator": indicator.name,
        "type": indicator.type,
        "latest_year": latest.year,
        "status": None if indicator.caution else latest.status,
        "value": latest.value,
        "threshold": series.threshold,
        "unit": indicator.unit,
        "reference_years": spans(series.reference_years),
        "only_with": indicator.only_with,
        **indicator.about,
    }


def _doubts(
    series: Series, years: Sequence[int], all_series: Sequence[Series]
) -> Iterator[tuple[str, str]]:
    """Each warning, after the check that it fails, if any."""
    indicator, used = series.indicator, series.reference_years
    if indicator.caution:
        yield SOURCES, f"There is no verdict, since its index has a caution ({indicator.caution})."
    if missing := [year for year in years if year not in series.values]:
        text = f"There is no value for {spans(missing)}. That neither counts nor ends a run."
        yield _NO_RECENT_GAP if missing[-1] in years[-YEARS_TO_TRIGGER:] else "", text
    if indicator.open_year in series.values:
        what = "samples" if indicator.index_is_open or indicator.landings is None else "landings"
        text = (
            f"The {what} of {indicator.open_year} are still coming in, so that year counts only "
            f"if it is already {series.side} the threshold. Recompute once the season is over."
        )
        yield YEAR_IS_OVER, text
    if used and not indicator.reference_years:
        text = "No reference years are set, so the threshold is of all years and moves with each."
        yield _FIXED_REFERENCE, text
    elif used and (absent := set(indicator.reference_years) - set(used)):
        yield "", f"The threshold lacks the reference years {spans(absent)}."
    if 0 < len(used) < PREFERRED_REFERENCE_YEARS:
        yield _LONG_REFERENCE, f"The threshold rests on only {len(used)} years."
    if indicator.only_with and not _partners(series, all_series):
        text = "It triggers only together with another, which has no values, so it cannot trigger."
        yield "", text
