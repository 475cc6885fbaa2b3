"""Fish that went to the lab by a quota in each length bin."""

import numpy as np
import pandas as pd
import pytest

from analysis.estimators import (
    estimate_growth,
    estimate_hatchery,
    estimate_maturity,
    estimate_size_structure,
)

# Of 900 short fish and 100 long ones, 20 of each are chosen. One and 18 of those have the trait.
LENGTHS = {"length_mm": [310, 510], "count": [900, 100]}
CHOSEN = {"length_mm": [310, 310, 510, 510], "count": [1, 19, 18, 2]}
TRAIT, SHARE = [True, False, True, False], 0.9 * 0.05 + 0.1 * 0.9


def check(result, words):
    (found,) = (check for check in result.checks if words in check.name)
    return found


def test_a_share_and_its_two_phase_error_by_hand():
    result = estimate_maturity({**CHOSEN, "eye": TRAIT}, lengths=LENGTHS)
    (share,) = result.named("mature_share")
    within = 0.9**2 * (1 - 20 / 900) * 0.05 * 0.95 / 19 + 0.1**2 * (1 - 20 / 100) * 0.9 * 0.1 / 19
    assert (share.value, share.n) == (pytest.approx(SHARE), 40)
    assert share.se**2 == pytest.approx(SHARE * (1 - SHARE) / 1000 + within)
    assert check(result, "staged fish stand").outcome == "holds"


def test_with_no_lengths_nothing_is_weighted_or_claimed():
    result = estimate_maturity({**CHOSEN, "eye": TRAIT})
    assert result.estimates[0].value == 19 / 40
    assert check(result, "staged fish stand").outcome == "unchecked"


def test_lengths_that_nobody_staged_are_a_caution():
    lengths = {"length_mm": [100, 310, 510], "count": [1000, 900, 100]}
    result = estimate_maturity({**CHOSEN, "eye": TRAIT}, lengths=lengths)
    assert result.caution == "Some lengths not staged"
    assert "50% are shorter or longer" in check(result, "staged fish stand").message


def test_repeat_spawners_are_weighted():
    spawners = {**CHOSEN, "year": 2024, "has_mark": TRAIT}
    result = estimate_size_structure({**LENGTHS, "year": 2024}, spawners=spawners)
    assert result.named("repeat_spawners")[0].value == pytest.approx(SHARE)
    assert [row["share"] for row in result.tables["repeat_spawners"]] == pytest.approx([SHARE] * 2)


def test_a_sex_ratio_and_a_hatchery_share_say_what_weighting_would_give():
    sexes = ["female", "male", "female", "male", None, None]
    fish = {"length_mm": [*CHOSEN["length_mm"], 310, 510], "count": [*CHOSEN["count"], 880, 80]}
    sexed = check(estimate_size_structure({**fish, "year": 2024, "sex": sexes}), "sexed fish")
    assert (sexed.outcome, "would be 0.14" in sexed.message) == ("fails", True)

    clips = estimate_hatchery({**CHOSEN, "hatchery": TRAIT}, lengths=LENGTHS)
    assert (clips.caution, "would be 0.14" in clips.warnings[0]) == ("Clips chosen by length", True)


def stock(rng, n, z=0.5):
    age = rng.geometric(-np.expm1(-z), n)
    mm = 600 * -np.expm1(-0.3 * (age + 0.5)) * (1 + rng.normal(0, 0.12, n))
    is_mature = rng.random(n) < 1 / (1 + np.exp(-(mm - 350) / 25))
    return pd.DataFrame({"age": age, "length_mm": mm, "eye": is_mature})


@pytest.mark.slow
def test_maturity_and_growth_are_unbiased_and_cover():
    rng = np.random.default_rng(1)
    whole, found = stock(rng, 200_000), []
    truth = {"mature_share": whole["eye"].mean(), "linf": 600, "k": 0.3}
    truth["A50"] = estimate_maturity(whole[:40_000]).named("A50")[0].value
    for _ in range(40):
        catch = stock(rng, 2000)
        is_chosen = catch.groupby(catch["length_mm"] // 25).cumcount() < 12
        found += estimate_maturity(catch[is_chosen], lengths=catch).estimates
        found += estimate_growth(catch.assign(age=catch["age"].where(is_chosen))).estimates
    for quantity, true in truth.items():
        own = [each for each in found if each.quantity == quantity]
        assert np.mean([each.value for each in own]) == pytest.approx(true, rel=0.04), quantity
        assert np.mean([each.lower <= true <= each.upper for each in own]) >= 0.85, quantity
