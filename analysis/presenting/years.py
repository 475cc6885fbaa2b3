"""What a program's results say of one year."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.estimators.shared.results import Estimate, Result, Row
from analysis.methods.shared.base import Method
from analysis.models import SavedAnalysis
from fieldlog.core.errors import refusal


def years_estimated(analyses: Sequence[SavedAnalysis]) -> list[int]:
    """The latest first."""
    runs = (analysis.good_run for analysis in analyses if analysis.good_run)
    return sorted({year for run in runs for year in run.summary.years}, reverse=True)


def speaking_of(year: int, analyses: Sequence[SavedAnalysis]) -> list[SavedAnalysis]:
    """Those with estimates for the year, and those whose estimates belong to no one year."""
    if not 1850 <= year <= 2200:
        raise refusal("year", "Give a year from 1850 to 2200.")
    years = years_estimated(analyses)
    if years and year not in years:
        listed = ", ".join(map(str, reversed(years)))
        raise refusal("year", f"There are no estimates for {year}. There are for {listed}.")
    found = [
        analysis
        for analysis in analyses
        if analysis.method.is_reported
        and analysis.good_run
        and analysis.good_run.summary.headline
        and year in (analysis.good_run.summary.years or [year])
    ]
    if not found:
        raise refusal("year", "This program has no estimates yet.")
    return found


def estimates_of(year: int, result: Result) -> list[Estimate]:
    return [estimate for estimate in result.estimates if estimate.group.get("year", year) == year]


def bearing_on(year: int, method: Method, result: Result) -> list[Estimate]:
    """A survival is named for the year that it starts in, so the latest is of an earlier one."""
    if not method.years_of_records:
        return estimates_of(year, result)
    years = (one.group.get("year", year) for one in result.named(method.headline))
    since = max((one for one in years if one < year), default=year)
    return [one for one in result.estimates if since <= one.group.get("year", year) <= year]


def up_to(year: int, result: Result) -> Result:
    """Without the estimates and rows of later years."""

    def is_by_then(row: Row) -> bool:
        return not isinstance(row.get("year"), int) or row["year"] <= year

    return replace(
        result,
        estimates=[estimate for estimate in result.estimates if is_by_then(estimate.group)],
        tables={name: list(filter(is_by_then, rows)) for name, rows in result.tables.items()},
    )
