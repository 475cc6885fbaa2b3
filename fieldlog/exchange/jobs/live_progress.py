"""A worker's progress, which others can read while its transaction is still open.

It also shows that the worker lives. PostgreSQL takes it on a second connection. SQLite has one
writer at a time, but all its processes share a machine, so there it is a file.
"""

import datetime as dt
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError, connection
from django.utils import timezone

from fieldlog.exchange.models import Pulse

BEAT_EVERY_S = 0.5


@contextmanager
def beating(batch_id: int) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done."""
    pulse, stop = Pulse(batch_id=batch_id, share=0), threading.Event()

    def beat() -> None:
        while True:
            with suppress(OSError, DatabaseError):
                _write(pulse)
            if stop.wait(BEAT_EVERY_S):
                break
        with suppress(OSError, DatabaseError):
            _clear(batch_id)
        connection.close()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield lambda share: setattr(pulse, "share", share)
    finally:
        stop.set()
        thread.join()


def latest(batch_id: int) -> Pulse | None:
    if connection.vendor == "postgresql":
        return Pulse.objects.filter(pk=batch_id).first()
    try:
        path = _file(batch_id)
        at = dt.datetime.fromtimestamp(path.stat().st_mtime, dt.UTC)
        return Pulse(batch_id=batch_id, share=float(path.read_text()), at=at)
    except (OSError, ValueError):
        return None


def _file(batch_id: int) -> Path:
    return Path(settings.DATA_DIR, "progress", f"import-{batch_id}")


def _write(pulse: Pulse) -> None:
    if connection.vendor == "postgresql":
        pulse.at = timezone.now()
        pulse.save()
        return
    path = _file(pulse.batch_id)
    path.parent.mkdir(exist_ok=True)
    path.with_suffix(".new").write_text(str(pulse.share))
    path.with_suffix(".new").replace(path)


def _clear(batch_id: int) -> None:
    if connection.vendor == "postgresql":
        Pulse.objects.filter(pk=batch_id).delete()
    else:
        _file(batch_id).unlink(missing_ok=True)
