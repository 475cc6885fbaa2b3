"""Restoring into SQLite: a new file is built beside the old, and takes its place when whole."""

import os
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from django.db import DatabaseError, connection, transaction

from fieldlog.core.errors import refusal
from fieldlog.operations.backup import saving, schema

# A database is its file and, after a crash, these beside it.
SUFFIXES = ("", "-wal", "-shm", "-journal")
CACHE_KB = 64_000
IN_USE_WAIT_S = 2


def has_data() -> bool:
    """A file that cannot be read may still hold some."""
    try:
        return _file().exists() and schema.has_programs_or_users()
    except DatabaseError:
        return True


@contextmanager
def replacing(keep_old: bool) -> Iterator[Path | None]:
    """Inside, the connection is to an empty database. Yields where the old one will be kept."""
    live = _file()
    draft = live.with_name(f"{live.name}.restoring")
    _refuse_if_in_use(live)
    _refuse_if_in_use(draft)  # by another restore
    kept = saving.own_path("before-restore", ".sqlite3") if keep_old else None
    live.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    _remove(draft)
    try:
        with _connected_to(draft):
            yield kept
        if kept:
            _keep(live, kept)
        elif has_data():  # It came while the new file was being built.
            raise refusal(None, schema.IN_USE)
        else:
            _refuse_if_in_use(live)
        # The file itself goes only by the rename, so there is never a moment with no database.
        _remove(live, SUFFIXES[1:])
        draft.replace(live)
        saving.sync_folder(live.parent)
    finally:
        _remove(draft)


@contextmanager
def loading(tables: Sequence[schema.Table]) -> Iterator[None]:
    """Empty the tables. Indexes are built, and references checked, once the rows are in."""
    with connection.cursor() as cursor:
        cursor.execute("PRAGMA journal_mode = DELETE")  # A log would hold every page twice.
        cursor.execute(f"PRAGMA cache_size = -{CACHE_KB}")
        with connection.constraint_checks_disabled(), transaction.atomic():
            made = cursor.execute(
                "SELECT type, name, sql FROM sqlite_master "
                "WHERE type IN ('index', 'trigger') AND sql IS NOT NULL"
            ).fetchall()
            for kind, name, _ in made:
                cursor.execute(f"DROP {kind} {connection.ops.quote_name(name)}")
            for table in tables:
                cursor.execute(f"DELETE FROM {table.quoted}")
            yield
            for _, _, definition in made:
                cursor.execute(definition)
            connection.check_constraints()


def _file() -> Path:
    return Path(connection.settings_dict["NAME"]).resolve()


@contextmanager
def _connected_to(path: Path) -> Iterator[None]:
    # The default connection itself, because migrations may use it by name.
    usual = connection.settings_dict["NAME"]
    connection.close()
    connection.settings_dict["NAME"] = path
    try:
        yield
    finally:
        connection.close()
        connection.settings_dict["NAME"] = usual


def _refuse_if_in_use(path: Path) -> None:
    """A server that has the old file open would go on saving records to it."""
    connection.close()
    if not path.exists():
        return
    try:
        with closing(sqlite3.connect(path, timeout=IN_USE_WAIT_S)) as probe:
            probe.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
            raise refusal(None, schema.IN_USE) from None


def _keep(live: Path, kept: Path) -> None:
    _refuse_if_in_use(live)
    try:
        for suffix in SUFFIXES:
            if Path(f"{live}{suffix}").exists():
                _link_or_copy(Path(f"{live}{suffix}"), Path(f"{kept}{suffix}"))
        saving.sync_folder(kept.parent)
        _refuse_if_in_use(live)
    except BaseException:
        _remove(kept)
        raise


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:  # It is on another disk, or on one with no links.
        shutil.copyfile(source, target)
        with target.open("r+b") as file:
            os.fsync(file.fileno())


def _remove(path: Path, suffixes: Sequence[str] = SUFFIXES) -> None:
    for suffix in suffixes:
        Path(f"{path}{suffix}").unlink(missing_ok=True)
