"""Readers that keep their place by revision id, while two programs write at once."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from analysis.datasets.survey import sample_cache
from fieldlog.core.models import Revision
from fieldlog.core.records.registry import KINDS
from fieldlog.core.write.writing import writing
from fieldlog.tablet.pulling import pull
from tests.support.records import MANAGER, add, make_program


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_a_reward_from_another_program_hides_no_write_that_commits_after_it(monkeypatch):
    monkeypatch.setattr(sample_cache, "FEWEST_ROWS_KEPT", 0)
    river, coast = make_program(), make_program("coast")
    add(river, "samples", sample="A", date="2024-05-01", site="Dam", effort_s=3600)
    add(river, "returns", tag="C1", date="2024-06-01", fate="harvested", released_by="coast")

    def release_and_read():
        try:
            add(coast, "releases", date="2024-04-01", tag="C1", reward_usd=100)
            sample_cache.samples_by_year(river)
            return pull(river).cursor
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as other:
        if connection.vendor == "sqlite":  # It has one writer in all, so they go in turn.
            cursor = other.submit(release_and_read).result()
        with writing(river, MANAGER) as writer:
            writer.create(KINDS["fish"], {"sample": "A"})
            writer.create(KINDS["sites"], {"name": "Ramp"})
            if connection.vendor == "postgresql":
                cursor = other.submit(release_and_read).result()

    assert Revision.objects.filter(program=river, kind="rewards").count() == 1
    assert len(sample_cache.samples_by_year(river)[0].fish) == 1
    assert [site["name"] for site in pull(river, cursor).changed["sites"]] == ["Ramp"]
