import re
import uuid

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from fieldlog.hotline import public
from fieldlog.hotline.models import PublicReport
from fieldlog.tagging.models import Return
from tests.hotline.desk import CALLER, CATCH, HOTLINE, call_form, release, rewards
from tests.support.records import add

FORM, SETUP = "/report-a-tag/river/", "/programs/river/setup/public-form/"


@pytest.fixture
def opened(page_as):
    page_as("manager").post(SETUP, {"is_open": "on", "message": "Keep the <tag>."})


def typed(**fields):
    return {"call_id": uuid.uuid4(), **CATCH, **CALLER, **fields}


def test_it_is_off_until_a_manager_turns_it_on(program, client, page_as):
    for role in ("hotline", "analyst"):
        assert page_as(role).post(SETUP, {"is_open": "on"}).status_code == 403
    assert client.post(FORM, typed()).status_code == 404
    assert client.get(FORM).text == client.get("/report-a-tag/none/").text

    manager = page_as("manager")
    manager.post(SETUP, {"is_open": "on", "message": "Keep the <tag>."})
    assert "Keep the &lt;tag&gt;." in client.get(FORM).text
    manager.post(SETUP, {})
    assert client.get(FORM).status_code == 404


def test_it_answers_alike_for_any_tag_and_never_looks_one_up(program, opened, client):
    release(program)

    with CaptureQueriesContext(connection) as queries:
        pages = [client.post(FORM, typed(tag=tag), follow=True).text for tag in ("A100", "Q7")]

    assert pages[0] == pages[1]
    assert "We have your report" in pages[0]
    assert not re.search("tagging_|stock_|hotline_reward", str(queries.captured_queries))
    assert (Return.objects.count(), rewards()) == (0, [])


def test_staff_confirm_a_report_once(program, opened, client, staff):
    release(program)
    form = typed(date="June 2024", length="18", length_unit="in")
    for _ in range(2):
        client.post(FORM, form)
    address = f"{HOTLINE}/web/{PublicReport.objects.get().uuid}/"
    assert address in staff.get(f"{HOTLINE}/web/").text
    shown = staff.get(address).text
    assert all(f'value="{value}"' in shown for value in ("A100", "2024-06", "18", CALLER["name"]))

    confirmed = call_form({"date": "2024-06"})
    assert staff.post(address, confirmed).url == staff.post(address, confirmed).url
    assert "already confirmed" in staff.post(address, call_form({"date": "2024-07"})).text

    assert (Return.objects.count(), rewards()) == (1, [("A100", 100, "owed")])
    assert list(PublicReport.objects.values_list("state", "contact")) == [("confirmed", {})]


def test_a_dismissed_report_is_kept_and_its_sender_can_be_erased(opened, client, staff):
    client.post(FORM, typed())
    ticked = {"entry": PublicReport.objects.get().uuid}

    assert "None." in staff.post(f"{HOTLINE}/web/dismiss/", ticked, follow=True).text
    assert CALLER["name"] in staff.get(f"{HOTLINE}/web/?dismissed").text
    staff.post(f"{HOTLINE}/web/dismiss/", {**ticked, "erase": ""})

    entry = PublicReport.objects.get()
    assert (entry.contact, entry.catch["tag"]) == ({}, "A100")


@pytest.mark.parametrize(
    "bad",
    [
        *({"date": "soon"}, {"length": "9999"}, {"tag": "A" * 41}, {"name": ""}, {"notes": "\0"}),
        *({"date": "2062"}, {"date": "7/15/62"}, {"email": "not an email"}, {"phone": "none"}),
        *({"tag2": "a-100"}, {"length": "99999 cm"}, {"length": "18 lb"}),
        *({"date": "1924"}, {"tag": "A100, A101"}, {"tag": "A100 A101"}, {"tag2": "7 and 8"}),
    ],
)
def test_bad_input_is_marked_and_not_queued(opened, client, bad):
    response = client.post(FORM, typed(**bad))

    assert [*response.context["catch"].errors, *response.context["contact"].errors] == list(bad)
    assert not PublicReport.objects.exists()


def test_a_date_and_a_length_are_taken_as_people_write_them(opened, client, staff):
    client.post(
        FORM, typed(tag="NC 12,345", date="Sept 5 2024", length='about 18"', length_unit="mm")
    )
    entry = PublicReport.objects.get()

    staff.post(f"{HOTLINE}/web/{entry.uuid}/", call_form(entry.catch))

    catch = Return.objects.get()
    assert (str(catch.date), catch.length_mm) == ("2024-09-05", 457.2)


def test_a_sector_that_nobody_has_checked_is_not_offered(program, opened, client, api_as):
    add(program, "sectors", name="Recreational")
    api_as("hotline").post("/api/v1/programs/river/returns/", {**CATCH, "sector": "Recreatinal"})

    form = client.get(FORM).text

    assert ("Recreational" in form, "Recreatinal" in form) == (True, False)


def test_limits_by_sender_and_in_all_lift_after_an_hour(opened, client, monkeypatch):
    def status(address, **headers):
        return client.post(FORM, typed(), REMOTE_ADDR=address, headers=headers).status_code

    monkeypatch.setattr(public, "MOST_PER_PROGRAM", 12)

    assert [status(f"2001:db8::{n}") for n in range(1, 12)] == [302] * 10 + [429]
    assert status("2001:db8::1", x_forwarded_for="192.0.2.9") == 429
    assert [status(f"192.0.2.{n}") for n in range(3)] == [302, 302, 429]
    refused = client.post(FORM, typed(place="Kept for later"))
    assert ("Kept for later" in refused.text, refused["Retry-After"]) == (True, "3600")

    PublicReport.objects.update(received_at="2024-01-01T00:00Z")
    assert status("2001:db8::1") == 302
    monkeypatch.setattr(public, "MOST_WAITING", 13)
    assert status("192.0.2.1") == 429


def test_behind_a_proxy_the_sender_is_the_one_that_the_proxy_names(opened, client, settings):
    settings.BEHIND_TLS_PROXY = True

    for forwarded in ("192.0.2.7, 192.0.2.1", "192.0.2.8, 192.0.2.1", "192.0.2.2"):
        client.post(FORM, typed(), headers={"x-forwarded-for": forwarded})

    assert PublicReport.objects.values("sender").distinct().count() == 2
