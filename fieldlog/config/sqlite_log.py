"""Move SQLite's write-ahead log into the database, while nobody can write.

SQLite would do it while others write. Before 3.51.3 that can lose committed records
(sqlite.org/wal.html#walresetbug), and most Pythons have an older one.
"""

import sqlite3
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path

LONGEST_LOG_BYTES = 4 * 2**20
PRAGMAS = (
    "PRAGMA journal_mode=WAL;"
    "PRAGMA wal_autocheckpoint=0;"
    f"PRAGMA journal_size_limit={LONGEST_LOG_BYTES};"  # So a longer file has work waiting in it.
)


class Connection(sqlite3.Connection):
    def commit(self) -> None:
        super().commit()
        # The records are safe in the log. If this cannot be done now, the next commit does it.
        with suppress(sqlite3.Error, OSError):
            if Path(f"{self._file}-wal").stat().st_size > LONGEST_LOG_BYTES:
                self._checkpoint()

    @cached_property
    def _file(self) -> str:
        return self.execute("PRAGMA database_list").fetchall()[0][2]

    def _checkpoint(self) -> None:
        # The modes that take the lock themselves go on without it when it is busy.
        with closing(sqlite3.connect(self._file, timeout=0, isolation_level=None)) as holder:
            holder.execute("BEGIN IMMEDIATE")
            self.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
