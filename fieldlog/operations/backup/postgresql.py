"""Restoring into PostgreSQL: the old tables go and the new ones come in one transaction."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from django.db import InternalError, connection, transaction

from fieldlog.core.database import UPGRADE_LOCK, hold_lock
from fieldlog.core.errors import refusal
from fieldlog.core.versions import applied_migrations, unknown
from fieldlog.operations.backup import saving, schema

# A process that has just ended keeps its connection for a moment.
IN_USE_CHECKS, IN_USE_PAUSE_S = 20, 0.25

# Each query gives what drops a thing and what makes it again. They are made in the reverse order.
BUILT_AFTERWARDS = (
    """SELECT format('ALTER TABLE %%s DISABLE TRIGGER %%I', tgrelid::regclass, tgname),
              format('ALTER TABLE %%s ENABLE TRIGGER %%I', tgrelid::regclass, tgname)
       FROM pg_trigger WHERE NOT tgisinternal AND tgrelid = ANY(%s::regclass[])""",
    """SELECT format('ALTER TABLE %%s DROP CONSTRAINT %%I', conrelid::regclass, conname),
              format('ALTER TABLE %%s ADD CONSTRAINT %%I %%s',
                     conrelid::regclass, conname, pg_get_constraintdef(oid))
       FROM pg_constraint WHERE contype IN ('f', 'u') AND conrelid = ANY(%s::regclass[])
       ORDER BY contype""",
    """SELECT format('DROP INDEX %%s', indexrelid::regclass), pg_get_indexdef(indexrelid)
       FROM pg_index WHERE indrelid = ANY(%s::regclass[])
       AND indexrelid NOT IN (SELECT conindid FROM pg_constraint)""",
)

has_data = schema.has_programs_or_users


@contextmanager
def replacing(keep_old: bool) -> Iterator[Path | None]:
    """Inside, none of Fieldlog's tables exist. Yields where the old data is kept."""
    _refuse_if_in_use()
    with transaction.atomic():
        hold_lock(UPGRADE_LOCK)
        old = _locked_tables()
        if not keep_old and has_data():
            raise refusal(None, schema.IN_USE)
        kept = saving.own_path("before-restore") if keep_old else None
        if kept:
            saving.back_up(kept)
        if old:
            _drop(old)
        yield kept


def _locked_tables() -> str:
    """An idle server has no connection to see it by, and could write after the copy is kept."""
    migrations = applied_migrations()
    if unknown(migrations):
        message = "A later Fieldlog has upgraded this database. Restore into a new, empty one."
        raise refusal(None, message)
    if not migrations:
        return ""
    own = {"django_migrations", *(table.name for table in schema.tables_after(migrations))}
    present = sorted(own.intersection(connection.introspection.table_names()))
    names = ", ".join(map(connection.ops.quote_name, present))
    with connection.cursor() as cursor:
        cursor.execute(f"LOCK TABLE {names}")
    return names


def _drop(names: str) -> None:
    try:
        with connection.cursor() as cursor:
            cursor.execute(f"DROP TABLE {names}")
    except InternalError as error:  # such as a view that an analyst made
        cause = " ".join(str(error).partition("HINT:")[0].split())[:400]
        message = f"Nothing was changed: {cause}. Remove those, or restore into a new database."
        raise refusal(None, message) from error


@contextmanager
def loading(tables: Sequence[schema.Table]) -> Iterator[None]:
    """Empty the tables. Indexes are built, and references checked, once the rows are in."""
    names = [table.quoted for table in tables]
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")  # for rows that a migration wrote
        steps = []
        for query in BUILT_AFTERWARDS:
            steps += cursor.execute(query, [names]).fetchall()
        for drop, _ in steps:
            cursor.execute(drop)
        for name in names:
            cursor.execute(f"DELETE FROM {name}")
        yield
        for _, make in reversed(steps):
            cursor.execute(make)
        for table in tables:
            _continue_ids(table)
        cursor.execute(f"ANALYZE {', '.join(names)}")


def _continue_ids(table: schema.Table) -> None:
    if any(c.name == table.key and c.type.endswith("AutoField") for c in table.columns):
        last = f"max({connection.ops.quote_name(table.key)})"
        with connection.cursor() as cursor:
            cursor.execute(
                f"SELECT setval(pg_get_serial_sequence(%s, %s), {last}) FROM {table.quoted}",
                [table.quoted, table.key],
            )


def _refuse_if_in_use() -> None:
    others = (
        "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() "
        "AND application_name = 'fieldlog' AND pid <> pg_backend_pid()"
    )
    with connection.cursor() as cursor:
        for _ in range(IN_USE_CHECKS):
            if not cursor.execute(others).fetchone():
                return
            time.sleep(IN_USE_PAUSE_S)
    raise refusal(None, schema.IN_USE)
