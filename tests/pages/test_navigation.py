"""The tabs and the first steps follow what a program has."""

import re

import pytest

from fieldlog.core.kinds_in_use import kinds_in_use
from fieldlog.core.records.registry import KINDS
from fieldlog.core.write.writing import writing
from tests.support.records import MANAGER, add

PROGRAM = "/programs/river/"


def test_a_kind_is_in_use_while_it_has_a_live_record(program, django_assert_num_queries):
    assert kinds_in_use(program) == {"species"}
    with writing(program, MANAGER) as writer:
        sector = writer.create(KINDS["sectors"], {"name": "Commercial"})
    assert kinds_in_use(program) == {"species", "sectors"}
    with django_assert_num_queries(1):
        kinds_in_use(program)
    with writing(program, MANAGER) as writer:
        writer.void(KINDS["sectors"], sector)
    assert kinds_in_use(program) == {"species"}


def tabs_of(response):
    """Those on show, and those under More."""
    tabs = response.text.partition('aria-label="Program"')[2].partition("</nav>")[0]
    return [re.findall(r"<a [^>]*>([^<]+)<", part) for part in tabs.partition("<details")[::2]]


def steps_of(client):
    return [step.label for step in client.get(PROGRAM).context["steps"]]


@pytest.mark.slow
def test_tabs_without_records_fold_but_not_ones_own_or_the_open_one(program, page_as):
    manager, records = page_as("manager"), f"{PROGRAM}review/"
    shown, more = tabs_of(manager.get(records))
    assert shown == ["Dashboard", "Records", "Review", "Set-up"]
    assert more == ["Waters", "Tablet", "Tagged fish", "Hotline", "Tag stock", "Lab", "Hatchery"]

    for role, own in (("crew", "Tablet"), ("hotline", "Hotline"), ("lab", "Lab")):
        assert tabs_of(page_as(role).get(records))[0] == ["Dashboard", "Records", own, "Review"]
    assert "Tag stock" in tabs_of(manager.get(f"{PROGRAM}stock/"))[0]

    add(program, "releases", tag="A1", date="2024-05-01")
    assert tabs_of(manager.get(records))[1] == ["Waters", "Tablet", "Tag stock", "Lab", "Hatchery"]


@pytest.mark.slow
def test_first_steps_are_the_roles_own_and_go_when_done(program, page_as):
    manager, in_the_field = page_as("manager"), ["Add your sites", "Enter a sample on the tablet"]
    assert steps_of(manager) == ["Import a spreadsheet", *in_the_field, "Add your people"]
    assert steps_of(page_as("crew")) == in_the_field
    assert steps_of(page_as("hotline")) == ["Log a tag return"]
    assert steps_of(page_as("lab")) == ["Add a specimen"]

    add(program, "sites", name="Ford")
    assert steps_of(manager) == ["Import a spreadsheet", "Enter a sample on the tablet"]
    add(program, "samples", sample="A", date="2024-05-01", site="Ford")
    assert "First steps" not in manager.get(PROGRAM).text
