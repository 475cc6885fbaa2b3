"""SQLite's log stays short, and is never moved into the database while anyone can write."""

import runpy
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from django.db.utils import ConnectionHandler

from tests.support.live import ROOT

MB = 2**20


@pytest.fixture
def database(tmp_path, monkeypatch, django_db_blocker):
    """With the product's settings, whichever database the suite is on."""
    monkeypatch.delenv("DATABASE_URL", raising=False)
    usual = runpy.run_path(ROOT / "fieldlog/config/settings.py")["DATABASE"]
    made = ConnectionHandler({"default": {**usual, "NAME": tmp_path / "log.sqlite3"}})["default"]
    with django_db_blocker.unblock(), closing(made):
        made.cursor().execute("CREATE TABLE photos (content BLOB)")
        yield made.connection


def file_of(database):
    return database.execute("PRAGMA database_list").fetchone()[2]


def megabytes(database, suffix=""):
    return Path(file_of(database) + suffix).stat().st_size // MB


def save(database, size_mb):
    database.execute("BEGIN IMMEDIATE")
    database.execute("INSERT INTO photos VALUES (zeroblob(?))", [size_mb * MB])
    database.commit()


def test_nobody_can_write_during_a_checkpoint(database):
    could_write = []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            try:
                other.executescript("BEGIN IMMEDIATE; ROLLBACK")
            except sqlite3.OperationalError:
                could_write.append(False)
            else:
                could_write.append(True)

    with closing(sqlite3.connect(file_of(database), timeout=0)) as other:
        database.set_trace_callback(try_to_write)
        save(database, 1)
        save(database, 5)
        other.executescript("BEGIN IMMEDIATE; ROLLBACK")
    assert (could_write, megabytes(database)) == ([False], 6)


def test_sqlite_makes_no_checkpoint_of_its_own(database):
    database.execute("INSERT INTO photos VALUES (zeroblob(?))", [6 * MB])
    assert (megabytes(database), megabytes(database, "-wal")) == (0, 6)


def test_the_log_shrinks_again_after_a_long_read(database):
    with closing(sqlite3.connect(file_of(database))) as reader:
        reader.executescript("BEGIN; SELECT COUNT(*) FROM photos")
        for _ in range(9):
            save(database, 1)
        assert megabytes(database, "-wal") == 9
    for _ in range(9):
        save(database, 1)
    assert megabytes(database, "-wal") == 4
    assert database.execute("SELECT SUM(LENGTH(content)) FROM photos").fetchone() == (18 * MB,)


def test_a_commit_stands_when_another_writer_comes_first(database):
    with closing(sqlite3.connect(file_of(database), isolation_level=None)) as other:
        database.execute("INSERT INTO photos VALUES (zeroblob(?))", [6 * MB])
        other.execute("BEGIN IMMEDIATE")
        database.commit()
        assert megabytes(database) == 0
    database.commit()
    assert megabytes(database) == 6


def test_sqlite_asks_macos_to_reach_the_disk(database):
    assert database.execute("PRAGMA fullfsync").fetchone() == (1,)
