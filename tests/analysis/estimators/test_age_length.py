import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from analysis.estimators.age_length.estimate import ages_by_year, sum_ages
from analysis.estimators.age_length.key import modelled_shares
from analysis.estimators.catch_curve.estimate import fit_catch_curves

Z, YEARS = 0.5, 200


def mean_length(age):
    return 900 * (1 - np.exp(-0.2 * (age + 1)))


@pytest.fixture(scope="module")
def simulated():
    """Each year has 600 fish, of which the first 8 in each bin are aged."""
    rng = np.random.default_rng(1)
    ages = rng.geometric(1 - np.exp(-Z), 600 * YEARS)
    lengths = mean_length(ages) * rng.normal(1, 0.08, len(ages))
    fish = pd.DataFrame({"year": np.arange(len(ages)) // 600, "age": ages, "length_mm": lengths})
    is_aged = fish.groupby(["year", lengths // 25]).cumcount() < 8
    return ages_by_year(sum_ages(fish.assign(age=fish["age"].where(is_aged))))


def bias_and_coverage(estimates, truth):
    covered = [estimate.lower < truth < estimate.upper for estimate in estimates]
    return np.mean([estimate.value for estimate in estimates]) / truth - 1, np.mean(covered)


@pytest.mark.parametrize("age", [1, 3, 5])
def test_shares_and_mean_lengths_are_unbiased_and_covered(simulated, age):
    share = (1 - np.exp(-Z)) * np.exp(-Z * (age - 1))
    for quantity, truth, most in (
        ("proportion", share, 0.04),
        ("mean_length", mean_length(age), 0.005),
    ):
        found = [e for e in simulated.named(quantity) if e.group["age"] == age]
        bias, coverage = bias_and_coverage(found, truth)
        assert abs(bias) < most
        assert 0.9 <= coverage <= 0.99


def test_z_from_a_key_is_unbiased_and_covered(simulated):
    curves = fit_catch_curves(pd.DataFrame(simulated.tables["catch_at_age"]))
    bias, coverage = bias_and_coverage(curves.named("Z"), Z)
    assert (abs(bias) < 0.02, coverage >= 0.95) == (True, True)


def test_with_every_fish_aged_the_errors_are_the_plain_ones():
    lengths = np.array([300, 310, 330, 380])
    fish = pd.DataFrame({"year": 2024, "length_mm": [*lengths, 500], "age": [2, 2, 2, 2, 3]})
    result = ages_by_year(sum_ages(fish))
    assert result.named("proportion")[0].se == pytest.approx((0.8 * 0.2 / 5) ** 0.5)
    young, old = result.named("mean_length")
    assert (young.value, young.se) == pytest.approx((330, lengths.std(ddof=1) / 2))
    assert (old.value, old.se) == (500, None)


def test_the_model_recovers_a_logistic_key():
    bins = np.arange(10.0, 17)
    older = expit(bins - 12)
    aged = 1000 * np.column_stack([1 - older, older])
    aged[[3, 6]] = 0
    assert modelled_shares(bins, aged)[:, 1] == pytest.approx(older, abs=0.001)


def test_ages_that_do_not_overlap_still_have_a_model():
    shares = modelled_shares(np.array([1.0, 5, 9, 30]), np.array([[0, 0], [9, 0], [0, 9], [0, 0]]))
    assert shares[[0, 3]].tolist() == [[1, 0], [0, 1]]
