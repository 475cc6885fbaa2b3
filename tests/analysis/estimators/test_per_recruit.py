import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from analysis.estimators.per_recruit.assessment import assess_per_recruit, judge_spr
from analysis.estimators.per_recruit.model import Fishery
from analysis.estimators.per_recruit.reference_points import reference_points
from analysis.estimators.per_recruit.rules import Rule
from analysis.estimators.shared.results import Estimate
from validation.per_recruit import TABLE_C1

BY_AGE = {"weight_at_age": [10, 100, 400], "max_age": 2, "entry_age": 1, "cf": 0.5, "cm": 0.2}


def fishery(**changes):
    return Fishery.of({**TABLE_C1, **changes})


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"slot_min_mm": 559, "slot_max_mm": 686, "max_length_mm": 800},
        {"slot_min_mm": 300, "slot_max_mm": 600},  # a slot that starts below the minimum
        {"slot_min_mm": 700, "slot_max_mm": 2000, "max_length_mm": 750},
        {"max_length_mm": 600, "cf": 0.02},  # less fishing than the deaths after release
        {"t0": 0.8, "min_length_mm": 0, "lw_b": 3},
        {"k": 0.005, "linf": 9000, "cf": 0.999, "cm": 0.9, "max_age": 250},
        {"k": 10, "t0": -0.01, "max_age": 250, "cm": 0.001, "cf": 0.001},
        {"t0": -50, "k": 0.01, "cf": 0.999, "cm": 0.999, "min_length_mm": 100},
    ],
)
def test_the_closed_form_equals_numerical_integration(changes):
    given = {**TABLE_C1, **changes}
    linf, k, t0, last = (given[name] for name in ("linf", "k", "t0", "max_age"))
    f, m = -math.log(1 - given["cf"]), -math.log(1 - given["cm"])
    least, most = given["min_length_mm"], given.get("max_length_mm", math.inf)
    slot = given.get("slot_min_mm", 0), given.get("slot_max_mm", 0)

    def length(age):
        return max(0, linf * (1 - math.exp(-k * (age - t0))))

    turns = [t0 - math.log(1 - mm / linf) / k for mm in (least, most, *slot) if mm < linf]
    ages = sorted({*range(last + 1), *(age for age in turns if 0 < age < last)})
    alive, expected = 1.0, {"yield_g": 0, "harvest": 0, "release_deaths_g": 0, "release_deaths": 0}
    for start, end in pairwise(ages):
        mm = length((start + end) / 2)
        is_protected = mm > most or slot[0] < mm < slot[1]
        rate = 0 if mm < least else min(f, -math.log(0.95)) if is_protected else f
        if given["min_length_mm"] == 0 and end <= t0:
            rate = 0  # fish with no length yet are not caught

        def grams(age, start=start, z=rate + m):
            return math.exp(-z * (age - start)) * 10 ** given["lw_a"] * length(age) ** given["lw_b"]

        fish, weight = (
            ("release_deaths", "release_deaths_g") if is_protected else ("harvest", "yield_g")
        )
        survival = math.exp(-(rate + m) * (end - start))
        expected[fish] += alive * (1 - survival) * rate / (rate + m)
        expected[weight] += alive * rate * quad(grams, start, end)[0]
        alive *= survival

    found = fishery(**changes).responses()
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_no_fishing_leaves_every_egg_and_so_does_a_limit_out_of_reach():
    for changes in ({"cf": 0, "max_length_mm": 700}, {"min_length_mm": 1000}):
        found = fishery(**changes).responses()
        assert (found["spr"], found["yield_g"], found["harvest"]) == (1, 0, 0)
    result = assess_per_recruit({**TABLE_C1, "min_length_mm": 1000}, [{"cf": 0.1}], ["18 in"])
    assert result.tables["regulations"][1]["yield_change_pct"] is None
    assert "No fish reaches a size" in result.warnings[0]


def test_the_age_structured_form_by_hand():
    found = Fishery.of({**BY_AGE, "maturity_at_age": [0, 0.5, 1]}).responses()
    u = 0.6 * math.log(0.5) / math.log(0.4)  # survival is 0.8 × 0.5
    assert found["harvest"] == pytest.approx(u * (0.8 + 0.32))
    assert found["yield_g"] == pytest.approx(u * (0.8 * 100 + 0.32 * 400))
    assert found["spr"] == pytest.approx((0.8 * 50 + 0.32 * 400) / (0.8 * 50 + 0.64 * 400))


def test_reference_points_with_one_weight_have_closed_forms():
    # Yield is F/(F + M), whose slope is a tenth of its first at F = M(√10 − 1), and has no peak.
    level = {"weight_at_age": [1], "max_age": 250, "entry_age": 0, "cm": 0.2, "maturity_age": 1}
    points = reference_points(Fishery.of(level), 0.4)
    # Spawners are s/(1 − s) for a yearly survival s: 4 unfished, so 1.6 at the target.
    expected = {"F_0.1": -math.log(0.8) * (10**0.5 - 1), "F_spr": math.log(0.8 * 2.6 / 1.6)}
    assert points == pytest.approx(expected, rel=1e-3)


def test_f_max_is_the_peak_and_comes_later_with_a_later_entry():
    f = np.linspace(0.01, 2, 4000)
    peaks = [reference_points(fishery(min_length_mm=mm), None)["F_max"] for mm in (457, 557)]
    assert peaks[0] == pytest.approx(f[fishery().at(f).yield_g.argmax()], abs=1e-3)
    assert peaks[1] > peaks[0]


def test_intervals_match_the_spread_that_the_inputs_errors_give():
    random, truth = np.random.default_rng(7), fishery().responses()
    errors = [{"cf": 0.04}, {"linf": 30, "k": -0.01}]
    draws = random.normal(size=(1000, 2))
    seen = [
        fishery(cf=0.5 + 0.04 * a, linf=962 + 30 * b, k=0.129 - 0.01 * b).responses()
        for a, b in draws
    ]
    result = assess_per_recruit(TABLE_C1, errors)
    for quantity in ("spr", "yield_g", "harvest"):
        (estimate,) = result.named(quantity)
        spread = np.array([each[quantity] for each in seen])
        assert estimate.value == truth[quantity]
        assert 0.92 < np.mean((estimate.lower < spread) & (spread < estimate.upper)) < 0.98


@pytest.mark.parametrize(
    ("spr", "threshold", "status", "level"),
    [(0.5, 0.4, "within target", 0.45), (0.42, 0.4, "watch", 0.45), (0.3, 0.4, "triggered", 0.4)],
)
def test_standing(spr, threshold, status, level):
    standing = judge_spr(Estimate("spr", spr, se=0.03), 0.45, threshold, 2014)
    assert (standing.status, standing.probability_of) == (status, f"SPR is below {level}")
    assert (standing.probability > 0.5) == (spr < level)


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("457", Rule(457)),
        ("18 IN + slot 22–27", Rule(457, None, 559, 686)),
        ("min 610mm max 30in", Rule(610, 762)),
        ("age 2", Rule(entry_age=2)),
    ],
)
def test_rules_read_and_write(text, rule):
    assert Rule.parse(text) == Rule.parse(rule.written()) == Rule.parse(rule.written("in")) == rule


@pytest.mark.parametrize(
    "text", ["", "big", "max 700", "500 600", "500 max 400", "500 slot 600", "18 cm", "age 2 in"]
)
def test_rules_that_make_no_sense_are_refused(text):
    with pytest.raises(ValueError, match=r"rule|maximum"):
        Rule.parse(text)
