"""Open pages ask each second whether anything has changed."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from typing import Any

from django.db.models import Q
from django.utils import timezone

from analysis.models import SavedAnalysis
from fieldlog.core.pages.base import ProgramRequest
from fieldlog.core.workers import heartbeats

LONG_WAIT = dt.timedelta(seconds=30)


def live_context(analyses: Sequence[SavedAnalysis]) -> dict[str, Any]:
    """The signature changes whenever the page should, so that polling is cheap."""
    is_stuck, silence = _is_stuck(analyses), heartbeats.recent_silence()
    states = [
        (
            *(a.pk, a.title, a.state, a.last_run_id, a.awaits_quiet),
            *(a.progress, a.progress_step, a.is_what_if, a.verdict_on),
        )
        for a in analyses
    ]
    signature = hashlib.sha256(repr((states, is_stuck, silence)).encode()).hexdigest()[:16]
    return {"signature": signature, "is_stuck": is_stuck, "silence": silence}


def is_unchanged(request: ProgramRequest, live: dict[str, Any]) -> bool:
    return bool(request.htmx) and request.GET.get("seen") == live["signature"]


def _is_stuck(analyses: Sequence[SavedAnalysis]) -> bool:
    waiting = [a.not_before or a.changed_at for a in analyses if a.is_waiting]
    if not waiting or timezone.now() - min(waiting) <= LONG_WAIT:
        return False
    # A worker that is busy, with any program, will come to it. So will one that was just stopped.
    now = timezone.now()
    just_cancelled = Q(last_run__cancelled=True, last_run__started_at__gt=now - LONG_WAIT)
    return not SavedAnalysis.objects.filter(Q(lease_until__gt=now) | just_cancelled).exists()
