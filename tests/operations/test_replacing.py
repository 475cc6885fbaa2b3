"""The moment at which a restore takes the old database's place."""

import errno
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from fieldlog.core.errors import RefusedError
from fieldlog.operations.backup import postgresql, saving, sqlite


@pytest.fixture(autouse=True)
def own_settings(settings, tmp_path):
    settings.MIGRATION_MODULES = {}  # even with --nomigrations
    settings.BACKUP_DIR = tmp_path / "backups"


@pytest.fixture
def live(scratch_sqlite):
    return scratch_sqlite


@pytest.fixture
def server(scratch_postgresql):
    """A connection that `restore` does not see, to a database with one empty table."""
    MigrationRecorder(connection).record_applied("core", "0001_initial")
    with psycopg.connect(scratch_postgresql, autocommit=True) as other:
        other.execute("SET lock_timeout = 50; CREATE TABLE core_program (slug text)")
        yield other


def add_program(path, slug):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"CREATE TABLE core_program AS SELECT '{slug}' AS slug")


def slug_in(path):
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
        return database.execute("SELECT slug FROM core_program").fetchone()[0]


def restore_on_sqlite(keep_old, meanwhile=lambda: None):
    with sqlite.replacing(keep_old) as kept:
        connection.cursor().execute("CREATE TABLE core_program AS SELECT 'new' AS slug")
        meanwhile()
    return kept


def failing(error):
    def fail(*_):
        raise error

    return fail


def test_an_interrupted_swap_leaves_the_old_database_in_its_place(live, monkeypatch):
    add_program(live, "old")
    monkeypatch.setattr(Path, "replace", failing(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        restore_on_sqlite(keep_old=True)
    assert slug_in(live) == "old"


def test_the_old_database_is_kept_on_another_disk_or_not_replaced(live, monkeypatch, settings):
    def fill_the_disk(_, target):
        Path(target).write_bytes(b"SQLite")
        raise OSError(errno.ENOSPC, "No space left on device")

    add_program(live, "old")
    monkeypatch.setattr(Path, "hardlink_to", failing(OSError(errno.EXDEV, "Cross-device link")))
    with monkeypatch.context() as patch:
        patch.setattr("shutil.copyfile", fill_the_disk)
        with pytest.raises(OSError, match="No space"):
            restore_on_sqlite(keep_old=True)
    assert (slug_in(live), list(settings.BACKUP_DIR.iterdir())) == ("old", [])

    kept = restore_on_sqlite(keep_old=True)
    assert (slug_in(live), slug_in(kept)) == ("new", "old")


def test_data_that_comes_during_a_restore_is_not_overwritten(live):
    with pytest.raises(RefusedError, match="Stop its server"):
        restore_on_sqlite(keep_old=False, meanwhile=lambda: add_program(live, "late"))
    assert slug_in(live) == "late"


def test_a_second_restore_leaves_the_first_alone(live, monkeypatch):
    monkeypatch.setattr(sqlite, "IN_USE_WAIT_S", 0)
    draft = live.with_name("live.sqlite3.restoring")
    with closing(sqlite3.connect(draft)) as first:
        first.executescript("BEGIN; CREATE TABLE core_program (slug)")
        with pytest.raises(RefusedError, match="is running"):
            restore_on_sqlite(keep_old=False)
        assert (draft.exists(), live.exists()) == (True, False)


def test_a_damaged_database_is_named_plainly_and_kept(live, tmp_path):
    live.write_bytes(b"damaged" * 1000)
    for arguments in (["backup", tmp_path / "new.zip"], ["setup"]):
        with pytest.raises(CommandError, match="not a database"):
            call_command(*arguments)
    assert sqlite.has_data()
    assert restore_on_sqlite(keep_old=True).read_bytes() == b"damaged" * 1000
    assert slug_in(live) == "new"


def test_nothing_is_saved_between_the_kept_copy_and_the_restore(server, monkeypatch):
    def write(*_):
        server.execute("INSERT INTO core_program VALUES ('late')")

    monkeypatch.setattr(saving, "back_up", write)
    with pytest.raises(psycopg.errors.LockNotAvailable), postgresql.replacing(keep_old=True):
        pytest.fail("The write was saved, and then dropped.")
    write()
    with pytest.raises(RefusedError, match="Stop its server"), postgresql.replacing(keep_old=False):
        pytest.fail("A program that came after the first look was dropped.")


def test_a_view_on_the_old_tables_is_named_and_left(server):
    server.execute("CREATE VIEW for_r AS SELECT slug FROM core_program")
    with pytest.raises(RefusedError, match="view for_r"), postgresql.replacing(keep_old=False):
        pytest.fail("The view was dropped.")
    assert server.execute("SELECT * FROM for_r").fetchall() == []
