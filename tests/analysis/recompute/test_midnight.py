import datetime as dt

import pytest
from django.db.models import F
from django.utils import timezone

from analysis import tasks
from analysis.models import SavedAnalysis
from analysis.presenting import run_changes
from analysis.recompute import midnight, running, saved
from tests.support import tracking
from tests.support.records import MANAGER, add

DATED = {
    *("creel", "movement", "sustainability"),
    *("reporting-rate", "tag-mortality", "integrated-mortality"),
}


@pytest.fixture
def set_clock(monkeypatch):
    """To a time in Chicago's summer. It starts at noon on 10 June 2024."""

    def to(local):
        moment = dt.datetime.fromisoformat(f"{local}-05:00").astimezone(dt.UTC)
        monkeypatch.setattr(timezone, "now", lambda: moment)

    monkeypatch.setattr(midnight, "_looked", {})
    to("2024-06-10 12:00")
    return to


@pytest.fixture
def marked_at(program, set_clock):
    """Takes every analysis for fresh, moves the clock, and gives those that a sweep then marks."""
    SavedAnalysis.objects.update(changed_at=timezone.now())

    def marked(local):
        SavedAnalysis.objects.update(settled=F("wanted"))
        set_clock(local)
        tasks.sweep()
        return {analysis.name for analysis in saved.of_program(program) if analysis.stale} & DATED

    return marked


def test_a_study_that_ended_is_never_fitted_again_for_the_date(program, marked_at):
    add(program, "releases", date="2023-04-01", tag="A1")
    add(program, "returns", date="2023-12-31", tag="A1", fate="harvested")

    assert marked_at("2024-06-11 00:01") == set()
    assert marked_at("2024-07-01 00:01") == {"sustainability"}


def test_a_year_is_looked_at_again_until_its_calls_are_in(program, marked_at):
    add(program, "releases", date="2024-04-01", tag="A1")
    marked_at("2025-03-29 00:01")

    assert "tag-mortality" in marked_at("2025-04-01 00:01")
    assert "tag-mortality" not in marked_at("2025-04-02 00:01")


def test_an_open_study_goes_stale_once_at_local_midnight_and_its_slow_fit_with_the_month(
    program, marked_at
):
    add(program, "releases", date="2023-04-01", tag="A1")
    add(program, "returns", date="2024-06-03", tag="A1", fate="harvested")

    assert marked_at("2024-06-10 23:59") == set()
    assert marked_at("2024-06-11 00:01") == {"tag-mortality"}
    midnight._looked.clear()  # as in another worker
    assert marked_at("2024-06-11 00:02") == set()
    assert "integrated-mortality" in marked_at("2024-07-02 09:00")
    assert "integrated-mortality" not in marked_at("2024-08-01 00:01")
    assert "tag-mortality" in marked_at("2025-06-01 00:01")
    assert marked_at("2025-06-02 00:01") == set()


@pytest.mark.parametrize(("end", "is_open"), [("2023-12", False), ("2024-09", True)])
def test_a_last_month_in_the_settings_decides_whether_a_study_is_open(
    program, marked_at, end, is_open
):
    add(program, "releases", date="2023-04-01" if is_open else "2024-06-01", tag="A1")
    fits = {"tag-mortality", "integrated-mortality"}
    for name in fits:
        saved.update(saved.find(program, name), MANAGER, name, {"end": end})

    assert marked_at("2024-07-01 00:01") & fits == (fits if is_open else set())


def test_a_detection_dated_ahead_counts_from_its_day(program, marked_at):
    tracking.hear_lines(program, f"2024-06-12 18:00:00,{tracking.code(1)},1")

    assert marked_at("2024-06-11 00:01") == set()
    assert marked_at("2024-06-12 00:01") == {"movement", "integrated-mortality"}


def test_a_cancelled_fit_is_not_started_again(program, marked_at):
    add(program, "releases", date="2024-06-01", tag="A1")
    running.cancel(saved.find(program, "integrated-mortality"), MANAGER)

    marked_at("2024-07-01 00:01")

    assert saved.find(program, "integrated-mortality").state == "cancelled"


def test_a_shift_entered_ahead_counts_from_its_day(program, marked_at):
    add(program, "creel-seasons", start="2024-06-10", end="2024-06-12")
    for date, kept in (("2024-06-10", 2), ("2024-06-12", 4)):
        add(program, "creel-visits", date=date, site="Dam", site_probability=1)
        add(program, "creel", date=date, site="Dam", party_size=1, hours=1, kept=kept)

    def run():
        running.recompute(saved.find(program, "creel").pk)
        return saved.find(program, "creel").good_run

    before = run()
    assert marked_at("2024-06-11 00:01") == set()
    assert marked_at("2024-06-12 00:01") == DATED - {"movement", "sustainability"}
    after = run()

    assert [one.result.named("harvest")[0].value for one in (before, after)] == [2 * 3, 3 * 3]
    assert run_changes.describe(after.analysis.method, after, before).causes == ["The date"]
