import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import curve_fit

from analysis.estimators.growth.curves import fit_von_bertalanffy
from analysis.estimators.growth.estimate import fit_growth, sum_lengths_at_age, sum_weights


def curve(age, linf, k, t0):
    return linf * (1 - np.exp(-k * (age - t0)))


def test_estimates_and_errors_match_scipy_on_the_single_fish():
    rng = np.random.default_rng(2)
    ages = rng.integers(1, 12, 200)
    mm = curve(ages, 800, 0.25, -0.5) + rng.normal(0, 30, 200)
    grams = 1e-5 * mm**3 * rng.lognormal(0, 0.1, 200)
    fish = pd.DataFrame({"age": ages, "length_mm": mm, "weight_g": grams})
    *fitted, oldest = fit_growth(sum_lengths_at_age(fish), sum_weights(fish)).estimates

    values, covariance = curve_fit(curve, ages, mm, [800, 0.25, -0.5])
    line = stats.linregress(np.log10(mm), np.log10(grams))
    assert [e.value for e in fitted] == pytest.approx(
        [*values, line.intercept, line.slope], rel=1e-5
    )
    errors = [*np.sqrt(covariance.diagonal()), line.intercept_stderr, line.stderr]
    assert [e.se for e in fitted] == pytest.approx(errors, rel=1e-4)
    assert oldest.value == 11


@pytest.mark.parametrize("truth", [(800, 0.25, -0.5), (120, 0.9, 0.1), (2500, 0.1, -3)])
def test_simulated_curves_are_recovered_and_covered(truth):
    rng = np.random.default_rng(3)
    fits = []
    for _ in range(150):
        ages = rng.integers(1, 15, 150)
        fits.append(
            fit_von_bertalanffy(ages, curve(ages, *truth) + rng.normal(0, 0.04 * truth[0], 150))
        )
    values = np.array([fit.values for fit in fits])
    errors = np.sqrt([fit.covariance.diagonal() for fit in fits])
    assert values.mean(axis=0)[:2] == pytest.approx(truth[:2], rel=0.02)
    assert (abs(values - truth) < 1.976 * errors).mean(axis=0) == pytest.approx(
        [0.95] * 3, abs=0.05
    )
