import math

import numpy as np
import pytest

from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.tag_retention.evidence import Known
from analysis.estimators.tag_retention.losses import (
    constant_retention,
    double_tag_retention,
    retention_curve,
    tagging_survival,
)
from tests.support.tag_studies import bias_and_coverage


def examined(*groups):
    """Each group is (months at large, kept, lost)."""
    rows = [(t, i < kept) for t, kept, lost in groups for i in range(kept + lost)]
    return [t for t, _ in rows], [kept for _, kept in rows]


def test_flounder_double_tags():
    result = double_tag_retention(both=151, one=4)
    assert result.retention.value == pytest.approx(0.9869, abs=5e-5)
    assert result.lost_both == pytest.approx(0.026, abs=5e-4)


def test_double_tag_intervals_cover():
    rng = np.random.default_rng(3)
    left = rng.binomial(2, 0.8, (400, 150))
    found = [double_tag_retention((row == 2).sum(), (row == 1).sum()).retention for row in left]
    bias, coverage = bias_and_coverage(found, 0.8)
    assert abs(bias) < 0.01
    assert 0.92 <= coverage <= 0.98
    spread = np.std([share.value for share in found])
    assert np.mean([share.se for share in found]) == pytest.approx(spread, rel=0.1)


def test_no_loss_seen_is_not_certainty():
    retention = double_tag_retention(both=5, one=0).retention
    assert (retention.value, retention.upper) == (1, 1)
    assert retention.lower < 0.75
    assert Known.of(retention).se > 0.05


def test_pit_retention_and_tagging_survival():
    assert constant_retention(71, 74).value == pytest.approx(0.95946, abs=1e-5)
    survival = tagging_survival(17, 20)
    assert survival.value == 0.85
    assert survival.se == pytest.approx(math.sqrt(0.85 * 0.15 / 20))
    assert (survival.lower, survival.upper) == pytest.approx((0.6396, 0.9476), abs=1e-4)


def test_two_times_at_large_fix_the_curve():
    # 0.72 after 12 months and 0.576 after 24: each year keeps 0.8, from 0.9.
    curve = retention_curve(*examined((12, 90, 35), (24, 72, 53)))
    assert curve.initial.value == pytest.approx(0.9, abs=1e-5)
    assert curve.loss.value == pytest.approx(-math.log(0.8) / 12, abs=1e-6)
    assert curve.loss.se == pytest.approx(math.sqrt(0.28 / 90 + 0.424 / 72) / 12, rel=1e-3)


@pytest.mark.parametrize(
    ("groups", "value", "note"),
    [
        ([(12, 8, 2)], 0.8, "same time at large"),
        ([(2, 6, 4), (20, 9, 1)], 0.75, "bound of 0"),
        ([(2, 6, 0), (20, 9, 0)], 1, "bound of 0"),
    ],
)
def test_a_loss_rate_the_data_cannot_give_is_not_shown(groups, value, note):
    curve = retention_curve(*examined(*groups))
    assert (curve.initial.value, curve.loss) == (value, None)
    assert note in curve.note


def test_initial_retention_at_its_bound_is_said_to_be():
    curve = retention_curve(*examined((0, 20, 0), (12, 10, 10)))
    assert curve.initial.value == 1
    assert 0.8 < curve.initial.lower < 1
    assert curve.loss.value == pytest.approx(math.log(2) / 12, abs=1e-6)
    assert "bound of 1" in curve.note


@pytest.mark.slow
def test_curve_intervals_cover():
    rng = np.random.default_rng(4)
    curves = []
    for _ in range(40):
        months = rng.uniform(0, 30, 400)
        curves.append(retention_curve(months, rng.random(400) < 0.85 * np.exp(-0.04 * months)))
    for found, truth in (([c.initial for c in curves], 0.85), ([c.loss for c in curves], 0.04)):
        bias, coverage = bias_and_coverage(found, truth)
        assert abs(bias) < 0.06
        assert coverage >= 0.87


@pytest.mark.parametrize(
    "estimate",
    [
        lambda: double_tag_retention(0, 0),
        lambda: double_tag_retention(0, 3),
        lambda: constant_retention(0, 0),
        lambda: tagging_survival(0, 0),
        lambda: retention_curve([], []),
        lambda: retention_curve([1, 9], [False, False]),
    ],
)
def test_too_little_is_not_estimable(estimate):
    with pytest.raises(NotEstimableError, match=r"^No "):
        estimate()


def test_impossible_counts_are_refused():
    with pytest.raises(ValueError, match="between 0 and"):
        tagging_survival(21, 20)


def test_double_tags_and_second_marks_share_one_curve():
    # 0.8 are left after 6 months and 0.6 after 18. Of two, with one left, both are with r/(2 - r).
    groups = [(6, False, 80, 20), (18, True, 30, 40), (6, True, 40, 20)]
    rows = [
        (t, kept, double)
        for t, double, *counts in groups
        for kept, n in zip((True, False), counts, strict=True)
        for _ in range(n)
    ]
    months, kept, double = np.array(rows).T
    curve = retention_curve(months, kept, double=double.astype(bool))
    assert curve.kept_after([6, 18]) == pytest.approx([0.8, 0.6], abs=1e-6)
