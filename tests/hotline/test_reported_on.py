"""When a return was reported, by each way in but the desk."""

import datetime as dt
import uuid
from importlib import import_module

import pytest
from django.apps import apps

from fieldlog.hotline.models import PublicReport, Report
from fieldlog.tagging.models import Return
from tests.hotline.desk import CALLER, CATCH, HOTLINE, call, call_form, release, returned
from tests.support.importing import load
from tests.support.records import change, flags

# It is still 4 July in the program's time zone.
SENT = dt.datetime(2024, 7, 5, 2, tzinfo=dt.UTC)


def days():
    return {one.tag: one.reported_on and str(one.reported_on) for one in Return.objects.all()}


@pytest.fixture
def confirmed(program, client, staff, page_as):
    page_as("manager").post("/programs/river/setup/public-form/", {"is_open": "on"})
    client.post("/report-a-tag/river/", {"call_id": uuid.uuid4(), **CATCH, **CALLER})
    PublicReport.objects.update(received_at=SENT)
    staff.post(f"{HOTLINE}/web/{PublicReport.objects.get().uuid}/", call_form({}))


def test_a_web_report_is_of_the_day_it_was_sent(confirmed):
    assert days() == {"A100": "2024-07-04"}


def test_the_next_web_report_is_offered_only_while_one_waits(confirmed, client, staff):
    saved = f"{HOTLINE}/reports/{Report.objects.get().uuid}/"
    assert "Next call" in staff.get(saved).text
    client.post("/report-a-tag/river/", {"call_id": uuid.uuid4(), **CATCH, **CALLER, "tag": "A101"})
    assert "Next web report" in staff.get(saved).text


def test_the_upgrade_dates_calls_and_web_reports_but_no_import(program, confirmed, staff):
    call(staff, {"tag": "A101"}, {"tag": "A102", "date": "2024-09-01"})
    Report.objects.filter(source="desk").update(taken_at=SENT + dt.timedelta(days=10))
    load(program, "tag,date,fate,angler\nA103,2024-06-01,kept,Placeholder\n", kind="returns")
    Return.objects.update(reported_on=None)

    import_module("fieldlog.hotline.migrations.0006_reported_on_from_calls").fill(apps, None)

    assert days() == {"A100": "2024-07-04", "A101": "2024-07-14", "A102": None, "A103": None}


def test_an_import_has_it_only_from_a_column_of_its_own(program):
    rows = "A1,2024-06-01,kept,2024-06-20\nA2,2024-06-02,kept,\n"
    load(program, f"Tag,Return date,Fate,Date reported\n{rows}", kind="returns")

    assert days() == {"A1": "2024-06-20", "A2": None}
    assert str(Return.objects.get(tag="A1").date) == "2024-06-01"


def test_a_column_mapped_to_the_catch_date_stays_only_that(program):
    sheet = "Tag,Date reported,Fate\nA1,2024-06-20,kept\n"
    load(program, sheet, kind="returns", mapping={"date": "Date reported"})

    assert (str(Return.objects.get().date), days()) == ("2024-06-20", {"A1": None})


@pytest.mark.parametrize(
    ("day", "code"), [("2024-05-31", "reported_before_catch"), ("2190-01-01", "future_report")]
)
def test_an_impossible_date_is_kept_and_flagged(program, day, code):
    release(program)
    one = returned(program, reported_on=day)
    assert code in flags(one)

    change(one, reported_on="2024-06-01")
    assert code not in flags(one)
