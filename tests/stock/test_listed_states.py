"""The filter by state follows every write that can change a tag's state."""

from importlib import import_module

import pytest
from django.db import connection

from fieldlog.stock.models import ListedState
from tests.support.records import add, add_all, change, make_program, restore, void

PIT = "3DD.003BA20765"
CAUGHT = {"date": "2024-06-01", "fate": "harvested"}


def listed():
    """Those that are not simply in stock."""
    rows = ListedState.objects.exclude(state="in_stock")
    return dict(rows.values_list("tag__tag", "state"))


@pytest.fixture
def stock(program):
    return add_all(program, "tag-stock", [{"tag": tag} for tag in ("A1", "A2", "A3", PIT)])


def test_a_release_its_return_and_their_corrections(program, stock, page_as):
    tag_return = add(program, "returns", tag="A1", **CAUGHT)
    assert listed() == {}
    release = add(program, "releases", date="2024-04-01", tag="A1", tag2="A2")
    assert listed() == {"A1": "returned", "A2": "applied"}
    page = page_as("crew").get("/programs/river/stock/tags/?state=in_stock").context["page"]
    assert [one.tag for one in page] == ["A3", PIT]
    change(tag_return, tag="A2")
    assert listed() == {"A1": "applied", "A2": "returned"}
    change(release, tag2="A3")
    assert listed() == {"A1": "applied", "A3": "applied"}
    void(release)
    assert listed() == {}


def test_a_stock_tag_that_is_corrected_voided_or_late(program, stock):
    add(program, "releases", date="2024-04-01", tag="B1", tag2="B2")
    change(stock[0], tag="B1")
    change(stock[1], issued_to="Boat")
    add(program, "tag-stock", tag="B2")
    assert listed() == {"B1": "applied", "B2": "applied", "A2": "issued"}
    void(stock[1])
    assert not ListedState.objects.filter(tag=stock[1]).exists()
    restore(stock[1])
    assert listed()["A2"] == "issued"


@pytest.mark.slow
def test_a_gained_tag_a_scan_another_programs_return_and_an_upgrade(program, stock):
    add(program, "releases", date="2024-04-01", tag="A1", pit=PIT)
    sample = add(program, "samples", sample="S1", date="2024-05-01", site="Ford")
    add(program, "fish", sample="S1", recapture=True, tag="A1", tag2="A2")
    add(program, "scans", date="2024-06-01", sector="commercial", scanned=10, pits=[PIT])
    add(make_program("coast"), "returns", tag="A1", released_by="river", **CAUGHT)
    change(stock[2], withdrawn="lost")
    expected = {"A1": "returned", "A2": "applied", "A3": "lost", PIT: "returned"}
    assert listed() == expected

    ListedState.objects.all().delete()
    with connection.cursor() as cursor:
        cursor.execute(import_module("fieldlog.stock.migrations.0005_listed_states").FILL)
    assert listed() == expected

    void(sample)
    assert "A2" not in listed()
