import datetime as dt
import json
import math

import pytest

from analysis.estimators.shared.results import Exclusion, Result
from analysis.methods.catch_curve import METHOD
from analysis.methods.shared.figures import render
from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Program
from fieldlog.core.programs import update_program
from tests.support.records import MANAGER, add, add_all, analyze, make_program, void

WITH_A_GAP = {2: 40, 3: 20, 5: 5}
Z = math.log(1.36 / 0.4) - 24 * 23 / (25 * 11 * 34)  # N = 25 and T̄ = 0.4


def enter(program, counts, year=2024, **fields):
    rows = [{"year": year, "age": age, "count": count, **fields} for age, count in counts.items()]
    return add_all(program, "catch-at-age", rows)


def curve(program, **settings):
    return analyze(program, "catch-curve", **settings)


def z_by_year(result):
    return pytest.approx({e.group["year"]: e.value for e in result.named("Z")})


def test_a_missing_age_is_a_zero(program):
    enter(program, WITH_A_GAP)
    result = curve(program)
    assert z_by_year(result) == {2024: Z}
    ages = [(row["age"], row["count"]) for row in result.tables["catch_at_age"]]
    assert ages == [(2, 40), (3, 20), (4, 0), (5, 5)]


def test_m_has_no_default(program):
    enter(program, WITH_A_GAP)
    assert [e.quantity for e in curve(program).estimates] == ["Z", "A"]
    assert "need natural mortality" in curve(program).warnings[0]
    assert curve(program, m=0).named("F")[0].value == pytest.approx(Z)


def test_rates_are_refused(program):
    with pytest.raises(RefusedError, match="Counts of fish are needed"):
        enter(program, {2: 0.4, 3: 0.2, 4: 0.1})
    assert curve(program).warnings == ["There is no catch at age for Striped Bass."]


def test_one_age_class_and_all_zeros_do_not_stop_another_year(program):
    enter(program, {3: 40}, 2022)
    enter(program, {2: 0, 3: 0, 4: 0}, 2023)
    assert curve(program).status == "not_estimable"
    enter(program, WITH_A_GAP)
    result = curve(program, m=0.2)
    assert z_by_year(result) == {2024: Z}
    assert "two age classes" in result.warnings[0]
    assert result.warnings[1] == "2023: Not estimable. No fish were caught at any age."


def test_only_live_rows_of_the_species_and_years_count(program):
    enter(program, WITH_A_GAP)
    void(add(program, "catch-at-age", year=2024, age=4, count=11))
    enter(program, {4: 9}, species="Shad")
    enter(make_program("other"), {4: 9})
    enter(program, {2: 9, 3: 5, 4: 2}, 2023)
    result = curve(program, years=2024)
    assert z_by_year(result) == {2024: Z}
    assert Exclusion("fish in other years", 16) in result.excluded
    assert "in the chosen years" in curve(program, years=1999).warnings[0]


def test_first_age_and_regression(program):
    enter(program, {2: 64, 3: 32, 4: 16})
    result = curve(program, first_age=2, estimator="weighted_regression")
    assert z_by_year(result) == {2024: math.log(2)}


def test_the_reference_points_are_for_the_programs_own_species(db):
    program = make_program(target_f=0.25, threshold_f=0.29)
    enter(program, WITH_A_GAP)
    enter(program, WITH_A_GAP, species="Shad")
    assert curve(program, m=0.9).tables["by_year"][0]["status"] == "above target"
    assert "status" not in curve(program, m=0.9, species="Shad").tables["by_year"][0]


def test_the_order_of_entry_changes_nothing(program):
    other = make_program("other")
    enter(program, WITH_A_GAP)
    enter(other, dict(reversed(WITH_A_GAP.items())))
    assert curve(program, m=0.2) == curve(other, m=0.2)


@pytest.mark.parametrize("settings", [{"m": -1}, {"m": "nan"}, {"first_age": 2.5}])
def test_impossible_settings_are_refused(program, settings):
    with pytest.raises(RefusedError, match=next(iter(settings))):
        curve(program, **settings)


@pytest.mark.parametrize(
    ("m", "title", "has_target"),
    [(None, "Total mortality Z", False), (2, "Fishing mortality F", True)],
)
def test_the_figure_shows_the_target_only_beside_f(db, m, title, has_target):
    program = make_program(target_f=0.25)
    enter(program, WITH_A_GAP)
    stored = json.loads(json.dumps(curve(program, m=m).as_json(), allow_nan=False))
    image = render(METHOD.draw, Result.from_json(stored), "svg").decode()
    assert title in image
    assert ("Target 0.25" in image) == has_target


@pytest.mark.parametrize(
    ("m", "status"), [(0.2, "triggered"), (0.9, "watch"), (1.1, "within target")]
)
def test_the_status_of_f(db, m, status):
    program = make_program(target_f=0.25, threshold_f=0.29)
    enter(program, WITH_A_GAP)
    (row,) = curve(program, m=m).tables["status"]
    assert (row["year"], row["value"], row["status"]) == (2024, pytest.approx(Z - m), status)
    assert "status" not in curve(program).tables


def test_a_negative_f_is_no_comfort(db):
    program = make_program(target_f=0.25)
    enter(program, WITH_A_GAP)
    result = curve(program, m=2)
    assert (result.caution, "status" in result.tables) == ("Z below M", False)


def test_z_against_its_benchmark_is_provisional_until_its_year_is_over(db, monkeypatch):
    program = make_program(threshold_z=1.5)
    enter(program, WITH_A_GAP)
    (row,) = curve(program).tables["status"]
    assert (row["indicator"], row["status"]) == ("Total mortality Z", "within target")

    monkeypatch.setattr(Program, "today", lambda self: dt.date(2024, 6, 1))
    assert "status" not in curve(program).tables
    update_program(program, MANAGER, threshold_z=1.0)
    (row,) = curve(program).tables["status"]
    assert (row["status"], row["provisional"]) == ("triggered", True)
