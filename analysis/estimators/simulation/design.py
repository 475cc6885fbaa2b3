"""What a study does, and the rates that it sets out to find. Every rate is per month."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.estimators.shared.periods import MAX_PERIODS
from analysis.estimators.shared.tag_probabilities import fishing_mortality

MAX_FISH = 1_000_000

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Cohort:
    """Fish that are tagged alike and released in one month, counted from 0."""

    month: int
    count: int
    tags: int = 1  # external tags on each fish: 0, 1 or 2
    high_reward: bool = False
    pit: bool = False
    battery_days: int = 0  # above 0, each fish has a transmitter
    day: int | None = None  # of the month; None spreads the fish evenly over it

    def __post_init__(self) -> None:
        if self.count < 0 or self.battery_days < 0 or self.tags not in (0, 1, 2):
            raise ValueError("A cohort has 0 or more fish, each with 0, 1 or 2 external tags.")
        if self.high_reward and not self.tags:
            raise ValueError("A high reward needs an external tag.")
        if self.day is not None and not 1 <= self.day <= 28:
            raise ValueError("The day of release must be from 1 to 28.")


@dataclass(frozen=True)
class Design:
    first_month: str  # YYYY-MM
    n_months: int
    cohorts: Sequence[Cohort]
    sectors: Sequence[str] = ("harvest",)
    scanned_share: ArrayLike = 0.0  # a number, [sector] or [month, sector]
    whole_first_month: bool = False  # every fish is released as its month begins
    survey_share: ArrayLike = 0.0  # of live fish, caught and checked for tags: a number or [month]
    held_after_tagging: int = 0
    hooking_trials: Sequence[tuple[float, int]] = ()  # each one's °C and number of fish
    aged_each_year: int = 0
    ages: Sequence[int] = tuple(range(3, 11))

    def __post_init__(self) -> None:
        if not 1 <= self.n_months <= MAX_PERIODS:
            raise ValueError(f"A study lasts from 1 to {MAX_PERIODS} months.")
        if not 1 <= sum(cohort.count for cohort in self.cohorts) <= MAX_FISH:
            raise ValueError(f"A study releases from 1 to {MAX_FISH:,} fish.")
        if not all(0 <= cohort.month < self.n_months for cohort in self.cohorts):
            raise ValueError("Every cohort must be released in a month of the study.")
        for name in ("scanned_share", "survey_share"):
            _check(name, getattr(self, name), 1)

    @property
    def months(self) -> NDArray[np.datetime64]:
        return np.datetime64(self.first_month, "M") + np.arange(self.n_months)

    def by_month(self, values: ArrayLike) -> Floats:
        return np.broadcast_to(np.asarray(values, dtype=float), self.n_months)

    def by_month_and_sector(self, values: ArrayLike) -> Floats:
        return np.broadcast_to(np.asarray(values, dtype=float), (self.n_months, len(self.sectors)))

    def by_cause(self, values: ArrayLike) -> Floats:
        """The causes of capture are the sectors' harvests and, last, release alive."""
        return np.broadcast_to(np.asarray(values, dtype=float), len(self.sectors) + 1)

    def times(self, days: NDArray[np.datetime64]) -> Floats:
        """Noon on each day, in months from the start of the study."""
        month = days.astype("datetime64[M]")
        into_month = (days - month.astype("datetime64[D]")).astype(float) + 0.5
        return (month - self.months[0]).astype(float) + into_month / days_in(month)

    def days(self, times: Floats) -> NDArray[np.datetime64]:
        """The day of each time, or NaT where it is after the study."""
        inside = times < self.n_months
        whole, part = np.divmod(np.where(inside, times, 0), 1)
        month = self.months[whole.astype(int)]
        days = month.astype("datetime64[D]") + (part * days_in(month)).astype(int)
        return np.where(inside, days, np.datetime64("NaT", "D"))


@dataclass(frozen=True)
class AnnualRates:
    F: float
    M: float
    Z: float


@dataclass(frozen=True)
class Truth:
    """Each rate or chance is one number, or an array of the shape that is noted beside it."""

    harvest: ArrayLike  # F, [month, sector]
    natural: ArrayLike  # M, [month]
    released_alive: ArrayLike = 0.0  # F′, [month]
    reporting: ArrayLike = 1.0  # λ of standard tags, [cause]
    retention: float = 1.0  # Φ₀
    loss: float = 0.0  # L
    tagging_survival: float = 1.0  # s
    hooking_mortality: ArrayLike = 0.0  # δ, [month]
    pit_retention: float = 1.0
    availability: ArrayLike = 1.0  # multiplies capture rates in the month of release, [cause]
    detection: ArrayLike = 1.0  # p, [month]
    death_detection: float = 0.0  # p_M
    water_temp_c: ArrayLike = 15.0  # [month]
    stock: float = 1_000_000  # the mean number of fish at large, which sets the landings

    def __post_init__(self) -> None:
        rates = {"harvest": 20, "natural": 20, "released_alive": 20, "loss": 20, "availability": 20}
        limits = {**rates, "stock": 1e10}
        for field in fields(self):
            if field.name != "water_temp_c":
                _check(field.name, getattr(self, field.name), limits.get(field.name, 1))

    def capture_rates(self, design: Design) -> Floats:
        """[month, cause]"""
        harvest = design.by_month_and_sector(self.harvest)
        return np.column_stack([harvest, design.by_month(self.released_alive)])

    def fishing(self, design: Design) -> Floats:
        """F + δ·F′ by month."""
        rates = self.capture_rates(design)
        hooking = design.by_month(self.hooking_mortality)
        return np.asarray(fishing_mortality(rates[:, :-1].sum(axis=1), rates[:, -1], hooking))

    def annual(self, design: Design, first_month: str, n_months: int = 12) -> AnnualRates:
        """Summed over the months of the study that are among these."""
        since = (design.months - np.datetime64(first_month, "M")).astype(int)
        inside = (since >= 0) & (since < n_months)
        f = float(self.fishing(design)[inside].sum())
        m = float(design.by_month(self.natural)[inside].sum())
        return AnnualRates(f, m, f + m)


def days_in(months: NDArray[np.datetime64]) -> NDArray[np.int64]:
    return ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(np.int64)


def _check(name: str, values: ArrayLike, highest: float) -> None:
    numbers = np.asarray(values, dtype=float)
    if not ((numbers >= 0) & (numbers <= highest)).all():
        raise ValueError(f"`{name}` must lie between 0 and {highest:g}.")
