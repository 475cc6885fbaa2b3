"""Holding trials and batch releases, as the tagging analyses read them."""

import math

import pytest

from analysis.examples import flounder, stock
from analysis.recompute import saved
from analysis.recompute.queue import claimable
from fieldlog.core.errors import RefusedError
from fieldlog.core.write.flags import open_flags
from fieldlog.core.write.writing import writing
from fieldlog.stock import checks
from tests.support.records import MANAGER, add, analyze, change, flags, load_example, work_off
from tests.support.tag_records import figure_text, left_out, release, report, said

GIVEN = {"reporting_rate": 1, "retention": 1, "m": 0, "step": "year", "first_period": "full"}


def trial(program, name, held, died, kind="tagging", **fields):
    return add(program, "holding-trials", trial=name, type=kind, held=held, died=died, **fields)


def f_of(program, **settings):
    return analyze(program, "tag-mortality", **GIVEN, **settings).named("F")[0]


@pytest.mark.slow
def test_trials_give_tagging_survival_and_hooking_mortality(program):
    trial(program, "A", 12, 2, date="2005-05-01")
    trial(program, "B", 8, 1)
    trial(program, "C", 125, 8, "hooking", water_temp_f=68)
    trial(program, "D", 10, 10, species="Shad")

    result = analyze(program, "tag-retention")

    assert [(e.quantity, e.group, e.value, e.n) for e in result.estimates] == [
        ("tagging_survival", {}, 0.85, 20),
        ("hooking_mortality", {}, 0.064, 125),
    ]
    assert [row["water_temp_c"] for row in result.tables["holding_trials"]] == [None, None, 20]
    assert (result.warnings, "Died of hooking" in figure_text(result)) == ([], True)
    of_2005 = analyze(program, "tag-retention", years=2005)
    assert (of_2005.estimates[0].n, sum(left_out(of_2005).values())) == (12, 2)


def test_trials_that_disagree_are_pointed_out(program):
    trial(program, "Cool", 50, 1, "hooking", water_temp_c=16)
    trial(program, "Warm", 50, 14, "hooking", water_temp_c=26)
    assert "Deaths differ between the hooking trials" in said(analyze(program, "tag-retention"))


def test_a_trial_is_checked(program):
    with pytest.raises(RefusedError, match="21 fish cannot die of 20"):
        trial(program, "A", 20, 21)
    assert flags(trial(program, "A", 20, 2, "hooking")) == ["no_temperature"]


@pytest.mark.slow
def test_f_takes_survival_from_the_trials_with_its_error(program):
    report(program, release(program, 400)[:136])
    work_off()
    held = trial(program, "A", 20, 3)
    trial(program, "Hooked", 20, 19, "hooking")
    for name in ("tag-mortality", "tag-retention"):
        assert saved.find(program, name) in claimable()

    exact, estimated = f_of(program, tagging_survival=0.85), f_of(program)

    # F = −ln(1 − p/s) with p = 0.34, so F = −ln 0.6 and dF/ds = −(p/s²)/0.6.
    assert (exact.value, estimated.value) == pytest.approx([-math.log(0.6)] * 2, abs=1e-5)
    from_trial = 0.34 / 0.85**2 / 0.6 * math.sqrt(0.85 * 0.15 / 20)
    assert estimated.se == pytest.approx(math.hypot(exact.se, from_trial), rel=1e-3)
    inputs = analyze(program, "tag-mortality", **GIVEN).tables["inputs"]
    assert inputs[-1]["source"] == "20 tagged fish held in trials"

    change(held, died=20)
    assert "Every tagged fish" in said(analyze(program, "tag-mortality", **GIVEN))


@pytest.mark.slow
def test_batch_releases_can_be_left_out_or_fitted_alone(program):
    report(program, release(program, 10)[:5])
    add(program, "batch-releases", first_tag="H01", last_tag="H10", date="2005-05-01")
    report(program, [{"tag": "H01"}])

    assert "Fish of batch releases (10)" in said(analyze(program, "tag-mortality", **GIVEN))
    for batches, returned in (("include", 0.3), ("exclude", 0.5), ("only", 0.1)):
        expected = -math.log(1 - returned)
        assert f_of(program, batches=batches).value == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
def test_the_flounder_example_gains_stock_and_a_trial_and_keeps_its_f(db):
    program = load_example(flounder.EXAMPLE)
    with writing(program, MANAGER) as writer:
        stock.write_flounder(writer)
    published = flounder.EXAMPLE.analyses[0].settings

    for survival in (0.85, "estimate"):
        result = analyze(program, "tag-mortality", **{**published, "tagging_survival": survival})
        assert [f.value for f in result.named("F")] == pytest.approx([0.5402, 1.584], abs=5e-5)
    assert [str(span) for gap in checks.gaps(program) for span in gap.spans] == ["NR2001 to NR2050"]
    assert not open_flags(program).exists()
