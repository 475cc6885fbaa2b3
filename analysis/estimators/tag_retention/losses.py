"""How many tags stay on, and how many fish survive being tagged."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import chdtrc

from analysis.estimators.shared.intervals import normal_quantile, score_interval
from analysis.estimators.shared.results import NotEstimableError

DAYS_PER_MONTH = 365.25 / 12
_LIMIT = 10.0  # of −ln Φ₀ and of L per month: beyond it no tag is left
_TINY = 1e-7


@dataclass(frozen=True)
class Proportion:
    value: float
    se: float
    lower: float
    upper: float
    n: int


@dataclass(frozen=True)
class DoubleTagRetention:
    retention: Proportion
    lost_both: float


@dataclass(frozen=True)
class LossRate:
    """L per month, with its covariance with Φ₀."""

    value: float
    se: float
    lower: float
    upper: float
    covariance: float


@dataclass(frozen=True)
class RetentionCurve:
    """Φ₀·e^(−Lt). `loss` is None when the data show no loss that grows with time."""

    initial: Proportion
    loss: LossRate | None = None
    note: str = ""

    def kept_after(self, months: ArrayLike) -> NDArray[np.float64]:
        rate = self.loss.value if self.loss else 0.0
        return self.initial.value * np.exp(-rate * np.asarray(months, dtype=float))


def double_tag_retention(both: int, one: int, confidence: float = 0.95) -> DoubleTagRetention:
    """Φ = 2n₂/(2n₂ + n₁) (Chapman et al. 1965); n₁²/4n₂ lost both (Hearn et al. 1991)."""
    missing = "No double-tagged fish has been returned."
    share = _proportion(both, both + one, confidence, missing)
    if not both:
        raise NotEstimableError("No double-tagged fish has been returned with both tags.")
    value, lower, upper = (2 * p / (1 + p) for p in (share.value, share.lower, share.upper))
    se = share.se * 2 / (1 + share.value) ** 2
    return DoubleTagRetention(Proportion(value, se, lower, upper, share.n), one**2 / (4 * both))


def constant_retention(kept: int, examined: int, confidence: float = 0.95) -> Proportion:
    return _proportion(kept, examined, confidence, "No fish was examined for a second mark.")


def tagging_survival(survived: int, held: int, confidence: float = 0.95) -> Proportion:
    return _proportion(survived, held, confidence, "No tagged fish was held in a trial.")


def hooking_mortality(died: int, held: int, confidence: float = 0.95) -> Proportion:
    return _proportion(died, held, confidence, "No hooked fish was held in a trial.")


def trials_differ(died: ArrayLike, held: ArrayLike) -> bool:
    """Whether deaths vary between trials more than one rate explains: Pearson's χ² at 5%."""
    deaths, fish = np.asarray(died, dtype=float), np.asarray(held, dtype=float)
    rate = deaths.sum() / fish.sum()
    if fish.size < 2 or rate in (0, 1):
        return False
    chi_square = ((deaths - rate * fish) ** 2 / (fish * rate * (1 - rate))).sum()
    return bool(chdtrc(fish.size - 1, chi_square) < 0.05)


def retention_curve(months: ArrayLike, kept: ArrayLike, confidence: float = 0.95) -> RetentionCurve:
    """Fit P(kept after t months) = Φ₀·e^(−Lt) (Beverton and Holt 1957), one row for each fish.

    Limits come from the profile likelihood, because Φ₀ is often at or near 1.
    """
    at_large, has_tag = np.asarray(months, dtype=float), np.asarray(kept, dtype=bool)
    if at_large.shape != has_tag.shape or not (np.isfinite(at_large) & (at_large >= 0)).all():
        raise ValueError("Each fish needs its months at large, 0 or more, and kept or not.")
    constant = constant_retention(int(has_tag.sum()), has_tag.size, confidence)
    if not has_tag.any():
        raise NotEstimableError("No fish examined had kept its external tag.")
    t_kept, t_lost = np.sort(at_large[has_tag]), np.sort(at_large[~has_tag])
    if np.ptp(at_large) < 1:
        note = "The fish were examined after much the same time at large, so loss at tagging "
        return RetentionCurve(constant, note=note + "cannot be told from later loss.")
    # The slope of the likelihood at L = 0 has the sign of this difference.
    if not t_lost.size or t_lost.mean() <= t_kept.mean() + _TINY:
        note = "Tag loss does not grow with time at large in these data: the loss rate is at its "
        return RetentionCurve(constant, note=note + "bound of 0, and retention is one constant.")
    return _fit_curve(t_kept, t_lost, confidence)


def _fit_curve(
    t_kept: NDArray[np.float64], t_lost: NDArray[np.float64], confidence: float
) -> RetentionCurve:
    lost_at, n_lost = np.unique(t_lost, return_counts=True)
    # With x = (−ln Φ₀, L), minus the log-likelihood is convex: x·kept − Σ ln(1 − e^(−x·lost)).
    kept, lost = np.array([t_kept.size, t_kept.sum()]), np.stack([np.ones_like(lost_at), lost_at])

    def shed(x: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.maximum(-np.expm1(-(x @ lost)), 1e-100)

    def slope(x: NDArray[np.float64], which: int) -> float:
        return float(kept[which] - (n_lost * (1 / shed(x) - 1)) @ lost[which])

    def best_with(which: int, value: float) -> NDArray[np.float64]:
        def point(other: float) -> NDArray[np.float64]:
            return np.array([other, value] if which else [value, other])

        # The slope is positive beyond this, because 1/(e^x − 1) < 1/x.
        most = min(t_lost.size / kept[1 - which], _LIMIT) if kept[1 - which] else _LIMIT
        return point(_root(lambda other: slope(point(other), 1 - which), 0.0, most))

    def misfit(x: NDArray[np.float64]) -> float:
        return float(x @ kept - n_lost @ np.log(shed(x)))

    most_early = t_lost.size / t_kept.size
    best = best_with(0, _root(lambda value: slope(best_with(0, value), 0), 0.0, most_early))
    (early, rate), level = best.tolist(), misfit(best) + normal_quantile(confidence) ** 2 / 2

    def limits_of(which: int) -> tuple[float, float]:
        def over(value: float) -> float:
            return misfit(best_with(which, value)) - level

        return _root(lambda v: -over(v), 0.0, best[which]), _root(over, best[which], _LIMIT)

    (early_low, early_high), (rate_low, rate_high) = limits_of(0), limits_of(1)
    times = np.concatenate([t_kept, t_lost])
    design = np.stack([np.ones_like(times), times])
    odds_kept = 1 / np.maximum(np.expm1(early + rate * times), _TINY)
    covariance = np.linalg.pinv((design * odds_kept) @ design.T)  # of the expected information
    initial = math.exp(-early)
    se_early, se_rate = map(math.sqrt, np.diag(covariance))
    limits = math.exp(-early_high), math.exp(-early_low)
    return RetentionCurve(
        Proportion(initial, initial * se_early, *limits, times.size),
        LossRate(rate, se_rate, rate_low, rate_high, -initial * float(covariance[0, 1])),
        "" if early else "Retention just after tagging is at its bound of 1: go by its interval.",
    )


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function crosses 0, or else the nearer end."""
    if rising(low) >= 0:
        return float(low)
    return float(high if rising(high) <= 0 else brentq(rising, low, high, xtol=1e-10))


def _proportion(successes: int, trials: int, confidence: float, missing: str) -> Proportion:
    if not 0 <= successes <= trials:
        raise ValueError("A count must lie between 0 and the number of fish.")
    if not trials:
        raise NotEstimableError(missing)
    value = successes / trials
    se = math.sqrt(value * (1 - value) / trials)
    return Proportion(value, se, *score_interval(successes, trials, confidence), trials)
