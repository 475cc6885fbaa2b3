"""Whether a series was sampled in the same waters, at the same sites and in the same season.

Each year is compared with the one before, to say what changed, and with the latest, to see
whether that matters. The work is on tables of years by waters, by sites, or by days of the year.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from analysis.estimators.cpue.doubts import SAMPLED_ALIKE, Doubt
from analysis.estimators.cpue.grouping import opening, places_by_series, series_of
from analysis.estimators.cpue.tables import Groups
from analysis.estimators.shared.results import Row
from analysis.estimators.shared.wording import MOST_LISTED, listed, some_of, spans

NOT_A_TREND = "A rise or fall in CPUE there may come from that, and not from the fish."
COMPARE_ALIKE = "Choose the water, site or months that the years share, to compare like with like."
SAMPLING_CHANGED = "Sampling changed"

NOTABLE_SHARE = 0.25  # of a year's samples, that have no match in the other year
REDRAWN_SHARE = 0.2  # If so many sites are replaced in a usual year, they are drawn at random.
SLIP_DAYS, SEASON_DAYS = 14, 45
THIN_SEASON = 0.6  # of its usual share of the samples, below which a season is as good as missed
# A change matters if it moves a comparison by this ratio, and by more standard errors than this.
NOTABLE_RATIO, BEYOND_CHANCE = 1.2, 3.0
FEWEST_CATCHES = 3  # that the smaller side can expect; a few lucky samples show nothing
SHARE_OF_YEARS = 1 / 3  # that must be unlike the latest, for a caution
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_MONTH_OF_DAY = pd.date_range("2001-01-01", periods=365).month.to_numpy() - 1
_FIRST_DAY = np.searchsorted(_MONTH_OF_DAY, range(12))


@dataclass
class Coverage:
    rows: list[Row] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)


@dataclass(frozen=True)
class _Aspect:
    """Waters, sites or months. Its tables have a row for each year, and a column for each unit."""

    noun: str
    unit: np.ndarray  # each sample's column
    samples: np.ndarray
    matches: np.ndarray  # whether a sample there would have its like in that year
    reaches: np.ndarray  # and whether anything near it
    words: Callable[[np.ndarray], str]
    notable: float = NOTABLE_SHARE
    thin: np.ndarray | None = None  # where a year has its like, but far too few to match

    def is_thin(self, *years: int) -> bool:
        return self.thin is not None and bool(self.thin[list(years)].any())

    def unmatched(self, years: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The share of each year's samples that have no like in the other year."""
        own = self.samples[years]
        return np.asarray((own * ~self.matches[others]).sum(axis=1) / own.sum(axis=1))

    def turnover(self) -> np.ndarray:
        """From each year to the next: the share that was dropped, and that was added."""
        before = np.arange(len(self.samples) - 1)
        return np.array([self.unmatched(before, before + 1), self.unmatched(before + 1, before)])

    def difference(self, before: int, after: int) -> str:
        more = "sampled far more" if self.is_thin(before) else "added"
        less = "sampled far less" if self.is_thin(after) else "not sampled"
        parts = {more: (after, before), less: (before, after)}
        return ", and ".join(
            f"{self.words(units)} {verb}"
            for verb, (year, other) in parts.items()
            if len(units := np.flatnonzero((self.samples[year] > 0) & ~self.matches[other]))
        )


def check_coverage(groups: Groups, minor: list[Row], weighted: list[Row]) -> Coverage:
    """`minor` series set no caution on the whole result. `weighted` ones allow for their strata."""
    found, latest = Coverage(), groups.names[-1]["year"]
    columns = {c: groups.column(c) for c in ("year", "site", "waterbody", "stratum")}
    dates = groups.samples["date"].dt
    month = dates.month.to_numpy() - 1
    columns |= {
        "month": month,
        "day": _FIRST_DAY[month]
        + np.minimum(dates.day.to_numpy(), np.where(month == 1, 28, 31))
        - 1,
        "rate": groups.column("catch") / groups.column("effort"),
    }
    for series, own in places_by_series(groups):
        samples = {name: column[own] for name, column in columns.items()}
        leads = series not in minor and samples["year"].max() == latest
        rows, doubts = _check(series, samples, series in weighted, leads)
        found.rows += rows
        found.doubts += doubts if samples["rate"].any() else ()  # All zeros show no trend.
    found.rows.sort(key=lambda row: row["year"])
    return found if found.doubts else Coverage()


def unlike_latest(rows: Iterable[Row], series: Row) -> list[int]:
    return [row["year"] for row in rows if series_of(row) == series and not row["like_latest"]]


def _check(
    series: Row, samples: dict[str, np.ndarray], is_weighted: bool, leads: bool
) -> tuple[list[Row], list[Doubt]]:
    distinct, year = np.unique(samples["year"], return_inverse=True)
    years, earlier = distinct.tolist(), np.arange(len(distinct) - 1)
    changes: dict[int, dict[str, str]] = {}
    unlike, doubts = np.zeros(len(years), bool), []
    rate = _relative(samples["rate"], year)
    if is_weighted:
        rate = _relative(rate, pd.factorize(samples["stratum"])[0])
    for aspect in _aspects(samples, year) if len(earlier) else ():
        # Another water has other sites, which need not be said again.
        may_repeat = aspect.noun == "sites"
        for before in np.flatnonzero(aspect.turnover().max(axis=0) >= aspect.notable).tolist():
            if not (may_repeat and before + 1 in changes):
                text = aspect.difference(before, before + 1)
                changes.setdefault(before + 1, {})[aspect.noun] = text
        shifts = _shifts(aspect, year, rate)
        differ = np.flatnonzero((shifts != 1) & ~(unlike[:-1] & may_repeat))
        unlike[differ] = True
        if len(differ):
            text = opening(series) + _against_latest(aspect, years, differ, shifts[differ])
            is_most = len(differ) >= SHARE_OF_YEARS * len(earlier)
            caution = f"{aspect.noun.capitalize()} differ between years"
            doubts.append(
                Doubt(series, text, caution, years[-1:] if is_most else (), leads, SAMPLED_ALIKE)
            )
    if changes:
        told = [f"In {years[at]}, {', and '.join(changes[at].values())}." for at in sorted(changes)]
        if more := [years[at] for at in sorted(changes)[:-MOST_LISTED]]:
            told = [f"There were changes in {spans(more)}.", *told[-MOST_LISTED:]]
        text = f"{opening(series)}{SAMPLING_CHANGED}. {' '.join(told)} {NOT_A_TREND}"
        doubts.append(Doubt(series, text, leads=leads, check=SAMPLED_ALIKE))
    sites = np.count_nonzero(_tally(year, pd.factorize(samples["site"])[0]), axis=1)
    months = _tally(year, samples["month"])
    rows: list[Row] = [
        {
            "year": years[at],
            **series,
            "samples": int(months[at].sum()),
            "sites": int(sites[at]),
            "months": ", ".join(_MONTHS[month][:3] for month in np.flatnonzero(months[at])),
            "changed": ", ".join(changes.get(at, ())),
            "like_latest": not unlike[at],
        }
        for at in range(len(years))
    ]
    return rows, doubts


def _aspects(samples: dict[str, np.ndarray], year: np.ndarray) -> Iterator[_Aspect]:
    # A record that names no water is not in another one.
    if (samples["waterbody"] != "").all():
        yield _places("waters", samples["waterbody"], year)

    sites = _places("sites", samples["site"], year)
    turnover = sites.turnover()
    if np.quantile(turnover.min(axis=0), 0.5, method="lower") < REDRAWN_SHARE:
        usual = np.quantile(turnover.max(axis=0), 0.5, method="lower") if year.max() > 4 else 0
        yield replace(sites, notable=NOTABLE_SHARE + float(usual))

    days, unit = np.unique(samples["day"], return_inverse=True)
    counts, month = _tally(year, unit), _MONTH_OF_DAY[days]
    apart = np.abs(days[:, None] - days)
    apart = np.minimum(apart, 365 - apart) * (month[:, None] != month)
    # A survey that follows the weather may slip further than one that follows the calendar.
    slips = np.abs(np.diff(counts @ days / counts.sum(axis=1)))
    slip = min(SLIP_DAYS + 2 * np.median(slips), SEASON_DAYS) if len(slips) > 2 else SLIP_DAYS

    def words(units: np.ndarray) -> str:
        names = [_MONTHS[each] for each in np.unique(month[units])]
        return f"{listed(names)} {'was' if len(names) == 1 else 'were'}"

    matches, reaches = (counts @ (apart <= most) > 0 for most in (slip, SEASON_DAYS))
    season = np.ma.masked_equal(counts @ (apart <= SEASON_DAYS), 0) / counts.sum(axis=1)[:, None]
    thin = matches & (season < THIN_SEASON * np.ma.median(season, axis=0)).filled(False)
    yield _Aspect("months", unit, counts, matches & ~thin, reaches, words, thin=thin)


def _places(noun: str, names: np.ndarray, year: np.ndarray) -> _Aspect:
    unit, distinct = pd.factorize(names, sort=True)
    counts = _tally(year, unit)

    def words(units: np.ndarray) -> str:
        some = some_of(name or "unnamed" for name in distinct[units])
        return (
            f"{len(units)} {noun} ({some}) were"
            if len(units) > 1
            else f"{'site ' * (noun == 'sites')}{some} was"
        )

    return _Aspect(noun, unit, counts, counts > 0, counts > 0, words)


def _shifts(aspect: _Aspect, year: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """The ratio by which the sampling moves the latest year against each earlier one.

    It is 1 where none can be shown, and NaN where the two years have nothing in common.
    """
    earlier = np.arange(len(aspect.samples) - 1)
    latest = np.full_like(earlier, len(earlier))
    shared = aspect.matches[earlier] & aspect.matches[latest]
    tables = [aspect.samples, *(_tally(year, aspect.unit, x) for x in (rate > 0, rate, rate**2))]
    effects, is_shown = [], np.zeros(len(earlier), bool)
    for own, other in ((latest, earlier), (earlier, latest)):
        share = aspect.unmatched(own, other)
        if share.any():
            ratio, z = _contrast(tables, aspect.matches[own] & ~shared, shared)
            is_shown |= (share > 0) & (z > BEYOND_CHANCE)
            effects.append(1 - share + share * ratio)
        else:
            effects.append(np.ones(len(earlier)))
    with np.errstate(all="ignore"):
        shifts = effects[0] / effects[1]
        is_shown &= np.abs(np.log(shifts)) > np.log(NOTABLE_RATIO)
    is_apart = ~(aspect.reaches[earlier] & (aspect.samples[-1] > 0)).any(axis=1)
    return np.where(is_apart, np.nan, np.where(is_shown, shifts, 1))


def _contrast(
    tables: list[np.ndarray], extra: np.ndarray, shared: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Catch rates in the `extra` units over those in the `shared`, within each year that has both.

    This is Mantel and Haenszel's ratio, with the size of its permutation test's z.
    """
    (n, hits, total, squares), (m, other_hits, other, more) = (
        [u @ t.T for t in tables] for u in (extra, shared)
    )
    size = np.maximum(n + m, 2)
    above, below = (total * m / size).sum(axis=1), (other * n / size).sum(axis=1)
    spread = np.maximum(squares + more - (total + other) ** 2 / size, 0) / (size - 1)
    error = np.sqrt((spread * n * m / size).sum(axis=1))
    tiny = 1e-6  # so that no catch on either side is a ratio of 1
    is_enough = ((hits + other_hits) * np.minimum(n, m) / size).sum(axis=1) >= FEWEST_CATCHES
    return (above + tiny) / (below + tiny), is_enough * np.abs(above - below) / (error + tiny)


def _against_latest(
    aspect: _Aspect, years: list[int], differ: np.ndarray, shifts: np.ndarray
) -> str:
    latest, last = years[-1], int(differ[-1])
    text = f"{latest} and {spans(years[at] for at in differ)} did not cover the same {aspect.noun}"
    if np.isnan(shift := shifts[-1]):
        effect = "They have none in common."
    elif not 0.1 < shift < 10:
        effect = f"That alone puts {latest} many times {'higher' if shift > 1 else 'lower'}."
    else:
        side = "higher" if shift > 1 else "lower"
        roughly = "up to" if aspect.is_thin(last, len(years) - 1) else "about"
        effect = f"That alone puts {latest} {roughly} {abs(shift - 1):.0%} {side}."
    difference = aspect.difference(last, len(years) - 1)
    return f"{text}. Compared with {years[last]}, {difference}. {effect} {COMPARE_ALIKE}"


def _relative(rate: np.ndarray, group: np.ndarray) -> np.ndarray:
    mean = (np.bincount(group, rate) / np.bincount(group))[group]
    return np.asarray(rate / np.where(mean > 0, mean, 1))


def _tally(year: np.ndarray, unit: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    shape = year.max() + 1, unit.max() + 1
    cells = np.bincount(year * shape[1] + unit, weights, shape[0] * shape[1])
    return cells.reshape(shape).astype(float)
