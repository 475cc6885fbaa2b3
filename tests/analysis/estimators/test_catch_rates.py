import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.estimators.shared.catch_rates import (
    bootstrap_mean_rate,
    geometric_mean_rate,
    mean_rate,
    pooled_rate,
)
from analysis.estimators.shared.results import NotEstimableError

AVERAGES = [mean_rate, geometric_mean_rate, bootstrap_mean_rate]


def clumped(rng, mean, clumping, size=None):
    """Negative binomial catches; the smaller `clumping`, the more skewed."""
    return rng.negative_binomial(clumping, clumping / (clumping + mean), size)


def coverage(rates, truth):
    return np.mean([rate.lower is not None and rate.lower <= truth <= rate.upper for rate in rates])


def test_mean_and_its_standard_error():
    rate = mean_rate([36, 0, 18])
    assert (rate.value, rate.n) == (18, 3)
    assert rate.se == pytest.approx(18 / math.sqrt(3))


def test_limits_are_the_tabled_poisson_limits_when_the_variance_is_poisson():
    # Ten fish in 10,000 hauls; the exact 95% limits for a count of 10 are 4.795 and 18.390.
    rate = mean_rate([1] * 10 + [0] * 9990)
    assert (rate.lower * 10_000, rate.upper * 10_000) == pytest.approx((4.795, 18.390), abs=0.005)


def test_two_values_get_t_limits_cut_at_zero():
    rate = mean_rate([4, 6])
    assert (rate.lower, rate.upper) == pytest.approx((0, 5 + 12.706), abs=0.001)


def test_pooled_rate_weights_samples_by_effort():
    # Residuals from 12/4 = 3 are +3 and −3: SE = √(18/2)/2.
    rate = pooled_rate([6, 6], [1, 3])
    assert (rate.value, rate.se) == pytest.approx((3, 1.5))


def test_geometric_mean_admits_empty_hauls():
    assert geometric_mean_rate([0, 3, 15]).value == pytest.approx(3)  # ∛(1·4·16) − 1


@pytest.mark.parametrize("average", AVERAGES)
def test_one_value_has_no_error_and_equal_values_no_interval(average):
    assert average([4]).se is None
    for values in ([0] * 7, [0.1] * 7):
        rate = average(values)
        assert (rate.se, rate.lower, rate.upper) == (0, None, None)


@pytest.mark.parametrize("average", AVERAGES)
@pytest.mark.parametrize("values", [[], [1, math.nan], [1, -1], [1, math.inf]])
def test_missing_or_impossible_rates_are_not_estimable(average, values):
    with pytest.raises(NotEstimableError):
        average(values)


def test_pooling_needs_effort():
    with pytest.raises(NotEstimableError, match="effort above zero"):
        pooled_rate([5, 1], [0, 1])


def test_confidence_is_a_share():
    with pytest.raises(ValueError, match="between 0 and 1"):
        mean_rate([1, 2], confidence=95)


@pytest.mark.parametrize("average", AVERAGES)
@given(st.lists(st.integers(0, 5000), min_size=2, max_size=30).filter(lambda x: len(set(x)) > 1))
def test_limits_hold_the_value_stay_above_zero_and_ignore_order(average, values):
    rate = average(values)
    assert 0 <= rate.lower <= rate.value <= rate.upper < math.inf
    assert average(values[::-1]) == rate


def test_the_seed_fixes_the_bootstrap():
    days = [0, 1, 3, 4, 9, 12, 14, 56]
    assert bootstrap_mean_rate(days, seed=1) == bootstrap_mean_rate(days, seed=1)
    assert bootstrap_mean_rate(days, seed=1).upper != bootstrap_mean_rate(days, seed=2).upper


@pytest.mark.slow
@pytest.mark.parametrize("average", [mean_rate, bootstrap_mean_rate])
@pytest.mark.parametrize(
    ("samples", "clumping", "least"), [(10, 5, 0.93), (20, 1, 0.92), (20, 0.3, 0.90)]
)
def test_intervals_cover_the_true_mean_of_skewed_catches(average, samples, clumping, least):
    surveys = clumped(np.random.default_rng(1), 8, clumping, (600, samples))
    assert least <= coverage([average(survey) for survey in surveys], 8) <= 0.98


def test_pooled_interval_covers_with_unequal_effort():
    rng = np.random.default_rng(1)
    efforts = rng.uniform(0.2, 1.2, (600, 20))
    rates = [pooled_rate(clumped(rng, 12 * effort, 1), effort) for effort in efforts]
    assert 0.92 <= coverage(rates, 12) <= 0.98


def test_geometric_interval_covers():
    logs = np.random.default_rng(1).gamma(4, 0.5, (600, 20))  # with a mean of 2
    rates = [geometric_mean_rate(np.expm1(survey)) for survey in logs]
    assert 0.92 <= coverage(rates, math.expm1(2)) <= 0.98
