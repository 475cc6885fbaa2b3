import json
import math

import numpy as np
import pytest

from analysis.methods.shared.registry import methods
from fieldlog.core.errors import RefusedError
from tests.support.records import add, add_all, analyze, make_program, void
from tests.support.tag_records import figure_text, left_out, recapture, release, report, said
from tests.support.tag_studies import simulate

# With these, u is the share of the fish that were returned as harvested.
PLAIN = {"step": "year", "first_period": "full", "reporting_rate": 1, "retention": 1, "m": 0}


def fit(program, **settings):
    return analyze(program, "tag-mortality", **{**PLAIN, "compare": "never", **settings})


def u_of(result):
    return result.named("u")[0].value


@pytest.fixture
def fish(program):
    """Ten fish, of which the first two were harvested."""
    released = release(program, 10, reward_usd=5)
    report(program, released[:2])
    return released


def test_both_tags_in_one_call_or_two_are_one_recovery(program):
    fish = release(program, 10, double=True)
    report(program, fish[:1], tags=("tag", "tag2"))
    report(program, fish[1:2], tags=["tag"])
    report(program, fish[1:2], "2005-06", tags=["tag2"], fate="unknown")
    result = fit(program, step="month")
    assert u_of(result) == pytest.approx(0.2)
    assert left_out(result) == {"further reports of a capture that is already counted": 1}
    assert "unknown fate" not in said(result)


@pytest.mark.parametrize("harvested_on", ["2005-09-01", "2005"])
def test_only_the_first_capture_counts(program, fish, harvested_on):
    report(program, fish[2:4], harvested_on)
    report(program, fish[2:4], "2005-07-01", fate="released")
    result = fit(program)
    assert result.named("F")[0].value == pytest.approx(-math.log(0.6) / 2)
    assert left_out(result) == {
        "later captures of a fish already reported": 2,
        "fish released alive: followed until then, not in F": 2,
    }


def test_a_return_of_unknown_month_or_fate_counts(program, fish):
    report(program, fish[2:3], "2005-05")
    report(program, fish[3:4], "2005")
    report(program, fish[4:5], fate="unknown")
    result = fit(program, step="month")
    assert u_of(result) == pytest.approx(0.5, abs=1e-5)
    assert result.excluded == []
    assert "unknown fate (1)" in said(result)
    assert "not dated to one period (1)" in said(result)


def test_an_unmatched_return_counts_once_its_release_arrives(program, fish):
    report(program, [{"tag": "LATE"}])
    assert left_out(fit(program)) == {"returns that match no release": 1}
    add(program, "releases", date="2005-05-01", tag="late")
    assert (u_of(fit(program)), fit(program).excluded) == (pytest.approx(3 / 11), [])


@pytest.mark.slow
def test_what_cannot_count_is_named_and_changes_nothing(program, fish):
    report(program, fish[2:3], "2005-04-30")
    add_all(program, "releases", [{"date": f"2005-05-0{day}", "tag": "TWICE"} for day in (1, 2)])
    report(program, [{"tag": "TWICE"}])
    add(program, "releases", date="2005-05-01", pit="3D9.ABCDEF0123")
    recapture(program, [{"pit": "3D9.ABCDEF0123"}], "2005-05-20", seen=["pit"], tag="ADDED")
    report(program, [{"tag": "ADDED"}])
    report(program, release(program, 3, species="Shad"))
    void(*report(program, fish[3:4]))
    void(add(program, "releases", date="2005-05-01", tag="VOID"))
    result = fit(program)
    assert u_of(result) == pytest.approx(0.2)
    assert left_out(result) == {
        "fish whose tag code is also on another fish": 2,
        "returns that fit more than one fish": 1,
        "returns dated before the release": 1,
        "returns only of a tag added after the release": 1,
        "fish with no external tag": 1,
    }


def test_a_fish_counts_in_the_program_that_released_it(program, fish):
    other = make_program("sound")
    report(other, fish[2:3], released_by=program.slug)
    assert u_of(fit(program)) == pytest.approx(0.3)
    assert left_out(fit(other)) == {"returns of fish released by another program": 1}


@pytest.mark.slow
def test_filters_choose_fish_by_their_release(program, fish):
    report(program, release(program, 4, site="Dam", sex="f", length_mm=500)[:3])
    for chosen in ({"site": "dam"}, {"sex": "female"}, {"min_length_mm": 500}):
        result = fit(program, **chosen)
        assert u_of(result) == pytest.approx(0.75)
        assert list(left_out(result).values()) == [10, 2]
    assert fit(program, max_length_mm=499).status == "not_estimable"


def test_retention_comes_from_double_tags_with_its_error(program):
    fish = release(program, 50, double=True)
    report(program, fish[:8], tags=("tag", "tag2"))
    report(program, fish[8:12])
    estimated, given = fit(program, retention="estimate"), fit(program, retention=0.8)
    assert u_of(estimated) == pytest.approx(12 / 50 / 0.96)
    assert estimated.named("F")[0].se > given.named("F")[0].se
    assert estimated.tables["inputs"][1]["source"] == "12 double-tagged fish returned"


@pytest.mark.slow
def test_retention_from_a_second_mark_includes_later_loss(program):
    fish = release(program, 40, "2005-01-01", pit=True)
    report(program, fish[:8])
    for group, kept, date in ((fish[10:20], 6, "2006-01-01"), (fish[20:30], 4, "2007-01-01")):
        recapture(program, group[:kept], date)
        recapture(program, group[kept:], date, seen=["pit"])
    f = fit(program, retention="estimate", end="2005-12").named("F")[0].value
    z = f + math.log(1.5) * 365.25 / 365
    assert 0.9 * f / z * (1 - math.exp(-z)) == pytest.approx(8 / 40, abs=1e-5)


def test_the_reporting_rate_comes_from_scans_without_high_rewards(program):
    fish = release(program, 50, pit=True, reward_usd=5)
    report(program, fish[:6], sector="Net")
    pits = [codes["pit"] for codes in fish[10:15]]
    add(program, "scans", date="2005-06-12", sector="Net", scanned=25, pits=pits)
    add(program, "landings", date="2005-06", sector="Net", count=100)
    result = fit(program, reporting_rate="estimate")
    assert u_of(result) == pytest.approx(20 / 50)
    assert result.tables["inputs"][0]["source"] == "PIT scans"
    assert result.named("F")[0].se > 1.5 * fit(program, reporting_rate=0.3).named("F")[0].se


def enter(program, fish):
    rows = [(f"T{row.Index}", row) for row in fish.itertuples()]
    reward = {True: 100, False: 5}
    returns = [
        {"tag": tag, "date": str(row.returned.date()), "fate": row.fate}
        for tag, row in rows
        if row.returned == row.returned
    ]
    add_all(program, "returns", returns)
    releases = [
        {"tag": tag, "date": str(row.released.date()), "reward_usd": reward[row.high_reward]}
        for tag, row in rows
    ]
    add_all(program, "releases", releases)


@pytest.mark.slow
def test_the_defaults_find_a_simulated_truth_in_any_order(program, django_assert_max_num_queries):
    design = {"f_by_month": [0.08] * 24, "m": 0.6, "per_month": 25, "release_share": 0.2}
    fish = simulate(np.random.default_rng(9), reporting=0.6, high_share=0.4, **design)
    other = make_program("sound")
    enter(program, fish)
    enter(other, fish.iloc[::-1])
    with django_assert_max_num_queries(24):
        result = analyze(program, "tag-mortality")
    for estimate in (*result.named("F"), *result.named("M")):
        truth = {"F": 0.96 * 0.8, "M": 0.6}[estimate.quantity]
        assert abs(estimate.value - truth) < 3 * estimate.se < 1.5
    assert [e.quantity for e in result.estimates] == ["F", "M", "Z", "u"] * 2
    assert "survive tagging" in said(result)
    assert "no estimate of external tag retention" in said(result)
    assert json.loads(json.dumps(result.as_json(), allow_nan=False))["status"] == "ok"
    assert "By month" in figure_text(result)

    for name in ("tag-mortality", "reporting-rate"):
        assert analyze(other, name) == analyze(program, name)
        method = methods()[name]
        first, second = (method.load(p, method.settings_form.check({})) for p in (program, other))
        assert first.fingerprint() == second.fingerprint()


def test_the_current_period_stops_today(program):
    today = program.today()
    report(program, release(program, 10, str(today))[:1], str(today))
    report(program, release(program, 5, f"{today.year + 1}-06-01")[:1], f"{today.year + 1}-07-01")
    result = fit(program)
    assert u_of(result) == pytest.approx(0.1)
    assert f"{today.year} is not over" in said(result)
    assert left_out(result) == {
        "fish released outside the chosen period": 5,
        "returns of fish released outside the chosen period": 1,
    }
    assert "By year" in figure_text(result)


def test_too_little_is_not_estimable_with_the_reason(program):
    def reason():
        result = analyze(program, "tag-mortality")
        assert result.status == "not_estimable"
        return said(result)

    assert "No fish with an external tag" in reason()
    fish = release(program, 5)
    assert "No tag has been returned" in reason()
    report(program, fish[:2])
    assert "no high-reward tag was released" in reason()


@pytest.mark.parametrize(
    "settings",
    [
        {"start": "2006-01", "end": "2005-01"},
        {"reporting_rate": 0},
        {"retention": 1.2},
        {"m": -1},
        {"step": "week"},
        {"min_length_mm": 500, "max_length_mm": 400},
    ],
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(RefusedError):
        methods()["tag-mortality"].settings_form.check(settings)
