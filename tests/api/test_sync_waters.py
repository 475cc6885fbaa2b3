"""Two lakes that each have a station 1, as tablets old and new name them."""

import datetime as dt
import json

import pytest
from django.utils import timezone

from fieldlog.core.models import Site, SyncChange, Waterbody
from fieldlog.core.sync import saved_queue
from fieldlog.core.sync.receiving import open_changes
from fieldlog.sampling.models import Fish, Sample
from tests.support.records import MANAGER, add, change, flags
from tests.support.sync import SAMPLE, edit, new, send, statuses

REVIEW = "/programs/river/review/"
AT_ONE = SAMPLE | {"site": "1"}


@pytest.fixture
def stations(program):
    arcadia = add(program, "sites", name="1", waterbody="Arcadia", latitude=35.6, longitude=-97.4)
    Site.objects.update(created_at=timezone.now() - dt.timedelta(days=9))
    return arcadia, add(program, "sites", name="1", waterbody="Konawa", latitude=35, longitude=-96)


def places():
    return list(Sample.objects.order_by("pk").values_list("water__name", "site__name"))


def test_a_site_is_joined_only_in_its_own_water_and_a_water_is_added_once(
    program, stations, api_as
):
    crew = api_as("crew")
    for device in ("one", "two"):
        site = new("sites", name="1", waterbody="Wewoka")
        sample = new("samples", **AT_ONE | {"sample": device, "waterbody": "Wewoka"})
        day = [new("waterbodies", name="Wewoka"), site, sample | {"ids": {"site": site["id"]}}]
        assert statuses(crew, *day, device=device) == ["applied"] * 3
    old = [new("sites", name="1"), new("samples", **AT_ONE)]
    assert statuses(crew, *old, device="old") == ["applied"] * 2

    assert places() == [("Wewoka", "1"), ("Wewoka", "1"), (None, "1")]
    assert (Waterbody.objects.live(program).count(), Site.objects.live(program).count()) == (3, 4)


@pytest.mark.parametrize(
    ("days_ago", "position", "water"),
    [
        (0, {"latitude": 35.001, "longitude": -96}, "Konawa"),
        (5, {}, "Arcadia"),
        (5, {"latitude": 36.5, "longitude": -95}, None),
        (0, {}, None),
    ],
    ids=["beside one", "before the other", "far from the older", "no evidence"],
)
def test_a_bare_name_is_placed_only_on_evidence(stations, api_as, days_ago, position, water):
    started = timezone.now() - dt.timedelta(days=days_ago)
    sample = new("samples", **AT_ONE, **position, started_at=started.isoformat())

    (answer,) = send(api_as("crew"), sample)

    if water:
        assert places() == [(water, "1")]
        assert "namesake_elsewhere" in flags(Sample.objects.get())
    else:
        assert [error["code"] for error in answer["errors"]] == ["ambiguous"]


@pytest.mark.slow
def test_the_office_says_which_water_an_old_queue_meant(program, stations, page_as):
    sample = new("samples", **AT_ONE | {"effort_s": None})
    changes = [sample, new("fish", sample=sample["id"]), edit(sample, 1, effort_s=900)]
    queue = {"format": "fieldlog-queue", "version": 1, "program": "river", "device": "old"}
    saved_queue.load(json.dumps(queue | {"changes": changes}).encode(), MANAGER)
    office = page_as("analyst")
    assert "several waters (Arcadia, Konawa). Say which" in office.get(REVIEW).text

    address = f"{REVIEW}changes/{SyncChange.objects.latest('pk').pk}/correct/"
    page = office.get(address)
    assert '<option value="Konawa">' in page.text
    typed = {name: page.context["form"].initial.get(name, "") for name in (*AT_ONE, "waterbody")}
    assert "Say which" in office.post(address, typed).text
    office.post(address, typed | {"waterbody": "Konawa"})

    assert (places(), Fish.objects.get().sample.effort_s) == ([("Konawa", "1")], 900)
    assert not open_changes(program).exists()


@pytest.mark.slow
def test_a_site_and_its_water_conflict_as_one(program, stations, api_as, page_as):
    crew, office = api_as("crew"), page_as("analyst")
    sample = new("samples", **AT_ONE, waterbody="Arcadia")
    moved = edit(sample, 1, waterbody="Konawa", site="1")
    assert statuses(crew, sample, moved) == ["applied"] * 2
    change(Sample.objects.get(), site="2")

    assert statuses(crew, edit(sample, 2, waterbody="Arcadia", site="1")) == ["conflict"]

    use = f"{REVIEW}changes/{open_changes(program).get().pk}/use/"
    half = office.post(use, {"choosing": "", "use-waterbody": "sent"}, follow=True)
    assert "from the same side" in half.text
    assert places() == [("Konawa", "2")]
    office.post(use)
    assert places() == [("Arcadia", "1")]
