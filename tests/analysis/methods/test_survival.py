import math
from dataclasses import replace

import pytest

from analysis.estimators import estimate_survival
from analysis.methods.shared.registry import methods
from analysis.methods.survival import METHOD
from fieldlog.core.errors import RefusedError
from tests.support.records import add, add_all, analyze
from tests.support.tag_records import figure_text, left_out, recapture, release, report, said
from validation import survival as published

CONSTANT = {"survival_by": "constant", "capture_by": "constant"}
# Just what 32 fish are expected to do if half survive each year and half are caught.
HALVES = ["111"] * 2 + ["110"] * 6 + ["101"] * 2 + ["100"] * 22


def sample(program, name, date, **fields):
    add(program, "samples", sample=name, date=date, **{"site": "Dam", **fields})


def study(program, **of_samples):
    for year in ("2020", "2021", "2022"):
        sample(program, year, f"{year}-06-01", **of_samples)
    rows = [
        {"sample": str(2020 + place), "tag": f"T{number}", "recapture": place > 0, "length_mm": 300}
        for number, history in enumerate(HALVES)
        for place in range(3)
        if history[place] == "1"
    ]
    add_all(program, "fish", rows)


def value(result, quantity="survival"):
    return pytest.approx(result.named(quantity)[0].value, rel=1e-3)


def occasions(result):
    return [row["occasion"] for row in result.tables["occasions"]]


@pytest.mark.slow
def test_the_cutthroat_trout_from_single_records(program, shared):
    fish = published.cutthroat(shared)
    for day in fish["date"].unique():
        sample(program, day, day)
    rows = fish.assign(tag="C" + fish["tag"].astype(str), recapture=fish["tag"].duplicated())
    add_all(program, "fish", rows.rename(columns={"date": "sample"}).to_dict("records"))

    result = analyze(program, "survival")
    models = {(row["survival_by"], row["capture_by"]): row for row in result.tables["models"]}
    assert {m: f"{row['minus_2_log_l']:.3f}" for m, row in models.items()} == published.DEVIANCES
    assert tuple(f"{e.value:.1f}" for e in result.named("abundance")) == published.ABUNDANCE
    by_time = analyze(program, "survival", survival_by="time", capture_by="time")
    assert tuple(f"{e.value:.3f}" for e in by_time.named("survival")) == published.SURVIVAL
    constant = analyze(program, "survival", **CONSTANT)
    found = {e.quantity: (f"{e.value:.4f}", f"{e.se:.4f}") for e in constant.estimates[:2]}
    assert found == published.CONSTANTS

    notebook = estimate_survival(fish)
    assert (notebook.estimates, notebook.warnings) == (result.estimates, result.warnings)
    assert notebook.tables == result.tables
    assert "Abundance" in figure_text(result)
    assert "9 occasions, from 1998 to 2006" in METHOD.describe({}, result)


def test_with_no_recaptures_it_reads_no_fish(program, django_assert_max_num_queries):
    release(program, 3)
    settings = METHOD.settings_form.check({})
    assert program.species
    with django_assert_max_num_queries(2), pytest.raises(ValueError, match="caught again"):
        METHOD.load(program, settings)
    sample(program, "S", "2020-06-01")
    add(program, "fish", sample="S", tag="NOBODY", recapture=True)
    assert "None of the recaptures (1) matches" in said(analyze(program, "survival"))


@pytest.mark.slow
def test_only_sampling_that_could_catch_the_fish_is_an_occasion(program):
    study(program, waterbody="Long Lake")
    sample(program, "far", "2023-06-01", waterbody="Mud Pond")
    sample(program, "gar", "2024-06-01", waterbody="Long Lake", target_species="Gar")
    add(program, "protocols", name="Gar nets", gear="gill_net", target_species="Gar")
    sample(program, "nets", "2025-06-01", waterbody="Long Lake", protocol="Gar nets")
    result = analyze(program, "survival", **CONSTANT)
    assert (occasions(result), value(result)) == (["2020", "2021", "2022"], 0.5)
    assert "pooled" not in result.caution
    assert left_out(result) == {
        "samples in waters with no tagged fish": 1,
        "samples aimed at another species": 2,
    }
    sample(program, "empty", "2026-06-01", waterbody="Long Lake")
    assert occasions(analyze(program, "survival", waterbody="Long Lake"))[-1] == "2026"


@pytest.mark.slow
def test_untidy_records(program):
    study(program)
    add(program, "fish", sample="2021", tag="T0", tag2="NEW", recapture=True)
    add(program, "fish", sample="2022", tag="NEW", recapture=True)  # T0 again, by its new tag
    add(program, "fish", sample="2021", tag="NOBODY", recapture=True)
    add(program, "fish", sample="2021", count=8, length_mm=310)
    add(program, "fish", sample="2021", count=50, length_mm=90)
    add(program, "fish", sample="2021", count=70, species="Gar")
    report(program, [{"tag": "T31"}], "2020-09-01")
    result = analyze(program, "survival", min_length_mm=200, **CONSTANT)

    assert value(result) == 0.5
    assert left_out(result) == {
        "untagged fish outside the filters": 51,
        "further captures of a fish within one occasion": 2,
    }
    # 8 tagged fish were caught 9 times, so 8 captures of untagged fish are 7 fish.
    assert value(result, "abundance") == (15 + 1) * (8 + 9 * 2 / 3) / 9
    assert left_out(analyze(program, "survival"))["recaptures that match no single release"] == 1
    assert not analyze(program, "survival", max_length_mm=400).named("abundance")
    assert occasions(analyze(program, "survival", occasions="Month"))[0] == "2020-06"
    with pytest.raises(RefusedError, match="is no occasion"):
        analyze(program, "survival", occasions="weekly")


@pytest.mark.slow
def test_z_stands_beside_it_and_cannot_stop_it(program, monkeypatch):
    study(program)
    report(program, [{"tag": f"T{n}"} for n in range(20, 28)], "2020-09-01")
    report(program, [{"tag": f"T{n}"} for n in range(28, 31)], "2021-09-01")
    report(program, [{"tag": "T31"}], "2022-09-01")
    assert "beside_z" not in analyze(program, "survival").tables  # It has no reporting rate.

    given = {"reporting_rate": 1, "m": 0.2}
    program.analyses.filter(name="tag-mortality").update(settings=given)
    z = {
        e.group["year"]: e.value
        for e in analyze(program, "tag-mortality", **given).named("Z")
        if e.group["year"] < 2022
    }
    result = analyze(program, "survival", **CONSTANT)
    assert {row["year"]: row["z"] for row in result.tables["beside_z"]} == z != {}
    assert result.tables["beside_z"][0]["apparent_z"] == pytest.approx(math.log(2), rel=1e-3)
    whole = [row["survival_from_z"] for row in result.tables["beside_z"]]
    assert whole == [None, pytest.approx(math.exp(-z[2021]))]  # That of 2020 is from June.
    assert "Z of tag returns" in figure_text(result)

    broken = replace(methods()["tag-mortality"], run=lambda *given: 1 / 0)
    monkeypatch.setitem(methods(), "tag-mortality", broken)
    result = analyze(program, "survival", **CONSTANT)
    assert (value(result), "beside_z" in result.tables) == (0.5, False)


@pytest.mark.slow
def test_releases_with_no_sample_and_of_a_hatchery(program):
    first = release(program, 32, "2020-06-01")
    add(program, "batch-releases", first_tag="H01", last_tag="H16", date="2021-06-01")
    recapture(program, first[:8], "2021-06-01", ["tag"])
    stocked = [{"tag": f"H0{number}"} for number in range(1, 5)]
    recapture(program, [*first[6:10], *stocked], "2022-06-01", ["tag"])
    result = analyze(program, "survival", **CONSTANT)

    assert (value(result), value(result, "abundance")) == (0.5, 8 + 9 * 2 / 3)
    assert [row["not_from_catch"] for row in result.tables["occasions"]] == [0, 16, 0]
    assert "Releases with no sample (32)" in said(result)
    wild = analyze(program, "survival", batches="exclude", **CONSTANT)
    assert (value(wild), wild.estimates[0].n) == (0.5, 40)
    assert "Of 24 fish let go in 2021, 6" in said(analyze(program, "survival", years="2021-2022"))
