"""Put a backup in place of the database: all of it, or none."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from django.db import DataError, IntegrityError, connection

from fieldlog.core.errors import refusal
from fieldlog.core.versions import unknown
from fieldlog.operations.backup import archive, postgresql, rows, schema, sqlite
from fieldlog.operations.backup.archive import Manifest, Progress


@dataclass(frozen=True)
class Restored:
    manifest: Manifest
    replaced_data: Path | None  # where the data that was there before is kept


def check(path: Path) -> Manifest:
    """Refuse a file that this version cannot restore. It does not touch the database."""
    manifest = archive.verify(path)
    if unknown(manifest.migrations):
        raise archive.too_new(path, manifest.software_version)
    return manifest


def restore(path: Path, replace: bool = False, progress: Progress = lambda share: None) -> Restored:
    """The database is left at the backup's own migrations, for `setup` to take on from there."""
    manifest = check(path)
    backend = postgresql if connection.vendor == "postgresql" else sqlite
    has_data = backend.has_data()
    if has_data and not replace:
        raise refusal(
            None,
            "This installation already has data. Restore into an empty one, or add --replace, "
            "which first keeps a copy of what is here.",
        )
    with backend.replacing(keep_old=has_data) as kept:
        schema.create_tables(manifest.migrations)
        tables = schema.tables_after(manifest.migrations)
        try:
            with backend.loading(tables):
                _load(path, manifest, tables, progress)
        except (DataError, IntegrityError) as error:
            cause = " ".join(str(error).split())[:400]
            message = f"{connection.display_name} refuses a row, and nothing was changed: {cause}"
            raise refusal(None, message) from error
    return Restored(manifest, kept)


def _load(path: Path, manifest: Manifest, tables: list[schema.Table], progress: Progress) -> None:
    done, total = 0, manifest.rows

    def counted(name: str) -> Iterator[rows.Rows]:
        nonlocal done
        for some in archive.batches(path, name):
            yield some
            done += len(some)
            progress(done / total)

    by_name = {table.name: table for table in tables}
    for name, contents in manifest.tables.items():
        columns = {c.name: c for c in by_name[name].columns} if name in by_name else {}
        if set(contents.columns) != set(columns):
            raise archive.damaged(path, f"{name} does not have the columns of its version")
        table = replace(by_name[name], columns=tuple(columns[one] for one in contents.columns))
        rows.write(table, counted(name))
        if (loaded := rows.count(table)) != contents.rows:
            raise archive.damaged(path, f"{name} gave {loaded:,} rows, not {contents.rows:,}")
