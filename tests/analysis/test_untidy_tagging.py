"""Default settings on the independent simulator's tagging studies, whose truth is known."""

import datetime as dt

import numpy as np
import pytest

from analysis.estimators import (
    estimate_exploitation,
    estimate_reporting_rate,
    estimate_tag_mortality,
)
from benchmarks import untidy_studies
from fieldlog.core.models import Program
from tests.support.importing import load
from tests.support.records import add, analyze, make_program
from tests.support.tag_records import outcomes, release, report, said

pytestmark = pytest.mark.slow
KINDS = (
    "species",
    "sites",
    "releases",
    "returns",
    "samples",
    "fish",
    "landings",
    "scans",
    "holding-trials",
)


@pytest.fixture
def case(db, shared, tmp_path, monkeypatch):
    def loaded(name, today="2026-12-01", seed=None, without=()):
        simulator = untidy_studies.simulator()
        simulator.write_study(tmp_path, simulator.TAGGING[name], seed or 1, seed is None)
        monkeypatch.setattr(Program, "today", lambda self: dt.date.fromisoformat(today))
        program = make_program("bass", "Bass", target_f=0.3, threshold_f=0.5)
        for kind in KINDS:
            if (file := tmp_path / f"{kind}.csv").exists() and kind not in without:
                load(program, file, kind=kind)
        return program

    return loaded


def covers(estimate, truth):
    return estimate.lower < truth < estimate.upper and estimate.value == pytest.approx(
        truth, rel=0.15, abs=0.05
    )


def verdicts(result):
    return [(row["year"], row["status"]) for row in result.tables.get("status", ())]


@pytest.mark.parametrize(
    "name",
    [
        "control",
        "control-year-round",
        "control-scans",
        "sublegal",
        "no-wand",
        "chronic-loss",
        "growing-loss",
        "crew-overrules",
        "high-on-big",
        "doubled-high",
    ],
)
def test_the_truth_is_found_and_no_check_fails(case, name):
    program = case(name)
    result, rates = (analyze(program, method) for method in ("tag-mortality", "reporting-rate"))
    true_f = 0.43 if name == "control" else 0.4

    assert all(covers(f, true_f) for f in result.named("F")[1:]), result
    assert covers(result.named("M")[0], 0.2), result
    assert covers(rates.estimates[0], 0.5), rates
    assert verdicts(result)[-1] == (2025, "watch")
    assert "fails" not in [*outcomes(result).values(), *outcomes(rates).values()], result
    if name == "sublegal":
        apart = {(row["size_group"], row["year"]): row["F"] for row in result.tables["size_groups"]}
        assert apart["fish outside the legal sizes", 2024] < 0.05
        pooled = analyze(program, "tag-mortality", sizes="all")
        assert (pooled.caution, verdicts(pooled)) == ("Protected sizes included", [])
    if name == "no-wand":
        assert covers(analyze(program, "reporting-rate", blank_pit="lost").estimates[0], 0.3)


def test_sublegal_fish_are_noticed_where_nobody_entered_the_size_limit(case):
    result = analyze(case("sublegal", without=["species"]), "tag-mortality")

    assert covers(result.named("F")[-1], 0.4)
    assert result.tables["size_groups"][0]["size_group"] == "fish of 450 mm and over"


def test_a_borrowed_reporting_rate_carries_its_error(case):
    program = case("no-high-reward")
    exact, borrowed = (
        analyze(program, "tag-mortality", reporting_rate=0.45, m=0.2, **errors)
        for errors in ({}, {"reporting_rate_se": 0.1, "m_se": 0.05})
    )

    assert exact.named("F")[-1].upper < 0.4 < borrowed.named("F")[-1].upper
    assert (exact.named("M")[0].se, borrowed.named("M")[0].se) == (None, 0.05)


def test_two_lakes_have_one_reporting_rate_but_no_one_f(case):
    program = case("two-lakes")
    assert covers(analyze(program, "reporting-rate").estimates[0], 0.5)

    add(program, "populations", name="Both", species="Bass")
    result = analyze(program, "tag-mortality")
    assert result.tables["inputs"][0]["value"] == pytest.approx(0.5, abs=0.03)
    assert (result.caution, verdicts(result)) == ("Fishing differs by water", [])


def test_tags_left_on_are_named_and_give_no_verdict(case):
    program = case("tag-left-on")
    for result in (analyze(program, method) for method in ("tag-mortality", "reporting-rate")):
        assert (result.caution, verdicts(result)) == ("Tags left on released fish", [])


@pytest.mark.parametrize(
    ("name", "today", "settings", "last"),
    [
        ("year-in-progress", "2026-08-01", {}, [(2025, "triggered")]),
        ("year-in-progress", "2028-01-01", {}, [(2025, "triggered")]),
        ("first-season", "2026-12-20", {"m": 0.2}, []),
        ("first-season", "2028-01-01", {"m": 0.2}, []),
        ("late-calls", "2026-01-01", {}, [(2024, "triggered")]),
    ],
)
def test_an_unfinished_year_improves_no_status(case, name, today, settings, last):
    result = analyze(case(name, today), "tag-mortality", **settings)

    assert verdicts(result)[-1:] == last
    assert outcomes(result)["The latest year is complete"] == "fails"


@pytest.mark.parametrize(("days_to_call", "last"), [(2, [(2005, "within target")]), (60, [])])
def test_a_year_is_settled_as_soon_as_the_programs_own_calls_come_in(
    db, monkeypatch, days_to_call, last
):
    program, caught = make_program(target_f=0.5), dt.date(2005, 12, 1)
    called = str(caught + dt.timedelta(days=days_to_call))
    report(program, release(program, 100, "2005-01-01")[:20], str(caught), reported_on=called)
    monkeypatch.setattr(Program, "today", lambda self: dt.date(2006, 2, 15))

    assert verdicts(analyze(program, "tag-mortality", m=0.2, reporting_rate=1)) == last


def test_an_old_studys_last_few_returns_give_no_verdict(case):
    program = case("old-study", seed=1)
    for result in (analyze(program, "tag-mortality", **m) for m in ({}, {"m": 0.4})):
        returns = {f.group["year"]: f.n for f in result.named("F")}
        assert all(returns[year] >= 10 for year, _ in verdicts(result))
    assert min(returns.values()) < 10


def test_one_year_of_releases_cannot_give_m(program):
    report(program, release(program, 30, reward_usd=100)[:1])
    report(program, release(program, 60, "2005-04-20", reward_usd=5)[:6], fate="released")
    result = analyze(program, "tag-mortality")

    assert "One year of releases" in said(result)
    assert "cannot give M" in said(result)
    assert "more tags came back" not in said(result)
    assert result.caution or not result.estimates


@pytest.mark.parametrize("name", ["crew-overrules", "no-wand", "tag-left-on"])
def test_the_benchmark_reads_a_study_as_the_database_does(case, name):
    one = untidy_studies.study(name, 5)
    program = case(name, str(one.today), seed=5)
    for found in untidy_studies.analysed(name, one):
        page = analyze(program, found.analysis)
        numbers = (np.array([(e.value, e.se) for e in r.estimates], float) for r in (found, page))
        np.testing.assert_allclose(*numbers, rtol=1e-3)
        assert outcomes(found).items() <= outcomes(page).items()


def test_random_studies_are_covered_and_seldom_cautioned(shared):
    cases = [
        "control",
        "control-year-round",
        "chronic-loss",
        "growing-loss",
        "sublegal",
        "doubled-high",
    ]
    counts = [
        untidy_studies.score(name, range(12 * n, 12 * n + 12)) for n, name in enumerate(cases)
    ]
    share = {
        name: np.mean([x for one in counts for x in one[name]]) for name in untidy_studies.COLUMNS
    }

    assert min(share[name] for name in ("F", "M", "λ", "u")) >= 0.9
    assert max(share["caution"], share["surely wrong"]) <= 0.05


def test_chi_square_has_the_mean_of_its_degrees_of_freedom(shared):
    studies = (untidy_studies.study("control-year-round", seed) for seed in range(25))
    fits = [estimate_tag_mortality(one.fish, compare="never").tables["fit"][0] for one in studies]

    ratio = sum(fit["chi_square"] for fit in fits) / sum(fit["degrees_of_freedom"] for fit in fits)
    assert ratio == pytest.approx(1, abs=0.1)


def test_rewards_on_different_fish_altogether_are_cautioned():
    kinds = {"high_reward": [True, True, False, False], "length_mm": [600, 600, 380, 380]}
    fish = {
        "released": "2024-05-01",
        "returned": ["2024-08-01", None] * 2,
        "count": [30, 70, 20, 180],
    }

    assert estimate_reporting_rate(fish | kinds).caution == "High rewards on different fish"


def other(name, seed=1, **changes):
    """A study of the same kind as a case, with other rates or another design."""
    one = untidy_studies.study(name, seed, **changes)
    return one.fish, {**one.evidence, "today": one.today, "target_f": 0.3, "threshold_f": 0.5}


def test_a_yearly_step_is_cautioned_only_in_a_seasonal_fishery(shared):
    groups = untidy_studies.simulator().spring(
        {"n": 600}, {"n": 200, "reward": 100}, start="05-01", spread=20
    )
    for months, caution in (
        ([1] * 12, ""),
        ([0] * 5 + [1, 3, 3, 1, 0, 0, 0], "Seasons need a monthly step"),
    ):
        fish, more = other("late-calls", F={"Rec": (0.27, months)}, groups=groups, lag=0)
        assert estimate_tag_mortality(fish, step="year", end="2025-12", **more).caution == caution


def test_sublegal_fish_with_no_length_are_not_pooled_in_silence(shared):
    fish, more = other("sublegal", 2)
    fish = fish.assign(length_mm=fish["length_mm"].mask(fish["protected"]), protected=False)
    f = estimate_tag_mortality(fish, **more).named("F")[-1]

    assert f.lower < 0.4 < f.upper
    assert estimate_exploitation(fish).caution == "Unmeasured fish may be sub-legal"


def test_a_crew_that_writes_down_one_of_two_tags_raises_no_trigger(shared):
    groups = untidy_studies.simulator().spring(
        {"n": 300, "double": True}, {"n": 100, "reward": 100}
    )
    fish, more = other("chronic-loss", L=0.1, crew=0.5, groups=groups)
    assert estimate_tag_mortality(fish, **more).caution == ""

    more["checks"] = more["checks"].assign(kept=False)
    result = estimate_tag_mortality(fish, **more)
    assert "Checks of tags disagree" in result.caution
    assert verdicts(result) == []


def test_seven_months_say_nothing_of_a_spring_fishery(shared):
    groups = untidy_studies.simulator().spring(
        {"n": 400, "reward": 100}, years=(2025,), start="06-01", spread=10
    )
    fish, more = other(
        "chronic-loss", L=0, F={"Rec": (0.6, [1, 1, 6, 6, 6] + [1] * 7)}, groups=groups
    )

    assert verdicts(estimate_tag_mortality(fish, m=0.2, **more)) == []
    assert (
        outcomes(estimate_exploitation(fish))["Every fish has been at large for a year"]
        == "unchecked"
    )


def test_lakes_tagged_in_turn_are_cautioned_even_as_one_population(shared):
    fish, more = other("lakes-in-turn")

    assert "Fishing may differ by water" in estimate_tag_mortality(fish, **more).caution


def test_tags_cut_off_unreported_are_not_taken_for_shed_in_silence(shared):
    groups = untidy_studies.simulator().spring({"n": 600, "pit": True}, {"n": 200, "reward": 100})
    fish, more = other("control", Fr=0.8, crew=0.3, groups=groups)

    assert "Cut tags counted as shed" in estimate_tag_mortality(fish, **more).caution


def test_high_rewards_that_go_unclaimed_are_found_by_scans(shared):
    groups = untidy_studies.simulator().spring({"n": 900, "pit": True}, {"n": 400, "reward": 100})
    fish, more = other("no-wand", wand=1, groups=groups)
    evidence = {name: more[name] for name in ("effort", "checks")}
    assert estimate_reporting_rate(fish, **evidence).caution == ""

    unclaimed = fish["high_reward"] & (fish.index % 2 == 0)
    fish = fish.assign(returned=fish["returned"].mask(unclaimed))
    assert estimate_reporting_rate(fish, **evidence).caution == "Scans and high rewards disagree"
