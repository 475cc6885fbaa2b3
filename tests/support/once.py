"""Build records once in each test process, and give later tests a copy of the rows."""

import functools
import hashlib
import pickle

from django.apps import apps
from django.db import connection, models, transaction


def built_once(build):
    """For a fixture or helper whose only effect is on the database, and that ignores the clock.

    It runs again for other arguments, or if the database held anything else before it.
    """
    built = {}

    @functools.wraps(build)
    def from_copy(*arguments, **named):
        before = _rows()
        given = [_identity(value) for value in (*arguments, *named, *named.values())]
        key = hashlib.sha256(repr((given, before)).encode()).digest()
        if key not in built:
            outcome = build(*arguments, **named)
            built[key] = pickle.dumps(outcome), _rows()
            return outcome
        outcome, after = built[key]
        _replace(before, after)
        return pickle.loads(outcome)

    return from_copy


def _identity(value):
    return (type(value), value.pk) if isinstance(value, models.Model) else value


@functools.cache
def _which_have_rows():
    own = (m for m in apps.get_models() if m._meta.model_name not in ("contenttype", "permission"))
    tables = sorted({model._meta.db_table for model in own if model._meta.managed})
    return " UNION ALL ".join(f"SELECT '{t}' WHERE EXISTS (SELECT 1 FROM {t})" for t in tables)


@functools.cache
def _numbered():
    return {model._meta.db_table for model in apps.get_models() if model._meta.auto_field}


def _rows():
    with connection.cursor() as cursor:
        cursor.execute(_which_have_rows())
        return {table: _read(cursor, table) for (table,) in sorted(cursor.fetchall())}


def _read(cursor, table):
    if connection.vendor == "sqlite":
        return cursor.execute(f"SELECT * FROM {table}").fetchall()
    with cursor.copy(f"COPY {table} TO STDOUT") as copy:
        return b"".join(copy)


def _replace(before, after):
    with transaction.atomic(), connection.cursor() as cursor:
        for table in (t for t in {**before, **after} if before.get(t) != after.get(t)):
            if table in before:
                cursor.execute(f"DELETE FROM {table}")
            if rows := after.get(table):
                _write(cursor, table, rows)


def _write(cursor, table, rows):
    if connection.vendor == "sqlite":
        cursor.executemany(f"INSERT INTO {table} VALUES ({', '.join(['%s'] * len(rows[0]))})", rows)
        return
    with cursor.copy(f"COPY {table} FROM STDIN") as copy:
        copy.write(rows)
    if table in _numbered():  # A test may have set its sequence back, which no rollback undoes.
        sequence = f"pg_get_serial_sequence('{table}', 'id')"
        cursor.execute(
            f"SELECT setval({sequence}, GREATEST(nextval({sequence}), MAX(id))) FROM {table}"
        )
