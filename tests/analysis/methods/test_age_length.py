import json
import math
from dataclasses import replace

import pytest

from analysis.frozen.exact import decode_frame, encode_frame
from analysis.methods.shared import computing
from analysis.methods.shared.registry import methods
from analysis.recompute import saved
from analysis.recompute.schedule import run_in_order
from tests.support.catches import from_file, left_out, read_ages, shown, survey, values
from tests.support.records import MANAGER, add, add_all, analyze, void

BASS = "--map length_in=tl --set sample=A --set date=2003-06-01 --set site=VA"


def key(program, **settings):
    return analyze(program, "age-length", **settings)


def at_age(result, table="catch_at_age", column="count", year=2024):
    return pytest.approx({r["age"]: r[column] for r in result.tables[table] if r["year"] == year})


@pytest.mark.slow
def test_striped_bass_from_its_file(program, shared):
    result = from_file(shared, "StripedBass3.csv", BASS, "age-length", "bin_mm=25.4")
    shares = {e.group["age"]: (e.value, e.se) for e in result.named("proportion")}
    assert [*shares[7], *shares[10]] == pytest.approx(
        [0.16228, 0.02163, 0.20006, 0.02728], abs=1e-5
    )
    means = values(result, "mean_length", "year", "age")
    assert [round(means[2003, age] / 25.4, 4) for age in (7, 10)] == [26.3725, 35.12]
    assert "25.4 mm length bins" in shown(result, bin_mm=25.4)


def test_ten_fish_with_one_unmeasured_are_three_six_and_one_unassigned(program):
    survey(program, "a", (300, 2), (310, 3), (320, 3), (305, None, 6), {})
    result = key(program)
    assert at_age(result) == {2: 3, 3: 6}
    assert left_out(result) == {"unassigned fish: no length or age": 1}
    assert values(result, "proportion", "age") == pytest.approx({2: 1 / 3, 3: 2 / 3})


def test_bins_are_closed_on_the_left_and_the_mean_is_of_the_whole_sample(program):
    survey(program, "a", (324, 2), (325, 2), (349, 3), (300, None, 8), (325, None, 2))
    result = key(program)
    assert at_age(result) == {2: 11, 3: 2}
    assert values(result, "mean_length", "age")[2] == pytest.approx((9 * 324 + 2 * 325) / 11)


def test_each_sex_has_its_key_and_unsexed_fish_take_both(program):
    fish = [("F", 3, 1), ("M", 4, 1), ("F", None, 2), ("M", None, 10), (None, None, 4)]
    survey(program, "a", *({"length_mm": 500, "sex": s, "age": a, "count": n} for s, a, n in fish))
    assert at_age(key(program)) == {3: 5, 4: 13}
    assert at_age(key(program, by_sex=False)) == {3: 9, 4: 9}
    assert at_age(key(program, sex="female")) == {3: 3}
    assert at_age(analyze(program, "cpue"), "by_age", "catch") == {3: 5, 4: 13}


def test_a_bin_with_no_aged_fish_is_reported_and_filled(program):
    survey(program, "a", (300, 2, 9), (300, 3), (350, 2), (350, 3, 9), (325, None, 10))
    result = key(program)
    assert at_age(result) == {2: 15, 3: 15}  # by symmetry
    assert [(r["from_mm"], r["fish"], r["filled"]) for r in result.tables["empty_bins"]] == [
        (325, 10, True)
    ]
    assert "multinomial model" in result.warnings[0]


def test_one_aged_bin_says_nothing_of_other_lengths_or_years(program):
    survey(program, "a", (300, 2), (800, None, 5))
    survey(program, "b", (300, None, 7), date="2023-05-06")
    result = key(program)
    assert values(result, "proportion", "year", "age") == {(2024, 2): 1}
    assert left_out(result) == {
        "fish in a year with no key": 7,
        "unassigned fish: no key at their length": 5,
    }


def test_recaptures_broodstock_and_other_length_types_are_left_out(program):
    tagged = {"length_mm": 300, "age": 2, "tag": "A", "length_type": "total"}
    survey(program, "a", tagged, {"length_mm": 300, "length_type": "total"}, (300, None))
    survey(program, "b", {**tagged, "recapture": True}, date="2024-06-06")
    survey(program, "c", {"length_mm": 300, "age": 5, "length_type": "fork"})
    survey(program, "d", (300, 9, 3), purpose="broodstock")
    result = key(program)
    assert at_age(result) == {2: 3}
    assert left_out(result) == {
        "recaptures in the same year": 1,
        "fish with another type of length": 1,
        "fish of samples that are not surveys of the species": 3,
    }
    assert at_age(key(program, catch="samples")) == {2: 1.5, 9: 4.5}


def test_specimens_with_no_catch_record_serve_the_key_but_are_not_catch(program):
    survey(program, "a", (300, None, 9))
    rows = [
        {"specimen": n, "date": "2024", "length_mm": 310, "age": age}
        for n, age in enumerate((2, 3, 3))
    ]
    add_all(program, "specimens", rows)
    assert at_age(key(program)) == {2: 3, 3: 6}


@pytest.mark.parametrize(("birth_date", "age"), [(None, 2), ("02-01", 3)])
def test_a_carcass_gives_its_length_at_tagging_and_its_age_counted_back(program, birth_date, age):
    tags = [{"tag": tag, "date": "2022-09-01", "length_mm": 400} for tag in "ABC"]
    add_all(program, "releases", tags)
    carcass = {"fate": "harvested", "length_mm": 600, "date": "2024-01-15"}
    add_all(program, "returns", [{**carcass, "tag": tag, "envelope": tag} for tag in "AB"])
    read_ages(program, {"A": 4})
    read_ages(program, {"B": 0})
    result = key(program, birth_date=birth_date)
    assert at_age(result, year=2022) == {age: 3}
    assert values(result, "mean_length", "year", "age") == {(2022, age): 400}
    assert left_out(result) == {"carcasses whose age cannot be counted back to their tagging": 1}


def test_a_carcass_ages_the_fish_of_the_sample_that_tagged_it(program):
    survey(program, "a", {"tag": "A", "length_mm": 400}, (410, None, 4))
    add(program, "returns", tag="A", date="2025-07", fate="harvested", envelope="e")
    read_ages(program, {"e": 4})
    assert at_age(key(program)) == {3: 5}


def test_the_harvest_at_scans(program):
    survey(program, "a", (300, 2))
    scan = add(program, "scans", date="2024-03-01", sector="Commercial", scanned=50)
    rows = [{"scan": str(scan.uuid), "length_mm": 500, "envelope": label} for label in ("e", None)]
    add_all(program, "scanned-fish", rows)
    read_ages(program, {"e": 5})
    assert (at_age(key(program, catch="scans")), at_age(key(program))) == ({5: 2}, {2: 1})


def chapman_robson(n, mean):
    bias = (n - 1) * (n - 2) / (n * (n * mean + 1) * (n + n * mean - 1))
    return math.log((1 + mean - 1 / n) / mean) - bias


@pytest.mark.slow
def test_a_new_age_read_changes_the_key_then_catch_at_age_cpue_by_age_and_z(program):
    def work():
        for name in ("cpue", "catch-curve"):
            run_in_order(saved.find(program, name).pk)

    def stored(name):
        analysis = saved.find(program, name)
        assert not analysis.stale
        return analysis.good_run.result

    unread = {"length_mm": 400, "envelope": "e"}
    survey(program, "a", (300, 2), (300, None, 79), (400, 3), unread, (400, None, 18))
    survey(program, "b", (400, None, 20), (500, 4), (500, None, 9))
    work()
    assert at_age(stored("age-length")) == {2: 80, 3: 40, 4: 10}
    assert at_age(stored("cpue"), "by_age", "mean_cpue") == {2: 40, 3: 20, 4: 5}
    assert values(stored("catch-curve"), "Z") == pytest.approx(chapman_robson(50, 0.2))

    (read,) = read_ages(program, {"e": 4})
    assert all(saved.find(program, name).stale for name in ("age-length", "cpue", "catch-curve"))
    work()
    assert at_age(stored("age-length")) == {2: 80, 3: 20, 4: 30}
    assert at_age(stored("cpue"), "by_age", "mean_cpue") == {2: 40, 3: 10, 4: 15}
    (z,) = stored("catch-curve").named("Z")
    assert (z.value, z.n) == (pytest.approx(chapman_robson(50, 0.6)), 3)
    void(read)
    assert at_age(analyze(program, "cpue"), "by_age", "catch") == {2: 80, 3: 40, 4: 10}


def test_a_key_is_worth_only_its_aged_fish_to_a_catch_curve(program):
    fish = [(100 * age, age, 64 >> age) for age in range(1, 7)]
    survey(program, "a", *fish)
    survey(program, "b", *fish, *((mm, None, 99 * n) for mm, _, n in fish), date="2023-05-06")
    expanded, all_aged = analyze(program, "catch-curve").named("Z")
    assert (expanded.n, all_aged.n) == (31, 31)
    assert expanded.se > 0.9 * all_aged.se


@pytest.mark.slow
def test_a_years_catch_at_age_records_come_before_its_key(program):
    for year in (2023, 2024):
        survey(program, str(year), (300, 2, 80), (400, 3, 40), (500, 4, 10), date=f"{year}-05-06")
    add_all(
        program,
        "catch-at-age",
        [{"year": 2023, "age": a, "count": n} for a, n in ((2, 9), (3, 6), (4, 4))],
    )
    keyed, counted = chapman_robson(50, 0.2), chapman_robson(10, 0.4)
    for source, expected in (
        (None, {2023: counted, 2024: keyed}),
        ("age-length", {2023: keyed, 2024: keyed}),
        ("catch-at-age", {2023: counted}),
    ):
        result = analyze(program, "catch-curve", source=source)
        assert values(result, "Z", "year") == pytest.approx(expected)
    assert "2024 came from age-length keys" in shown(analyze(program, "catch-curve"))


def test_no_z_rests_mostly_on_bins_with_no_aged_fish(program):
    survey(program, "a", (300, 2, 500), (400, 3), (500, 4), (425, None, 50))
    result = analyze(program, "catch-curve")
    assert (result.status, "no aged fish" in result.warnings[0]) == ("not_estimable", True)


def test_cpue_stands_whatever_is_wrong_with_the_key(program, monkeypatch):
    survey(program, "a", (300, 2), (300, None, 3))
    recorded = {2: 1, "not aged": 3}
    assert at_age(analyze(program, "cpue", age_length="gone"), "by_age", "catch") == recorded
    saved.update(saved.find(program, "age-length"), MANAGER, "Key", {"years": [1999]})
    assert at_age(analyze(program, "cpue"), "by_age", "catch") == recorded

    def crash(*arguments):
        raise ZeroDivisionError

    monkeypatch.setattr("analysis.datasets.survey.age_length.sum_catch", crash)
    result = analyze(program, "cpue")
    assert (values(result, "mean_cpue"), "key failed" in result.warnings[-1]) == (4, True)


@pytest.mark.slow
def test_a_key_of_one_sex_or_species_ages_no_other(program):
    fish = [("F", 3), ("F", None), ("M", None)]
    survey(program, "a", *({"length_mm": 500, "sex": sex, "age": age} for sex, age in fish))
    survey(program, "b", *({"length_mm": 500, "species": "Shad", "age": age} for age in (6, None)))
    assert at_age(analyze(program, "cpue", species="Shad"), "by_age", "catch") == {6: 2}
    saved.update(
        saved.find(program, "age-length"), MANAGER, "Key", {"sex": "female", "by_sex": False}
    )
    assert at_age(analyze(program, "cpue"), "by_age", "catch") == {3: 2, "not aged": 1}


@pytest.mark.parametrize(
    "name", ["cpue", "age-length", "catch-curve", "size-structure", "growth", "natural-mortality"]
)
def test_a_result_is_reproduced_from_its_stored_inputs(program, name):
    fish = [(300, 2, 9), (400, 3, 5), (460, 4, 2), (490, 5), (405, None, 3)]
    survey(program, "a", *fish, {"sex": "F"})
    method = methods()[name]
    settings = method.settings_form.check({})
    dataset = computing.load(method, program, settings)
    stored = json.loads(json.dumps({k: encode_frame(v) for k, v in dataset.frames.items()}))
    again = replace(dataset, frames={k: decode_frame(v) for k, v in stored.items()})
    result = computing.run(method, again, settings)
    assert (result.status, result) == ("ok", computing.run(method, dataset, settings))


@pytest.mark.slow
def test_prior_spawning_can_take_the_keys_catch_at_age(program):
    survey(program, "a", (300, 1), (300, None, 8), (400, 2))
    add(program, "gonads", specimen="g", macroscopic_stage="mature", sex="F")
    settings = {"catch": "age-length", "maturity_at_age": [0, 1]}
    result = analyze(program, "maturity", **settings)
    (prior,) = result.named("prior_spawning")
    assert (prior.value, prior.n) == (pytest.approx(0.1), 2)
    assert "Only females were used" in shown(result, **settings)
