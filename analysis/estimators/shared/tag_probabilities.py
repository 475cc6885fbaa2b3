"""What can happen to a tagged fish, for the likelihood, the simulator and the Bayesian model.

After Hoenig et al. (1998) and Jiang et al. (2007). Every rate is for one whole period, so a
yearly M is multiplied by the period's length first. `xp` is `numpy` or `jax.numpy`.
"""

from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polypow

Array: TypeAlias = Any  # a number, or an array of `xp`

FASTENINGS = 4  # which is near a rate of loss that grows in step with time
_SMALL = 1e-5  # below it, three terms of the series are exact to the last digit


def time_at_risk(total: Array, exposure: Array = 1.0, xp: ModuleType = np) -> Array:
    """(1 − e^(−Z·exposure))/Z: the mean time at large, in periods. Smooth through Z = 0."""
    hazard = total * exposure
    small = hazard < _SMALL
    safe = xp.where(small, 1.0, hazard)  # so that the branch not taken has a finite derivative
    return exposure * xp.where(small, 1 - hazard / 2 + hazard**2 / 6, -xp.expm1(-safe) / safe)


def ends_by(rate: Array, total: Array, exposure: Array = 1.0, xp: ModuleType = np) -> Array:
    """The chance that, of risks adding up to `total`, the one with this `rate` strikes first."""
    return rate * time_at_risk(total, exposure, xp)


def lasts(total: Array, exposure: Array = 1.0, xp: ModuleType = np) -> Array:
    """The chance that none of the risks strikes."""
    return xp.exp(-total * exposure)


def tag_kept(initial: Array, loss: Array, elapsed: Array, xp: ModuleType = np) -> Array:
    """Φ₀·e^(−Lt), with L and t in the same unit of time."""
    return initial * xp.exp(-loss * elapsed)


def worn_terms(wear: float) -> Array:
    """The multiple of each power of x = e^(−Lt), from 0, in the share of tags left.

    The share `wear` of tags holds until all of several fastenings have gone, and the rest have one.
    """
    terms = -wear * polypow([1, -1], FASTENINGS)
    terms[:2] += wear, 1 - wear
    return terms


def retention_terms(double_tagged: Array) -> tuple[tuple[int, Array], ...]:
    """The chance that a fish still has a tag, as Σ multiple·r^power: r of one, 2r − r² of two."""
    return (1, 1.0 + double_tagged), (2, -1.0 * double_tagged)


def any_tag_kept(kept: Array, double_tagged: Array = True) -> Array:
    """From the chance `kept` for one tag. Two tags are shed independently."""
    return sum(multiple * kept**power for power, multiple in retention_terms(double_tagged))


def fishing_mortality(harvest: Array, released_alive: Array, hooking_mortality: Array) -> Array:
    """F + δ·F′. A fish that is let go leaves the study, but the stock only if it dies."""
    return harvest + hooking_mortality * released_alive


def capture_cells(
    rates: Array,
    other: Array,
    cohort: Array,
    exposure: Array = 1.0,
    availability: Array = 1.0,
    xp: ModuleType = np,
) -> Array:
    """The chance of ending by each cause in each period: [cohort, period, cause].

    `rates` is [period, cause], and `other` [period] is the sum of the remaining risks, such as M.
    `cohort` holds each cohort's period of release. In that period it is at large for the share
    `exposure` (a number or [cohort]), and `rates` are multiplied by `availability` (a number,
    [cause] or [cohort, cause]).
    """
    cohort = xp.asarray(cohort)
    since = xp.arange(rates.shape[0]) - cohort[:, None]
    time = xp.where(since == 0, (exposure * xp.ones(len(cohort)))[:, None], 1.0 * (since > 0))
    at_first = availability * xp.ones((len(cohort), rates.shape[1]))
    met = rates * xp.where((since == 0)[:, :, None], at_first[:, None, :], 1.0)
    total = met.sum(axis=2) + other
    arrives = lasts(xp.cumsum(total * time, axis=1) - total * time, xp=xp)
    return met * (arrives * time_at_risk(total, time, xp))[:, :, None]


def return_cells(
    rates: Array,
    natural: Array,
    cohort: Array,
    *,
    exposure: Array = 1.0,
    availability: Array = 1.0,
    reporting: Array = 1.0,
    survival: Array = 1.0,
    retention: Array = 1.0,
    loss: Array = 0.0,
    double_tagged: Array = False,
    xp: ModuleType = np,
) -> Array:
    """The chance that a tag is first reported in each cell: [cohort, period, cause].

    The causes in `rates` are every way of being caught: harvest by sector, and release alive.
    `natural` (M) and `loss` (L) are numbers or [period]. `reporting` (λ) is a number, [cause] or
    [cohort, cause]. `survival` (s), `retention` (Φ₀) and `double_tagged` are one value or [cohort].
    What is left of 1 in a cohort is the chance of no report.
    """
    each = xp.ones(len(cohort))
    cells = sum(
        (each * survival * multiple * retention**power)[:, None, None]
        * capture_cells(rates, natural + power * loss, cohort, exposure, availability, xp)
        for power, multiple in retention_terms(double_tagged)
        if power == 1 or double_tagged is not False
    )
    return cells * (reporting * xp.ones((len(cohort), rates.shape[1])))[:, None, :]
