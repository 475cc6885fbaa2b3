from math import exp

import numpy as np
import pytest
from scipy.integrate import quad

from analysis.estimators.shared import tag_probabilities as p

RATES = np.array([[0.2, 0.1], [0.4, 0.0], [0.3, 0.3]])


def test_competing_risks_follow_baranov_and_are_smooth_at_zero():
    assert p.ends_by(0.2, 0.5) == pytest.approx(0.4 * (1 - exp(-0.5)))
    assert p.ends_by(0.2, 0.5, 0.5) == pytest.approx(0.4 * (1 - exp(-0.25)))
    assert p.time_at_risk(np.array([0.0, 9e-6])) == pytest.approx([1, 1 - 4.5e-6], abs=1e-10)


def test_cells_of_a_cohort_with_its_own_first_period():
    cells = p.capture_cells(RATES, 0.1, np.array([1]), 0.5, np.array([0.25, 1.0]))[0]
    later = exp(-0.1) * 0.3 / 0.7 * (1 - exp(-0.7))
    assert cells == pytest.approx(np.array([[0, 0], [0.5 * (1 - exp(-0.1)), 0], [later, later]]))


@pytest.mark.parametrize("double", [False, True])
def test_returns_equal_the_integral_over_the_time_of_capture(double):
    def density(t):
        kept = 0.9 * exp(-0.2 * (0.5 + t))
        alive = 0.8 * exp(-0.4 * 0.5 - 0.5 * t)
        return 0.6 * 0.4 * alive * (1 - (1 - kept) ** 2 if double else kept)

    cells = p.return_cells(
        RATES,
        0.1,
        np.array([0]),
        exposure=0.5,
        reporting=np.array([0.6, 0.3]),
        survival=0.8,
        retention=0.9,
        loss=0.2,
        double_tagged=double,
    )
    assert cells[0, 1, 0] == pytest.approx(quad(density, 0, 1)[0])
