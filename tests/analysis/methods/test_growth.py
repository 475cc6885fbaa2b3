import datetime as dt
import math

import pytest

from fieldlog.core.errors import RefusedError
from fieldlog.core.write.writing import writing
from fieldlog.lab.protocol import set_protocol
from tests.support.catches import from_file, left_out, read_ages, shown, survey, values
from tests.support.importing import load
from tests.support.records import MANAGER, add, add_all, analyze

ROCKFISH = "--kind fish --map length_cm=length --set site=Oregon"


def length(age, linf=800):
    return linf * (1 - math.exp(-0.3 * (age + 0.5)))


def on_the_curve(linf=800, later=0, **fields):
    return [{"length_mm": length(age + later, linf), "age": age, **fields} for age in range(1, 7)]


def growth(program, **settings):
    return analyze(program, "growth", **settings)


def curve(result, sex=None):
    return pytest.approx([values(result, q, "sex")[sex] for q in ("linf", "k", "t0")], rel=1e-4)


def lengths_at_age(result):
    rows = result.tables["length_at_age"]
    return {row["age"]: row["mean_length_mm"] for row in rows if row["sex"] is None}


def assert_rockfish(result):
    linf, k, t0 = (values(result, name) for name in ("linf", "k", "t0"))
    assert (round(linf, 1), round(k, 4), round(t0, 2)) == (665.9, 0.0386, -12.09)
    assert result.named("linf")[0].n == 158


@pytest.mark.slow
def test_yelloweye_rockfish_from_its_file_and_then_its_gonads_too(program, shared):
    assert_rockfish(from_file(shared, "YERockfish.csv", ROCKFISH, "growth"))
    gonads = "--kind gonads --map length_cm=length --map macroscopic_stage=maturity"
    both = from_file(shared, "YERockfish.csv", gonads, "growth")
    assert_rockfish(both)
    assert left_out(both)["specimens that repeat a fish of a sample"] == 158


@pytest.mark.slow
def test_yelloweye_rockfish_as_gonads_alone(program, shared):
    mapping = {"length_cm": "length", "macroscopic_stage": "maturity"}
    load(program, shared / "samples/survey/YERockfish.csv", kind="gonads", mapping=mapping)
    assert_rockfish(growth(program))


@pytest.mark.slow
def test_ruffe_from_its_file(program, shared):
    result = from_file(
        shared, "RuffeSLRH92.csv", "--map length_mm=length --map weight_g=weight", "growth"
    )
    a, b = (values(result, name, "sex")[None] for name in ("lw_a", "lw_b"))
    assert (round(a, 4), round(b, 4), result.named("lw_b")[0].n) == (-4.7288, 2.9225, 736)
    assert "Weight at length" in shown(result)


@pytest.mark.slow
def test_each_sex_has_its_own_curve(program):
    survey(program, "a", *on_the_curve(900, sex="F"), *on_the_curve(700, sex="M"))
    result = growth(program)
    for sex, linf in ((None, 800), ("female", 900), ("male", 700)):
        assert curve(result, sex) == [linf, 0.3, -0.5]
    assert curve(growth(program, sex="male")) == [700, 0.3, -0.5]
    assert all(words in shown(result) for words in ("Females", "Males", "whole years"))


def test_fractional_age_comes_from_the_programs_birth_date(program):
    for day in (dt.date(2024, 5, 6), dt.date(2024, 1, 20)):
        birthday = dt.date(day.year - (day.month < 2), 2, 1)
        survey(
            program, str(day), *on_the_curve(later=(day - birthday).days / 365.25), date=str(day)
        )
    add(program, "specimens", specimen="s", date="2024", length_mm=100, age=1)
    assert curve(growth(program, birth_date="02-01")) == [800, 0.3, -0.5]
    with writing(program, MANAGER) as writer:
        set_protocol(writer, 20, [], "02-01")
    result = growth(program)
    assert curve(result) == [800, 0.3, -0.5]
    assert left_out(result) == {"aged fish whose date gives no fractional age": 1}
    with pytest.raises(RefusedError, match="birth_date"):
        growth(program, birth_date="02-29")


def test_one_type_of_length_is_used(program):
    survey(program, "a", *on_the_curve(length_type="total"), *on_the_curve()[:1])
    survey(program, "b", *on_the_curve(700, length_type="fork")[:5], date="2020-05-06")
    result = growth(program)
    assert curve(result) == [800, 0.3, -0.5]
    assert left_out(result) == {"fish with another type of length": 5}
    assert curve(growth(program, length_type="fork", years=2020)) == [700, 0.3, -0.5]


def test_a_batch_counts_in_length_at_age_but_its_weight_does_not(program):
    singles = [{**fish, "weight_g": 1e-5 * fish["length_mm"] ** 3} for fish in on_the_curve()]
    survey(program, "a", *singles, {**singles[0], "count": 10, "weight_g": 2000})
    result = growth(program)
    assert [values(result, "lw_a"), values(result, "lw_b")] == pytest.approx([-5, 3])
    assert (result.named("linf")[0].n, result.named("lw_b")[0].n) == (16, 6)


@pytest.mark.slow
def test_the_lab_gives_age_sex_and_length_to_a_samples_fish_once(program):
    survey(program, "a", *({"envelope": f"e{age}", "vial": f"v{age}"} for age in range(1, 7)))
    for age in range(1, 7):
        add(program, "gonads", specimen=f"e{age}", sex="F", length_mm=length(age))
        read_ages(program, {f"e{age}": age})
    result = growth(program)
    assert (curve(result, "female"), result.named("linf")[0].n) == ([800, 0.3, -0.5], 6)


def test_a_carcass_is_used_as_it_was_at_tagging(program):
    survey(program, "a", {"tag": "A", "length_mm": 300}, date="2022-05-06")
    add(program, "releases", tag="B", date="2023-06-01", length_mm=420)
    add(program, "releases", tag="C", date="2023-06-01")
    carcass = {"date": "2024-08-01", "fate": "harvested", "length_mm": 600}
    add_all(program, "returns", [{**carcass, "tag": tag, "envelope": tag} for tag in "ABC"])
    read_ages(program, {"A": 3, "B": 3, "C": 5})
    assert lengths_at_age(growth(program)) == {1: 300, 2: 420, 5: 600}


@pytest.mark.parametrize(
    ("fish", "reason"),
    [
        (None, "has an age or a weight"),
        ([], "within the filters"),
        ([(300 + n, 2) for n in range(9)], "three ages"),
        ([(100 * age, age) for age in range(1, 7)], "levelling off"),
        ([(900 - 50 * age, age) for age in range(1, 7)], "does not rise"),
        ([(300, age) for age in range(1, 7)], "does not rise"),
    ],
)
def test_not_estimable_with_the_reason(program, fish, reason):
    if fish is not None:
        survey(program, "a", *fish)
    result = growth(program)
    assert (result.status, reason in result.warnings[0]) == ("not_estimable", True)
