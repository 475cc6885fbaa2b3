import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.estimators.catch_curve.total_mortality import (
    chapman_robson,
    descending_limb,
    weighted_regression,
)
from analysis.estimators.shared.results import NotEstimableError


def simulated_fits(estimator, z):
    rng = np.random.default_rng(1)
    catches = (np.bincount(rng.geometric(1 - math.exp(-z), 300) - 1) for _ in range(400))
    return [estimator(np.arange(len(catch)), catch, first_age=0) for catch in catches]


def test_a_gap_is_a_zero_and_later_ages_keep_their_place():
    fit = chapman_robson([2, 3, 5], [40, 20, 5])
    assert (fit.limb.ages, fit.limb.counts) == ((3, 4, 5), (20, 0, 5))
    # N = 25 and T̄ = 10/25.
    assert fit.z == pytest.approx(math.log(1.36 / 0.4) - 24 * 23 / (25 * 11 * 34))
    # Z = 1.16474, so 17.739, 5.535 and 1.727 are expected: χ² = 12.027 on 2 degrees of freedom.
    assert fit.c_hat == pytest.approx(6.014, abs=0.001)
    assert fit.se == pytest.approx(math.sqrt(6.014 * 0.688**2 / (25 * 0.312)), abs=0.001)


def test_a_close_fit_does_not_shrink_the_variance():
    assert chapman_robson(range(7), [128, 64, 32, 16, 8, 4, 2]).c_hat == 1


def test_the_limb_starts_after_the_youngest_peak_and_ends_at_the_oldest_fish():
    assert descending_limb([3, 4, 5, 6, 7], [26, 25, 26, 19, 0]).ages == (4, 5, 6)


def test_first_age_overrides_the_peak_and_repeated_ages_add_up():
    assert descending_limb([2, 3, 3], [40, 15, 5], first_age=2).counts == (40, 20)


@pytest.mark.parametrize("estimator", [chapman_robson, weighted_regression])
@pytest.mark.parametrize(
    ("ages", "counts", "reason"),
    [
        ([2, 3, 4], [0.4, 0.2, 0.1], "Counts of fish are needed"),
        ([2, 3, 4], [9, -2, 1], "Counts of fish are needed"),
        ([2, 3, 4], [9, math.nan, 1], "Counts of fish are needed"),
        ([2, 3.5, 4], [9, 2, 1], "whole years"),
        ([2, 3, 2014], [9, 2, 1], "whole years"),
        ([2, 3, 4], [0, 0, 0], "No fish"),
        ([], [], "No fish"),
        ([3], [40], "two age classes"),
        ([3, 6], [40, 9], "only one age class"),
    ],
)
def test_not_estimable_with_the_reason(estimator, ages, counts, reason):
    with pytest.raises(NotEstimableError, match=reason):
        estimator(ages, counts)


def test_regression_recovers_an_exact_halving_across_a_gap():
    assert weighted_regression([1, 2, 3, 5], [128, 64, 32, 8]).z == pytest.approx(math.log(2))


def test_regression_weights_by_hand():
    # In units of ln 2 the catches are 6, 3, 3, the first fit's weights 5.5, 4, 2.5, and so
    # Sxx = 7.25, Sxy = −12.375 and Syy = 26.8125.
    fit = weighted_regression([0, 1, 2], [64, 8, 8], first_age=0)
    assert fit.z == pytest.approx(12.375 / 7.25 * math.log(2))
    assert fit.se == pytest.approx(math.sqrt((26.8125 - 12.375**2 / 7.25) / 7.25) * math.log(2))


@pytest.mark.parametrize(
    ("counts", "reason"),
    [([9, 4, 2], "three age"), ([9, 1, 1, 1], "does not fall"), ([9, 2, 4, 8], "does not fall")],
)
def test_regression_needs_three_falling_ages(counts, reason):
    with pytest.raises(NotEstimableError, match=reason):
        weighted_regression(range(1, len(counts) + 1), counts)


@pytest.mark.parametrize("z", [0.3, 0.6, 1.0])
def test_chapman_robson_is_unbiased_and_covers(z):
    fits = simulated_fits(chapman_robson, z)
    assert np.mean([fit.z for fit in fits]) == pytest.approx(z, rel=0.01)
    assert 0.93 <= np.mean([fit.lower <= z <= fit.upper for fit in fits]) <= 0.99


@pytest.mark.parametrize("z", [0.3, 0.6, 1.0])
def test_regression_runs_low_by_less_than_a_tenth(z):
    assert 0.9 * z < np.mean([fit.z for fit in simulated_fits(weighted_regression, z)]) < z


@pytest.mark.parametrize("estimator", [chapman_robson, weighted_regression])
@given(st.lists(st.integers(0, 100_000), max_size=25))
def test_any_counts_give_finite_limits_or_a_reason(estimator, counts):
    try:
        fit = estimator(range(len(counts)), counts)
    except NotEstimableError:
        return
    assert 0 <= fit.lower <= fit.z <= fit.upper < math.inf
