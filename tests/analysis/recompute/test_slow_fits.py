import datetime as dt
import threading
import time
from dataclasses import replace

import pytest
from django.db import connection
from django.utils import timezone

from analysis.estimators.shared.progress import report_progress
from analysis.models import RunFile, SavedAnalysis
from analysis.recompute import queue, running, saved, schedule
from tests.support.methods import doubling, total, twice
from tests.support.records import MANAGER, add, work_off

PAGE = "/programs/river/analyses/slow/"


def one_more(program, age):
    add(program, "catch-at-age", year=2024, age=age, count=1)


def current(program):
    return saved.find(program, "slow")


def is_due(program):
    return queue.due().filter(name="slow").exists()


@pytest.fixture
def slow(program, monkeypatch):
    def make(run=twice):
        analysis = doubling(monkeypatch, program, "slow", run=run, queue="slow", quiet_s=600)
        one_more(program, 1)
        assert is_due(program)  # new settings wait for nothing
        work_off()
        return analysis

    return make


@pytest.mark.slow
def test_it_waits_for_a_quiet_spell_unless_asked(program, slow, page_as):
    analysis = slow()
    one_more(program, 2)

    schedule.take(analysis.pk)
    assert (total(analysis), is_due(program)) == (2, False)
    assert "for a quiet spell" in page_as("crew").get(PAGE).text

    saved.request_run(analysis, MANAGER)
    one_more(program, 3)
    schedule.take(analysis.pk)
    assert total(analysis) == 6


@pytest.mark.slow
def test_endless_writes_do_not_put_it_off_for_ever(program, slow):
    slow()
    one_more(program, 2)
    SavedAnalysis.objects.update(stale_since=timezone.now() - dt.timedelta(seconds=6001))

    one_more(program, 3)

    assert is_due(program)


@pytest.mark.slow
def test_what_it_feeds_waits_for_it(program, slow, monkeypatch):
    analysis = slow()
    fed = doubling(monkeypatch, program, "fed", "slow")
    one_more(program, 2)

    schedule.take(fed.pk)
    assert saved.find(program, "fed").state == "waiting"

    schedule.run_in_order(analysis.pk)
    schedule.take(fed.pk)
    assert total(fed) == 8


@pytest.mark.slow
def test_files_and_the_head_start_are_kept_for_the_current_run(program, slow, page_as):
    def run(dataset, settings, seed):
        fits = dataset.head_start.get("fits", 0) + 1
        extras = {"files": {"draws.csv": b"fit\n%d\n" % fits}, "head_start": {"fits": fits}}
        return replace(twice(dataset, settings, seed), caution="Not converged", **extras)

    slow(run)
    one_more(program, 2)
    work_off()

    crew, pk = page_as("crew"), current(program).good_run_id
    assert crew.get(f"{PAGE}runs/{pk}/files/draws.csv").content == b"fit\n2\n"
    assert crew.get(f"{PAGE}runs/{pk}/files/.head-start-left").status_code == 404
    assert set(RunFile.objects.values_list("run_id", flat=True)) == {pk}
    table = b"".join(crew.get(f"{PAGE}runs/{pk}/tables/estimates.csv").streaming_content)
    for text in (crew.get(PAGE).text, crew.get("/programs/river/").text, table.decode()):
        assert "Not converged" in text


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_progress_shows_and_a_cancelled_fit_stops(program, slow, page_as, api_as, monkeypatch):
    endless = threading.Event()

    def run(*arguments):
        while endless.is_set():
            report_progress(0.4, "sampling")
            time.sleep(0.02)
        return twice(*arguments)

    def work():
        running.recompute(analysis.pk)
        connection.close()

    analysis, analyst, crew = slow(run), page_as("analyst"), page_as("crew")
    monkeypatch.setattr("analysis.recompute.leases.PROGRESS_EVERY_S", 1.0)
    endless.set()
    one_more(program, 2)
    worker = threading.Thread(target=work)
    worker.start()
    try:
        deadline = time.monotonic() + 60
        while current(program).progress is None and time.monotonic() < deadline:
            time.sleep(0.05)
        assert "running, 40%" in analyst.get(PAGE).text
        assert crew.post(f"{PAGE}cancel/").status_code == 403

        analyst.post(f"{PAGE}cancel/")
        worker.join(60)
        assert not worker.is_alive()
    finally:
        endless.clear()

    answer = api_as("crew").get("/api/v1/programs/river/analyses/slow/").json()
    assert (answer["state"], answer["stale"], total(analysis)) == ("cancelled", True, 2)
    assert "Cancelled by analyst-river" in analyst.get(PAGE).text

    one_more(program, 3)
    work_off()
    assert (current(program).state, total(analysis)) == ("fresh", 6)
