"""The estimator, on small inputs and simulated truth."""

import numpy as np
import pandas as pd
import pytest

from analysis.estimators.hatchery import Marking, by_year_class, length_bins, share, with_origin


def sample(*groups):
    """From (count, hatchery, year class) or (count, hatchery, year class, year)."""
    rows = [(*group[1:], 2014)[:3] for group in groups for _ in range(group[0])]
    return pd.DataFrame(rows, columns=["hatchery", "year_class", "year"]).astype(
        {"year_class": float}
    )


def test_the_share_has_a_wilson_interval():
    # Newcombe (1998), Table II: 81 of 263 gives 0.2553 to 0.3662.
    found = share(sample((81, True, 2010), (182, False, None)), {})
    assert (found.lower, found.upper) == pytest.approx((0.2553, 0.3662), abs=5e-5)


def test_only_a_marked_year_class_has_wild_fish():
    fish = sample(*((1, False, year) for year in (2009, 2010, 2011, 2012, None)), (1, True, None))
    origins = with_origin(fish, Marking(2010, except_for=[2011]))["origin"]
    assert list(origins) == ["unknown", "wild", "unknown", "wild", "unknown", "hatchery"]
    assert "wild" not in set(with_origin(fish, Marking(None))["origin"])


def test_with_every_fish_dated_a_year_class_is_a_plain_proportion():
    fish = sample((81, True, 2010), (182, False, 2010), (29, True, 2011), (5, False, 2009))
    first, second = by_year_class(fish, Marking(2010))
    assert (first.value, first.lower, first.upper) == pytest.approx(
        (81 / 263, 0.2553, 0.3662), abs=5e-5
    )
    # Newcombe again: 29 of 29 gives 0.8830 to 1.
    assert (second.value, second.lower, second.upper) == pytest.approx((1, 0.883, 1), abs=5e-5)
    assert second.se is None


def test_aged_fish_stand_for_the_unaged_of_their_result_and_year():
    # A third of the 30 unmatched fish are aged, so the 4 of 2010 stand for 12. In 2015 none is.
    in_2014 = [(36, True, 2010), (4, False, 2010), (6, False, 2008), (20, False, None)]
    in_2015 = [(50, True, 2010, 2015), (50, False, None, 2015)]
    (found,) = by_year_class(sample(*in_2014, *in_2015), Marking(2010))
    assert (found.value, found.n) == (36 / 48, 40)
    assert by_year_class(sample(*in_2015), Marking(2010)) == []


def test_a_length_from_inches_falls_in_its_own_bin():
    assert list(length_bins(pd.Series([449.9, 450, 15 * 25.4 - 1e-12]), 127)) == [381, 381, 381]


@pytest.mark.slow
def test_intervals_cover_the_truth_when_few_fish_are_aged():
    random, found = np.random.default_rng(1), []
    for _ in range(250):
        year_class = random.choice([2010.0, 2009.0], 300)
        hatchery = (year_class == 2010) & (random.random(300) < 0.7)
        year_class[~hatchery & (random.random(300) > 0.3)] = np.nan
        fish = pd.DataFrame({"hatchery": hatchery, "year_class": year_class, "year": 2014})
        found += by_year_class(fish, Marking(2010))
    assert np.mean([one.value for one in found]) == pytest.approx(0.7, abs=0.015)
    assert 0.91 <= np.mean([one.lower <= 0.7 <= one.upper for one in found]) <= 0.99
