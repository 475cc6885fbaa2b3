"""The study planner, against hand arithmetic and its own simulated truth."""

import math
from dataclasses import replace

import pytest

from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.study_plan.estimate import CHOICES, study_plan
from analysis.estimators.study_plan.fitting import expected_cvs
from analysis.estimators.study_plan.plan import Plan
from analysis.methods.shared.figures import render
from analysis.methods.study_plan import METHOD
from fieldlog.core.errors import RefusedError
from tests.support.records import analyze

ONE_YEAR = Plan(study_years=1, f=0.5, m=0, m_se=1e-3, retention=1, retention_se=1e-3)
U = 1 - math.exp(-0.5)


def value(result, quantity):
    (estimate,) = result.named(quantity)
    return estimate.value


def test_high_reward_tags_alone_have_a_binomial_error():
    # F = −ln(1 − u), so its SE is that of u over 1 − u.
    se = math.sqrt(U * (1 - U) / 400) / (1 - U)
    of_f, of_reporting = expected_cvs(replace(ONE_YEAR, high_reward_tags=400))
    assert (of_f, of_reporting) == (pytest.approx(se / 0.5, rel=1e-3), None)


def test_the_reporting_rate_has_the_error_of_a_ratio_of_two_shares():
    plan = replace(ONE_YEAR, standard_tags=1000, high_reward_tags=100, reporting_rate=0.4)
    variance = (1 - 0.4 * U) / (1000 * 0.4 * U) + (1 - U) / (100 * U)
    assert expected_cvs(plan)[1] == pytest.approx(math.sqrt(variance), rel=1e-3)


def test_scanning_the_whole_harvest_makes_a_pit_tag_as_good_as_a_high_reward():
    by_scan = replace(ONE_YEAR, standard_tags=500, pit_tags=80, scanned_share=1, pit_retention=1)
    by_reward = replace(ONE_YEAR, standard_tags=500, high_reward_tags=80)
    assert expected_cvs(by_scan) == pytest.approx(expected_cvs(by_reward), rel=1e-3)


@pytest.mark.slow
def test_simulated_studies_find_the_truth_with_the_expected_precision_and_cost():
    plan = replace(
        ONE_YEAR,
        standard_tags=600,
        high_reward_tags=100,
        double_tags=200,
        pit_tags=300,
        scanned_share=0.2,
        retention=0.8,
        retention_se=0.1,
    )
    result = study_plan(plan, simulations=200, seed=1)

    assert value(result, "simulated_F") == pytest.approx(0.5, rel=0.04)
    assert value(result, "simulated_reporting_rate") == pytest.approx(0.4, rel=0.04)
    simulated = [value(result, name) / 100 for name in ("cv_F", "cv_reporting_rate")]
    assert simulated == pytest.approx(expected_cvs(plan), rel=0.2)
    cost = U * 0.8 * (0.4 * 5 * (600 + 2 * 200) + 100 * 100)
    assert value(result, "reward_cost") == pytest.approx(cost, rel=0.03)
    for choice in CHOICES:
        rows = [row for row in result.tables["options"] if row["changed"] == choice]
        (planned,) = (row for row in rows if row["as_planned"])
        assert planned["reward_cost"] == pytest.approx(cost)
        precision = [row["cv_F"] for row in rows]
        assert precision == pytest.approx(sorted(precision, reverse=True), abs=1e-4)


@pytest.mark.slow
def test_it_is_an_analysis_that_waits_for_numbers(program):
    assert analyze(program, "study-plan").warnings == ["No tags are planned."]
    no_check = analyze(program, "study-plan", standard_tags=500, pit_tags=100)
    assert no_check.status == "not_estimable"
    assert "standard tags alone" in no_check.warnings[0]

    settings = {"high_reward_tags": 50, "study_years": 2, "simulations": 20}
    result = analyze(program, "study-plan", **settings)
    assert [e.quantity for e in result.estimates] == ["cv_F", "simulated_F", "reward_cost"]
    assert result == analyze(program, "study-plan", **settings)
    assert render(METHOD.draw, result, "svg").startswith(b"<?xml")
    described = METHOD.describe(METHOD.settings_form.check(settings), result)
    assert "50 with a high-reward tag" in described


def test_a_plan_from_which_nothing_would_come_back_says_so():
    with pytest.raises(NotEstimableError, match="no high-reward or PIT tag came back"):
        study_plan(Plan(standard_tags=50, high_reward_tags=1, f=0.01), simulations=20)


def test_too_much_simulation_is_refused():
    with pytest.raises(RefusedError, match="With 200,000 fish, the limit is 200 studies"):
        METHOD.settings_form.check({"pit_tags": 20_000, "study_years": 10, "simulations": 201})
