import datetime as dt

from analysis.models import FrozenRun, FrozenYear
from analysis.recompute import pruning, saved
from analysis.recompute.schedule import run_in_order
from tests.support.methods import doubling
from tests.support.records import MANAGER

NOW = dt.datetime(2026, 6, 30, 12, tzinfo=dt.UTC)


def test_the_newest_are_kept_then_one_a_day_then_one_a_month(monkeypatch):
    monkeypatch.setattr(pruning, "NEWEST_KEPT", 2)
    times = ["01-05T08", "01-20T08", "01-25T08", "02-01T08", "06-01T08", "06-01T09", "06-02T08"]
    times += ["06-30T08", "06-30T09", "06-30T10"]
    runs = [
        (pk, dt.datetime.fromisoformat(f"2026-{time}:00Z"), "failed" if pk == 3 else "")
        for pk, time in enumerate(times, start=1)
    ]

    assert pruning.worth_keeping(runs, NOW) == {2, 4, 6, 7, 9, 10}


def test_a_frozen_run_is_spared(program, monkeypatch):
    monkeypatch.setattr(pruning, "NEWEST_KEPT", 2)
    analysis = doubling(monkeypatch, program, "first")
    made = []
    for number in range(6):
        saved.request_run(analysis, MANAGER)
        run_in_order(analysis.pk)
        made.append(analysis.runs.latest("pk"))
        analysis.runs.update(finished_at=NOW)
        if number == 1:
            year = FrozenYear.objects.create(program=program, year=2024, edition=1)
            FrozenRun.objects.create(frozen_year=year, run=made[1], bundle=b"")

    assert list(analysis.runs.order_by("pk")) == [made[1], made[4], made[5]]
