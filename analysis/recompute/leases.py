"""A worker's hold on the analysis that it is running."""

import datetime as dt
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db import Error, connection, transaction
from django.db.models import F
from django.utils import timezone

from analysis.estimators.shared.progress import FitCancelledError, listening
from analysis.recompute.queue import claimable, live

LEASE = dt.timedelta(seconds=15)
PROGRESS_EVERY_S = 1.0
RELEASED = {"lease": None, "lease_until": None, "progress": None, "progress_step": ""}

# Leases whose attempt is still to be given back, because the database was away.
_owed: dict[uuid.UUID, int] = {}


def claim(analysis_id: int) -> uuid.UUID | None:
    give_back_owed()
    lease = uuid.uuid4()
    claimed = (
        claimable()
        .filter(pk=analysis_id)
        .update(
            **{**RELEASED, "lease": lease, "lease_until": timezone.now() + LEASE},
            queued_at=None,
            attempts=F("attempts") + 1,
        )
    )
    return lease if claimed else None


def give_back(analysis_id: int, lease: uuid.UUID) -> None:
    """Release it, and do not count the attempt towards giving up: now, or when that can be done."""
    _owed[lease] = analysis_id
    give_back_owed()


def give_back_owed() -> None:
    for lease in list(_owed):
        if (analysis_id := _owed.pop(lease, None)) is None:
            continue  # The sweep's thread has it.
        row = live().filter(pk=analysis_id)
        try:
            with transaction.atomic():
                row.filter(lease=lease).update(**RELEASED, queued_at=timezone.now())
                row.filter(attempts__gt=0).update(attempts=F("attempts") - 1)
        except Error:
            _owed[lease] = analysis_id


@contextmanager
def holding(analysis_id: int, lease: uuid.UUID) -> Iterator[None]:
    """Renew the lease while this process lives, and store the fit's progress.

    Once the lease is gone, as when someone cancels, the fit's next report ends it.
    """
    done, lost = threading.Event(), threading.Event()
    progress: dict[str, float | str] = {}

    def hear(share_done: float, step: str) -> None:
        if lost.is_set():
            raise FitCancelledError
        progress.update(progress=min(max(float(share_done), 0), 1), progress_step=step[:100])

    def renew() -> None:
        renewed = time.monotonic()
        while not done.wait(PROGRESS_EVERY_S):
            if progress or time.monotonic() - renewed > LEASE.total_seconds() / 5:
                with suppress(Error):
                    held = live().filter(pk=analysis_id, lease=lease)
                    if not held.update(lease_until=timezone.now() + LEASE, **progress.copy()):
                        lost.set()
                    renewed = time.monotonic()
                connection.close()

    threading.Thread(target=renew, daemon=True).start()
    try:
        with listening(hear):
            yield
    finally:
        done.set()
