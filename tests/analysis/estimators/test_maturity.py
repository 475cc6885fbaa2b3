import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from analysis.estimators.maturity import estimate_maturity, fit_curve, prior_spawning
from analysis.estimators.shared.results import NotEstimableError


def test_two_sizes_are_fitted_exactly():
    # 1 of 4 mature at 300 and 3 of 4 at 400: logits ∓ln 3, each with variance 4/3.
    curve = fit_curve([300] * 4 + [400] * 4, [1, 0, 0, 0, 1, 1, 1, 0], "length", "mm")

    slope = 2 * math.log(3) / 100
    assert (curve.midpoint, curve.slope) == pytest.approx((350, slope))
    assert curve.midpoint_se == pytest.approx(math.sqrt(2 / 3) / slope)
    assert curve.midpoint_interval(0.95) == (None, None)


@pytest.mark.parametrize(
    ("sizes", "mature", "reason"),
    [
        ([1, 2, 3, 4], [0, 0, 1, 1], "separate completely"),
        ([1, 2, 2, 3], [0, 0, 1, 1], "separate completely"),
        ([1, 2, 3, 4], [1, 0, 1, 0], "does not rise"),
        ([2, 2], [0, 1], "does not rise"),
        ([1, 2], [1, 1], "every fish of known age is mature"),
        ([], [], "none of the fish"),
    ],
)
def test_a_curve_that_cannot_be_fitted_says_why(sizes, mature, reason):
    with pytest.raises(NotEstimableError, match=reason):
        fit_curve(sizes, mature, "age", "years")


@pytest.mark.slow
def test_l50_and_prior_spawning_are_recovered_and_their_intervals_cover():
    rng = np.random.default_rng(1)
    truth = expit(1.5 * (np.arange(1, 8) - 1 - 3)).sum() / 8
    midpoints, covered = [], []
    for _ in range(300):
        ages = rng.integers(0, 8, 150)
        curve = fit_curve(ages, rng.random(150) < expit(1.5 * (ages - 3)), "age", "years")
        lower, upper = curve.midpoint_interval(0.95)
        prior, _ = prior_spawning(pd.DataFrame({"age": ages, "count": 1}), curve)
        midpoints.append(curve.midpoint)
        covered.append((lower < 3 < upper, prior.lower < truth < prior.upper))

    assert np.mean(midpoints) == pytest.approx(3, abs=0.04)
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.035)


@pytest.mark.slow
def test_the_corrected_share_is_unbiased_when_histology_favours_one_stage():
    rng = np.random.default_rng(2)
    weights, truly_mature = np.array([0.5, 0.25, 0.25]), np.array([0.05, 0.3, 0.95])
    truth, shares = weights @ truly_mature, []
    for _ in range(150):
        stage = rng.choice(3, 200, p=weights)
        is_examined = rng.random(200) < np.array([0.15, 0.4, 0.15])[stage]
        histology = np.where(is_examined, rng.random(200) < truly_mature[stage], np.nan)
        fish = pd.DataFrame({"eye_stage": stage, "eye": (stage > 0) * 1.0, "histology": histology})
        blank = dict.fromkeys(["length_mm", "age", "weight_g", "gonad_weight_g"], np.nan)
        result = estimate_maturity(
            fish.assign(histology_stage="", **blank), pd.DataFrame({"age": [], "count": []})
        )
        shares.append(result.named("mature_share")[0])

    assert np.mean([share.value for share in shares]) == pytest.approx(truth, abs=0.012)
    assert np.mean([share.lower < truth < share.upper for share in shares]) >= 0.93


def test_prior_spawning_in_the_flounder_thesis():
    catch = pd.DataFrame({"age": [0, 1, 2, 3], "count": [750, 8770, 460, 16]})

    estimate, rows = prior_spawning(catch, [0.181, 0.735, 0.907])

    assert estimate.value == pytest.approx(0.194, abs=5e-4)
    assert [row["spawned"] for row in rows] == pytest.approx([0, 0.159, 0.034, 0.0015], abs=5e-4)
