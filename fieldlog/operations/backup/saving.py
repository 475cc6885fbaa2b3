"""Write a backup of one moment of the database, while others go on writing to it."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO

from django.conf import settings
from django.db import connection
from django.utils import timezone

from fieldlog import __version__
from fieldlog.core.database import consistent_read, is_migrated
from fieldlog.core.errors import refusal
from fieldlog.core.versions import applied_migrations, refuse_a_later_database
from fieldlog.operations.backup import archive, rows, schema
from fieldlog.operations.backup.archive import Contents, Manifest, Progress


def dated_path(folder: Path, label: str, suffix: str = ".zip") -> Path:
    return folder / f"{label}-{timezone.now():%Y%m%dT%H%M%S}Z{suffix}"


def own_path(label: str, suffix: str = ".zip") -> Path:
    """For a copy that Fieldlog makes unasked."""
    settings.BACKUP_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    return dated_path(settings.BACKUP_DIR, label, suffix)


def back_up(path: Path, replace: bool = False, progress: Progress = lambda share: None) -> Manifest:
    """The file appears only once it is whole, on the disk, and has been read back."""
    _check_place(path, replace)
    # Only its owner can read it, as it holds anglers' details.
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=f"{path.name}.", suffix=".part")
    draft = Path(name)
    try:
        with os.fdopen(handle, "w+b") as file:
            _write(file, progress)
            file.flush()
            os.fsync(file.fileno())
        manifest = archive.verify(draft)
        _check_place(path, replace)
        draft.replace(path)
        sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)
    return manifest


def sync_folder(folder: Path) -> None:
    """So that a file's new name outlasts a power cut."""
    with suppress(OSError):  # Windows and some network disks cannot.
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def before_upgrade() -> Path | None:
    """Back up an embedded database that is about to be migrated."""
    if connection.vendor != "sqlite" or not applied_migrations() or is_migrated():
        return None
    try:
        path = own_path(f"before-{__version__}")
        back_up(path)
    except OSError as error:
        raise refusal(
            None,
            f"The database was not upgraded, as it cannot be backed up to {settings.BACKUP_DIR}: "
            f"{error.strerror}. Mend that, or back it up elsewhere and run `setup --no-backup`.",
        ) from error
    return path


def _check_place(path: Path, replace: bool) -> None:
    if not path.parent.is_dir():
        raise refusal(None, f"There is no folder {path.parent}.")
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return
    if not (path.is_file() and archive.is_backup(path)):
        raise refusal(None, f"{path} exists and is not a backup. Choose another name.")
    if not replace:
        raise refusal(None, f"{path} exists. Choose another name, or add --replace.")


def _write(file: IO[bytes], progress: Progress) -> None:
    with consistent_read():
        made_at, migrations = timezone.now(), applied_migrations()
        if not migrations:
            raise refusal(None, "The database is empty, so there is nothing to back up.")
        refuse_a_later_database()
        tables = [t for t in schema.tables_after(migrations) if t.name not in schema.LEFT_OUT]
        # The counts come from the database, and `verify` holds the file to them.
        contents = {
            table.name: Contents([column.name for column in table.columns], rows.count(table))
            for table in tables
        }
        manifest = Manifest(
            made_at.isoformat(), __version__, connection.display_name, migrations, contents
        )
        writer, done, total = archive.Writer(file), 0, manifest.rows
        with writer.zip:
            for table in tables:
                with writer.table(table.name) as member:
                    for some in rows.read(table, lambda: member.next_rows):
                        member.add(some)
                        done += len(some)
                        progress(done / total)
            writer.finish(manifest)
