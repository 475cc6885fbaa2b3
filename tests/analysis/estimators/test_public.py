"""What `analysis.estimators` offers a notebook."""

import doctest
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from analysis import estimators
from analysis.estimators import Estimate, Exclusion, NotEstimableError, Result
from analysis.estimators.cpue.effort import TIMED_GEARS, UNTIMED_UNITS
from analysis.methods.shared.registry import methods
from fieldlog.sampling.models import Gear

FUNCTIONS = [name for name in estimators.__all__ if name.startswith("estimate_")]
TAGGED = {"released": "2024-05-01", "returned": "2024-06-01"}
SURVEYED = {"date": "2024-05-06", "site": "Ramp"}
STRATUM = {"year": 2024, "month": "2024-05"}
# For each function that takes rows, one row of each table with just the columns that it needs.
LEAST = {
    "age_length": {"fish": {"year": 2024, "length_mm": 300, "age": 2}},
    "age_precision": {"reads": {"item": 1, "reader": "A", "age": 3}},
    "catch_curve": {"catch_at_age": {"year": 2024, "age": 3, "count": 9}},
    "cohort": {"stocked": {"year_class": 2020, "count": 9}},
    "cpue": {
        "samples": {"sample": "a", "date": "2024-05-06", "effort_s": 600},
        "catch": {"sample": "a"},
    },
    "creel": {
        "visits": {**SURVEYED, "month": "2024-05", "probability": 0.5},
        "parties": {**SURVEYED, "anglers": 2, "hours": 3, "kept": 1, "released": 0},
        "strata": {**STRATUM, "days": 20},
    },
    "exploitation": {"fish": TAGGED},
    "growth": {"fish": {"length_mm": 300}},
    "harvest_reduction": {
        "landings": {"date": "2024-05-06", "amount": 9},
        "parties": {"date": "2024-05-06", "anglers": 1, "kept": 2},
    },
    "hatchery": {"fish": {"hatchery": True}},
    "integrated_mortality": {"fish": TAGGED, "ages": {"year": 2024, "age": 3, "count": 9}},
    "mark_recapture": {"fish": {"date": "2024-05-06"}},
    "maturity": {"fish": {"eye": True}, "catch": {"age": 3}},
    "movement": {
        "carriers": {"transmitter": "T", "released": "2024-03-01"},
        "detections": {"transmitter": "T", "time": "2024-04-01 12:00", "site": "Bridge"},
    },
    "removal": {
        "samples": {"sample": "a", "date": "2024-05-06", "pass": 1},
        "catch": {"sample": "a"},
    },
    "replacement": {"index": {"year": 2024, "value": 3}},
    "reporting_rate": {"fish": TAGGED, "checks": {"mark": "pit", "months": 2, "kept": True}},
    "size_structure": {"fish": {"year": 2024, "length_mm": 300}},
    "survey": {
        "samples": {"sample": "a", "date": "2024-05-06", "effort_s": 600},
        "catch": {"sample": "a", "species": "Bluegill"},
    },
    "survival": {"fish": {"tag": "A1", "date": "2024-05-06"}},
    "sustainability": {"index": {"year": 2024, "value": 3}},
    "tag_mortality": {"fish": TAGGED},
    "tag_retention": {"trials": {"type": "tagging", "held": 20, "died": 3}},
}
NEEDED_SETTINGS = {
    "cohort": {"early_survival": [0.2], "survival": [0.5]},
    "replacement": {"fecundity": [1000]},
}
STOCKED = {"stocked": {"year_class": 2020, "count": 1000}, "early_survival": 0.2, "survival": 0.5}
CREEL = {table: [row] for table, row in LEAST["creel"].items()}


def call(name, **tables):
    return getattr(estimators, f"estimate_{name}")(**tables, **NEEDED_SETTINGS.get(name, {}))


def test_there_is_one_function_for_each_analysis():
    assert sorted(FUNCTIONS) == sorted(f"estimate_{name.replace('-', '_')}" for name in methods())
    assert {f"estimate_{name}" for name in LEAST} == set(FUNCTIONS) - {
        "estimate_natural_mortality",
        "estimate_per_recruit",
        "estimate_study_plan",
    }


@pytest.mark.slow
def test_they_import_without_django_and_the_package_without_scipy():
    code = (
        "import sys, analysis.estimators\n"
        "assert 'scipy' not in sys.modules\n"
        "from analysis.estimators import *\n"
        "assert not {'django', 'celery', 'jax'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", [*FUNCTIONS, "the package"])
def test_the_help_opens_with_an_example_that_holds(name):
    text = getattr(estimators, name, estimators).__doc__
    names = {function: getattr(estimators, function) for function in FUNCTIONS}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert example.examples
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize(
    ("name", "table", "column"),
    [
        (name, table, column)
        for name in LEAST
        for table, row in LEAST[name].items()
        for column in row
    ],
)
def test_a_missing_column_is_named(name, table, column):
    tables = {each: [{**row, "notes": ""}] for each, row in LEAST[name].items()}
    del tables[table][0][column]
    with pytest.raises(NotEstimableError, match=rf"`{table}` has no column [\w ]*{column}\b"):
        call(name, **tables)


@pytest.mark.parametrize("name", LEAST)
@pytest.mark.parametrize("nothing", [[], pd.DataFrame()], ids=["list", "frame"])
def test_no_rows_are_refused_with_a_reason(name, nothing):
    with pytest.raises(NotEstimableError, match=r"\w+ \w+"):
        call(name, **dict.fromkeys(LEAST[name], nothing))


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"length_mm": "long"}, "row 2 of `fish`, length_mm is “long”"),
        ({"length_mm": -5}, "length_mm is “-5”. It must be a number, zero or more"),
        ({"count": 1.5}, "count is “1.5”. It must be a whole number"),
        ({"sex": "F"}, "sex is “F”. It must be one of female, male, unknown"),
        ({"year": None}, "year is blank"),
        ({"length_type": "fork"}, "mixes fork and total lengths"),
    ],
)
def test_a_cell_that_cannot_be_read_is_named(cells, said):
    fish = {"year": 2024, "length_mm": 300, "length_type": "total"}
    with pytest.raises(NotEstimableError, match=said):
        estimators.estimate_size_structure([fish, {**fish, **cells}])


@pytest.mark.parametrize("date", ["03/04/2024", "2024-05", 2024, "yesterday"])
def test_a_date_is_never_guessed(date):
    with pytest.raises(NotEstimableError, match="released is"):
        estimators.estimate_tag_mortality([{**TAGGED, "released": date}])


@pytest.mark.parametrize(
    ("function", "settings", "said"),
    [
        ("estimate_natural_mortality", {}, "need the oldest age"),
        ("estimate_natural_mortality", {"oldest": 9}, "no setting oldest"),
        ("estimate_natural_mortality", {"max_age": 9, "confidence": 95}, "confidence is 95"),
        ("estimate_per_recruit", {"cf": 0.3, "min_length_mm": 400}, "Give cm, linf, k"),
        ("estimate_per_recruit", {"cf": 1.5}, "cf is 1.5"),
        ("estimate_study_plan", {"standard_tags": 100}, "cannot be told"),
        ("estimate_cohort", {**STOCKED, "survival": np.array([50])}, "survival is 50"),
        ("estimate_cohort", {**STOCKED, "year": 2023.5}, "a whole number"),
        ("estimate_study_plan", {"high_reward_tags": 9, "simulations": 0}, "simulations is 0"),
        ("estimate_tag_mortality", {"fish": [TAGGED], "end": 2024}, "like 2024-07"),
        ("estimate_tag_mortality", {"fish": [TAGGED], "m": "0.2"}, "must be a number"),
        ("estimate_growth", {"fish": {"length_mm": 300, "species": [1, 2]}}, "several species"),
        ("estimate_age_precision", {"reads": [{"item": 1, "reader": "A", "age": 3}] * 2}, "twice"),
        ("estimate_creel", {**CREEL, "strata": CREEL["strata"] * 2}, "a stratum twice"),
        ("estimate_creel", {**CREEL, "visits": CREEL["visits"] * 3}, "over 1"),
        ("estimate_tag_mortality", {"fish": [TAGGED], "step": "week"}, "step"),
        ("estimate_tag_mortality", {"fish": [TAGGED], "retention": 0}, "retention is 0"),
    ],
)
def test_settings_fail_in_the_same_way(function, settings, said):
    with pytest.raises(NotEstimableError, match=said):
        getattr(estimators, function)(**settings)


def test_rows_read_alike_as_a_frame_a_list_or_text():
    rows = [{"date": "2024-05-06", "length_mm": mm, "sex": "female"} for mm in (210, 330, None)]
    as_text = [{**row, "length_mm": str(row["length_mm"] or ""), "sex": "Female"} for row in rows]
    frame = pd.DataFrame(rows, index=[7, 7, 3]).astype({"date": "datetime64[ns]"})
    found = [estimators.estimate_size_structure(given) for given in (rows, as_text, frame)]
    assert found[0].named("mean_length")[0].value == 270
    assert found[0].as_json() == found[1].as_json() == found[2].as_json()


def test_settings_come_in_whatever_holds_them():
    for survival in (0.5, np.float32(0.5), np.array([0.5]), pd.Series([0.5, 0.6], index=[1, 2])):
        found = estimators.estimate_cohort(**{**STOCKED, "survival": survival}, year=2023.0, cm=0.1)
        assert found.named("abundance")[0].value == pytest.approx(1000 * 0.2 * 0.5)


def test_a_row_with_a_count_is_that_many_fish():
    staged = estimators.estimate_maturity({"eye": [False, True, None], "count": [90, 10, 7]})
    typed = estimators.estimate_hatchery({"hatchery": [False, True], "count": [90, 10]})
    checks = {"mark": "pit", "months": 3, "kept": [False, True], "count": [90, 10]}
    for result in (staged, typed, estimators.estimate_tag_retention(checks=checks)):
        assert (result.estimates[0].value, result.estimates[0].n) == (0.1, 100)
    assert staged.excluded == [Exclusion("not staged", 7)]


def test_labels_that_pandas_made_fractions_still_match():
    samples = {"sample": [1, 2, 3], "date": "2024-05-06", "effort_s": 600}
    catch = {"sample": [1.0, 2.0, 3.0], "species": [116, 116, None], "count": [30, 29, 1]}
    for species in (None, 116, "116"):
        found = estimators.estimate_cpue(samples, catch, species=species)
        assert found.named("mean_cpue")[0].value == pytest.approx(120)
    with pytest.raises(NotEstimableError, match="Set species to one of 116"):
        estimators.estimate_cpue(samples, catch, species="bass")


def test_effort_that_nobody_said_was_directed_is_unknown():
    found = estimators.estimate_creel(**CREEL)
    assert (found.named("effort")[0].value, found.named("directed_effort")) == (240, [])


def test_times_on_both_sides_of_daylight_saving_are_read_by_the_clock():
    times = ["2024-03-09T23:30:00-05:00", "2024-03-10T23:30:00-04:00"]
    heard = {"transmitter": 7, "time": times, "site": "Bridge"}
    found = estimators.estimate_movement({"transmitter": 7.0, "released": "2024-02-01"}, heard)
    assert str(found.tables["fish"][0]["last_heard"]).startswith("2024-03-10")


def test_every_gear_has_its_unit_of_effort():
    assert sorted([*TIMED_GEARS, *UNTIMED_UNITS]) == sorted(Gear.values)


RESULT = Result(
    "cpue",
    [
        Estimate("mean_cpue", 38.4321, {"year": 2014}, 7.39, 24.5, 57.3, 20, "fish/h"),
        Estimate("biomass", 12345.6, unit="kg"),
    ],
    {"by_site": [{"site": "196", "fish": 4}]},
    ["Some fish have no age."],
    [Exclusion("no effort recorded", 1)],
    caution="Gears pooled",
)


def test_a_result_prints_its_numbers_with_all_that_qualifies_them():
    assert [" ".join(line.split()) for line in str(RESULT).splitlines()] == [
        "cpue",
        "Caution: Gears pooled",
        "quantity year value se lower upper n unit",
        "mean_cpue 2014 38.43 7.39 24.5 57.3 20 fish/h",
        "biomass 12,346 kg",
        "Warning: Some fish have no age.",
        "Left out: no effort recorded (1)",
        "Tables: by_site",
    ]
    assert (
        str(Result("cpue", warnings=["No samples."])) == "cpue: not estimable\nWarning: No samples."
    )


def test_a_result_turns_into_frames():
    frame = RESULT.to_frame()
    assert frame.iloc[0].to_dict() == {
        **{"quantity": "mean_cpue", "year": 2014, "value": 38.4321, "se": 7.39},
        **{"lower": 24.5, "upper": 57.3, "n": 20, "unit": "fish/h"},
    }
    assert frame.iloc[1].isna().sum() == 5
    assert RESULT.to_frame("by_site").to_dict("records") == [{"site": "196", "fish": 4}]
    assert Result("cpue").to_frame().empty
    with pytest.raises(KeyError, match="There are by_site"):
        RESULT.to_frame("by_week")
