import json

import pytest
from django.apps import apps

from fieldlog.core import signals
from fieldlog.core.models import SyncChange
from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.exports.records import export_lines
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import
from fieldlog.hotline import anglers
from fieldlog.hotline.models import Angler, PublicForm, Report, Reward
from fieldlog.hotline.traces import Traces
from fieldlog.tagging.models import Return
from tests.hotline.desk import CATCH, HOTLINE, call, downloaded, release, returned, rewards, step
from tests.support.importing import counts, load
from tests.support.records import MANAGER, add, change, current, flags
from tests.support.sync import SYNC, edit, new, send, statuses

NAME, PHONE = "Zelda Placeholder", "252-555-0177"
SHEET = f"tag,date,fate,angler_name,angler_phone\nA1,2024-06-01,kept,{NAME},{PHONE}\n"


def tables_holding(*texts):
    """Whatever any model stores, so that a new copy of the details cannot go unnoticed."""
    return {
        model.__name__
        for model in apps.get_models()
        if any(text.casefold() in str(list(model.objects.values())).casefold() for text in texts)
    }


def erase(staff, *sorts):
    """Ticks the possible matches of these sorts."""
    angler = Angler.objects.get(name=NAME)
    ticked = [match.key for match in Traces(angler).matches if match.key.startswith(sorts)]
    assert (
        staff.post(f"{HOTLINE}/anglers/{angler.uuid}/erase/", {"match": ticked}).status_code == 302
    )


def exported(program, kind):
    return "".join(export_lines(KINDS[kind], KINDS[kind].records(program), personal=True))


@pytest.mark.parametrize(
    "typed", ["+1 (252) 555 0177", "0177", "placeholder, zel", "ZELDA", "Z@example.org"]
)
def test_a_returning_angler_is_found(program, typed):
    wanted = add(program, "anglers", name=NAME, phone=PHONE, email="z@example.org")
    add(program, "anglers", name="Another Placeholder", phone="252-555-0100")

    assert list(anglers.search(program, typed)) == [wanted]


def test_a_chosen_angler_moves_house_but_a_namesake_is_another_person(program, staff):
    call(staff, name=NAME, phone=PHONE)
    call(staff, {"tag": "A2"}, name=NAME.upper(), phone="2525550177", address="")
    first = Angler.objects.get()
    call(staff, {"tag": "A3"}, angler=first.uuid, name=NAME, phone=PHONE, address="2 New Road")
    call(staff, {"tag": "A4"}, name=NAME, phone=PHONE, address="9 Other Lane")

    found = [(one.address, one.returns) for one in anglers.search(program, NAME)]
    assert found == [("2 New Road", 3), ("9 Other Lane", 1)]


def test_a_corrected_name_reaches_the_angler_and_the_unpaid_reward(program):
    release(program)
    catch = returned(program, angler_name="Zedla Placeholder", angler_phone=PHONE)

    change(catch, angler_name=NAME)
    assert (Angler.objects.get().name, rewards("angler_name")) == (NAME, [(NAME,)])
    change(Angler.objects.get(), name="Zelda Example")
    assert rewards("angler_name") == [("Zelda Example",)]


@pytest.mark.slow
def test_a_merge_joins_reports_rewards_and_details_and_remembers_the_spelling(program, staff):
    release(program, "A2")
    call(staff, name=NAME, phone=PHONE, address="")
    call(staff, {"tag": "A2"}, name="Z. Placeholder", phone=PHONE, city="Exampleton")
    kept, duplicate = Angler.objects.order_by("pk")
    assert str(duplicate.uuid) in staff.get(f"{HOTLINE}/anglers/{kept.uuid}/").text

    staff.post(f"{HOTLINE}/anglers/{kept.uuid}/merge/", {"duplicate": duplicate.uuid})
    returned(program, tag="A3", angler_name="Z. Placeholder", angler_phone=PHONE)

    (merged,) = anglers.search(program, PHONE)
    assert (merged.name, merged.address, merged.returns) == (NAME, "1 Example Street", 3)
    assert rewards("angler_name", "angler") == [(NAME, kept.pk)]
    itself = {"duplicate": kept.uuid}
    refused = staff.post(f"{HOTLINE}/anglers/{kept.uuid}/merge/", itself, follow=True)
    assert "two different anglers" in refused.text


@pytest.mark.slow
def test_erasure_leaves_the_details_in_no_table(program, staff, api_as, client):
    for n in range(1, 5):
        release(program, f"A{n}")
    load(program, SHEET)
    noted = {"tag": "A2", "notes": f"Ring {NAME} on (252) 555 0177", "place": "off 7 Zinnia Way"}
    call(staff, noted, name=NAME, phone=PHONE, address="7 Zinnia Way", email="zp@example.org")
    step(staff, "approve", "A2")
    step(staff, "pay", "A2")
    add(program, "rewards", tag="OLD1", angler_name=NAME, status="paid")

    hotline, details = api_as("hotline"), {"angler_name": NAME, "angler_phone": PHONE}
    misspelt = new("returns", **{**CATCH, "tag": "A3", "angler_name": "Zedla Placeholder"})
    send(hotline, misspelt)
    change(Return.objects.get(tag="A3"), angler_phone="252-555-0188")
    unapplied = [
        edit(misspelt, 1, angler_phone=PHONE),
        new("returns", **{**CATCH, **details, "fate": NAME}),
        new("returns", **CATCH, caller=NAME, angler_phone=[2525550177]),
        new("retruns", **CATCH, **details),
        edit(new("returns"), 1, **details),
    ]
    assert statuses(hotline, *unapplied) == ["conflict", *["rejected"] * 3, "held"]
    kept, duplicate = Angler.objects.order_by("pk")
    staff.post(f"{HOTLINE}/anglers/{kept.uuid}/merge/", {"duplicate": duplicate.uuid})
    change(returned(program, tag="A4", **details), angler_name="Other Person", angler_phone="")
    PublicForm.objects.create(program=program, is_open=True)
    sent = {**CATCH, "call_id": kept.uuid, "name": "Z P", "phone": PHONE, "notes": "I am Zelda"}
    client.post("/report-a-tag/river/", sent)

    secrets = ("Zelda", "Zedla", "555-0177", "555 0177", "5550177", "555-0188", "Zinnia", "zp@")
    assert tables_holding(*secrets) >= {"Angler", "Revision", "SyncChange", "PublicReport"}
    heard = []

    def listen(**told):
        heard.append(told)

    signals.details_erased.connect(listen)
    erase(staff, "payee:", "web:")

    assert tables_holding(*secrets) == set()
    assert Return.objects.live(program).count() == 4
    assert rewards("tag", "angler_name", "status") == [
        ("A1", "", "owed"),
        ("A2", "", "paid"),
        ("A3", "", "owed"),
        ("A4", "Other Person", "owed"),
        ("OLD1", "", "paid"),
    ]
    assert {NAME, PHONE} <= set(heard[0]["details"])
    assert set(heard[0]["records"]["returns"]) == set(Return.objects.values_list("uuid", flat=True))
    assert statuses(hotline, misspelt, *unapplied)[0] == "applied"
    assert staff.get("/programs/river/review/").status_code == 200
    assert tables_holding(*secrets) == set()


@pytest.mark.slow
def test_no_old_file_brings_the_details_back(program, staff, api_as):
    release(program, "A1")
    load(program, SHEET)
    returned(program, tag="A2", angler_name=NAME, angler_phone=PHONE)
    files = [
        SHEET,
        SHEET.replace("A1", "A2"),
        *(exported(program, kind) for kind in ("returns", "rewards", "anglers")),
    ]
    erase(staff)

    for text in files:
        report = load(program, text)
        assert (report.errors, counts(report)[:2]) == ([], (0, 0))
    again = {**CATCH, "tag": "A2", "angler_name": NAME}
    assert api_as("hotline").post("/api/v1/programs/river/returns/", again).status_code == 409

    assert tables_holding("Zelda", PHONE) == set()
    assert Return.objects.count() == 2


@pytest.mark.slow
def test_changes_that_arrive_after_an_erasure_lose_the_details(program, staff, api_as):
    hotline, details = api_as("hotline"), {"angler_name": NAME, "angler_phone": PHONE}
    first = new("returns", **CATCH, **details)
    send(hotline, first)
    angler = {**new("anglers"), "id": str(Angler.objects.get().uuid)}
    erase(staff)
    again = new("returns", **{**CATCH, "date": "2024-07-01"}, **details, notes=f"Ring {NAME}")
    other = new("returns", **CATCH, angler_name="Other Person")
    late = [
        (edit(first, 1, gear="Rod", **details), "applied"),
        (new("returns", **CATCH, **details), "rejected"),
        (new("retruns", **CATCH, **details), "rejected"),
        (edit(angler, 1, address="7 Zinnia Way"), "applied"),
        (edit(again, 1, angler_phone=PHONE, gear="Net"), "applied"),
        (again, "applied"),
        (other, "applied"),
        (new("returns", tag="A\0", angler_name="\ud800"), "rejected"),
    ]

    body = json.dumps({"changes": [sent for sent, _ in late]})
    answers = hotline.post(SYNC, body, content_type="application/json").json()["results"]

    assert [answer["status"] for answer in answers] == [status for _, status in late]
    assert tables_holding("Zelda", PHONE, "Zinnia") == set()
    assert list(Return.objects.order_by("pk").values_list("gear", "notes", "angler_name")) == [
        ("Rod", "", ""),
        ("Net", "Ring [erased]", ""),
        ("", "", "Other Person"),
    ]
    assert json.loads(SyncChange.objects.get(change_id=other["change_id"]).payload) == other


@pytest.mark.slow
def test_payments_outlast_an_undone_import_and_erasure_reaches_what_it_left(program, staff):
    sheet = SHEET + SHEET.splitlines()[1].replace("A1", "A2")
    for tag in ("A1", "A2"):
        release(program, tag)
    load(program, sheet)
    step(staff, "approve", "A1", "A2")
    step(staff, "pay", "A1")
    staff.post(f"{HOTLINE}/rewards/batch/")
    assert "has its amount" in str(load(program, "tag,status,reward_usd\nA2,approved,500").errors)

    undo(Import.objects.get(kind="returns"), MANAGER)
    assert [flags(reward) for reward in Reward.objects.all()] == [["reward_not_earned"]] * 2
    load(program, sheet)

    assert rewards() == [("A1", 100, "paid"), ("A2", 100, "approved")]
    assert [flags(reward) for reward in Reward.objects.all()] == [[], []]
    staff.post(f"{HOTLINE}/anglers/{Angler.objects.live(program).get().uuid}/erase/")
    assert tables_holding("Zelda", PHONE) == set()


def test_erasure_spares_a_namesake_and_a_return_that_becomes_its_twin(program, staff, api_as):
    returned(program, angler_name="")
    mine = returned(program, angler_name=NAME, angler_phone=PHONE)
    theirs = {**CATCH, "tag": "A2", "angler_name": NAME, "angler_phone": "919-555-0111"}
    send(api_as("hotline"), new("returns", **theirs))

    staff.post(f"{HOTLINE}/anglers/{Angler.objects.get(phone=PHONE).uuid}/erase/")

    assert (current(mine).angler_name, Return.objects.live(program).count()) == ("", 3)
    assert Angler.objects.live(program).get().name == NAME
    assert json.loads(SyncChange.objects.get().payload)["fields"] == theirs


@pytest.mark.slow
@pytest.mark.parametrize("role", ["crew", "lab", "analyst"])
def test_other_roles_get_no_details_by_any_route(program, staff, page_as, api_as, role):
    release(program)
    call(staff, {"date": "2023-01-01"}, name=NAME, phone=PHONE)
    angler, catch, reward = (model.objects.get() for model in (Angler, Return, Reward))
    send(api_as("hotline"), new("anglers", name=[NAME], notes=PHONE))
    browser, client = page_as(role), api_as(role)
    refused = [
        *("", "web/", "unmatched/", "flagged/", "rewards/", "rewards/labels/", "anglers/"),
        *("rewards/batch.csv", f"anglers/{angler.uuid}/", f"anglers/{angler.uuid}/erase/"),
        *(f"reports/{Report.objects.get().uuid}/", f"certificates/{catch.uuid}/"),
    ]
    posts = [*refused, "fish-panel/", "angler-choices/", "rewards/step/", "rewards/batch/"]

    assert {browser.get(f"{HOTLINE}/{route}").status_code for route in refused} == {403}
    assert {browser.post(f"{HOTLINE}/{route}").status_code for route in posts} == {403}
    texts = [browser.get("/programs/river/review/").text, f"{angler} {catch} {reward}"]
    for kind, record in (("anglers", angler), ("returns", catch), ("rewards", reward)):
        for route in (f"{kind}/", f"{kind}/{record.uuid}/", f"{kind}/{record.uuid}/revisions/"):
            texts.append(client.get(f"/api/v1/programs/river/{route}").text)
            texts.append(browser.get(f"/programs/river/records/{route}").text)
    texts.append(downloaded(browser, "/programs/river/records/rewards.csv"))
    assert not [text for text in texts if "Zelda" in text or PHONE in text]
    assert client.get("/api/v1/programs/river/rewards/?q=zelda").json()["count"] == 0
    assert browser.get("/programs/river/records/anglers.csv").status_code == 403
