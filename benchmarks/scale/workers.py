"""Recompute every quick analysis of many programs, with one worker and with two."""

import time
from argparse import Namespace

from django.db.models import QuerySet
from django.utils import timezone

from analysis.models import SavedAnalysis
from analysis.recompute.queue import mark_stale
from benchmarks.scale import harness
from benchmarks.scale.harness import stale, verdict
from fieldlog.core.models import Program
from tests.support.live import wait_for

TARGET_SHARE = 0.6


def measure(program: Program, options: Namespace) -> None:
    # No slow worker runs here, and what rests on a slow analysis would wait for it.
    harness.on_queue("slow").update(removed_at=timezone.now())
    analyses, seconds = harness.on_queue("quick"), []
    with harness.processes() as installation:
        for _ in range(2):
            installation.start("worker", "--queue", "quick", "--workers", "1")
            wait_for(lambda: not stale(analyses).exists(), "earlier work", 3600)
            _recompute(analyses.filter(program=program))  # while the new worker warms up
            seconds.append(_recompute(analyses))
    one, two = seconds
    title = f"{analyses.count()} analyses of {Program.objects.count()} programs, each"
    harness.heading(program, title)
    print(f"failed runs  {sum(bool(analysis.error) for analysis in analyses.all())}")
    print(f"one worker   {one:6.1f} s\ntwo workers  {two:6.1f} s")
    print(f"share        {two / one:6.2f} (target: within {TARGET_SHARE}): ", end="")
    print(verdict(two <= TARGET_SHARE * one))


def _recompute(analyses: QuerySet[SavedAnalysis]) -> float:
    """From the first run's start, since the workers' sweep takes a moment to find the work."""
    mark_stale(analyses, requested=True)
    analyses.update(queued_at=None)  # This process does not know the workers' broker.
    count = analyses.count()
    wait_for(lambda: stale(analyses).filter(lease_until=None).count() < count, "a run", 600)
    started = time.perf_counter()
    wait_for(lambda: not stale(analyses).exists(), "the runs", 3600)
    return time.perf_counter() - started
