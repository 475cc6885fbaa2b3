"""Whether a later version of Fieldlog has upgraded the database."""

from collections.abc import Iterable

from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from fieldlog.core.errors import refusal

Migration = tuple[str, str]


def applied_migrations() -> list[Migration]:
    return sorted(MigrationRecorder(connection).applied_migrations())


def unknown(migrations: Iterable[Migration]) -> list[Migration]:
    """Those that only a later version has."""
    loader = MigrationLoader(None)
    known = set(loader.disk_migrations)
    known.update(old for new in loader.disk_migrations.values() for old in new.replaces)
    return [migration for migration in migrations if migration not in known]


def refuse_a_later_database() -> None:
    """This version would not keep up the tables and columns that it does not know."""
    if later := unknown(applied_migrations()):
        name = ".".join(later[0])
        message = f"A later Fieldlog has upgraded this database ({name}). Use that version."
        raise refusal(None, message)
