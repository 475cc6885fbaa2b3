"""Faults that users of tagging hotlines have reported. The race is in tests/live."""

import csv
import io

import pytest
from django.core.management import call_command

from fieldlog.hotline.models import Angler, Reward
from fieldlog.tagging.models import Encounter, Return
from tests.hotline.desk import (
    CATCH,
    HOTLINE,
    call,
    call_form,
    downloaded,
    panel,
    release,
    rewards,
    step,
)
from tests.support.importing import load
from tests.support.records import analyze, flags
from tests.support.sync import new, statuses
from tests.support.tag_records import left_out

KNOWN = {"reporting_rate": 1, "retention": 1, "tagging_survival": 1, "m": 0.2, "step": "year"}


def mortality(program):
    return analyze(program, "tag-mortality", end="2024-12", **KNOWN)


def fishing(program):
    return [estimate.value for estimate in mortality(program).named("F")]


@pytest.fixture
def at_large(program):
    for n in range(10):
        release(program, f"Z{n}")


def test_five_copies_by_five_routes_are_one_return_and_100_owed(program, staff, api_as):
    release(program)
    copy, form = {**CATCH, "angler_name": "placeholder  ANGLER"}, call_form({})

    first, double_click = (staff.post(f"{HOTLINE}/", form) for _ in range(2))
    called_again = staff.post(f"{HOTLINE}/", call_form({"tag": "a-100"}))
    posted = api_as("hotline").post("/api/v1/programs/river/returns/", copy)
    synced = statuses(api_as("hotline"), new("returns", **copy))
    imported = load(program, "tag,date,fate\nA100,2024-06-01,kept\n")

    assert first.url == double_click.url
    assert "There is already a return" in called_again.text
    assert (posted.status_code, synced, imported.unchanged) == (409, ["rejected"], 1)
    assert (Return.objects.count(), rewards()) == (1, [("A100", 100, "owed")])
    assert "$100 still to pay" in staff.get(f"{HOTLINE}/rewards/").text


@pytest.mark.slow
@pytest.mark.parametrize(
    "calls",
    [[[{"tag2": "B100"}]], [[{}, {"tag": "B100"}]], [[{}], [{"tag": "B100", "tag2": "A100"}]]],
    ids=["one fish", "one call", "two calls"],
)
def test_both_tags_of_one_fish_are_one_recovery(program, at_large, staff, calls):
    release(program, tag2="B100", reward_usd=5)

    for fish in calls:
        call(staff, *fish)

    counted = analyze(program, "tag-retention").tables["double_tags"]
    assert counted == [{"released": 1, "both_tags": 1, "one_tag": 0}]
    # One of 11 fish in the 275 days from 1 April: F/Z × (1 − e^(−0.75 Z)) = 1/11 at F = 0.137.
    assert fishing(program) == pytest.approx([0.137], abs=0.001)
    assert rewards() == [("A100", 5, "owed"), ("B100", 5, "owed")]


@pytest.mark.slow
def test_the_other_tag_counts_as_shed_only_if_it_may_have_been(program, staff):
    for n, state in enumerate(["present", "missing", "unchecked", ""]):
        release(program, f"A{n}", tag2=f"B{n}")
        assert "Ask about the other tag" in panel(staff, tag=f"B{n}")
        call(staff, {"tag": f"B{n}", "other_tag": state})

    result = analyze(program, "tag-retention")

    assert result.tables["double_tags"] == [{"released": 4, "both_tags": 1, "one_tag": 2}]
    assert sum(n for reason, n in left_out(result).items() if "did not look" in reason) == 1
    assert "Ask about" not in panel(staff, tag="A0", tag2="b 0")


@pytest.mark.slow
def test_a_fish_released_with_its_tag_on_is_caught_again(program, at_large, staff):
    release(program)
    call(staff, {"fate": "released", "tag_fate": "left_on"}, {"tag": "Z0"})
    after_first = [estimate.value for estimate in mortality(program).estimates]
    assert "already claimed" in panel(staff, tag="A100")

    call(staff, {"date": "2024-09-01"}, name="Second Placeholder", phone="")

    assert Encounter.objects.filter(link="linked", tag_key="A100").count() == 2
    result = mortality(program)
    assert after_first
    assert [estimate.value for estimate in result.estimates] == after_first
    assert left_out(result)["later captures of a fish already reported"] == 1
    assert rewards("angler_name", "reward_usd") == [("Placeholder Angler", 100)] * 2


def test_an_unknown_number_is_saved_and_links_when_its_release_arrives(program, staff):
    assert "No release has A100 yet" in call(staff)
    assert rewards() == []

    release(program)

    assert flags(Return.objects.get()) == []
    assert rewards("angler_name", "reward_usd") == [("Placeholder Angler", 100)]


def test_swapped_digits_are_saved_and_mended_from_the_queue(program, staff):
    release(program, "A1234")
    assert 'data-set-tag="A1234"' in panel(staff, tag="A1324")
    call(staff, {"tag": "A1324"})
    assert 'name="tag" value="A1234"' in staff.get(f"{HOTLINE}/unmatched/").text

    address = f"{HOTLINE}/unmatched/{Return.objects.get().uuid}/"
    assert "Nothing is waiting" in staff.post(address, {"tag": "A1234"}, follow=True).text

    assert rewards() == [("A1234", 100, "owed")]


def test_only_the_month_and_no_fate_are_stored_as_that(program, staff, api_as):
    release(program)

    told = call(staff, {"date": "June 2024", "fate": "unknown"})

    stored = api_as("analyst").get("/api/v1/programs/river/returns/").json()["results"][0]
    assert (stored["date"], stored["fate"], stored["tag_fate"]) == ("2024-06", "unknown", None)
    assert "61 to 90 days" in told
    assert "fate" in staff.post(f"{HOTLINE}/", call_form({"fate": ""})).context["catches"].errors[0]


@pytest.mark.slow
def test_an_angler_is_forgotten_and_the_return_stays(program, staff, api_as):
    release(program)
    call(staff)

    staff.post(f"{HOTLINE}/anglers/{Angler.objects.get().uuid}/erase/")

    manager = api_as("manager")
    for kind in ("returns", "rewards", "anglers"):
        (record,) = manager.get(f"/api/v1/programs/river/{kind}/?voided=any").json()["results"]
        history = manager.get(f"/api/v1/programs/river/{kind}/{record['id']}/revisions/").text
        assert "Placeholder" not in f"{record} {history}"
        assert "555-0100" not in f"{record} {history}"
    assert Encounter.objects.get().link == "linked"


@pytest.mark.slow
@pytest.mark.parametrize("text", ["=1+1", "<b>x</b>"])
def test_names_and_notes_stay_text(program, staff, text):
    release(program)
    pages = [call(staff, {"notes": text, "place": text}, name=text, address=text)]
    step(staff, "approve")
    staff.post(f"{HOTLINE}/rewards/batch/")
    reward = Reward.objects.get()
    pages += [
        staff.get(f"{HOTLINE}/{route}").text
        for route in (
            f"certificates/{reward.tag_return.uuid}/",
            f"rewards/labels/?batch={reward.batch}",
            "rewards/?status=approved",
            "anglers/",
            f"anglers/{reward.angler.uuid}/",
            f"anglers/{reward.angler.uuid}/erase/",
        )
    ]
    pages.append(staff.post(f"{HOTLINE}/angler-choices/", {"phone": "0100"}).text)
    exported = io.StringIO()
    call_command("export", "rewards", "--program=river", stdout=exported)
    sheets = [
        exported.getvalue(),
        downloaded(staff, f"{HOTLINE}/rewards/batch.csv?batch={reward.batch}"),
    ]

    escaped = text.replace("<", "&lt;").replace(">", "&gt;")
    assert [escaped in page and "<b>x" not in page for page in pages] == [True] * len(pages)
    for sheet in sheets:
        (row,) = csv.DictReader(io.StringIO(sheet))
        assert row["angler_name"] == {"=1+1": "'=1+1"}.get(text, text)
        assert (row["tag"], row["reward_usd"], row["status"]) == ("A100", "100", "approved")
