"""Ways to an angler's details that the walk of every route does not take."""

import pytest

from fieldlog.core.models import SyncChange
from fieldlog.exchange.jobs import background
from fieldlog.exchange.report import Options
from fieldlog.tagging.models import Return
from tests.support.importing import load
from tests.support.people import as_submitted, make_member
from tests.support.sync import new, send

NAME = "Zed Placeholder"
NAMED = f"tag,date,fate,angler_name\nT1,2024-06-01,harvested,{NAME}\n"
UNNAMED = "tag,date,fate\nT2,2024-06-01,harvested\n"


@pytest.fixture
def two_files(program):
    load(program, NAMED, name=f"{NAME}.csv")
    load(program, UNNAMED, name="plain.csv")


@pytest.mark.parametrize("role", ["crew", "analyst", "hotline"])
def test_history_withholds_the_name_of_a_file_that_may_name_anglers(two_files, page_as, role):
    client = page_as(role)
    named, plain = Return.objects.order_by("tag").values_list("uuid", flat=True)

    for address in (
        "/programs/river/records/returns/{}/",
        "/api/v1/programs/river/returns/{}/revisions/",
    ):
        assert (f"{NAME}.csv" in client.get(address.format(named)).text) == (role == "hotline")
        assert "plain.csv" in client.get(address.format(plain)).text


@pytest.mark.parametrize("role", ["analyst", "manager"])
def test_so_does_the_list_of_imports_to_replace(program, two_files, page_as, role, monkeypatch):
    monkeypatch.setattr("fieldlog.exchange.jobs.live_progress._write", lambda pulse: None)
    content = UNNAMED.encode()
    batch = background.receive(
        program, make_member(program, role), "new.csv", len(content), [content], Options()
    )
    background.work_on(batch.pk)

    page = page_as(role).get(f"/programs/river/imports/{batch.pk}/").text

    assert (NAME in page, "plain.csv" in page) == (role == "manager", True)


def test_an_analyst_who_corrects_a_sent_return_is_not_told_its_angler(api_as, page_as):
    sent = new("returns", tag="T1", date="2024-06-01", fate="kept", angler_name=f"{NAME}\x00")
    send(api_as("hotline"), sent)
    analyst = page_as("analyst")
    address = f"/programs/river/review/changes/{SyncChange.objects.get().pk}/correct/"

    refused = analyst.post(address, as_submitted(analyst.get(address), fate="harvested"))

    assert NAME not in refused.text
    assert "Only the hotline can correct" in refused.text
    assert not Return.objects.exists()
