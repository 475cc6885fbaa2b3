import pytest
from django.db import connection

from fieldlog.core.searching import may_hold
from fieldlog.sampling.kinds import FISH
from fieldlog.sampling.models import Fish
from tests.support.records import add, add_all

API = "/api/v1/programs/river"


@pytest.fixture
def clipped(program):
    add(program, "samples", sample="S1", date="2024-05-01", site="A", **{"pass": "2nd pass"})
    rows = [{"mark_given": "LPec"}, {"mark_seen": True, "vial": "V77"}, {"mark_seen": "none"}]
    add_all(program, "fish", [{"sample": "S1", **row} for row in rows])


def test_the_api_gives_them_and_finds_marks(clipped, api_as):
    api = api_as("analyst")
    assert api.get(f"{API}/samples/").json()["results"][0]["pass"] == 2
    for typed, expected in (("lpe", ("LPec", None)), ("v77", (None, "yes"))):
        found = api.get(f"{API}/fish/?q={typed}").json()["results"]
        assert [(one["mark_given"], one["mark_seen"]) for one in found] == [expected]


def test_the_search_index_has_the_columns_that_are_searched(clipped):
    found = Fish.objects.filter(may_hold(FISH.searched, "lpec"))
    assert found.exists()
    if connection.vendor == "postgresql":  # SQLite has no such index.
        with connection.cursor() as cursor:
            cursor.execute("SET LOCAL enable_seqscan = off")
        assert "sampling_fish_search" in found.explain()
