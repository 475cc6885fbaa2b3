"""People are matched on the best evidence. Where that is not sure, both are shown."""

import uuid

import pytest

from fieldlog.hotline import anglers
from fieldlog.hotline.models import Angler, PublicForm, PublicReport, Report
from fieldlog.tagging.models import Return
from tests.hotline.desk import CALLER, CATCH, HOTLINE, call, call_form, release, returned, rewards
from tests.support.importing import exported, load
from tests.support.records import add, change, current, make_program
from tests.support.sync import new, send

NAME = CALLER["name"]


def from_the_web(program, client, **typed):
    PublicForm.objects.get_or_create(program=program, is_open=True)
    client.post("/report-a-tag/river/", {"call_id": uuid.uuid4(), **CATCH, **CALLER, **typed})
    return f"{HOTLINE}/web/{PublicReport.objects.last().uuid}/"


@pytest.mark.parametrize("route", ["desk", "web", "api", "sync", "import"])
def test_a_namesake_with_no_phone_is_another_angler(program, staff, client, api_as, route):
    release(program)
    call(staff, {"tag": "Z1"}, phone="")
    catch, unreachable = {**CATCH, "angler_name": NAME}, {"phone": "", "address": ""}

    if route == "desk":
        told = call(staff, **unreachable)
        assert ("Kept apart" in told, CALLER["address"] in told) == (True, True)
    elif route == "web":
        staff.post(from_the_web(program, client, **unreachable), call_form({}, **unreachable))
    elif route == "api":
        api_as("hotline").post("/api/v1/programs/river/returns/", catch)
    elif route == "sync":
        send(api_as("hotline"), new("returns", **catch))
    else:
        load(program, f"tag,date,fate,angler_name\nA100,2024-06-01,kept,{NAME}\n")

    assert (Angler.objects.count(), rewards("angler__address")) == (2, [("",)])
    assert "2 anglers share a name" in staff.get(f"{HOTLINE}/anglers/").text


def test_staff_join_namesakes_by_choosing_or_merging(program, staff):
    call(staff, phone="")
    first = Angler.objects.get()
    call(staff, {"tag": "A2"}, phone="", angler=first.uuid)
    call(staff, {"tag": "A3"}, phone="", address="2 New Road")
    returned(program, tag="A4")
    others = list(Angler.objects.exclude(pk=first.pk).values_list("uuid", flat=True))

    staff.post(f"{HOTLINE}/anglers/{first.uuid}/merge/", {"duplicate": others, "its_details": ""})

    assert [(a.address, a.returns) for a in anglers.search(program, NAME)] == [("2 New Road", 4)]


@pytest.mark.slow
def test_a_name_with_an_email_is_enough_but_two_who_fit_are_not_guessed_between(program, staff):
    for tag in ("A1", "A2"):
        call(staff, {"tag": tag}, name="By Email", phone="", email="a@example.org")
    call(staff, {"tag": "A3"})
    call(staff, {"tag": "A4"}, address="9 Other Lane")
    call(staff, {"tag": "A5"}, address="9 other lane")
    returned(program, tag="A6", angler_phone=CALLER["phone"])

    everyone = anglers.with_counts(Angler.objects.all())
    assert [one.returns for one in everyone] == [2, 1, 2, 1]


def test_a_file_of_anglers_does_not_readdress_a_namesake(program):
    add(program, "anglers", name=NAME, address="1 Example Street")

    load(program, f"name,address,city\n{NAME},9 Other Lane,\n{NAME},1 example street,Exampleton\n")

    found = Angler.objects.order_by("pk").values_list("address", "city")
    assert list(found) == [("1 example street", "Exampleton"), ("9 Other Lane", "")]


def test_correcting_a_return_does_not_rename_the_angler_who_was_chosen(program, staff):
    known = add(program, "anglers", **CALLER)
    call(staff, angler=known.uuid)

    change(Return.objects.get(), angler_name="Relative Placeholder")

    assert (current(known).name, Angler.objects.count()) == (NAME, 2)


def test_exports_of_an_angler_with_no_phone_load_as_one(program):
    returned(program)
    copy = make_program("copy")

    for kind in ("anglers", "returns"):
        load(copy, exported(program, kind))

    assert Angler.objects.live(copy).count() == 1


@pytest.mark.parametrize("kept", ["1 Example Street", "2 New Road"])
def test_a_known_anglers_new_address_is_shown_beside_the_old(program, staff, client, kept):
    known = add(program, "anglers", **CALLER)
    address = from_the_web(program, client, address="2 New Road")

    form = staff.get(address).text
    typed = {**CALLER, "address": "2 New Road", "angler": known.uuid}
    chosen = staff.post(f"{HOTLINE}/angler-choices/", typed).text
    saved = staff.post(address, call_form({}, angler=known.uuid, address=kept), follow=True).text

    assert 'data-set-address="2 New Road"' in form  # Choosing the angler leaves it in its field.
    for page in (form, chosen):
        assert ("1 Example Street" in page, "2 New Road" in page) == (True, True)
    assert (current(known).address, Report.objects.get().as_sent["address"]) == (kept, "2 New Road")
    assert ("The web form gave the address" in saved) == (kept != "2 New Road")
    assert "2 New Road" in staff.get(f"{HOTLINE}/anglers/{known.uuid}/").text


def test_the_forms_free_text_reaches_only_the_hotline(program, staff, client, api_as):
    add(program, "sites", name="Zelda Creek")
    words = {"notes": "Zelda here, ring my son", "gear": "Zelda's net", "place": "Zelda Creek"}
    address = from_the_web(program, client, name="Zelda Placeholder", **words)

    form = staff.get(address)
    offered = form.context["catches"][0].initial
    saved = staff.post(address, call_form({"notes": words["notes"]}), follow=True).text

    assert [offered[name] for name in words] == ["", "[erased]'s net", "Zelda Creek"]
    assert (words["notes"] in form.text, words["notes"] in saved) == (True, True)
    assert "Zelda" not in api_as("crew").get("/api/v1/programs/river/returns/").text
