"""Surveys of known truth, and the checks that only a program's records can make."""

import datetime as dt
import json
import subprocess
import sys

import pytest

from fieldlog.core.models import Program
from tests.support.importing import load
from tests.support.records import add, add_all, analyze, make_program

pytestmark = pytest.mark.slow
GROWTH = {"linf": 600, "k": 0.3, "t0": 0, "lw_a": -5, "lw_b": 3, "max_age": 25}
STOCK = {**GROWTH, "min_length_mm": 300, "maturity_age": 3, "target_spr": 0.1}


def failed(result):
    return {check.name: check.message for check in result.checks if check.outcome == "fails"}


@pytest.fixture(scope="module")
def surveys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surveys")

    def survey(shared, name):
        if not (folder / name).exists():
            simulator = shared / "cases/studies/simulate.py"
            subprocess.run([sys.executable, simulator, "cases", folder, "surveys"], check=True)
        program = make_program("bass", "Bass", target_f=0.3, threshold_f=0.5)
        for stage in ("mature", "immature"):
            add(
                program,
                "maturity-scales",
                scale="macroscopic",
                stage=stage,
                mature=stage == "mature",
            )
        for kind in ("sites", "samples", "fish", "final-ages", "gonads"):
            if (file := folder / name / f"{kind}.csv").exists():
                load(program, file, kind=kind)
        return program, json.loads((folder / name / "truth.json").read_text())

    return survey


def test_fish_staged_and_aged_by_length(db, shared, surveys):
    program, truth = surveys(shared, "stratified")
    results = [analyze(program, name) for name in ("maturity", "growth", "catch-curve")]

    found = {each.quantity: each for result in results for each in result.estimates}
    for quantity, true in {**truth, "linf": 700, "k": 0.25}.items():
        assert found[quantity].lower < true < found[quantity].upper, quantity
    shares = [found[name].value for name in ("mature_share", "prior_spawning")]
    assert shares == pytest.approx([0.297, 0.163], abs=0.005)
    assert not any(map(failed, results))


@pytest.mark.parametrize(
    ("case", "caution"),
    [("curve-control", ""), ("curve-yoy", ""), ("curve-two-gears", "Gears pooled")],
)
def test_catch_curves(db, shared, surveys, case, caution):
    program, truth = surveys(shared, case)
    result = analyze(program, "catch-curve", m=0.2)

    assert result.named("Z")[0].value == pytest.approx(truth["Z"], abs=0.04)
    assert (result.caution, "status" in result.tables) == (caution, not caution)
    assert [caution in message for message in failed(result).values()] == [True] * bool(caution)
    per_recruit = analyze(program, "per-recruit", **STOCK, cm=0.2)
    assert (per_recruit.caution, "status" in per_recruit.tables) == (caution, not caution)


def test_a_cpue_whose_autumn_is_still_to_come(db, shared, surveys):
    program = surveys(shared, "cpue-year-in-progress")[0]
    result = analyze(program, "cpue")

    assert result.caution == "Months differ between years"
    assert "October was not sampled" in failed(result)["Years were sampled alike"]

    add_all(
        program,
        "samples",
        [{"sample": "First", "date": "2026-10-10", "site": "Town 1", "effort_s": 3600}],
    )
    add_all(program, "fish", [{"sample": "First", "count": 42}])
    assert (
        "October was sampled far less"
        in failed(analyze(program, "cpue"))["Years were sampled alike"]
    )


def test_half_a_survey_does_not_end_a_trigger(program, monkeypatch):
    counts = {
        **dict.fromkeys(range(2010, 2014), 20),
        **dict.fromkeys(range(2014, 2017), 5),
        2017: 30,
    }
    days = [(f"{year}-05-0{day}", n + day) for year, n in counts.items() for day in (1, 2)]
    add_all(
        program,
        "samples",
        [{"sample": d, "date": d, "site": "1", "effort_s": 3600} for d, _ in days],
    )
    add_all(program, "fish", [{"sample": day, "count": n} for day, n in days])

    def status(month):
        monkeypatch.setattr(Program, "today", lambda self: dt.date(2017, month, 10))
        result = analyze(program, "sustainability", reference_years="2010-2013")
        return result.tables["status"][-1]["status"], "The latest year is over" in failed(result)

    assert (status(5), status(6)) == (("triggered", True), ("within target", False))


@pytest.mark.parametrize(("targets", "caution"), [(None, "Bycatch only"), ("Striped Bass", "")])
def test_a_trifle_in_the_only_protocol_is_bycatch(program, targets, caution):
    add(program, "species", name="Shad")
    add(program, "protocols", name="Nets", gear="gill_net", target_species=targets)
    for name in "AB":
        add(program, "samples", sample=name, date="2024-05-01", site="1", protocol="Nets")
        add(program, "fish", sample=name, species="Shad", count=40)
    add(program, "fish", sample="A")

    result = analyze(program, "cpue")
    assert (result.caution, len(failed(result))) == (caution, bool(caution))


def test_an_oldest_fish_that_is_still_growing_gives_no_plain_m(program):
    add(program, "catch-at-age", year=2024, age=5, count=3)

    # By age 5, these have 1 − e^−1 and 1 − e^−3 of their length.
    slow, fast = (analyze(program, "natural-mortality", linf=600, k=k, t0=0) for k in (0.2, 0.6))
    assert (slow.caution, fast.caution) == ("Oldest age too young", "")
    assert "only 63% of L∞" in slow.warnings[0]
    assert not analyze(program, "natural-mortality", linf=600, k=0.2, t0=0, max_age=5).caution


def test_the_error_of_a_typed_m_is_carried_into_spr(program):
    def spr(**m):
        return analyze(program, "per-recruit", **STOCK, cf=0.3, **m).named("spr")[0]

    # M is 0.2231, and these are 0.0125 either side of it.
    step = spr(cm=0.2099).value - spr(cm=0.1899).value
    assert spr(cm=0.2).se is None
    assert spr(cm=0.2, m_se=0.025).se == pytest.approx(step, rel=0.01)


def test_nor_do_fish_that_show_no_levelling_off_by_age_two(program):
    add(program, "samples", sample="S", date="2024-05-01", site="1", effort_s=600)
    fish = [{"age": age, "length_mm": 200 + 150 * age + mm} for age in range(3) for mm in (0, 20)]
    add_all(program, "fish", [{"sample": "S", **one} for one in fish])

    result = analyze(program, "natural-mortality")
    assert result.caution == "Oldest age too young"
    assert "still growing fast" in result.warnings[0]
