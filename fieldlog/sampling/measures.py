"""When an age, length, count or date is far outside a program's own data.

Going outwards from the middle nine tenths of a species' values, the first wide gap ends the usual
ones. A few wild values cannot move that, and a long, unbroken tail of old fish is all usual.
"""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

Limits = tuple[float, float]
ONE_FAR_IN = 20  # at most, on each side


@dataclass(frozen=True)
class Measure:
    name: str
    code: str
    # How far the next value can lie on each side of a usual one, and be usual too.
    reach: Callable[[float], Limits]
    # It names no limit and no species, so that an accepted flag outlasts a change to them.
    wording: str
    fewest: int = ONE_FAR_IN  # the values that a group needs to have limits of its own

    def around(self, low: float, high: float) -> Limits:
        return self.reach(low)[0], self.reach(high)[1]


def _counts(name: str, always_usual: int = 1000, of: str = "") -> Measure:
    wording = "A count of {value:,}" + of + " is far {side} the others in this program."
    return Measure(name, "far_count", lambda count: (0, max(10 * count, always_usual)), wording)


LENGTH = Measure(
    "length",
    "far_length",
    lambda mm: (mm / 2, mm * 2),
    "A length of {value:g} mm is far {side} the others in this program.",
)
AGE = Measure(
    "age",
    "far_age",
    lambda years: (0, max(2 * years, years + 5)),
    "An age of {value} is far {side} the others in this program.",
)
YEAR = Measure(
    "year",
    "far_date",
    # A program can take up its work again after any pause.
    lambda year: (year - 10, max(year + 10, dt.datetime.now(dt.UTC).year + 1)),
    "The year {value} is far outside the others in this program.",
    fewest=4,
)
# Each is a count of something else.
COUNT, COUNT_AT_AGE, LANDED, SCANNED = map(_counts, ("count", "at age", "landed", "scanned"))
# One party's catch is far smaller than a net's or a fish house's.
KEPT, RELEASED = (_counts(name, 100, f" fish {name}") for name in ("kept", "released"))


@dataclass
class Spread:
    """One group's values of one measure."""

    size: int = 0  # when they were last surveyed
    written: int = 0  # since then
    limits: Limits | None = None
    extremes: Limits | None = None  # of all its values, far ones too
    usual: Limits | None = None  # the extremes of those that are not far
    room: int = 0  # for more far values, before there are too many to be far

    @classmethod
    def of(cls, measure: Measure, values: Counter[float]) -> "Spread":
        if not values:
            return cls()
        size, rising = values.total(), sorted(values.items())
        spread = cls(size, extremes=(rising[0][0], rising[-1][0]))
        if size >= measure.fewest:
            most_far = max(1, size // ONE_FAR_IN)
            low, high = (_last_usual(measure, way, most_far) for way in (rising, rising[::-1]))
            spread.usual, spread.limits = (low, high), measure.around(low, high)
            spread.room = most_far - sum(n for value, n in rising if not low <= value <= high)
        return spread

    def note(self, measure: Measure, value: float, weight: int) -> bool:
        """Count a value that was written. Returns whether the group is due another survey."""
        self.written += weight
        low, high = self.extremes or (value, value)
        self.extremes = min(low, value), max(high, value)
        if self.limits is None or 4 * self.written >= self.size:
            return True
        if self.usual and not is_within([value], measure.around(*self.usual)):
            self.room -= weight  # Beyond the gap, it leaves the limits where they are.
            return self.room < 0
        return not is_within(measure.reach(value), self.limits)


def limits_of(measure: Measure, spreads: Mapping[str, Spread]) -> dict[str, Limits]:
    """By group. Under "" are those for a group with few values: a gap beyond all the others'."""
    own = {group: spread.limits for group, spread in spreads.items() if spread.limits}
    if not own:
        return {}
    lows, highs = zip(*own.values(), strict=True)
    return {**own, "": measure.around(min(lows), max(highs))}


def is_within(values: Iterable[float], limits: Limits | None) -> bool:
    return limits is None or all(limits[0] <= value <= limits[1] for value in values)


def _last_usual(measure: Measure, inwards: list[tuple[float, int]], most_far: int) -> float:
    """`inwards` has each value and how often it occurs, from one end."""
    last, passed = inwards[0][0], 0
    for (outer, times), (inner, _) in pairwise(inwards):
        passed += times
        if passed > most_far:
            break
        if not is_within([outer], measure.reach(inner)):
            last = inner
    return last
