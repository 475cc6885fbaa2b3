"""CPUE of records that have protocols, waters, strata and ages."""

from dataclasses import replace

import pytest

from analysis.datasets.survey.yearly_index import yearly_index
from analysis.estimators.shared.results import NotEstimableError
from analysis.methods.cpue import METHOD
from analysis.methods.shared.computing import load, run
from analysis.methods.shared.figures import render
from fieldlog.core.write.flags import accept_flags, open_flags
from fieldlog.core.write.writing import writing
from fieldlog.gauges.models import GaugeReading
from fieldlog.sampling.models import Sample
from tests.support.records import MANAGER, add, add_all, analyze, change, flags, void

pytestmark = pytest.mark.slow


def fished(program, *rows, **shared):
    """Each row is a sample, with the `count` of its catch or a list of `fish`."""
    start = Sample.objects.count()
    usual = {"date": "2024-05-06", "site": "1", "effort_s": 3600, **shared}
    rows = [{"sample": f"S{n}", **usual, **row} for n, row in enumerate(rows, start)]
    fish = [
        {"sample": row["sample"], **one}
        for row in rows
        for one in row.pop("fish", None) or [{"count": row.pop("count", 1)}]
    ]
    samples = add_all(program, "samples", rows)
    add_all(program, "fish", fish)
    return samples


def means(program, **settings):
    found = analyze(program, "cpue", **settings).named("mean_cpue")
    return [(*each.group.values(), pytest.approx(each.value)) for each in found]


def test_catfish_runs_are_no_zeros_for_bass_and_bring_no_water(program):
    add(program, "species", name="Catfish")
    add(program, "protocols", name="98", gear="electrofishing", target_species="Catfish")
    add_all(program, "protocols", [{"name": name, "gear": "electrofishing"} for name in "AB"])
    fished(program, {"count": 50, "protocol": "B"}, waterbody="Town")
    both = [{"species": "Catfish", "count": 24}, {"count": 1}]
    fished(program, {"waterbody": "Town"}, {"waterbody": "Far"}, fish=both, protocol="98")
    result = analyze(program, "cpue")
    assert (means(program), result.caution) == ([(2024, 50)], "")
    assert [vars(each) for each in result.excluded] == [
        {"reason": "samples of protocols aimed at other species", "count": 2}
    ]
    rows = [(row["protocol"], row["species"], row["catch"]) for row in result.tables["by_species"]]
    assert rows == [("B", "Striped Bass", 50), ("98", "Catfish", 24)]

    fished(program, {"count": 10, "protocol": "A"}, waterbody="Town")
    assert render(METHOD.draw, analyze(program, "cpue"), "png")
    with pytest.raises(NotEstimableError, match="Choose one: A, B"):
        yearly_index(program, program.species)
    assert list(yearly_index(program, program.species, protocol="a").rows["value"]) == [10]
    sites = analyze(program, "cpue", species="Catfish", protocol="98").tables["by_site"]
    assert [row["site"] for row in sites] == ["1 (Far)", "1 (Town)"]


def test_sites_of_one_name_have_their_own_gauges(program):
    for water, gauge, flow in (("Far", "02089000", 10), ("Town", "02089500", 900)):
        add(program, "sites", name="1", waterbody=water, gauge=gauge)
        GaugeReading.objects.create(
            program=program, gauge=gauge, date="2024-05-06", discharge_cfs=flow
        )
        fished(program, {}, waterbody=water)
    rows = analyze(program, "cpue").tables["by_site"]
    assert {row["site"]: row["discharge_cfs"] for row in rows} == {"1 (Far)": 10, "1 (Town)": 900}


def test_a_sample_that_lacks_what_its_protocol_needs_is_flagged(program):
    protocol = add(program, "protocols", name="Stream", gear="electrofishing", effort_per="100m")
    measured, timed = fished(
        program, {"effort_s": None, "reach_length_m": 50, "count": 4}, {}, protocol="Stream"
    )
    assert (flags(measured), flags(timed), means(program)) == ([], ["no_effort"], [(2024, 8)])
    change(protocol, effort_per="hour")
    assert (flags(measured), flags(timed), means(program)) == (["no_effort"], [], [(2024, 1)])


def test_sets_entered_as_an_hour_are_flagged_and_caution_only_their_own_water(program):
    def town():
        settings = METHOD.settings_form.check({"waterbody": "Town", "net_effort": "24h"})
        return analyze(program, "cpue", **settings), load(METHOD, program, settings).fingerprint()

    protocol = add(program, "protocols", name="Trap", gear="trap_net")
    short = fished(program, *[{"count": 2}] * 4, protocol="Trap", waterbody="Town")
    result, before = town()
    assert (result.estimates[0].value, result.caution) == (48, "Unusual soak times in 2024")
    nights = [{"effort_s": hours * 3600} for hours in (18, 23, 29)]
    usual = fished(program, *nights, protocol="Trap", waterbody="Far")
    assert [flags(one) for one in (short[0], *usual)] == [["odd_soak"], [], [], []]
    assert town()[1] == before
    assert not analyze(program, "cpue", waterbody="Town").caution

    with writing(program, MANAGER) as writer:
        accept_flags(writer, open_flags(program).filter(code="odd_soak"))
        assert "flags" in writer.affected[program.pk]
    void(usual[0])
    assert not town()[0].caution
    change(protocol, soak_h=1)
    assert (flags(usual[0]), flags(usual[1])) == ([], ["odd_soak"])


def test_the_key_shares_unaged_fish_into_the_chosen_ages(program):
    aged = [{"length_mm": 600, "age": age} for age in (5, 6, 6, 7)] + [{"length_mm": 300, "age": 2}]
    unaged = [{"length_mm": 600, "count": 8}, {"length_mm": 300, "count": 5}]
    fished(program, {"fish": aged}, {"fish": unaged}, waterbody="Town")
    fished(program, {"fish": unaged, "date": "2025-05-06"}, waterbody="Town")
    assert means(program, min_age=6) == [(2024, (3 + 8 * 3 / 4) / 2)]
    tables = analyze(program, "cpue", min_age=6, max_age=6).tables
    assert [(row["age"], row["catch"]) for row in tables["by_age"]] == [(6, 6)]

    fished(program, {"fish": aged, "site": "Dam"}, waterbody="Far")
    plain = analyze(program, "cpue", site="Dam")
    assert (plain.caution, "key that pools" in " ".join(plain.warnings)) == ("", True)
    assert analyze(program, "cpue", site="Dam", min_age=6).caution == "Waters pooled"


def test_a_sample_takes_its_sites_stratum(program):
    add(program, "sites", name="1", stratum="deep")
    fished(program, {"count": 10}, {"count": 2, "stratum": "shallow"})
    for weights in ("shallow=0.75, deep=0.25", {"Shallow": 3, "Deep": 1}):
        assert means(program, strata_weights=weights) == [(2024, 4)]


def test_a_bundle_from_before_years_were_compared_gains_no_caution(program):
    fished(program, {"date": "2023-10-01"}, {"date": "2024-05-01"})
    settings = METHOD.settings_form.check({})
    dataset = load(METHOD, program, settings)
    released = replace(dataset, facts={"species": "Striped Bass", "keyed_years": []})
    cautions = [run(METHOD, each, settings).caution for each in (dataset, released)]
    assert cautions == ["Months differ between years", ""]


@pytest.mark.parametrize(
    ("poor_years", "caution"),
    [((2023, 2024, 2025), "Sites differ between years"), ((2023, 2024), "Sampling changed")],
)
def test_poor_sites_that_were_added_trigger_nothing(program, poor_years, caution):
    rows = [
        {"date": f"{year}-05-01", "site": f"{count} {n}", "count": count + n}
        for years, count in ((range(2014, 2026), 60), (poor_years, 20))
        for year in years
        for n in range(4)
    ]
    fished(program, *rows)
    result = analyze(program, "sustainability", reference_years="2014-2022")
    assert (result.caution, "status" in result.tables) == (caution, False)
    assert {row["status"] for row in result.tables["by_year"]} == {None}
    assert "In 2023, 4 sites" in " ".join(result.warnings)
    assert render(METHOD.draw, analyze(program, "cpue"), "png")
