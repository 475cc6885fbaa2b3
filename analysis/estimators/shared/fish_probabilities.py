"""Chances that follow the fish, whatever becomes of its external tag.

The simulator and the Bayesian model share them. Every rate is for one whole period, and `xp` is
`numpy` or `jax.numpy`.
"""

from types import ModuleType

import numpy as np

from analysis.estimators.shared.tag_probabilities import Array, capture_cells

# The logit of release mortality in striped bass, as fitted in the Roanoke study to Nelson (1998).
RELEASE_INTERCEPT, RELEASE_SLOPE_PER_C = -8.67, 0.31


def pit_cells(
    rates: Array,
    natural: Array,
    cohort: Array,
    scanned_share: Array,
    *,
    hooking_mortality: Array = 0.0,
    exposure: Array = 1.0,
    availability: Array = 1.0,
    survival: Array = 1.0,
    pit_retention: Array = 1.0,
    xp: ModuleType = np,
) -> Array:
    """The chance that a scan of the harvest finds a PIT tag: [cohort, period, sector].

    `rates` is [period, cause]: harvest by sector, and last the rate of release alive, of which the
    share `hooking_mortality` (a number or [period]) is fatal. `scanned_share` is [period, sector].
    The rest is as in `return_cells`.
    """
    fatal = (rates[:, -1] * hooking_mortality)[:, None]
    deaths = xp.concatenate([rates[:, :-1], fatal], axis=1)
    harvested = capture_cells(deaths, natural, cohort, exposure, availability, xp)[:, :, :-1]
    return (survival * pit_retention * xp.ones(len(cohort)))[:, None, None] * (
        harvested * scanned_share
    )


def release_mortality(
    water_temp_c: Array,
    intercept: Array = RELEASE_INTERCEPT,
    slope: Array = RELEASE_SLOPE_PER_C,
    xp: ModuleType = np,
) -> Array:
    """δ, the share of fish that die of being caught and released: logistic in temperature."""
    return xp.exp(-xp.logaddexp(0.0, -(intercept + slope * water_temp_c)))


def log_age_shares(annual_z: Array, ages: Array, xp: ModuleType = np) -> Array:
    """The log of each age's share among these fully recruited `ages`: [..., age]."""
    ages = xp.asarray(ages)
    log_survivors = -xp.asarray(annual_z)[..., None] * (ages - ages.min())
    return log_survivors - xp.log(xp.exp(log_survivors).sum(axis=-1, keepdims=True))


def age_shares(annual_z: Array, ages: Array, xp: ModuleType = np) -> Array:
    return xp.exp(log_age_shares(annual_z, ages, xp))
