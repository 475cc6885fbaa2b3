"""Waters, protocols and populations as records: writing, merging and showing them."""

from importlib import import_module

import pytest
from django.core.management import CommandError, call_command
from django.db import connection, models
from django.db.migrations.loader import MigrationLoader
from django.test.utils import CaptureQueriesContext

from fieldlog.core import merges
from fieldlog.core.errors import RefusedError
from fieldlog.core.kinds import POPULATIONS, SITES, WATERBODIES
from fieldlog.core.models import Population, Site, Waterbody
from fieldlog.hotline.story import tell
from fieldlog.lab.models import Specimen
from fieldlog.sampling.kinds import PROTOCOLS
from fieldlog.sampling.models import Sample
from fieldlog.tagging.models import Return
from fieldlog.telemetry.placing import Stays
from tests.support.later_work import state
from tests.support.records import MANAGER, add, change, current, flags, void

RECORDS, API = "/programs/river/records/", "/api/v1/programs/river/"


def run(program, label, water=None, site="1", **more):
    fields = {"sample": label, "date": "2023-05-02", "waterbody": water, "site": site}
    return add(program, "samples", **fields, **more)


def places():
    rows = Sample.objects.order_by("name")
    assert all(sample.water == sample.site.water and not sample.site.voided_at for sample in rows)
    return [(sample.site.waterbody, sample.site.name) for sample in rows]


def test_a_site_is_sought_in_its_water(program):
    cedar = run(program, "A", "Cedar")
    assert run(program, "B").water.name == "Cedar"
    assert run(program, "C", "Pine").site != cedar.site
    with pytest.raises(RefusedError, match=r"several waters \(Cedar, Pine\)") as refused:
        run(program, "D")
    assert refused.value.has("ambiguous")
    change(cedar, waterbody="Pine")
    assert (places()[0], Site.objects.count()) == (("Pine", "1"), 2)


def test_records_follow_their_site_into_a_water(program):
    sample, gone = run(program, "A"), void(run(program, "B"))
    change(sample.site, waterbody="Cedar")
    assert [current(one).water.name for one in (sample, gone)] == ["Cedar", "Cedar"]
    assert current(sample).version == 2


def test_a_protocol_sets_the_gear(program):
    protocol = add(program, "protocols", name="Fall nets", code="23", gear="gill_net")
    sample = run(program, "A", protocol="23", effort_h=12)
    assert sample.gear == "gill_net"
    with pytest.raises(RefusedError, match="gear of the protocol"):
        run(program, "B", protocol="23", gear="seine")
    change(protocol, gear="trap_net")
    assert current(sample).gear == "trap_net"


@pytest.mark.parametrize(
    "wrong",
    [
        {"target_f": 0.4, "threshold_f": 0.3},
        {"legal_min_mm": 500, "legal_max_mm": 400},
        {"slot_min_mm": 300},
    ],
)
def test_a_populations_limits_must_fit_together(program, wrong):
    with pytest.raises(RefusedError):
        add(program, "populations", name="Bass", species="Bass", **wrong)


def test_a_water_that_a_population_lists_cannot_be_voided(program):
    population = add(program, "populations", name="Bass", species="Bass", waterbodies="Cedar")
    with pytest.raises(RefusedError, match="population “Bass” has it"):
        void(Waterbody.objects.get())
    void(population)
    assert void(Waterbody.objects.get()).voided_at


def test_a_specimen_takes_the_water_of_its_scan_or_of_its_release(program):
    scan = add(program, "scans", date="2023-06-01", sector="Sport", scanned=1, waterbody="Pine")
    add(program, "scanned-fish", scan=str(scan.uuid), envelope="E1")
    add(program, "releases", date="2023-05-02", tag="T1", waterbody="Cedar")
    add(program, "returns", date="2023-06-01", tag="T1", fate="kept", envelope="E2")
    assert dict(Specimen.objects.values_list("name", "water__name")) == {
        "E1": "Pine",
        "E2": "Cedar",
    }


@pytest.mark.slow
def test_merging_waters_merges_their_sites_of_one_name(program):
    for label, water, site in (("A", "Ceder", "1"), ("B", "Ceder", "2"), ("C", "Cedar", "1")):
        run(program, label, water, site)
    release = add(program, "releases", date="2023-05-02", tag="T1", waterbody="Ceder")
    population = add(program, "populations", name="Bass", species="Bass", waterbodies="Ceder")
    before = state(program)

    preview = merges.merge(program, MANAGER, WATERBODIES, "Ceder", "Cedar", dry_run=True)
    assert (preview.moved, preview.sites) == ({"sites": 2, "samples": 2, "releases": 1}, ["1"])
    assert state(program) == before
    call_command("merge", "waterbodies", "Ceder", "Cedar", program="river")
    assert places() == [("Cedar", "1"), ("Cedar", "2"), ("Cedar", "1")]
    assert current(release).water.name == "Cedar"
    assert POPULATIONS.dump(current(population))["waterbodies"] == ["Cedar"]
    call_command("merge", "waterbodies", "Ceder", "Cedar", "--undo", program="river")
    assert state(program) == before
    assert places() == [("Ceder", "1"), ("Ceder", "2"), ("Cedar", "1")]


def test_waters_whose_sites_share_a_code_are_not_merged(program):
    add(program, "sites", name="Dam", code="7", waterbody="Cedar")
    add(program, "sites", name="Cove", code="7", waterbody="Ceder")
    with pytest.raises(RefusedError, match="already a site with code “7”"):
        merges.merge(program, MANAGER, WATERBODIES, "Ceder", "Cedar")


@pytest.mark.slow
def test_merged_protocols_take_one_gear_and_keep_their_targets(program, api_as):
    old = add(program, "protocols", name="Old", gear="seine", target_species="Bass")
    new = add(program, "protocols", name="New", gear="trawl")
    sample, analyst = run(program, "A", protocol="Old"), api_as("analyst")

    assert analyst.post(f"{API}protocols/{old.uuid}/merge/", {"into": "New"}).status_code == 200
    assert (current(sample).gear, PROTOCOLS.dump(current(new))["target_species"]) == ("trawl", None)
    analyst.post(f"{API}protocols/{old.uuid}/unmerge/")
    assert (current(sample).protocol, current(sample).gear) == (old, "seine")


def test_sites_to_merge_are_told_apart_by_their_water(program):
    for label, water, site in (("A", "Cedar", "01"), ("B", "Cedar", "1"), ("C", "Pine", "01")):
        run(program, label, water, site)
    with pytest.raises(CommandError, match="Say which waterbody"):
        call_command("merge", "sites", "01", "1", program="river")
    call_command("merge", "sites", "01", "1", program="river", waterbody="Cedar")
    assert places() == [("Cedar", "1"), ("Cedar", "1"), ("Pine", "01")]


@pytest.mark.parametrize("goes", [0, 1])
def test_a_site_is_flagged_until_its_namesake_with_no_water_is_merged(program, goes):
    sites = [run(program, "A").site, run(program, "B", "Cedar").site]
    assert flags(sites[1]) == ["namesake_without_water"]
    before = state(program)

    merges.merge(program, MANAGER, SITES, str(sites[goes].uuid), str(sites[1 - goes].uuid))
    assert (places(), flags(sites[1])) == ([("Cedar", "1")] * 2, [])
    merges.unmerge(program, MANAGER, SITES, sites[goes])
    assert (state(program), places()) == (before, [("", "1"), ("Cedar", "1")])


def test_a_filter_by_site_finds_it_in_every_water(program, api_as):
    change(run(program, "A", "Cedar").site, name="Dam")
    run(program, "B", "Pine")
    crew = api_as("crew")
    for query, labels in (("site=1", ["A", "B"]), ("site=1&waterbody=Cedar", ["A"])):
        assert [s["sample"] for s in crew.get(f"{API}samples/?{query}").data["results"]] == labels


@pytest.mark.slow
def test_a_list_shows_waters_and_protocols_only_once_they_tell_records_apart(program, page_as):
    crew = page_as("crew")

    def shown():
        page = crew.get(f"{RECORDS}samples/").context
        both = (page["columns"], [*page["main_filters"], *page["more_filters"]])
        return [{c.name for c in some} & {"waterbody", "protocol"} for some in both]

    run(program, "A", "Cedar")
    assert shown() == [set(), set()]
    run(program, "B", "Pine")
    add(program, "protocols", name="Seining", gear="seine")
    assert shown() == [{"waterbody", "protocol"}] * 2
    assert b'<option value="Pine">' in crew.get(f"{RECORDS}samples/").content
    assert crew.get(f"{RECORDS}samples/add/").content.count(b'<option value="1"></option>') == 1


def test_a_population_takes_a_water_from_each_box_and_lists_them_in_one_query(program, page_as):
    analyst = page_as("analyst")
    typed = {"name": "A & B", "species": "Bass", "waterbodies": ["Pine", "", "Cedar"]}
    add(program, "waterbodies", name="Pine")
    assert "no waterbody “Cedar”" in analyst.post(f"{RECORDS}populations/add/", typed).text
    add(program, "waterbodies", name="Cedar")
    page = analyst.post(f"{RECORDS}populations/add/", typed, follow=True).content.decode()
    assert POPULATIONS.dump(Population.objects.get())["waterbodies"] == ["Cedar", "Pine"]
    assert f'{Waterbody.objects.get(name="Pine").uuid}/">Pine</a>' in page
    assert "?population=A%20%26%20B" in page

    add(program, "populations", name="C", species="Bass", waterbodies="Oak")
    with CaptureQueriesContext(connection) as queries:
        analyst.get(f"{RECORDS}populations/")
    assert sum(query["sql"].startswith('SELECT "core_waterbody"') for query in queries) == 1


def test_stations_of_one_name_are_not_confused_by_receivers_or_the_hotline(program):
    for receiver, water, latitude in (("100", "Cedar", 35), ("200", "Pine", 36)):
        add(program, "sites", name="1", waterbody=water, latitude=latitude, longitude=-97)
        place = {"site": "1", "waterbody": water}
        add(program, "deployments", receiver=receiver, deployed_at="2023-01-01 12:00", **place)
    release = add(program, "releases", date="2023-05-02", tag="T1", **place)

    assert sorted(stay.site for stay in Stays(program)) == ["1 (Cedar)", "1 (Pine)"]
    assert tell(release, Return(program=program, place="1")).distance_km == 0


@pytest.mark.slow
def test_an_upgrade_makes_one_water_of_each_name_that_sites_had(program):
    name = "0008_waters_from_sites"
    with connection.cursor() as cursor:
        cursor.execute("ALTER TABLE core_site ADD COLUMN waterbody varchar(100) DEFAULT ''")
    state = MigrationLoader(None).project_state()  # of today's tables, and the column just added
    state.add_field("core", "site", "waterbody", models.CharField(max_length=100), True)
    apps = state.apps
    for site, water in (("Dam", "Neuse River"), ("Cove", "neuse  RIVER"), ("Ramp", "")):
        run(program, site, site=site)
        apps.get_model("core", "Site").objects.filter(name=site).update(waterbody=water)

    import_module(f"fieldlog.core.migrations.{name}").make_waters(apps, None)

    assert Waterbody.objects.count() == 1
    assert places() == [("Neuse River", "Cove"), ("Neuse River", "Dam"), ("", "Ramp")]
