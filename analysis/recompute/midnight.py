"""When a program's date changes, mark stale the analyses whose results change with it."""

import datetime as dt

from analysis.models import SavedAnalysis
from analysis.recompute.queue import live, mark_stale
from analysis.recompute.saved import with_runs
from fieldlog.core.models import Program

_looked: dict[int, dt.date] = {}  # by program: the last day on which this process did


def sweep() -> None:
    for program in Program.objects.only("time_zone"):
        today = program.today()
        if _looked.get(program.pk) != today:
            mark_outdated(program)
            _looked[program.pk] = today


def mark_outdated(program: Program) -> None:
    """Safe to repeat: a result is never older than its last mark, and marking makes that today."""

    def marked_on(analysis: SavedAnalysis) -> dt.date:
        return analysis.changed_at.astimezone(program.zone).date()

    def is_older(analysis: SavedAnalysis) -> bool:
        return marked_on(analysis) < program.today()

    outdated = [
        analysis.pk
        for analysis in with_runs(live()).filter(program=program)
        # One that failed or was cancelled already says that it is out of date, and stays put.
        if analysis.state not in ("failed", "cancelled")
        and is_older(analysis)
        and (changes := analysis.method.changes_with_date)
        and changes(analysis.program, analysis.settings, marked_on(analysis))
    ]
    if outdated:
        mark_stale(live().filter(pk__in=outdated), is_older, after_quiet=True)
