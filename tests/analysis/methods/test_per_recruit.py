import math

import pytest

from analysis.datasets.population.borrowing import LOOSE_CURVE
from analysis.examples.neuse import GROWTH, TABLE_C1, TABLE_C2
from analysis.recompute import saved
from analysis.recompute.schedule import run_in_order
from fieldlog.core.errors import RefusedError
from tests.support.catches import survey
from tests.support.population import paragraph_and_figures, save, values
from tests.support.records import MANAGER, add, add_all, analyze, change, make_program
from tests.support.tag_records import release, report, said

CATCH_2014 = {3: 76, 4: 106, 5: 74, 6: 27, 7: 22, 8: 3, 9: 2, 10: 1}  # Z = 0.859


def fit(program, **changes):
    return analyze(program, "per-recruit", **{**TABLE_C1, **changes})


def parameters(result):
    return result.tables["parameters"][0]


def add_catch(program):
    rows = [{"year": 2014, "age": age, "count": count} for age, count in CATCH_2014.items()]
    return add_all(program, "catch-at-age", rows)


@pytest.mark.slow
def test_table_c1_needs_no_records(db):
    result = fit(make_program(target_spr=0.45), **TABLE_C2)

    found = values(result)
    assert (round(found["spr"], 4), round(found["harvest"], 4)) == (0.0340, 0.6159)
    assert round(found["yield_g"], 2) == 981.06
    assert (result.warnings, result.named("spr")[0].lower) == ([], None)
    harvest_slot = result.tables["regulations"][-2]
    landed, killed = harvest_slot["yield_change_pct"], harvest_slot["killed_weight_change_pct"]
    assert (round(landed), round(killed)) == (-34, -15)
    assert result.tables["status"][0]["reason"] == "below the target of 0.45"
    assert "L∞ = 962 mm" in paragraph_and_figures(result, **TABLE_C1)


def test_an_empty_program_is_told_what_to_set(program):
    assert "linf" in said(analyze(program, "per-recruit"))
    assert "no minimum legal length" in said(fit(program, min_length_mm=None))
    assert "Set cf." in said(fit(program, cf=None))
    assert "Set cm." in said(fit(program, cm=None))
    immature = fit(program, maturity_age=None)
    assert "There is no SPR" in said(immature)
    assert "yield_g" in values(immature)
    assert "spr" not in values(immature)


def test_the_rule_is_the_species_unless_one_is_set(program):
    change(program.species, legal_min_mm=457, slot_min_mm=559, slot_max_mm=686)
    legal = values(fit(program, min_length_mm=None, cf=0.2))
    assert (round(legal["spr"], 2), legal["release_deaths"] > 0) == (0.31, True)
    assert round(values(fit(program, cf=0.2))["spr"], 2) == 0.21


@pytest.mark.slow
def test_exploitation_from_the_catch_curve_carries_its_error_and_follows_the_records(db):
    program = make_program(target_spr=0.45)
    rows = add_catch(program)
    save(program, "catch-curve", m=0.15)
    save(program, "per-recruit", **{**TABLE_C1, "cf": None, "cm": None})
    run_in_order(saved.find(program, "per-recruit").pk)

    result = saved.find(program, "per-recruit").good_run.result
    given, (spr,) = parameters(result), result.named("spr")
    assert (given["cf"], given["cm"]) == pytest.approx(
        (1 - math.exp(-0.709), 1 - math.exp(-0.15)), abs=5e-4
    )
    assert spr.lower < spr.value < spr.upper
    assert (
        result.tables["status"][0]["year"],
        result.tables["status"][0]["probability"] > 0.99,
    ) == (2014, True)

    change(rows[-1], count=12)
    assert saved.find(program, "per-recruit").stale
    run_in_order(saved.find(program, "per-recruit").pk)
    assert values(saved.find(program, "per-recruit").good_run.result)["spr"] > spr.value


@pytest.mark.slow
def test_growth_and_z_come_from_aged_fish_so_a_new_age_read_moves_spr(program):
    add(program, "samples", sample="S1", date="2014-05-01", site="Weir", effort_s=600)
    fish = []
    for age, count in {3: 20, 4: 12, 5: 6, 6: 4, 7: 2, 9: 2}.items():
        for n in range(count):
            mm = 962 * (1 - math.exp(-0.129 * (age + 3.31))) + (-1) ** n * 8
            size = {"length_mm": mm, "weight_g": 10**-5.4896 * mm**3.19}
            fish.append({"sample": "S1", "envelope": f"E{age}-{n}", "age": age, **size})
    add_all(program, "fish", fish)
    unset = dict.fromkeys([*GROWTH, "cf"])

    before = fit(program, **unset)

    assert {name: parameters(before)[name] for name in GROWTH} == pytest.approx(GROWTH, rel=1e-3)
    assert before.named("F_0.1")[0].se > 0  # which only the errors of growth can move
    short_lived = fit(program, max_age=None)  # 0.85⁹ is 23%, and 0.6⁹ is 1%
    assert "oldest fish aged, 9" in said(short_lived)
    assert (before.caution, short_lived.caution) == ("", "Greatest age may be too low")
    assert fit(program, max_age=None, cm=0.4).caution == ""
    assert fit(program, k=None).caution == "Parts of two curves"
    add(program, "final-ages", specimen="E7-0", age=8)
    assert parameters(fit(program, **unset))["cf"] < parameters(before)["cf"]
    assert values(fit(program, cf=None))["spr"] > values(before)["spr"] * 1.01


def test_a_loose_growth_curve_in_fork_lengths_labels_what_rests_on_it(program):
    fish = [
        {"age": age, "length_mm": mm, "weight_g": 1e-5 * mm**3, "length_type": "fork"}
        for age in range(1, 6)
        for mm in (round(2000 * -math.expm1(-0.08 * age)) + error for error in (-3, 3))
    ]
    survey(program, "a", *fish)
    result = fit(program, **dict.fromkeys(GROWTH))
    stocked = {"stocked": "2011: 100", "early_survival": 0.1, "survival": 0.5, "year": 2014}
    assert result.caution == analyze(program, "cohort", **stocked).caution == LOOSE_CURVE
    assert "is in fork lengths" in said(result)


@pytest.mark.slow
def test_a_key_of_pooled_gears_labels_z_and_spr(program):
    survey(program, "boat", *((300 + 50 * age, age, n) for age, n in CATCH_2014.items()))
    survey(program, "beach", (60, 0, 20), gear="seine")
    assert analyze(program, "catch-curve").caution == "Gears pooled"
    assert fit(program, cf=None).caution == "Gears pooled"
    save(program, "age-length", gear="electrofishing")
    assert fit(program, cf=None).caution == ""


def test_m_falls_back_on_the_rule_of_thumb(program):
    save(program, "natural-mortality", max_age=8)
    result = fit(program, cm=None)
    assert parameters(result)["cm"] == pytest.approx(1 - math.exp(-0.729), abs=5e-4)
    assert ("rule of thumb" in said(result), result.caution) == (True, "M by rule of thumb")


def test_a_catch_curve_that_cannot_serve_says_why(program):
    add_catch(program)
    add(program, "species", name="Bodie Bass")
    assert "is not above M" in said(fit(program, cf=None, cm=0.7))
    assert "no Z for 2013" in said(fit(program, cf=None, year=2013))
    assert "gives no Z" in said(fit(program, cf=None, species="Bodie Bass"))
    saved.create(program, MANAGER, "catch-curve", "Own", {})
    of_another = fit(program, cf=None, species="Bodie Bass", mortality="own")
    assert "about Striped Bass, not Bodie Bass" in said(of_another)
    assert "is not a catch-curve or tag-mortality" in said(fit(program, cf=None, mortality="cpue"))


@pytest.mark.slow
def test_exploitation_from_tags(program):
    report(program, release(program, 50, date="2005-01-01")[:10])
    plain = {"step": "year", "first_period": "full", "reporting_rate": 1, "retention": 1, "m": 0.2}
    save(program, "tag-mortality", **plain, end="2005-06")
    half_year = fit(program, cf=None, mortality="tag-mortality")
    assert "in the other months" in said(half_year)
    assert half_year.caution == "F for part of a year"
    save(program, "tag-mortality", **plain, end="2005-12")

    given = parameters(fit(program, cf=None, cm=None, mortality="tag-mortality"))

    f, m = -math.log(1 - given["cf"]), -math.log(1 - given["cm"])
    assert m == pytest.approx(0.2)
    assert f / (f + m) * (1 - math.exp(-f - m)) == pytest.approx(10 / 50, abs=1e-3)


@pytest.mark.slow
def test_maturity_comes_from_the_gonads(program):
    # One in four is mature at age 2 and three in four at age 4, so A50 is 3.
    staged = [(2, "mature"), *[(2, "immature")] * 3, (4, "immature"), *[(4, "mature")] * 3]
    rows = [
        {"specimen": f"G{n}", "sex": "female", "age": age, "macroscopic_stage": stage}
        for n, (age, stage) in enumerate(staged)
    ]
    add_all(program, "gonads", rows)
    shares = [1 / (1 + 3.0 ** (3 - age)) for age in range(31)]

    result = fit(program, maturity_age=None, female_share=None)

    by_hand = fit(program, maturity_age=None, female_share=None, maturity_at_age=shares)
    assert values(result)["spr"] == pytest.approx(values(by_hand)["spr"])
    assert result.named("spr")[0].se > 0


@pytest.mark.slow
def test_the_age_structured_form_needs_no_growth_curve(program):
    given = {
        "weight_at_age": [10, 100, 400],
        "entry_age": 1,
        "cf": 0.5,
        "cm": 0.2,
    }
    result = analyze(program, "per-recruit", **given, maturity_age=2)
    assert values(result)["spr"] == pytest.approx(0.5)
    assert [(row["regulation"], row["spr"]) for row in result.tables["regulations"][1:]] == [
        ("age 2", 1)
    ]
    paragraph = paragraph_and_figures(analyze(program, "per-recruit", **given), **given)
    assert ("age-structured" in paragraph, "SPR" in paragraph) == (True, False)


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"cf": 1}, "0.999"),
        ({"cm": "nan"}, "number"),
        ({"max_length_mm": 400}, "above the minimum"),
        ({"slot_min_mm": 500}, "both of its ends"),
        ({"fecundity_slope": None}, "both the fecundity"),
        ({"female_share": [0.2, 15]}, "from 0 to 1"),
        ({"weight_at_age": "900, 1,500"}, "thousands"),
        ({"regulations": ["18 furlongs"]}, "Write a rule like"),
        ({"regulations": list(range(400, 440))}, "30 at most"),
    ],
)
def test_bad_settings_are_refused(program, changes, why):
    with pytest.raises(RefusedError, match=why):
        fit(program, **changes)
