"""A creel survey's design: the chance of each surveyed shift, and the days that they stand for.

Names of sites, zones and shifts must each come in one spelling.
"""

import calendar
import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

WEEKDAY, WEEKEND = "weekday", "weekend"
FRIDAY = 4
ROUNDING = 0.021  # by which probabilities printed to two places may miss a sum of 1
# With no season entered, a longer break in the survey is taken for a closed season.
LONGEST_BREAK_MONTHS = 2


@dataclass(frozen=True)
class Chance:
    """The probability of a site or a shift. A blank `shift`, `zone` or `day_type` is any."""

    probability: float
    site: str = ""
    shift: str = ""
    zone: str = ""
    day_type: str = ""
    start: dt.date = dt.date.min


@dataclass(frozen=True)
class Season:
    start: dt.date
    end: dt.date
    zone: str = ""
    sector: str = ""
    friday_is_weekend: bool = False
    assumed: bool = False

    def days(self) -> Iterator[dt.date]:
        return (self.start + dt.timedelta(n) for n in range((self.end - self.start).days + 1))


@dataclass
class Design:
    sites: Sequence[Chance] = ()
    shifts: Sequence[Chance] = ()
    seasons: Sequence[Season] = ()
    holidays: Mapping[dt.date, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._of_site: dict[str, list[Chance]] = defaultdict(list)
        for chance in self.sites:
            self._of_site[chance.site].append(chance)
        self._starts = {chance.start for chance in (*self.sites, *self.shifts)}

    def in_force_since(self, date: dt.date) -> dt.date:
        """Every date with the same answer has the same probabilities."""
        return max((start for start in self._starts if start <= date), default=dt.date.min)

    def day_type(self, date: dt.date, season: Season) -> str:
        is_weekend = date.weekday() >= FRIDAY + (not season.friday_is_weekend)
        return self.holidays.get(date) or (WEEKEND if is_weekend else WEEKDAY)

    def zone(self, site: str, date: dt.date) -> str:
        named = sorted((c.start, c.zone) for c in self._of_site.get(site, ()) if c.zone)
        begun = [zone for start, zone in named if start <= date]
        return begun[-1] if begun else named[0][1] if named else ""

    def site_chance(self, site: str, shift: str, day_type: str, date: dt.date) -> float | None:
        rows = (c for c in self._of_site.get(site, ()) if c.shift in ("", shift))
        chance = _ruling(rows, day_type, date)
        return chance.probability if chance else None

    def shift_chances(self, zone: str, day_type: str, date: dt.date) -> dict[str, float]:
        """By shift. A survey with no shifts has one, which is blank and lasts all day."""
        rows = [chance for chance in self.shifts if chance.zone in ("", zone)]
        ruling = (
            _ruling((c for c in rows if c.shift == shift), day_type, date)
            for shift in sorted({chance.shift for chance in rows})
        )
        return {c.shift: c.probability for c in ruling if c} if rows else {"": 1.0}

    def sum_of_sites(self, zone: str, shift: str, day_type: str, date: dt.date) -> float:
        members = sorted(site for site in self._of_site if self.zone(site, date) == zone)
        return sum(self.site_chance(site, shift, day_type, date) or 0 for site in members)

    def frame(self, surveyed: Iterable[tuple[str, dt.date]]) -> dict[tuple[str, dt.date], Season]:
        """Each zone and day that the survey stands for, given the zones and days surveyed.

        In a year for which a zone has no season, that is every day of the months surveyed.
        """
        months_of: dict[str, set[dt.date]] = defaultdict(set)
        for zone, date in surveyed:
            months_of[zone].add(date.replace(day=1))
        months = _with_short_breaks({month for each in months_of.values() for month in each})
        named = {chance.zone for chance in self.sites} | {season.zone for season in self.seasons}
        zones = {*months_of, *(named - {""})}

        days: dict[tuple[str, dt.date], Season] = {}
        for zone in zones:
            own = [season for season in self.seasons if season.zone == zone]
            shared = [
                season
                for season in self.seasons
                if not season.zone and not any(_overlap(season, other) for other in own)
            ]
            years = {date.year for s in (*own, *shared) for date in (s.start, s.end)}
            assumed = [_whole(month) for month in months if month.year not in years]
            general = [
                season
                for season in (*shared, *assumed)
                if self._is_open(zone, season.end)
                or any(_overlap(season, _whole(month)) for month in months_of.get(zone, ()))
            ]
            for season in (*general, *own):
                days |= {(zone, date): season for date in season.days()}
        return days

    def _is_open(self, zone: str, date: dt.date) -> bool:
        return any(
            self.site_chance(c.site, c.shift, c.day_type, date) and self.zone(c.site, date) == zone
            for c in self.sites
        )


def _ruling(rows: Iterable[Chance], day_type: str, date: dt.date) -> Chance | None:
    """The latest row that applies and, among those of one date, the most particular."""
    return max(
        (row for row in rows if row.start <= date and row.day_type in ("", day_type)),
        key=lambda c: (c.start, bool(c.shift if c.site else c.zone), bool(c.day_type)),
        default=None,
    )


def _overlap(one: Season, other: Season) -> bool:
    return one.start <= other.end and other.start <= one.end


def _whole(month: dt.date) -> Season:
    last = month.replace(day=calendar.monthrange(month.year, month.month)[1])
    return Season(month, last, assumed=True)


def _with_short_breaks(months: set[dt.date]) -> set[dt.date]:
    numbers = sorted(month.year * 12 + month.month - 1 for month in months)
    skipped = (
        number
        for before, after in pairwise(numbers)
        if after - before <= LONGEST_BREAK_MONTHS + 1
        for number in range(before + 1, after)
    )
    return months | {dt.date(number // 12, number % 12 + 1, 1) for number in skipped}
