"""Find out what a write would do, by doing it where it holds nobody up, and throwing it away."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any, TypeVar

from django.apps import apps
from django.db import OperationalError, connection, transaction

from fieldlog.core.database import IS_REHEARSAL
from fieldlog.core.models import CodedName

Outcome = TypeVar("Outcome")

MOST_TRIES = 5
RETRY_AFTER_S = 0.3
# Below PostgreSQL's second for finding a deadlock, whose loser could be the real write.
LONGEST_WAIT_MS = 200
# Every write changes its program's row in these, and many add the same names as a sheet does. So a
# rehearsal has its own copies of these, and of the tables of names.
_BUSY_MODELS = ("core.Tally", "sampling.UsualValues")
_MET_A_WRITER = ("55P03", "40P01", "40001")  # it waited too long, deadlocked, or was overtaken


class InTheWayError(OperationalError):
    """A real write wants a row that the rehearsal has, or has one that it wants."""


def rehearsed(work: Callable[[], Outcome]) -> Outcome:
    """What `work` returns under `rehearsing`. It starts again if it had to make way."""
    for _ in range(MOST_TRIES - 1):
        with suppress(InTheWayError), rehearsing():
            return work()
        time.sleep(RETRY_AFTER_S)
    with rehearsing():
        return work()


@contextmanager
def rehearsing() -> Iterator[None]:
    """Writes inside take no write lock, mark no analysis stale, and are thrown away.

    On SQLite they go to a private copy of the file. On PostgreSQL they are never committed, and
    InTheWayError ends them if they meet a real write at a row, such as a fish that both correct.
    """
    apart = _on_postgresql if connection.vendor == "postgresql" else _on_sqlite
    token = IS_REHEARSAL.set(True)
    try:
        with apart():
            yield
            transaction.set_rollback(True)
    finally:
        IS_REHEARSAL.reset(token)


def leave_if_in_the_way() -> None:
    """A long rehearsal calls this every second or so."""
    if connection.vendor != "postgresql":
        return
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT 1 FROM pg_locks "
            "WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"
        )
        if cursor.fetchone():
            raise InTheWayError("Others are writing the same records.")


@contextmanager
def _on_postgresql() -> Iterator[None]:
    is_outermost = not connection.in_atomic_block
    names = [model for model in apps.get_models() if issubclass(model, CodedName)]
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            if is_outermost:  # Records that came later could refer to names that its copies lack.
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            cursor.execute(f"SET LOCAL lock_timeout = {LONGEST_WAIT_MS}")
            for table in (
                model._meta.db_table for model in (*map(apps.get_model, _BUSY_MODELS), *names)
            ):
                # A temporary table hides the one of its name.
                cursor.execute(f"CREATE TEMP TABLE rehearsed (LIKE {table} INCLUDING ALL)")
                cursor.execute(f"INSERT INTO rehearsed SELECT * FROM {table}")
                cursor.execute(
                    "SELECT setval(pg_get_serial_sequence('rehearsed', 'id'), MAX(id)) "
                    "FROM rehearsed"
                )
                cursor.execute(f"ALTER TABLE rehearsed RENAME TO {table}")
            yield
    except OperationalError as error:
        if getattr(error.__cause__, "sqlstate", "") in _MET_A_WRITER:
            raise InTheWayError("Others are writing the same records.") from error
        raise


@contextmanager
def _on_sqlite() -> Iterator[None]:
    if connection.in_atomic_block:  # The caller has the lock, and changes that a copy would lack.
        with transaction.atomic():
            yield
        return
    connection.ensure_connection()
    wrapper: Any = connection
    real = wrapper.connection
    # A database with no name is a temporary file, which goes even if the process is killed.
    nameless = {**wrapper.get_connection_params(), "database": ""}
    with closing(wrapper.get_new_connection(nameless)) as copy:
        copy.isolation_level = None
        with connection.wrap_database_errors:
            copy.execute("PRAGMA synchronous = OFF")
            real.backup(copy)
            real.execute("PRAGMA shrink_memory")  # The whole file went through its cache.
        wrapper.connection = copy
        try:
            with transaction.atomic():
                yield
        finally:
            wrapper.connection = real
