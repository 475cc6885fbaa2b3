import re

import pytest
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from fieldlog.core import versions
from fieldlog.operations.backup import schema


def statements_of(migrate):
    """What it sends to an empty database, which is then left empty."""
    statements = []

    def note(execute, sql, *more):
        if "SAVEPOINT" not in sql:  # Each has a new name.
            statements.append(re.sub(r"\d{4}-\d\d-\d\d[ T][\d:.]+", "now", sql))
        return execute(sql, *more)

    with connection.constraint_checks_disabled(), transaction.atomic():
        with connection.execute_wrapper(note):
            migrate()
        transaction.set_rollback(True)
    return statements


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
def test_rebuilding_fewer_models_sends_what_django_alone_does(request, settings, backend):
    settings.MIGRATION_MODULES = {}  # even with --nomigrations
    request.getfixturevalue(f"scratch_{backend}")
    graph = MigrationLoader(None).graph

    ours = statements_of(lambda: schema.create_tables(graph.nodes))
    djangos = statements_of(lambda: MigrationExecutor(connection).migrate(graph.leaf_nodes()))

    assert len(ours) > 500
    assert ours == djangos


def test_the_quick_look_at_migrations_sees_one_too_many_or_too_few(db):
    recorder = MigrationRecorder(connection)
    assert versions.has_just_these_migrations()
    recorder.record_applied("core", "9999_later")
    assert not versions.has_just_these_migrations()
    recorder.record_unapplied("core", "0001_initial")
    assert not versions.has_just_these_migrations()
    recorder.record_unapplied("core", "9999_later")
    assert not versions.has_just_these_migrations()
