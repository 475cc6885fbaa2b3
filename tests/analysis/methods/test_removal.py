"""Removal from single records. Expected values are FSA 0.10's."""

import datetime as dt

import pytest

from analysis.estimators import estimate_removal
from analysis.methods.removal import METHOD
from analysis.methods.shared.figures import render
from tests.support.importing import load
from tests.support.records import add, add_all, analyze, change, flags, make_program, void


def add_reach(program, *counts, site="A", fish=None, **more):
    samples = add_all(
        program,
        "samples",
        (
            {"sample": f"{site}{n}", "date": "2024-07-01", "site": site, "pass": n, **more}
            for n in range(1, len(counts) + 1)
        ),
    )
    rows = (
        {"sample": s.name, **(fish or {})}
        for s, n in zip(samples, counts, strict=True)
        for _ in range(n)
    )
    add_all(program, "fish", rows)
    return samples


def by_site(result, quantity="abundance"):
    return {one.group["site"]: one for one in result.named(quantity)}


@pytest.mark.slow
def test_the_published_catches(program):
    published = {
        "A": ((77, 50, 37), 233, 31.358, 0.3313, 238, 33.840),
        "B": ((31, 14, 6, 3), 55, 1.745, 0.5806, 56, 2.055),
        "C": ((20, 8), 31, 3.937, 0.6667, 32, 4.732),
        "D": ((12, 0, 0), 12, 0, 1, 12, 0),
    }
    for site, (catches, *_) in {**published, "E": ((5, 7, 9),)}.items():
        add_reach(program, *catches, site=site, waterbody=f"Creek {site}", purpose="tagging")
    result, zippin = analyze(program, "removal"), analyze(program, "removal", estimator="zippin")
    for site, (_, *expected) in published.items():
        first, second = by_site(result)[site], by_site(zippin)[site]
        p = by_site(result, "capture_probability")[site].value
        found = [first.value, first.se, p, second.value, second.se]
        assert found == pytest.approx(expected, abs=6e-4)
    assert by_site(result)["A"].group == {"year": 2024, "site": "A", "date": "2024-07-01"}
    assert by_site(result).keys() == by_site(zippin).keys() == published.keys()
    assert not result.caution  # Five waters, and none is pooled.

    alone = analyze(program, "removal", site="E")
    assert (alone.status, alone.checks[0].outcome) == ("not_estimable", "fails")
    assert "(5, 7, 9)" in alone.warnings[0]
    assert b"<svg" in render(METHOD.draw, result, "svg")


@pytest.mark.slow
def test_a_real_trout_survey(db, shared):
    program = make_program(species="Brook Trout")
    load(program, (shared / "samples" / "survey" / "stream-passes.csv").read_text())
    here = {"site": "Red.LittleBear"}
    result = analyze(program, "removal", **here)
    found = {(e.quantity, e.group["date"]): e.value for e in result.estimates}
    assert (found["abundance", "2013-06-10"], found["abundance", "2016-06-21"]) == (90, 62)
    assert found["density", "2013-06-10"] == pytest.approx(4737, abs=0.5)
    assert found["biomass", "2013-06-10"] == pytest.approx(49.24, abs=0.005)
    for method in ("cpue", "survey"):
        rates = analyze(program, method, years="2013", species="Brook Trout", **here)
        assert rates.named("mean_cpue")[0].value == pytest.approx(128.3, abs=0.05)


def test_a_notebook_says_what_the_page_does(program):
    size, fish = {"reach_length_m": 50, "reach_width_m": 3}, {"weight_g": 12, "length_mm": 110}
    add_reach(program, 20, 8, fish=fish, **size)
    samples = {"sample": [1, 2], "pass": [1, 2], "date": "2024-07-01", "site": "A", **size}
    notebook = estimate_removal(samples, {"sample": [1] * 20 + [2] * 8, **fish})
    assert len(notebook.estimates) == 4
    assert notebook.to_frame().equals(analyze(program, "removal").to_frame())


def test_corrections_to_passes_reach_the_estimate(program):
    first, second, third = add_reach(program, 20, 8, 0)
    assert (flags(first), flags(second)) == (["no_effort"], [])  # Only the first is a catch rate.
    assert by_site(analyze(program, "removal"))["A"].value == 28
    void(third)
    assert by_site(analyze(program, "removal"))["A"].value == 31
    change(second, **{"pass": 3})
    result = analyze(program, "removal")
    assert not result.estimates
    assert "pass 2 is missing" in result.checks[0].message


def test_a_fish_that_was_tagged_and_put_back_counts_once(program):
    add_reach(program, 19, 8)
    add(program, "fish", sample="A1", tag="T1")
    add(program, "fish", sample="A2", tag="T1", recapture=True)
    assert by_site(analyze(program, "removal"))["A"].value == 31


def test_fish_that_a_length_range_cannot_judge_fail_a_check(program):
    add_reach(program, 20, 8, fish={"length_mm": 150})
    add(program, "fish", sample="A1", count=10)
    result = analyze(program, "removal", min_length_mm=100)
    assert (by_site(result)["A"].value, result.caution) == (31, "Some fish not counted")


def test_it_names_the_species_that_the_passes_did_catch(program):
    assert analyze(program, "removal").warnings == ["No sample has a pass."]
    add_reach(program, 20, 8, fish={"species": "Brown Trout"})
    result = analyze(program, "removal")
    assert not result.estimates
    assert "Choose one that they did: Brown Trout" in result.warnings[0]


def test_a_pass_that_is_under_way_waits_for_its_end_or_the_days(program, monkeypatch):
    day = dt.date(2024, 7, 1)
    add_reach(program, 20, 8, effort_s=600)
    begun = {"pass": 3, "date": day, "started_at": "2024-07-01 11:00"}
    third = add(program, "samples", sample="A3", site="A", **begun)
    later = analyze(program, "removal")
    assert by_site(later)["A"].value == 28
    assert "the others were timed: A3" in later.warnings[-1]
    assert METHOD.changes_with_date(program, {}, day)

    monkeypatch.setattr(type(program), "today", lambda self: day)
    result = analyze(program, "removal")
    assert by_site(result)["A"].value == 31
    assert "the day is over: A3" in result.warnings[-1]
    change(third, effort_s=500)
    assert by_site(analyze(program, "removal"))["A"].value == 28


def test_clipped_fish_that_were_put_back_fail_a_check(program):
    add_reach(program, 20, 8, fish={"mark_given": "UC"})
    add(program, "fish", sample="A2", count=2, mark_seen="AD")
    assert not analyze(program, "removal").caution
    add(program, "fish", sample="A2", count=4, mark_seen="uc")
    assert "Fish caught twice" in analyze(program, "removal").caution
