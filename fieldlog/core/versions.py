"""Whether this version of Fieldlog, or a later one, has upgraded the database."""

import pkgutil
from collections.abc import Iterable
from importlib.util import find_spec

from django.apps import apps
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from fieldlog.core.errors import refusal

Migration = tuple[str, str]


def applied_migrations() -> list[Migration]:
    return sorted(MigrationRecorder(connection).applied_migrations())


def has_just_these_migrations() -> bool:
    """By the names of their files, which is quicker than loading them."""
    packages = {app.label: find_spec(f"{app.name}.migrations") for app in apps.get_app_configs()}
    return applied_migrations() == sorted(
        (label, module.name)
        for label, package in packages.items()
        if package
        for module in pkgutil.iter_modules(package.submodule_search_locations or [])
    )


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
