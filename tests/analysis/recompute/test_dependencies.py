import datetime as dt

import pytest
from django.utils import timezone

from analysis.methods.shared.computing import compute
from analysis.models import SavedAnalysis
from analysis.recompute import running, saved, schedule
from fieldlog.core.errors import RefusedError
from tests.support.methods import doubling, total, twice
from tests.support.records import MANAGER, add, work_off


@pytest.fixture
def fits():
    return []


@pytest.fixture
def chain(program, monkeypatch, fits):
    """first → second → third, saved in the opposite order, and fresh with one fish."""

    def link(name, source=None):
        def run(*arguments):
            fits.append(name)
            return twice(*arguments)

        return doubling(monkeypatch, program, name, source, run=run)

    third, second, first = link("third", "second"), link("second", "first"), link("first")
    add(program, "catch-at-age", year=2024, age=1, count=1)
    work_off()
    fits.clear()
    return first, second, third


def state(analysis):
    return saved.find(analysis.program, analysis.name).state


@pytest.mark.slow
def test_a_change_runs_each_once_and_in_order_whatever_the_order_of_tasks(program, chain, fits):
    add(program, "catch-at-age", year=2024, age=2, count=4)
    assert [state(analysis) for analysis in chain] == ["waiting"] * 3

    for analysis in reversed(chain):
        schedule.take(analysis.pk)

    assert fits == ["first", "second", "third"]
    assert [total(analysis) for analysis in chain] == [10, 20, 40]


@pytest.mark.slow
def test_it_waits_for_a_source_that_another_worker_is_running(program, chain, fits):
    first, _, third = chain
    add(program, "catch-at-age", year=2024, age=2, count=4)
    running.claim(first.pk)

    schedule.take(third.pk)
    assert (fits, state(third)) == ([], "waiting")

    SavedAnalysis.objects.update(stale_since=timezone.now() - dt.timedelta(minutes=1))
    schedule.take(third.pk)
    assert (total(third), state(third)) == (40, "fresh")


@pytest.mark.slow
def test_it_waits_a_minute_at_most_for_writes_to_its_source_to_pause(
    program, chain, fits, monkeypatch
):
    _, second, _ = chain
    add(program, "catch-at-age", year=2024, age=2, count=4)
    recompute, ages = running.recompute, iter(range(3, 10))

    def with_a_write_after(analysis_id):
        ran = recompute(analysis_id)
        if analysis_id != second.pk:
            add(program, "catch-at-age", year=2024, age=next(ages), count=1)
        return ran

    monkeypatch.setattr(running, "recompute", with_a_write_after)
    for waited_s, expected in ((30, "waiting"), (61, "fresh")):
        since = timezone.now() - dt.timedelta(seconds=waited_s)
        SavedAnalysis.objects.filter(pk=second.pk).update(stale_since=since)
        schedule.take(second.pk)
        assert state(second) == expected

    assert total(second) == (1 + 4 + 1 + 1) * 2 * 2


@pytest.mark.slow
def test_a_stale_source_never_feeds_its_old_number(program, chain):
    add(program, "catch-at-age", year=2024, age=2, count=4)

    result = compute(chain[2].method, program, {"source": "second"})

    assert (result.estimates[0].value, total(chain[1])) == (40, 4)


@pytest.mark.slow
def test_changing_or_removing_a_source_marks_what_it_feeds(program, chain):
    first, second, third = chain
    copy = saved.create(program, MANAGER, "second", "Copy", {"source": "second"})
    saved.update(third, MANAGER, "Third", {"source": "copy"})
    work_off()
    assert total(third) == 16

    saved.update(copy, MANAGER, "Copy", {"source": "first"})
    assert [state(a) for a in (first, second, third)] == ["fresh", "fresh", "waiting"]
    work_off()
    assert total(third) == 8

    saved.remove(copy, MANAGER)
    work_off()
    result = saved.find(program, "third").good_run.result
    assert result.warnings == ["This program has no analysis “copy”."]


@pytest.mark.slow
def test_a_circle_is_refused(chain):
    with pytest.raises(RefusedError, match="rest on its own result"):
        saved.update(chain[0], MANAGER, "First", {"source": "third"})

    assert saved.find(chain[0].program, "first").settings == {}


@pytest.mark.slow
def test_a_page_shows_what_its_result_rests_on(program, chain, page_as, api_as):
    page = page_as("crew").get("/programs/river/analyses/third/")
    assert [(source.name, fed.name) for source, fed in page.context["rests_on"]] == [
        ("second", "third"),
        ("first", "second"),
    ]
    assert "through Second" in page.text
    feeds = page_as("crew").get("/programs/river/analyses/first/").context["feeds"]
    assert [analysis.name for analysis in feeds] == ["second"]
    answer = api_as("crew").get("/api/v1/programs/river/analyses/third/").json()
    assert answer["run"]["rests_on"] == ["second"]


@pytest.mark.slow
def test_the_watched_analyses_go_first(program, chain):
    add(program, "catch-at-age", year=2024, age=2, count=4)
    add(program, "samples", sample="A", date="2024-05-01", site="Dam", effort_s=3600)

    schedule.take(chain[0].pk)

    cpue, first = saved.find(program, "cpue"), saved.find(program, "first")
    assert (cpue.state, cpue.good_run.pk < first.good_run.pk) == ("fresh", True)
