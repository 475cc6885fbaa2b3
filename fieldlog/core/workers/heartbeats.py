"""Each worker says that it lives, through the broker: a key in Redis, or a file beside the queue.

Not through the database, where a long import on SQLite would silence every worker.
"""

import datetime as dt
import json
import os
import socket
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import redis
from django.conf import settings
from django.utils import timezone
from redis.backoff import NoBackoff
from redis.retry import Retry

from fieldlog import __version__

BEAT_EVERY_S = 5
SILENCE = dt.timedelta(seconds=30)  # after which a worker is taken for dead
REDIS_PREFIX = "fieldlog:"  # as Celery's keys have
REDIS_KEY = f"{REDIS_PREFIX}workers"
REDIS_TIMEOUT_S = 0.5


@dataclass(frozen=True)
class Heartbeat:
    queue: str
    host: str
    pid: int
    version: str
    busy: bool
    started_at: dt.datetime
    at: dt.datetime

    @classmethod
    def read(cls, text: str | bytes) -> "Heartbeat | None":
        try:
            said = json.loads(text)
            times = {name: dt.datetime.fromisoformat(said[name]) for name in ("started_at", "at")}
            return cls(**said | times)
        except (ValueError, TypeError, KeyError):
            return None


def beat(queue: str, started_at: dt.datetime, busy: bool) -> None:
    """Never fails: a beat that is lost only makes the worker look dead for a while."""
    host, pid = socket.gethostname(), os.getpid()
    heartbeat = Heartbeat(queue, host, pid, __version__, busy, started_at, timezone.now())
    name, text = f"{host}-{pid}", json.dumps(asdict(heartbeat), default=str)
    with suppress(OSError, redis.RedisError):
        if settings.REDIS_URL:
            with _redis() as client:
                client.hset(REDIS_KEY, name, text)
        else:
            _folder().mkdir(parents=True, exist_ok=True)
            draft = _folder() / f"{name}.part"
            draft.write_text(text)
            draft.replace(_folder() / f"{name}.json")


def living() -> list[Heartbeat] | None:
    """The workers heard from lately, or None if the broker cannot be reached. Forgets the rest."""
    try:
        if settings.REDIS_URL:
            with _redis() as client:
                said = dict(client.hscan_iter(REDIS_KEY))
                heard = {name: _if_recent(text) for name, text in said.items()}
                if silent := [name for name, heartbeat in heard.items() if not heartbeat]:
                    client.hdel(REDIS_KEY, *silent)
            beats = list(heard.values())
        else:
            beats = [_read_or_forget(path) for path in _folder().glob("*.json")]
    except (OSError, redis.RedisError):
        return None
    return sorted(filter(None, beats), key=lambda one: (one.queue, one.host, one.pid))


def tasks_wait_in(queue: str) -> bool:
    """Only Redis is asked, as the file queue has no connection to lose."""
    if settings.REDIS_URL:
        with suppress(OSError, redis.RedisError), _redis() as client:
            return bool(client.llen(REDIS_PREFIX + queue))
    return False


def _if_recent(text: str | bytes) -> Heartbeat | None:
    heartbeat = Heartbeat.read(text)
    return heartbeat if heartbeat and timezone.now() - heartbeat.at < SILENCE else None


def _read_or_forget(path: Path) -> Heartbeat | None:
    with suppress(FileNotFoundError):
        if heartbeat := _if_recent(path.read_bytes()):
            return heartbeat
        path.unlink()
    return None


def _folder() -> Path:
    return Path(settings.QUEUE_DIR, "workers")


def _redis() -> redis.Redis:
    return redis.Redis.from_url(
        settings.REDIS_URL,
        socket_timeout=REDIS_TIMEOUT_S,
        socket_connect_timeout=REDIS_TIMEOUT_S,
        retry=Retry(NoBackoff(), 0),
    )
