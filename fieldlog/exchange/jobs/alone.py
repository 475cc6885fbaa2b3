"""A program has one import or undoing at a time. Its lock goes when its process does."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError, connection

from fieldlog.core.database import IMPORT_LOCK

LOOK_AGAIN_S = 0.2

_held: ContextVar[frozenset[int]] = ContextVar("programs", default=frozenset())


@contextmanager
def in_program(program_id: int) -> Iterator[None]:
    """Wait for the program's import or undoing, if it has one under way. Not for requests."""
    while True:
        with if_free(program_id) as is_ours:
            if is_ours:
                yield
                return
        time.sleep(LOOK_AGAIN_S)


@contextmanager
def if_free(program_id: int) -> Iterator[bool]:
    """Whether the block has the lock."""
    if program_id in _held.get():
        yield True
        return
    lock = _on_postgresql if connection.vendor == "postgresql" else _on_sqlite
    with lock(program_id) as is_ours:
        token = _held.set(_held.get() | {program_id} if is_ours else _held.get())
        try:
            yield is_ours
        finally:
            _held.reset(token)


@contextmanager
def _on_postgresql(program_id: int) -> Iterator[bool]:
    key = [IMPORT_LOCK, program_id]
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s::int, %s::int)", key)
        (is_ours,) = cursor.fetchone()
    session = connection.connection
    try:
        yield is_ours
    finally:
        if is_ours and connection.connection is session:
            with suppress(DatabaseError), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s::int, %s::int)", key)


@contextmanager
def _on_sqlite(program_id: int) -> Iterator[bool]:
    """An empty database is a lock on a file that works on every system."""
    path = Path(settings.DATA_DIR, "progress", f"program-{program_id}.lock")
    path.parent.mkdir(exist_ok=True)
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as file:
        try:
            file.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
        yield file.in_transaction
