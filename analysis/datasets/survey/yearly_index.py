"""A yearly index of abundance, from `index` records or from a saved `cpue` analysis."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
from django.db.models import QuerySet

from analysis.datasets import waters
from analysis.datasets.base import frame_of
from analysis.datasets.survey.samples import MIXED_MESHES
from analysis.datasets.upstream import Upstream, upstream_for
from analysis.estimators.cpue.ages import UNDERSTATED
from analysis.estimators.cpue.coverage import COMPARE_ALIKE, NOT_A_TREND, unlike_latest
from analysis.estimators.cpue.doubts import CHECK_SOAKS
from analysis.estimators.cpue.grouping import opening, series_of
from analysis.estimators.cpue.strata import NO_MEAN, UNWEIGHTED
from analysis.estimators.shared.results import NotEstimableError, Result, Row
from fieldlog.core.models import Program, Species
from fieldlog.core.models.record import name_key
from fieldlog.harvest.models import IndexValue

CPUE = "cpue"
INDEX_KINDS = frozenset({"index"})  # for a method's `reads`
CPUE_QUANTITIES = (
    "mean_cpue",
    "pooled_cpue",
    "mean_daily_cpue",
    "peak_daily_cpue",
    "geometric_mean_cpue",
)
COLUMNS = ["area", "year", "value", "se"]
_USUAL_YEARS = 3
# How the warnings end that bear on a CPUE's yearly values.
_PASSED_ON = (
    UNDERSTATED,
    MIXED_MESHES,
    NOT_A_TREND,
    COMPARE_ALIKE,
    CHECK_SOAKS,
    NO_MEAN,
    UNWEIGHTED,
)


@dataclass(frozen=True)
class YearlyIndex:
    name: str
    title: str
    rows: pd.DataFrame  # `area` (blank if none), `year`, `value` and `se`, by area and year
    unit: str = ""
    # The filters of a saved analysis. Nothing is known of those of an imported index.
    months: Sequence[int] = ()
    sex: str | None = None
    caution: str = ""
    gear: str | None = None
    is_imported: bool = True
    df: Mapping[int, float] = field(default_factory=dict)  # of each year's error, where known
    warnings: Sequence[str] = ()  # of a saved analysis, where they bear on its yearly values
    unlike_latest: Sequence[int] = ()  # years whose other sites or months are shown to matter
    open_year: int | None = None  # whose sampling is not over


def index_rests_on(name: str | None) -> list[str]:
    """For a method's `rests_on`: the saved analysis that `yearly_index` may read."""
    return [name or CPUE]


def _records(program: Program, species: Species) -> QuerySet[IndexValue]:
    return waters.here(IndexValue.objects.live(program)).filter(species=species)


def imported_names(program: Program, species: Species) -> list[str]:
    names = _records(program, species).values_list("name", flat=True)
    spelled = {name_key(name): name for name in sorted(names.distinct(), reverse=True)}
    return sorted(spelled.values())


def yearly_index(
    program: Program,
    species: Species,
    name: str | None = None,
    *,
    area: str | None = None,
    gear: str | None = None,
    quantity: str = "mean_cpue",
    protocol: str | None = None,
) -> YearlyIndex:
    """The imported index of that name, or else the saved `cpue` analysis.

    With no name it is the species' only imported index or, if it has none, the analysis `cpue`.
    `gear`, `protocol` and `quantity` choose among an analysis's estimates. Raises
    NotEstimableError.
    """
    own = {column: column for column in ("name", "water", *COLUMNS)}
    imported = frame_of(_records(program, species), **own)
    imported["name"] = _one_spelling(imported["name"])
    names = sorted(set(imported["name"]))
    matching = [each for each in names if not name or name_key(each) == name_key(name)]
    if len(matching) > 1:
        raise NotEstimableError(f"Choose one of the indices: {', '.join(names)}.")
    if matching:
        rows = imported[imported["name"] == matching[0]]
        waters.note(rows["water"].unique())
        return YearlyIndex(matching[0], matching[0], _tidy(rows, matching[0], area))
    try:
        return _from_cpue(program, species, name or CPUE, area, gear, protocol, quantity)
    except NotEstimableError as error:
        known = f"The imported indices of {species} are {', '.join(names)}."
        none = f"No index of {species} has been imported."
        raise NotEstimableError(f"{error} {known if names else none}") from None


def _from_cpue(
    program: Program,
    species: Species,
    name: str,
    area: str | None,
    gear: str | None,
    protocol: str | None,
    quantity: str,
) -> YearlyIndex:
    source = upstream_for(species, program, name, CPUE)
    estimates = source.result.named(quantity)
    if not estimates:
        raise NotEstimableError(f"“{name}” has no {quantity} for any year.")
    others = [series_of(each.group) for each in estimates]
    # An estimate names its gear or protocol only if the result has several.
    if protocol:
        own = name_key(source.settings.get("protocol") or "")
        estimates = [
            e for e in estimates if name_key(e.group.get("protocol", own)) == name_key(protocol)
        ]
        if not estimates:
            raise NotEstimableError(f"“{name}” has no series of the protocol “{protocol}”.")
    gears = sorted({each.group["gear"] for each in estimates if "gear" in each.group})
    gears = gears or [row["gear"] for row in source.result.tables.get("gears", ())]
    if gear and gear not in gears:
        raise NotEstimableError(f"“{name}” has no {gear} samples that give a {quantity}.")
    if not gear and len(gears) > 1:
        raise NotEstimableError(f"“{name}” has several gears. Choose one: {', '.join(gears)}.")
    gear = gear or min(gears, default=None)
    estimates = [each for each in estimates if each.group.get("gear", gear) == gear]
    if len(protocols := sorted({each.group.get("protocol", "") for each in estimates})) > 1:
        raise NotEstimableError(
            f"“{name}” has several protocols. Choose one: {', '.join(protocols)}."
        )
    series, tables = series_of(estimates[0].group), source.result.tables
    df: dict[int, float] = {each.group["year"]: each.n - 1 for each in estimates if each.n}
    for row in tables.get("stratified_errors", ()) if quantity == "mean_cpue" else ():
        if series_of(row) == series and row["df"]:
            df[row["year"]] = row["df"]
    site = source.settings.get("site") or ""
    rows = pd.DataFrame(
        [(site, e.group["year"], e.value, e.se) for e in estimates], columns=COLUMNS
    )
    return YearlyIndex(
        name=name,
        title=source.title,
        rows=_tidy(rows, name, area),
        unit=estimates[0].unit,
        months=source.settings.get("months") or (),
        sex=source.settings.get("sex"),
        caution=_caution(source.result, series),
        gear=gear,
        is_imported=False,
        df=df,
        warnings=_warnings(source, [other for other in others if other != series]),
        unlike_latest=unlike_latest(tables.get("coverage", ()), series),
        open_year=_open_year(program.today(), tables.get("by_day", ()), series),
    )


def _open_year(today: dt.date, days: Sequence[Row], series: Row) -> int | None:
    """This year, until the last month that the few before it were sampled in is over."""
    dates = [dt.date.fromisoformat(row["date"]) for row in days if series_of(row) == series]
    years = sorted({date.year for date in dates})
    if today.year not in years:
        return None
    usual = [year for year in years if year < today.year][-_USUAL_YEARS:]
    months = [date.month for date in dates if date.year in (*usual, today.year)]
    return today.year if not usual or today.month <= max(months) else None


def _caution(result: Result, series: Row) -> str:
    """What is about this series or about them all."""
    rows = result.tables.get("cautions", ())
    of_some = {"", *(row["caution"] for row in rows)}
    general = [caution for caution in result.caution.split("; ") if caution not in of_some]
    own = [row["caution"] for row in rows if series_of(row) == series]
    return "; ".join(dict.fromkeys([*general, *own]))


def _warnings(source: Upstream, other_series: Sequence[Row]) -> list[str]:
    of_others = tuple({opening(series) for series in other_series})
    return [
        f"From “{source.title}”: {warning}"
        for warning in source.result.warnings
        if warning.endswith(_PASSED_ON) and not warning.startswith(of_others)
    ]


def _tidy(rows: pd.DataFrame, name: str, area: str | None) -> pd.DataFrame:
    rows = rows.assign(area=_one_spelling(rows["area"]))[COLUMNS]
    if area:
        rows = rows[rows["area"].map(name_key) == name_key(area)]
        if rows.empty:
            raise NotEstimableError(f"“{name}” has no area “{area}”.")
    twice = rows["year"][rows.duplicated(["area", "year"])]
    if len(twice):
        raise NotEstimableError(f"“{name}” has two values for {twice.min()}.")
    rows = rows.astype({"year": int, "value": float, "se": float})
    return rows.sort_values(["area", "year"], ignore_index=True)


def _one_spelling(names: "pd.Series[str]") -> "pd.Series[str]":
    return names.groupby(names.map(name_key)).transform("min") if len(names) else names
