"""Which stored runs are kept."""

import datetime as dt
from collections.abc import Sequence

from django.utils import timezone

from analysis.models import FrozenRun, RunFile, SavedAnalysis
from fieldlog.core.database import chunks

NEWEST_KEPT = 30
DAILY_FOR = dt.timedelta(days=90)


def worth_keeping(runs: Sequence[tuple[int, dt.datetime, str]], now: dt.datetime) -> set[int]:
    """Of (id, finish, error): the newest, then the last good one of each day or month."""
    newest_first = sorted(runs, reverse=True)
    last_of_period: dict[dt.date | tuple[int, int], int] = {}
    for pk, finished, error in newest_first:
        if not error:
            is_recent = now - finished < DAILY_FOR
            last_of_period.setdefault(
                finished.date() if is_recent else (finished.year, finished.month), pk
            )
    return {*(pk for pk, _, _ in newest_first[:NEWEST_KEPT]), *last_of_period.values()}


def prune(analysis: SavedAnalysis) -> None:
    """Call with the analysis's row locked, so that no run is frozen meanwhile."""
    frozen = FrozenRun.objects.filter(run__analysis=analysis).values_list("run_id", flat=True)
    spared = {*frozen, *filter(None, (analysis.good_run_id, analysis.last_run_id))}
    RunFile.objects.filter(run__analysis=analysis).exclude(run_id__in=spared).delete()
    runs = list(analysis.runs.values_list("pk", "finished_at", "error"))
    doomed = {pk for pk, _, _ in runs} - worth_keeping(runs, timezone.now()) - spared
    for some in chunks(doomed):
        analysis.runs.filter(pk__in=some).only("pk").delete()
