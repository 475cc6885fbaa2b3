import numpy as np
import pandas as pd
import pytest

from analysis.estimators.reporting_rate.high_reward import (
    RewardCohort,
    high_reward_rate,
    high_reward_study,
)
from analysis.estimators.shared.results import Exclusion, NotEstimableError
from tests.support.tag_studies import bias_and_coverage, cohort, simulate, study


def released(month, standard, high, **columns):
    """`standard` and `high` are (returned, released)."""
    return study(
        *(
            cohort(count, f"{month}-01", returned, high_reward=is_high, **columns)
            for is_high, (back, out) in ((False, standard), (True, high))
            for count, returned in ((back, f"{month}-20"), (out - back, None))
            if count
        )
    )


def test_one_cohort_gives_the_flounder_rate():
    rate = high_reward_study(released("2005-08", (601, 1583), (152, 385))).overall
    assert rate.value == pytest.approx(0.9616, abs=5e-5)
    assert rate.se == pytest.approx(0.068, abs=5e-4)
    assert (rate.upper, rate.n) == (1, 753)


def test_cohorts_are_compared_like_with_like():
    # Half as many standard tags come back in each cohort. Pooled, the ratio would be 1.5.
    fish = study(
        released("2005-05", (180, 900), (40, 100)), released("2005-09", (5, 100), (90, 900))
    )
    assert high_reward_study(fish).overall.value == pytest.approx(0.5)


def test_mantel_haenszel_by_hand():
    rate = high_reward_rate([RewardCohort("a", 80, 16, 20, 8), RewardCohort("b", 50, 5, 50, 20)])
    assert rate.value == pytest.approx((3.2 + 2.5) / (6.4 + 10))
    assert rate.se == pytest.approx(rate.value * ((2.56 + 5.25) / (5.7 * 16.4)) ** 0.5)


def test_a_rate_over_one_is_capped_and_keeps_an_interval():
    result = high_reward_study(released("2005-08", (600, 1000), (200, 1000)))
    assert (result.overall.value, result.overall.upper) == (1, 1)
    assert result.overall.lower < 1
    assert "3.000 and is capped at 1" in result.warnings[0]


def test_sectors_have_their_own_rates_where_returns_allow():
    fish = study(
        released("2005-08", (10, 100), (20, 50), sector="commercial"),
        released("2005-08", (30, 100), (20, 50), sector="recreational"),
        released("2005-08", (2, 2), (0, 1), sector="charter"),
        released("2005-08", (2, 2), (1, 1)),
    )
    result = high_reward_study(fish)
    rates = {sector: rate.value for sector, rate in result.by_sector.items()}
    assert rates == pytest.approx({"commercial": 0.25, "recreational": 0.75})
    assert result.overall.value == pytest.approx((44 / 204) / (41 / 102))
    assert "charter" in result.warnings[0]
    assert "no sector (3)" in result.warnings[1]


def test_a_cohort_with_one_kind_of_tag_is_left_out_and_counted():
    fish = study(released("2005-08", (20, 100), (20, 50)), released("2005-09", (70, 70), (0, 0)))
    result = high_reward_study(fish)
    assert result.overall.value == pytest.approx(0.5)
    assert result.excluded == [
        Exclusion("fish released in a month without both high-reward and standard tags", 70)
    ]
    assert high_reward_study(fish, cohort="year").excluded == []


@pytest.mark.parametrize(
    ("fish", "missing"),
    [
        (pd.DataFrame(), "No fish"),
        (released("2005-08", (5, 10), (0, 0)), "No high-reward tags have been released"),
        (released("2005-08", (0, 0), (5, 10)), "No standard tags"),
        (released("2005-08", (0, 10), (0, 10)), "No high-reward tag has been returned"),
        (released("2005-08", (0, 10), (5, 10)), "No standard tag has been returned"),
        (
            study(released("2005-08", (5, 10), (0, 0)), released("2005-09", (0, 0), (5, 10))),
            "never released in the same month",
        ),
    ],
)
def test_says_what_is_missing(fish, missing):
    with pytest.raises(NotEstimableError, match=missing):
        high_reward_study(fish)


@pytest.mark.slow
def test_simulated_studies_have_little_bias_and_intervals_that_cover():
    rng = np.random.default_rng(1)
    design = {"f_by_month": [0.1] * 6, "m": 0.3, "per_month": 300, "high_share": 0.3}
    rates = [high_reward_study(simulate(rng, reporting=0.6, **design)).overall for _ in range(100)]
    bias, coverage = bias_and_coverage(rates, 0.6)
    assert abs(bias) < 0.03
    assert coverage >= 0.9
