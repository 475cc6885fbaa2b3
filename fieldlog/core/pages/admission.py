"""Which requests of a web process work, and which wait, so that writers never hold up readers.

A request works only while it has one of a few database connections. Readers and writers have
their own. Writers past their program's share wait in its line, holding nothing but a thread.
"""

import io
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connections
from django.urls import Resolver404, resolve

from fieldlog.core.database import SHORT_WAIT_MS, shared_connection
from fieldlog.core.pages.status import LOCKED_OUT, TURNED_AWAY

READERS, WRITERS, WRITERS_OF_A_PROGRAM = 8, 6, 3
MOST_IN_LINES = 200
_READING_METHODS = ("GET", "HEAD", "OPTIONS")

Environ = dict[str, Any]


class Admission:
    """Around the WSGI application."""

    def __init__(self, application: Callable[..., Any]) -> None:
        self._application = application
        self._readers = _Connections(READERS, SHORT_WAIT_MS)
        self._writers = _Connections(WRITERS, round(1000 * settings.LOCK_WAIT_S))
        self._lines = _Lines(settings.LOCK_WAIT_S)

    def __call__(self, environ: Environ, start_response: Callable[..., Any]) -> Iterable[bytes]:
        if environ["REQUEST_METHOD"] in _READING_METHODS:
            first_try = dict(environ)
            answer = self._answer(first_try, self._readers.lent())
            if LOCKED_OUT not in first_try:
                return answer.begin(start_response)
            answer.close()  # It has to write after all, as the first look at a view does.
        # A body that comes slowly must not hold up the program's other writers.
        line = (_program_of(environ), _receive_small_body(environ))
        try:
            answer = self._answer(environ, self._lines.turn(line, environ), self._writers.lent())
        except _NoTurnError:
            environ[TURNED_AWAY] = True
            answer = self._answer(environ, self._readers.lent())
        return answer.begin(start_response)

    def _answer(self, environ: Environ, *needs: Any) -> "_Answer":
        head: list[Any] = []
        with ExitStack() as held:
            for need in needs:
                held.enter_context(need)
            response = self._application(environ, lambda *given: head.extend(given))
            # Only a stream that is not a file may still read the database.
            reads_on = response.streaming and not getattr(response, "file_to_stream", None)
            return _Answer(head, response, held.pop_all() if reads_on else ExitStack())


@dataclass
class _Answer:
    head: list[Any]
    response: Any
    held: ExitStack

    def begin(self, start_response: Callable[..., Any]) -> "_Answer":
        start_response(*self.head)
        return self

    def __iter__(self) -> Iterator[bytes]:
        return iter(self.response)

    def close(self) -> None:
        with self.held:
            self.response.close()


class _NoTurnError(Exception):
    pass


class _Connections:
    def __init__(self, count: int, lock_wait_ms: int) -> None:
        self._idle = [shared_connection(lock_wait_ms) for _ in range(count)]
        self._free = threading.Semaphore(count)

    @contextmanager
    def lent(self) -> Iterator[None]:
        with self._free:
            # The last one used, so that a quiet server opens few.
            connections[DEFAULT_DB_ALIAS] = connection = self._idle.pop()
            try:
                yield
            finally:
                del connections[DEFAULT_DB_ALIAS]
                self._idle.append(connection)


@dataclass
class _Line:
    members: deque[object] = field(default_factory=deque)  # The first few are at work.
    moved_at: float = 0
    stuck_at: float = 0


class _Lines:
    """First come, first served. A line that moves refuses nobody, however long it takes."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._lines: dict[Hashable, _Line] = {}
        self._changed = threading.Condition()

    @contextmanager
    def turn(self, name: Hashable, environ: Environ) -> Iterator[None]:
        member, has_worked = object(), False
        with self._changed:
            room = MOST_IN_LINES - sum(len(line.members) for line in self._lines.values())
            line = self._lines.get(name, _Line())
            if len(line.members) >= room:  # No line takes over half of what the others leave.
                raise _NoTurnError
            line.members.append(member)
            self._lines[name] = line
        try:
            self._wait(line, member)
            has_worked = True
            yield
        finally:
            with self._changed:
                line.members.remove(member)
                if has_worked and LOCKED_OUT in environ:
                    line.stuck_at = time.monotonic()
                elif has_worked:
                    line.moved_at = time.monotonic()
                if not line.members:
                    del self._lines[name]
                self._changed.notify_all()

    def _wait(self, line: _Line, member: object) -> None:
        came_at = time.monotonic()
        with self._changed:
            while line.stuck_at <= came_at:
                if line.members.index(member) < WRITERS_OF_A_PROGRAM:
                    return
                left_s = max(came_at, line.moved_at) + self._patience_s - time.monotonic()
                if left_s <= 0:
                    break
                self._changed.wait(left_s)
        raise _NoTurnError


def _program_of(environ: Environ) -> str | None:
    try:
        return resolve(environ.get("PATH_INFO", "")).kwargs.get("slug")
    except Resolver404:
        return None


def _receive_small_body(environ: Environ) -> bool:
    """Whether the whole request is now here."""
    length = environ.get("CONTENT_LENGTH") or "0"
    if not length.isdecimal() or int(length[:20]) > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
        return False
    environ["wsgi.input"] = io.BytesIO(environ["wsgi.input"].read(int(length[:20])))
    return True
