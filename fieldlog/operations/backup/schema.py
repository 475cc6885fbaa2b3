"""Which tables a database has, going by the migrations that it has had."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.models import Field

from fieldlog.config._migrating import rebuild_fewer_models
from fieldlog.core.versions import Migration

# Live logins, which would let whoever has the file in; and the progress of running imports.
LEFT_OUT = frozenset({"django_session", "exchange_pulse"})
IN_USE = "Fieldlog is running on this database. Stop its server and workers, and try again."


@dataclass(frozen=True)
class Column:
    name: str
    type: str  # Django's name for the field's class; a foreign key has that of its target


@dataclass(frozen=True)
class Table:
    name: str
    key: str
    columns: tuple[Column, ...]

    @property
    def quoted(self) -> str:
        return connection.ops.quote_name(self.name)


def tables_after(migrations: Iterable[Migration]) -> list[Table]:
    """From the models as they were then, so that an older database is read as what it is."""
    loader = MigrationLoader(connection)
    nodes: Any = [migration for migration in migrations if migration in loader.graph.nodes]
    models = loader.project_state(nodes).apps.get_models(include_auto_created=True)
    tables = [
        Table(
            meta.db_table,
            str(meta.pk.column),
            tuple(
                Column(str(field.column), _type_of(field))
                for field in meta.local_concrete_fields
                if not field.generated
            ),
        )
        for meta in (model._meta for model in models)
        if meta.managed and not meta.proxy
    ]
    return sorted(tables, key=lambda table: table.name)


def create_tables(migrations: Iterable[Migration]) -> None:
    """In an empty database."""
    executor, wanted = MigrationExecutor(connection), set(migrations)
    latest = executor.loader.graph.leaf_nodes()
    steps = executor.migration_plan(latest, clean_start=True)
    plan = [(one, back) for one, back in steps if (one.app_label, one.name) in wanted]
    rebuild_fewer_models(plan)
    executor.migrate(latest, plan)


def _type_of(field: "Field[Any, Any]") -> str:
    while field.is_relation:
        field = field.target_field  # type: ignore[attr-defined]
    return field.get_internal_type()


def has_programs_or_users() -> bool:
    """Everything else belongs to one of these."""
    present = {"core_program", "auth_user"}.intersection(connection.introspection.table_names())
    with connection.cursor() as cursor:
        return any(cursor.execute(f"SELECT 1 FROM {name} LIMIT 1").fetchone() for name in present)
