"""Effort and catch from an access-point creel survey with unequal probabilities.

After Pollock, Jones and Brown (1994), as Rachels and Ricks (2015) applied it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.shared.assumptions import unless
from analysis.estimators.shared.checks import (
    holds,
    matters,
    unchecked,
    with_checks,
)
from analysis.estimators.shared.inputs import AMOUNT, DAY, FLAG, TEXT, WHOLE, Rows, table
from analysis.estimators.shared.intervals import lognormal_limits
from analysis.estimators.shared.public import public
from analysis.estimators.shared.results import Check, Estimate, NotEstimableError, Result, Row
from analysis.estimators.shared.wording import some_of, spans

NAME = "creel"
UNITS = {
    "harvest": "fish",
    "effort": "angler-hours",
    "directed_effort": "angler-hours",
    "trips": "angler-trips",
    "discards": "fish",
    "catch": "fish",
    "dead_discards": "fish",
    "removals": "fish",
}
ASKED = ["effort", "directed_effort", "trips", "harvest", "discards"]
WITH_SE_IN_TABLES = ("effort", "harvest", "discards", "dead_discards")
STRATUM = ["month", "zone", "day_type"]
PART = "sampled_strata_only"
CERTAIN = 1 - 1e-9


@dataclass(frozen=True)
class Stratum:
    """The days of one type in one zone and month."""

    year: int
    month: str
    zone: str
    day_type: str
    sector: str
    days: int
    sampled: int
    totals: Mapping[str, float]  # NaN where no party gave the number
    variances: Mapping[str, float]
    is_census: bool = False

    @property
    def lacks_variance(self) -> bool:
        return self.sampled == 1 and not self.is_census

    def __str__(self) -> str:
        return " ".join(filter(None, (self.month, self.zone, f"{self.day_type}s")))


def creel_totals(
    visits: pd.DataFrame,
    parties: pd.DataFrame,
    strata: pd.DataFrame,
    *,
    release_mortality: float | None = None,
    confidence: float = 0.95,
) -> Result:
    """Totals by year. See `expand` for the frames."""
    expanded = expand(visits, parties, strata, release_mortality)
    estimates = [
        estimate
        for (year,), members in grouped(expanded, "year").items()
        for quantity in UNITS
        if (estimate := total(members, quantity, confidence, {"year": year}))
    ]
    tables = {
        "by_month": _table(expanded, confidence, "year", "month"),
        "by_zone": _table(expanded, confidence, "year", "zone"),
        "by_zone_and_month": _table(expanded, confidence, "year", "zone", "month"),
        "by_stratum": _table(expanded, confidence, "year", *STRATUM),
    }
    if len({stratum.zone for stratum in expanded}) == 1:
        del tables["by_zone"], tables["by_zone_and_month"]
    if len({stratum.year for stratum in expanded}) > 1:
        tables = {"by_year": _table(expanded, confidence, "year"), **tables}
    warnings = [*_unsampled(expanded), *_lone_days(expanded), *_unasked(expanded, visits, parties)]
    if release_mortality is None:
        warnings.append("Dead discards and removals need the release mortality. Set it.")
    result = Result(NAME, estimates, tables, warnings)
    return with_checks(result, _checks(expanded, visits, parties)) if estimates else result


def expand(
    visits: pd.DataFrame,
    parties: pd.DataFrame,
    strata: pd.DataFrame,
    release_mortality: float | None = None,
) -> list[Stratum]:
    """Each stratum's totals, those with no sampled day included.

    `strata` has `year`, `month`, `zone`, `day_type`, `sector` and its number of `days`. `visits`
    has a row for each surveyed shift: `date`, `site`, its stratum's `year`, `month`, `zone` and
    `day_type`, `probability` (of site and shift) and `missed` parties. `parties` has `date`,
    `site`, `anglers`, `hours`, `directed`, and `kept` and `released`, which may be blank.
    """
    if visits.empty:
        raise NotEstimableError("There are no surveyed shifts to expand.")
    if not visits["probability"].gt(0).all():
        raise NotEstimableError("Every surveyed shift needs a probability above zero.")
    seen = _seen_at_each_site(visits, parties)
    by_day = seen.groupby([*STRATUM, "date"])
    share = by_day["probability"].sum()
    unknown = seen[ASKED].isna().groupby([seen[key] for key in (*STRATUM, "date")]).any()
    days = by_day[ASKED].sum().mask(unknown).div(share, axis=0)
    days["catch"] = days["harvest"] + days["discards"]
    died = math.nan if release_mortality is None else release_mortality
    days["dead_discards"] = days["discards"] * died
    days["removals"] = days["harvest"] + days["dead_discards"]

    values, shares = days[list(UNITS)].to_numpy(), share.to_numpy()
    rows_of = days.groupby(level=STRATUM).indices
    expanded = []
    for row in strata.sort_values(STRATUM).to_dict("records"):
        rows = rows_of.get(tuple(row[key] for key in STRATUM), [])
        expanded.append(_stratum(row, values[rows], bool((shares[rows] >= CERTAIN).all())))
    return expanded


def _seen_at_each_site(visits: pd.DataFrame, parties: pd.DataFrame) -> pd.DataFrame:
    """Totals by date and site. A party that was missed, or did not say, counts as the mean one."""
    place = ["date", "site"]
    stops = visits.sort_values([*place, "probability"]).groupby([*place, "year", *STRATUM])
    seen = stops[["probability", "missed"]].sum().reset_index()
    parties = parties.sort_values([*place, "anglers", "hours"])
    effort = parties["anglers"] * parties["hours"]
    answers = pd.DataFrame(
        {
            "effort": effort,
            "directed_effort": effort * parties["directed"],
            "trips": parties["anglers"],
            "harvest": parties["kept"],
            "discards": parties["released"],
        },
        dtype=float,
    ).groupby([parties[key] for key in place])
    sums, counts = (
        table.reindex(pd.MultiIndex.from_frame(seen[place]), fill_value=0).reset_index(drop=True)
        for table in (answers.sum(), answers.count())
    )
    mean = sums / counts
    for wider in (STRATUM, ["year"]):
        keys = [seen[key] for key in wider]
        mean = mean.fillna(
            sums.groupby(keys).transform("sum") / counts.groupby(keys).transform("sum")
        )
    silent = counts.rsub(counts["trips"] + seen["missed"], axis=0)
    return seen.join(sums + (mean * silent).where(silent > 0, 0))


def _stratum(row: Mapping[Any, Any], days: np.ndarray, seen_whole: bool) -> Stratum:
    n, size = len(days), int(row["days"])
    totals = size * days.mean(axis=0) if n else np.full(len(UNITS), np.nan)
    is_census = seen_whole and n == size
    if n > 1:
        # One draw a day cannot part the variance within days from that between them, so the
        # finite population correction holds only if every sampled day was seen whole.
        correction = 1 - n / size if seen_whole else 1
        variances = size**2 * correction * days.var(axis=0, ddof=1) / n
    else:
        variances = 0 * totals if is_census else totals**2  # E(ŷ²) is never below var(ŷ).
    names = (int(row["year"]), row["month"], row["zone"], row["day_type"], row["sector"])
    by_name = [dict(zip(UNITS, each.tolist(), strict=True)) for each in (totals, variances)]
    return Stratum(*names, size, n, by_name[0], by_name[1], is_census)


def grouped(strata: Sequence[Stratum], *keys: str) -> dict[tuple[Any, ...], list[Stratum]]:
    groups: dict[tuple[Any, ...], list[Stratum]] = {}
    for stratum in strata:
        groups.setdefault(tuple(getattr(stratum, key) for key in keys), []).append(stratum)
    return dict(sorted(groups.items()))


def total(
    strata: Sequence[Stratum], quantity: str, confidence: float, group: Row
) -> Estimate | None:
    """The sum over the sampled strata. Its group says so if there are others."""
    sampled = [stratum for stratum in strata if stratum.sampled]
    value = math.fsum(stratum.totals[quantity] for stratum in sampled)
    if not sampled or math.isnan(value):
        return None
    if len(sampled) < len(strata):
        group = {**group, "covers": PART}
    n, unit = sum(stratum.sampled for stratum in sampled), UNITS[quantity]
    if all(stratum.lacks_variance for stratum in sampled):
        return Estimate(quantity, value, group, n=n, unit=unit)
    variance = math.fsum(stratum.variances[quantity] for stratum in sampled)
    # Satterthwaite's degrees of freedom. A lone day's term is a bound already.
    spread = math.fsum(
        s.variances[quantity] ** 2 / (s.sampled - 1) for s in sampled if s.sampled > 1
    )
    df = variance**2 / spread if spread else None
    lower, upper = lognormal_limits(value, math.sqrt(variance), confidence, df)
    return Estimate(quantity, value, group, math.sqrt(variance), lower, upper, n, unit)


def _table(strata: Sequence[Stratum], confidence: float, *keys: str) -> list[Row]:
    has_zones = any(stratum.zone for stratum in strata)
    known = [q for q in UNITS if any(not math.isnan(s.totals[q]) for s in strata)]
    rows: list[Row] = []
    for values, members in grouped(strata, *keys).items():
        row = {k: v for k, v in zip(keys, values, strict=True) if k != "zone" or has_zones}
        row["days"] = sum(stratum.days for stratum in members)
        row["days_sampled"] = sum(stratum.sampled for stratum in members)
        row["note"] = _note(members)
        for quantity in known:
            estimate = total(members, quantity, confidence, {})
            row[quantity] = estimate.value if estimate else None
            if quantity in WITH_SE_IN_TABLES:
                row[f"{quantity}_se"] = estimate.se if estimate else None
        rows.append(row)
    return rows


def _note(strata: Sequence[Stratum]) -> str:
    if not any(stratum.sampled for stratum in strata):
        return "no sampled day"
    if missing := sum(stratum.days for stratum in strata if not stratum.sampled):
        return f"without {missing} of the days"
    if any(stratum.lacks_variance for stratum in strata):
        return "one sampled day" if len(strata) == 1 else "has a stratum with one sampled day"
    return ""


def _checks(
    strata: Sequence[Stratum], visits: pd.DataFrame, parties: pd.DataFrame
) -> Iterator[Check]:
    """The first two are about the latest year that was surveyed."""
    year = max(stratum.year for stratum in strata if stratum.sampled)
    own = [stratum for stratum in strata if stratum.year == year]
    missed = sum(s.days for s in own if not s.sampled) / sum(s.days for s in own if s.sampled)
    headline = next(filter(None, (total(own, quantity, 0.95, {}) for quantity in UNITS)), None)
    is_grave = headline and matters(missed * headline.value, headline.value, headline.se)
    yield unless(
        "Every stratum has a sampled day",
        _unsampled(strata) if missed else (),
        f"Each of {year} has.",
        "Enter the missing shifts, or the season's true dates.",
        "Some days not sampled" if is_grave else "",
    )
    yield unless(
        "No stratum rests on one day",
        _lone_days(strata) if any(stratum.lacks_variance for stratum in own) else (),
        f"None of {year} does.",
        "That widens the intervals. Sample two days or more in each.",
    )
    name = "Parties that gave no answer are like the rest"
    if unasked := " ".join(_unasked(strata, visits, parties)):
        yield unchecked(name, f"{unasked} If they caught less, the totals are too high.")
    else:
        yield holds(name, "Every party was interviewed, and gave its catch.")
    yield unchecked(
        "Every trip ends at a surveyed site, within the shifts",
        "Private docks and night fishing are missed, so the totals are too low.",
    )
    yield unchecked(
        "Anglers recall their catch",
        "Released fish cannot be seen, and are often overstated.",
    )


def _unsampled(strata: Sequence[Stratum]) -> Iterator[str]:
    if empty := [stratum for stratum in reversed(strata) if not stratum.sampled]:
        yield (
            f"No day was sampled in: {some_of(empty)}. Their {sum(s.days for s in empty):,} days "
            "are not estimated and are not zero, so a total marked “sampled strata only” is "
            "likely to be too low."
        )


def _lone_days(strata: Sequence[Stratum]) -> Iterator[str]:
    if lone := [stratum for stratum in reversed(strata) if stratum.lacks_variance]:
        yield (
            f"Only one day was sampled in: {some_of(lone)}. Such a stratum has no variance of its "
            "own. In totals, its error is taken to be as large as its estimate."
        )


def _unasked(
    strata: Sequence[Stratum], visits: pd.DataFrame, parties: pd.DataFrame
) -> Iterator[str]:
    if missed := int(visits["missed"].sum()):
        yield f"Parties that were not interviewed ({missed:,}) count as the mean party."
    for quantity, column in (("harvest", "kept"), ("discards", "released")):
        unknown = {s.year for s in strata if s.sampled and math.isnan(s.totals[quantity])}
        if unknown:
            yield (
                f"No interview of {spans(unknown)} gives the fish {column}, "
                f"so {quantity} cannot be estimated."
            )
        if 0 < (blank := int(parties[column].isna().sum())) < len(parties):
            yield (
                f"Interviews with no number of fish {column} ({blank:,}) count as the mean party. "
                "If blank means none, enter 0."
            )


@public
def estimate_creel(
    visits: Rows,
    parties: Rows,
    strata: Rows,
    *,
    release_mortality: float | None = None,
    confidence: float = 0.95,
) -> Result:
    """Anglers' effort, harvest and discards by year, expanded from the shifts surveyed.

    >>> days = {"date": ["2024-05-06", "2024-05-07"], "site": "Ramp"}
    >>> visits = {**days, "month": "2024-05", "probability": 0.5}
    >>> parties = {**days, "anglers": 2, "hours": 3, "kept": [1, 3], "released": 0}
    >>> strata = [{"year": 2024, "month": "2024-05", "days": 20}]
    >>> estimate_creel(visits, parties, strata).named("harvest")[0].value
    80.0

    `strata` has `year`, `month` and its number of `days`, and may have `zone` and `day_type`.
    `visits` has a row for each surveyed shift: `date`, `site`, the columns of its stratum, the
    `probability` of that site and shift, and maybe `missed` parties. `parties` has `date`, `site`,
    `anglers`, `hours`, `kept` and `released`, and may have `directed`.
    """
    stratum = {
        "year": WHOLE,
        "month": TEXT,
        "zone": TEXT.optional(""),
        "day_type": TEXT.optional(""),
    }
    place, fish = {"date": DAY, "site": TEXT}, AMOUNT.or_blank()
    shifts = table(
        visits, "visits", **place, **stratum, probability=AMOUNT, missed=AMOUNT.optional(0)
    )
    met = table(
        parties,
        "parties",
        **place,
        anglers=AMOUNT,
        hours=AMOUNT,
        kept=fish,
        released=fish,
        directed=FLAG.optional(),
    )
    days = table(strata, "strata", **stratum, sector=TEXT.optional(""), days=WHOLE)
    if days.duplicated(list(stratum)).any():
        raise NotEstimableError("`strata` has a stratum twice.")
    if (shifts.groupby(["date", "zone"])["probability"].sum().round(6) > 1).any():
        raise NotEstimableError("In `visits`, the probability of a day's shifts adds up to over 1.")
    for name, rows, among, keys in (
        ("visits", shifts, days, stratum),
        ("parties", met, shifts, place),
    ):
        if len(rows.merge(among[list(keys)].drop_duplicates())) < len(rows):
            whose = "stratum" if among is days else "surveyed shift"
            raise NotEstimableError(f"A row of `{name}` has the {', '.join(keys)} of no {whose}.")
    return creel_totals(
        shifts, met, days, release_mortality=release_mortality, confidence=confidence
    )
