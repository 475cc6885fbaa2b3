import math

import pytest

from analysis.recompute import saved
from fieldlog.core.errors import RefusedError
from tests.support.catches import shown, survey, values
from tests.support.records import MANAGER, add, analyze


def mortality(program, **settings):
    return analyze(program, "natural-mortality", **settings)


def flounder(program, **fields):
    lengths = {age: 759 * (1 - math.exp(-0.235 * (age + 0.5))) for age in range(1, 9)}
    fish = [
        {"age": a, "length_mm": mm, "weight_g": 1e-5 * mm**3, **fields} for a, mm in lengths.items()
    ]
    survey(program, "a", *fish)
    return fish


PUBLISHED = pytest.approx({"hoenig": 0.527, "then": 0.729, "pauly": 0.457}, abs=0.0005)


def test_from_settings_alone(program):
    settings = {"max_age": 8, "linf": 759, "k": 0.235, "water_temp_c": 20, "weights_g": [1, 1000]}
    result = mortality(program, **settings)
    assert values(result, "M", "method") == PUBLISHED
    assert values(result, "M_at_age", "age") == pytest.approx({1: 3, 2: 0.4103}, abs=0.0001)
    assert result.warnings == []
    assert "an oldest age of 8" in shown(result, **settings)


def test_from_growth_and_the_oldest_fish(program):
    fish = flounder(program)
    result = mortality(program, water_temp_c=20)
    assert values(result, "M", "method") == PUBLISHED
    by_weight = {one["age"]: 3 * one["weight_g"] ** -0.288 for one in fish}
    assert values(result, "M_at_age", "age") == pytest.approx(by_weight, rel=1e-5)
    assert "oldest fish on record is 8" in result.warnings[0]


@pytest.mark.slow
def test_sex_and_species(program):
    flounder(program, sex="F", species="Flounder")
    survey(program, "b", {"species": "Flounder", "sex": "M", "age": 20})
    result = mortality(program, species="Flounder", sex="female", water_temp_c=20)
    assert values(result, "M", "method") == PUBLISHED
    assert mortality(program).status == "not_estimable"
    saved.create(program, MANAGER, "growth", "Bass growth", {})
    named = mortality(program, species="Flounder", growth="bass-growth")
    assert "is about Striped Bass" in named.warnings[-1]


def test_the_oldest_age_can_come_from_catch_at_age(program):
    add(program, "catch-at-age", year=2020, age=8, count=1)
    add(program, "catch-at-age", year=2020, age=12, count=0)
    result = mortality(program)
    assert values(result, "M", "method") == pytest.approx(
        {"hoenig": 0.527, "then": 0.729}, abs=5e-4
    )
    assert "Pauly's M needs" in result.warnings[0]


@pytest.mark.parametrize("settings", [{"linf": 700}, {"max_age": 0}, {"water_temp_c": 0}])
def test_impossible_settings_are_refused(program, settings):
    with pytest.raises(RefusedError):
        mortality(program, **settings)
