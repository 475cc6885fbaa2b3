import datetime as dt
import json

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from fieldlog.core import merges
from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Revision, SyncChange
from fieldlog.core.records.registry import KINDS
from tests.support.records import MANAGER, add, add_all, change, make_program, restore, void
from tests.support.sync import SAMPLE, new, send

URL = "/api/v1/programs/river/tablet/"


class Puller:
    """Keeps lists as a tablet does."""

    def __init__(self, client, device="boat"):
        self.client, self.device, self.cursor, self.lists = client, device, "", {}

    def __call__(self):
        self.pages = []
        while not self.pages or self.pages[-1]["more"]:
            page = self.client.get(URL, {"cursor": self.cursor, "device": self.device}).json()
            self.pages.append(page)
            self.cursor = page["cursor"]
            self.lists = {} if page["reset"] else self.lists
            for name, ids in page["removed"].items():
                for gone in ids:
                    self.lists.get(name, {}).pop(gone, None)
            for name, items in page["changed"].items():
                self.lists.setdefault(name, {}).update({item["id"]: item for item in items})
        return self.pages[-1]

    def histories(self):
        return {
            fish["tags"][0]["code"]: [(seen["event"], seen["date"]) for seen in fish["events"]]
            for fish in self.lists.get("individuals", {}).values()
        }


@pytest.fixture
def pull(api_as):
    return Puller(api_as("crew"))


def test_a_second_pull_has_only_what_changed(program, pull):
    add_all(program, "releases", [{"date": "2024-04-01", "tag": f"A{n}"} for n in range(5)])
    add(program, "samples", sample="S1", date="2024-05-01", site="Ramp")
    assert len(pull()["changed"]["individuals"]) == 5

    add(program, "fish", sample="S1", length_mm=300)
    nothing = pull()
    assert (nothing["changed"], nothing["removed"], nothing["reset"]) == ({}, {}, False)

    add(program, "returns", tag="a 3", date="2024-06", fate="harvested")
    assert len(pull()["changed"]["individuals"]) == 1
    assert pull.histories()["A3"] == [("release", "2024-04-01"), ("return", "2024-06")]


@pytest.mark.slow
def test_histories_follow_corrections_as_a_first_pull_would(program, pull, api_as, monkeypatch):
    monkeypatch.setattr("fieldlog.tablet.pulling.PAGE_REVISIONS", 2)
    told = add(program, "returns", tag="A1", date="2024-06-01", fate="released")
    releases = [
        {"date": "2024-04-01", "tag": f"A{n}", "pit": f"98200000000000{n}"} for n in (1, 2, 3)
    ]
    third = add_all(program, "releases", releases)[2]
    sample = add(program, "samples", sample="S1", date="2024-05-01", site="Ramp")
    seen = add(program, "fish", sample="S1", recapture=True, tag="A1", tag2="NEW")
    scan = add(
        program, "scans", date="2024-07-01", sector="Nets", scanned=9, pits=["982000000000001"]
    )
    pull()
    assert len(pull.pages) > 2

    for correct in (
        lambda: change(told, tag="A2"),
        lambda: change(sample, date="2024-05-09"),
        lambda: void(seen),
        lambda: restore(seen),
        lambda: change(scan, pits=["982000000000002"]),
        lambda: void(third),
    ):
        before = pull.histories()
        correct()
        pull()
        fresh = Puller(pull.client)
        fresh()
        assert pull.lists["individuals"] == fresh.lists["individuals"]
        assert pull.histories() != before

    assert pull.histories() == {
        "A1": [("release", "2024-04-01"), ("recapture", "2024-05-09")],
        "A2": [("release", "2024-04-01"), ("return", "2024-06-01"), ("scan", "2024-07-01")],
    }


def test_it_carries_no_angler_and_no_other_program_even_for_a_manager(program, api_as):
    add(program, "releases", date="2024-04-01", tag="A1")
    words = dict.fromkeys(["angler_name", "angler_phone", "place", "notes"], "Placeholder")
    add(program, "returns", tag="A1", date="2024-06-01", fate="harvested", **words)
    other = make_program("lake")
    add(other, "releases", date="2020-02-02", tag="A1", site="Placeholder")

    pull = Puller(api_as("manager"))

    assert "Placeholder" not in json.dumps(pull())
    assert pull.histories() == {"A1": [("release", "2024-04-01"), ("return", "2024-06-01")]}
    assert api_as("crew", other).get(URL).status_code == 404
    assert Client().get(URL).status_code == 401


def test_quota_counts_follow_envelopes(program, pull):
    sample = add(program, "samples", sample="S1", date=program.today(), site="Ramp")
    first, second, _ = add_all(
        program, "fish", [{"sample": "S1", "length_mm": 450, "envelope": e} for e in ("1", "2", "")]
    )
    pull()
    assert len(pull.lists["subsamples"]) == 2

    change(first, envelope=None)
    change(second, length_mm=475)
    pull()
    assert [fish["length_mm"] for fish in pull.lists["subsamples"].values()] == [475]

    void(sample)
    pull()
    assert pull.lists["subsamples"] == {}


@pytest.mark.parametrize("cursor", ["9" * 40, "-1", "²", "999999-1", "\x00", "restored"])
def test_a_cursor_that_is_not_this_servers_starts_again(program, pull, cursor):
    add(program, "sites", name="Ramp")
    pull()
    if cursor == "restored":
        Revision.objects.update(at="2020-01-01T00:00:00Z")
    else:
        pull.cursor = cursor

    page = pull()

    assert page["reset"]
    assert [site["name"] for site in page["changed"]["sites"]] == ["Ramp"]


def test_a_record_that_the_office_saved_for_a_device_is_sent_when_asked_for(program, pull):
    fish = new("fish", sample="S11", length_mm=312)
    send(pull.client, fish, device="boat")
    SyncChange.objects.update(reviewed_at=timezone.now())
    add(program, "samples", **SAMPLE)
    add(program, "fish", id=fish["id"], sample="S1", length_mm=321)
    others = add(program, "fish", sample="S1")
    assert pull()["records"] == []

    asked = {"cursor": pull.cursor, "device": "boat", "again": f"{fish['id']},{others.uuid}"}
    records = pull.client.get(URL, asked).json()["records"]

    assert [record["fields"]["length_mm"] for record in records] == [321]
    assert "ids, with commas" in pull.client.get(URL, {"again": "7"}).text


@pytest.mark.slow
def test_waters_and_protocols_follow_the_office_in_a_fixed_number_of_queries(program, pull):
    def queries_with(*lakes):
        for lake in lakes:
            add(program, "protocols", name=lake, gear="seine", target_species="Shad; Carp")
            one, two = add_all(program, "sites", [{"name": n, "waterbody": lake} for n in "12"])
            merges.merge(program, MANAGER, KINDS["sites"], str(two.uuid), str(one.uuid))
        pull.cursor = ""
        with CaptureQueriesContext(connection) as queries:
            pull()
        return len(queries)

    assert queries_with("A") >= queries_with("B", "C", "D")
    assert sorted(one["waterbody"] for one in pull.lists["merged"].values()) == list("ABCD")

    change(KINDS["waterbodies"].records(program).get(name="A"), name="Arcadia")
    merges.merge(program, MANAGER, KINDS["species"], "Carp", "Shad")
    changed = pull()["changed"]
    assert [site["waterbody"] for site in changed["sites"]] == ["Arcadia"]
    assert [len(one["target_species"]) for one in changed["protocols"]] == [1] * 4

    asked = pull.client.get(URL, {"cursor": pull.cursor, "whole": "waterbodies"}).json()
    assert {name: len(items) for name, items in asked["changed"].items()} == {"waterbodies": 4}
    assert pull.client.get(URL, {"whole": "anglers"}).status_code == 400


def test_a_quota_that_no_length_fits_is_refused(program):
    with pytest.raises(RefusedError, match="more than the length to start from"):
        add(
            program,
            "quotas",
            name="Q",
            take="scales",
            quota=5,
            min_length_mm=500,
            under_length_mm=400,
        )


def test_each_waters_usual_species_come_on_request(program, api_as, monkeypatch):
    monkeypatch.setattr("fieldlog.tablet.usual_species.RECENT_SAMPLES_OF_A_WATER", 2)
    catches = [
        ("Konawa", "2024-05-03", {"Shad": 900, "Bass": 1}),
        ("Konawa", "2024-05-02", {"Bass": 1}),
        ("Konawa", "2020-05-01", {"Pike": 5}),
        ("Arcadia", "2019-05-01", {"Gar": 1, "Bass": 0}),
    ]
    for water, date, catch in catches:
        add(program, "samples", sample=date, date=date, site="1", waterbody=water)
        add_all(program, "fish", [{"sample": date, "species": s, "count": catch[s]} for s in catch])
    crew = api_as("crew")
    assert "usual-species" not in crew.get(URL).json()["changed"]

    lists = crew.get(URL, {"whole": "usual-species"}).json()["changed"]
    names = {one["id"]: one["name"] for one in lists["species"] + lists["waterbodies"]}
    usual = {names[one["id"]]: [names[s] for s in one["species"]] for one in lists["usual-species"]}
    assert usual == {"Konawa": ["Bass", "Shad"], "Arcadia": ["Gar"]}


def test_the_seasons_marks_come_by_water_and_species(program, pull):
    dates = [str(program.today() - dt.timedelta(days)) for days in (181, 9, 7, 5, 3)]
    konawa = [{"site": site, "waterbody": "Konawa"} for site in "1123"]
    for date, place in zip(dates, [*konawa, {"site": "Creek"}], strict=True):
        add(program, "samples", sample=date, date=date, **place)
        fish = add(program, "fish", sample=date, species="Bass", mark_given="LP")
        if date == dates[3]:
            void(fish.sample)
    add(program, "fish", sample=dates[1], species="Shad", mark_seen="AD")
    assert [list(one.values()) for one in pull()["program"]["marks"]] == [
        ["Konawa", None, "Bass", "LP", dates[1], dates[2]],
        [None, "Creek", "Bass", "LP", dates[4], dates[4]],
    ]
