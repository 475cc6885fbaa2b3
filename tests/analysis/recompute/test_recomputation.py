import datetime as dt
import threading
from dataclasses import replace

import pytest
from django.db import OperationalError, connection
from django.db.models import F, QuerySet
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from analysis.methods.shared.registry import methods
from analysis.models import Run, SavedAnalysis
from analysis.recompute import queue, running, saved
from fieldlog.core.database import consistent_read
from fieldlog.core.errors import RefusedError
from fieldlog.core.programs import update_program
from fieldlog.core.workers import nudging
from fieldlog.sampling.models import Fish
from tests.support.once import built_once
from tests.support.records import MANAGER, add, change, make_program, restore, void, work_off


@built_once
def fresh_with_no_catch(program):
    add(program, "samples", sample="A", date="2024-05-01", site="Dam", effort_s=3600)
    work_off()


@pytest.fixture
def cpue(program):
    """A function that gives the program's CPUE analysis as it now is. It starts fresh, at 0."""
    fresh_with_no_catch(program)
    return lambda: saved.find(program, "cpue")


@pytest.fixture
def published(monkeypatch):
    tasks = []
    monkeypatch.setattr(nudging, "PATIENCE_S", 60)
    monkeypatch.setattr(nudging, "_publish", lambda nudges: tasks.extend(n[1:] for n in nudges))
    return tasks


def run_with(monkeypatch, run):
    monkeypatch.setitem(methods(), "cpue", replace(methods()["cpue"], run=run))


def value(analysis):
    return analysis.good_run.result.named("pooled_cpue")[0].value


def stale_names(program):
    return {analysis.name for analysis in saved.of_program(program) if analysis.stale}


def expire_lease():
    SavedAnalysis.objects.exclude(lease=None).update(lease_until=timezone.now())


@pytest.mark.slow
def test_a_write_marks_only_the_analyses_that_read_its_kind(program, cpue):
    other = make_program("coast")
    work_off()

    add(program, "catch-at-age", year=2024, age=3, count=10)

    assert "catch-curve" in stale_names(program)
    assert not {"cpue", "tag-mortality"} & stale_names(program)
    assert not stale_names(other)


@pytest.mark.slow
def test_a_refused_write_marks_nothing(program, cpue):
    with pytest.raises(RefusedError):
        add(program, "fish", sample="A", count=-1)

    assert not stale_names(program)


@pytest.mark.slow
def test_program_settings_concern_every_analysis(program, cpue):
    update_program(program, MANAGER, high_reward_usd=100)

    assert stale_names(program) == set(methods())


@pytest.mark.slow
def test_a_return_logged_elsewhere_marks_the_program_that_released_the_fish(program):
    add(program, "releases", date="2024-04-01", tag="A1")
    tag_return = add(
        make_program("coast"), "returns", tag="A1", date="2024-06-01", fate="harvested"
    )
    for released_by in ("river", None):
        work_off()
        change(tag_return, released_by=released_by)
        assert "tag-mortality" in stale_names(program)


@pytest.mark.slow
def test_an_unmatched_return_counts_only_where_it_is_now_sent(program):
    add(program, "releases", date="2024-04-01", tag="A1")
    coast = make_program("coast")

    def unmatched():
        running.recompute(saved.find(program, "tag-retention").pk)
        result = saved.find(program, "tag-retention").good_run.result
        return sum(e.count for e in result.excluded if e.reason == "returns that match no release")

    assert unmatched() == 0
    catch = add(coast, "returns", tag="Z9", date="2024-06-01", fate="released", released_by="river")
    assert unmatched() == 1
    void(catch)
    assert unmatched() == 0
    restore(catch)
    assert unmatched() == 1
    change(catch, released_by=None)
    assert unmatched() == 0


def test_a_sector_renamed_elsewhere_marks_the_program_whose_fish_were_caught_in_it(program):
    add(program, "releases", date="2024-04-01", tag="A1")
    coast, caught = make_program("coast"), {"date": "2024-06-01", "fate": "harvested"}
    ours = add(coast, "returns", tag="A1", sector="Comercial", released_by="river", **caught)
    theirs = add(coast, "returns", tag="B1", sector="Anglers", **caught)
    SavedAnalysis.objects.update(settled=F("wanted"))

    change(theirs.sector, name="Recreational")
    assert not stale_names(program)

    change(ours.sector, name="Commercial")
    assert "tag-mortality" in stale_names(program)
    assert "creel" not in stale_names(program)


@pytest.mark.slow
def test_a_burst_of_writes_is_one_task_and_one_run(
    program, cpue, published, django_capture_on_commit_callbacks, monkeypatch
):
    monkeypatch.setattr(queue, "NUDGE_AGAIN_AFTER", dt.timedelta(hours=1))
    runs = cpue().runs.count()

    with django_capture_on_commit_callbacks(execute=True):
        for _ in range(20):
            add(program, "fish", sample="A")
        assert published == []  # nothing before commit
    assert published.count((cpue().pk, "quick")) == 1

    running.recompute(cpue().pk)
    running.recompute(cpue().pk)  # delivered twice

    assert (cpue().runs.count(), value(cpue()), cpue().state) == (runs + 1, 20, "fresh")
    assert cpue().good_run.record_changes == [{"kind": "fish", "action": "created", "count": 20}]


@pytest.mark.slow
def test_the_sweep_publishes_what_a_lost_message_left_stale(
    program, cpue, published, django_capture_on_commit_callbacks
):
    add(program, "fish", sample="A")
    earlier = timezone.now() - dt.timedelta(minutes=1)
    SavedAnalysis.objects.update(queued_at=earlier)
    SavedAnalysis.objects.exclude(not_before=None).update(not_before=earlier)  # quiet spells end

    with django_capture_on_commit_callbacks(execute=True):
        queue.sweep()

    assert {pk for pk, _ in published} == {a.pk for a in saved.of_program(program) if a.stale}
    assert (cpue().pk, "quick") in published


@pytest.mark.slow
def test_a_write_during_a_run_leaves_it_stale_and_queued(program, cpue):
    add(program, "fish", sample="A")
    lease = running.claim(cpue().pk)
    seen, run = running.prepare_run(cpue().pk)
    assert (cpue().state, running.claim(cpue().pk)) == ("running", None)

    add(program, "fish", sample="A")
    running.finish(cpue().pk, lease, seen, run)

    assert (value(cpue()), cpue().state) == (1, "waiting")
    assert cpue().queued_at is not None
    work_off()
    assert (value(cpue()), cpue().state) == (2, "fresh")


@pytest.mark.slow
def test_an_older_run_never_replaces_a_newer_result(program, cpue):
    add(program, "fish", sample="A")
    slow_lease = running.claim(cpue().pk)
    slow_outcome = running.prepare_run(cpue().pk)
    expire_lease()
    add(program, "fish", sample="A")
    work_off()

    running.finish(cpue().pk, slow_lease, *slow_outcome)

    assert (value(cpue()), cpue().state) == (2, "fresh")


@pytest.mark.slow
def test_a_run_of_settings_that_were_taken_back_is_not_shown_as_fresh(program, cpue):
    add(program, "fish", sample="A")
    running.recompute(cpue().pk)
    saved.update(cpue(), MANAGER, "CPUE", {"time_unit": "minute"})
    first = running.claim(cpue().pk), *running.prepare_run(cpue().pk)
    saved.update(cpue(), MANAGER, "CPUE", {})
    second = running.claim(cpue().pk), *running.prepare_run(cpue().pk)

    for outcome in (first, second):
        running.finish(cpue().pk, *outcome)

    assert (value(cpue()), cpue().state) == (1, "fresh")


@pytest.mark.slow
def test_a_failed_run_keeps_the_last_good_result_with_the_error(
    program, cpue, monkeypatch, page_as
):
    with monkeypatch.context() as patch:
        run_with(patch, lambda *arguments: 1 / 0)
        add(program, "fish", sample="A")
        work_off()

    assert (value(cpue()), cpue().state, cpue().stale) == (0, "failed", True)
    page = page_as("crew").get("/programs/river/analyses/cpue/").text
    assert "ZeroDivisionError" in page
    assert "showing the last good result" in page

    saved.request_run(cpue(), MANAGER)
    work_off()
    assert (value(cpue()), cpue().state) == (1, "fresh")


@pytest.mark.slow
def test_a_run_that_keeps_killing_its_worker_is_given_up(program, cpue):
    add(program, "fish", sample="A")
    for _ in range(3):
        assert running.claim(cpue().pk)
        expire_lease()

    work_off()

    assert (cpue().state, value(cpue())) == ("failed", 0)
    assert "stopped 3 times" in cpue().error


@pytest.mark.slow
def test_a_change_that_leaves_the_inputs_alone_stores_no_run_unless_asked(program, cpue):
    fish = add(program, "fish", sample="A")
    work_off()
    first = cpue().good_run

    change(fish, notes="checked")
    work_off()
    assert (cpue().good_run, cpue().state) == (first, "fresh")

    saved.request_run(cpue(), MANAGER)
    work_off()
    again = cpue().good_run
    assert again != first
    assert (again.fingerprint, again.seed, again.result) == (
        first.fingerprint,
        first.seed,
        first.result,
    )
    assert again.settings["confidence"] == 0.95


@pytest.mark.slow
def test_an_upgrade_recomputes_and_adds_new_methods(program, cpue, monkeypatch):
    Run.objects.update(software_version="0.0.1")
    monkeypatch.setitem(methods(), "novel", replace(methods()["cpue"], name="novel"))

    saved.after_upgrade()

    assert stale_names(program) == set(methods())


@pytest.mark.django_db(transaction=True)
class TestWithRealTransactions:
    def in_another_connection(self, action):
        def act():
            action()
            connection.close()

        thread = threading.Thread(target=act)
        thread.start()
        thread.join()

    @pytest.mark.slow
    def test_a_read_sees_one_moment_and_blocks_no_writer(self, program, cpue):
        with consistent_read():
            before = Fish.objects.count()
            self.in_another_connection(lambda: add(program, "fish", sample="A"))
            assert Fish.objects.count() == before == 0

        assert Fish.objects.count() == 1

    @pytest.mark.slow
    def test_a_fit_runs_outside_any_transaction(self, program, cpue, monkeypatch):
        real, seen = methods()["cpue"].run, []

        def fit(*arguments):
            self.in_another_connection(lambda: add(program, "fish", sample="A"))
            seen.append(Fish.objects.count())
            return real(*arguments)

        run_with(monkeypatch, fit)
        add(program, "fish", sample="A")
        running.recompute(cpue().pk)

        assert (seen, value(cpue()), cpue().stale) == ([2], 1, True)

    @pytest.mark.slow
    def test_outages_that_outlast_their_runs_use_up_no_attempts(self, program, cpue, monkeypatch):
        def refuse(*arguments, **fields):
            raise OperationalError("the database is restarting")

        def go_down(*arguments):
            outage.setattr(QuerySet, "update", refuse)
            refuse()

        add(program, "fish", sample="A")
        for _ in range(5):
            with monkeypatch.context() as outage:
                run_with(outage, go_down)
                running.recompute(cpue().pk)
            SavedAnalysis.objects.update(lease_until=None)  # It lapses.

        work_off()
        assert (value(cpue()), cpue().state) == (1, "fresh")

    @pytest.mark.slow
    def test_a_database_fault_is_not_held_against_the_analysis(self, program, cpue, monkeypatch):
        def fail(*arguments):
            raise OperationalError("the database is restarting")

        add(program, "fish", sample="A")
        with monkeypatch.context() as patch:
            run_with(patch, fail)
            for _ in range(5):
                running.recompute(cpue().pk)
        assert cpue().state == "waiting"

        work_off()
        assert (value(cpue()), cpue().state) == (1, "fresh")


def test_a_write_reads_no_stored_result_while_it_holds_the_lock(program, cpue):
    with CaptureQueriesContext(connection) as sent:
        add(program, "fish", sample="A", length_mm=300)

    assert cpue().state == "waiting"
    assert not [query["sql"] for query in sent if Run._meta.db_table in query["sql"]]
