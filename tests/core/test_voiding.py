"""Voiding shows what goes with a record, and spares other people's work unless told."""

import pytest

from fieldlog.hotline.models import Reward
from tests.support.later_work import catch, enters
from tests.support.records import add, change, current
from tests.support.sync import SAMPLE, edit, new, send

RECORDS, API = "/programs/river/records", "/api/v1/programs/river"


@pytest.fixture
def fish(program):
    add(program, "samples", **SAMPLE)
    fish = enters("crew", program, "fish", sample="S1", length_mm=500, tag="T1", envelope="E1")
    enters("lab", program, "age-reads", specimen="E1", reader="A", age=9)
    caught = {"date": "2024-06-01", "fate": "released", "angler_name": "Zed Placeholder"}
    enters("hotline", program, "returns", tag="T1", **caught)
    return fish


def fates(response):
    return {one.kind.name: one.is_voided for one, _ in response.context["touched"]}


@pytest.mark.slow
def test_the_page_shows_what_hangs_on_a_fish_before_voiding_it(fish, page_as):
    analyst, address = page_as("analyst"), f"{RECORDS}/fish/{fish.uuid}/void/"

    asked = analyst.post(address, {"seen": ""})

    assert fates(asked) == {
        "releases": True,
        "specimens": False,
        "age-reads": False,
        "returns": False,
    }
    assert ("lab-river" in asked.text, "Zed" in asked.text, catch()) == (True, False, [500])
    analyst.post(address, {"seen": asked.context["seen"]})
    assert catch() == []


@pytest.mark.parametrize("kind", ["releases", "batch-releases", "tag-stock"])
def test_the_page_shows_the_reward_that_would_be_withdrawn(program, page_as, kind):
    add(program, "reward-classes", name="High", reward_usd=100)
    record = add(program, "tag-stock", tag="A100", reward_class="High")
    if kind == "releases":
        record = add(program, kind, tag="A100", date="2024-04-01")
    else:
        batch = add(program, "batch-releases", first_tag="A100", last_tag="A101", date="2024-04-01")
        record = batch if kind == "batch-releases" else record
    add(program, "returns", tag="A100", date="2024-06-01", fate="released")
    manager, address = page_as("manager"), f"{RECORDS}/{kind}/{record.uuid}/void/"

    asked = manager.post(address, {"seen": ""})

    assert (fates(asked)["rewards"], "$100 for A100" in asked.text) == (True, True)
    assert ("Changes: Reward (USD)" in asked.text) == (kind == "tag-stock")
    assert Reward.objects.get().voided_at is None
    manager.post(address, {"seen": asked.context["seen"]})
    assert Reward.objects.get().withdrawn


def test_the_page_shows_a_payment_that_would_lose_its_fish(program, page_as):
    release = add(program, "releases", tag="A100", date="2024-04-01", reward_usd=100)
    add(program, "returns", tag="A100", date="2024-06-01", fate="kept", angler_name="Placeholder")
    change(change(Reward.objects.get(), status="approved"), status="paid")

    asked = page_as("manager").post(f"{RECORDS}/releases/{release.uuid}/void/", {"seen": ""})

    assert fates(asked) == {"returns": False, "rewards": False}


@pytest.mark.slow
def test_a_fish_that_arrives_meanwhile_is_shown_before_its_sample_is_voided(program, fish, page_as):
    analyst, address = page_as("analyst"), f"{RECORDS}/samples/{fish.sample.uuid}/void/"
    asked = analyst.post(address)
    add(program, "fish", sample="S1", length_mm=300)

    again = analyst.post(address, {"seen": asked.context["seen"]})

    assert (fates(again)["fish"], catch()) == (True, [300, 500])
    analyst.post(address, {"seen": again.context["seen"]})
    assert catch() == []


def test_a_record_with_nothing_on_it_is_voided_at_once(program, page_as):
    sample = add(program, "samples", **SAMPLE)

    page_as("crew").post(f"{RECORDS}/samples/{sample.uuid}/void/", {"seen": ""})

    assert current(sample).voided_at


@pytest.mark.slow
def test_the_api_previews_and_keeps_other_peoples_fish_unless_told(fish, api_as):
    analyst, address = api_as("analyst"), f"{API}/samples/{fish.sample.uuid}/"

    preview, refused = analyst.delete(f"{address}?dry_run=true"), analyst.delete(address)

    people = ["crew-river", "lab-river"]
    assert preview.json()[0] == {"kind": "fish", "count": 1, "voided": True, "people": people}
    assert (refused.status_code, "fish by crew-river (1)" in refused.text) == (409, True)
    assert (analyst.delete(f"{address}?dry_run=perhaps").status_code, catch()) == (400, [500])
    assert analyst.delete(f"{address}?discard_later_work=true").status_code == 204
    assert catch() == []


def test_a_tablet_voids_its_own_sample_but_not_once_another_has_added_fish(program, api_as):
    crew = api_as("crew")
    own, shared = (new("samples", **{**SAMPLE, "sample": name}) for name in ("S1", "S2"))
    send(crew, own, shared, new("fish", sample="S1", length_mm=300))
    enters("analyst", program, "fish", sample="S2", length_mm=400)

    answers = send(crew, edit(own, 1, voided=True), edit(shared, 1, voided=True))

    assert ([answer["status"] for answer in answers], catch()) == (["applied", "conflict"], [400])
    assert "fish by analyst-river" in answers[1]["errors"][0]["message"]
