"""Bulk rows in and out, so that overlapping downloads merge and each can be undone alone."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from django.db import IntegrityError, connection, transaction
from django.db.models import Max, Min, UniqueConstraint
from numpy.typing import NDArray

from fieldlog.core.deferred import pd
from fieldlog.exchange.models import Import
from fieldlog.exchange.report import Report
from fieldlog.telemetry.models import DeviceRow

SQLITE_CACHE_KB = 64_000
# Past this many new rows, PostgreSQL's planner must hear of them before the next query.
MANY_ROWS = 10_000
ROWS_AT_ONCE = 25_000


class Span(NamedTuple):
    first: dt.datetime
    last: dt.datetime

    def widened(self, seconds: float) -> list[Any]:
        """As parameters for `time BETWEEN %s AND %s`."""
        margin = dt.timedelta(seconds=seconds)
        ends = (self.first - margin, self.last + margin)
        return [connection.ops.adapt_datetimefield_value(end) for end in ends]


def run(sql: str, parameters: Sequence[Any] = ()) -> int:
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return int(cursor.rowcount)


def later(column: str, seconds: int) -> str:
    """SQL for a time in whole seconds, moved."""
    if connection.vendor == "postgresql":
        return f"({column} + interval '{seconds:+d} seconds')"
    return f"datetime({column}, '{seconds:+d} seconds')"


@contextmanager
def room_for_indexes() -> Iterator[None]:
    """With a smaller cache, SQLite would send every index page to disk many times over."""
    if connection.vendor != "sqlite":
        yield
        return
    with connection.cursor() as cursor:
        (usual,) = cursor.execute("PRAGMA cache_size").fetchone()
    run(f"PRAGMA cache_size = -{SQLITE_CACHE_KB}")
    try:
        yield
    finally:
        connection.connection.execute(f"PRAGMA cache_size = {usual}")


class Sequencer:
    """Numbers a file's equal rows 0, 1, 2, across its chunks, in eight bytes a row."""

    def __init__(self) -> None:
        self.seen = np.empty(0, np.uint64)

    def number(self, keys: pd.DataFrame) -> NDArray[np.int64]:
        hashes = pd.util.hash_pandas_object(keys, index=False)
        fresh = hashes.to_numpy()
        earlier = self.seen.searchsorted(fresh, "right") - self.seen.searchsorted(fresh, "left")
        fresh = np.sort(fresh)
        self.seen = np.insert(self.seen, self.seen.searchsorted(fresh), fresh)
        return earlier + hashes.groupby(hashes).cumcount().to_numpy()


@dataclass
class Merge:
    """One import's rows going in."""

    store: Store
    batch: Import
    created: int = 0
    unchanged: int = 0
    repeated: int = 0  # within the file
    overlapping: bool = False  # as the last chunk was
    span: Span | None = None

    def add(self, rows: pd.DataFrame) -> None:
        store, owner = self.store, {"program_id": self.batch.program_id, "batch_id": self.batch.pk}
        rows = rows.assign(**owner)
        ends = [end.tz_localize(dt.UTC).to_pydatetime() for end in rows["time"].agg(["min", "max"])]
        self.span = Span(min(*ends, *self.span or ()), max(*ends, *self.span or ()))
        if not self.overlapping:
            try:
                with transaction.atomic():
                    _copy(store.table, rows)
            except IntegrityError:
                pass
            else:
                self.created += len(rows)
                return
        mark = store.spare._default_manager.aggregate(last=Max("pk"))["last"] or 0
        _copy(store.spare_table, rows)
        # Other programs load at the same time, so the ids alone do not say whose rows these are.
        # `+ 0` keeps the search on the ids, and off the index of all the import's spares.
        created, settled = store.promote("id > %s AND batch_id + 0 = %s", [mark, self.batch.pk])
        self.created += created
        self.repeated += settled - created
        self.unchanged += len(rows) - settled
        self.overlapping = created < len(rows)

    def finish(self, report: Report) -> None:
        report.created, report.unchanged = self.created, self.unchanged
        if self.repeated:
            report.skipped["repeated row"] += self.repeated
        if connection.vendor == "postgresql" and self.created > MANY_ROWS:
            run(f"ANALYZE (SKIP_LOCKED) {self.store.table}")


@dataclass(frozen=True)
class Store:
    model: type[DeviceRow]
    spare: type[DeviceRow]

    @property
    def table(self) -> str:
        return self.model._meta.db_table

    @property
    def spare_table(self) -> str:
        return self.spare._meta.db_table

    @property
    def columns(self) -> str:
        return ", ".join(f.attname for f in self.model._meta.fields if not f.primary_key)

    @property
    def key(self) -> list[str]:
        (unique,) = (c for c in self.model._meta.constraints if isinstance(c, UniqueConstraint))
        return [name.replace("program", "program_id") for name in unique.fields]

    @property
    def order(self) -> list[str]:
        """By time. For one code, this is the order of the unique index, which then serves it."""
        return ["time", *(name for name in self.key if name not in ("program_id", "time"))]

    def span(self, batch: Import) -> Span | None:
        """Of the rows that the import brought."""
        ends = self.model._default_manager.filter(batch=batch).aggregate(Min("time"), Max("time"))
        return Span(ends["time__min"], ends["time__max"]) if ends["time__min"] else None

    def promote(self, where: str, parameters: Sequence[Any]) -> tuple[int, int]:
        """Put spares in place of missing rows. Gives the rows made and the spares used up."""
        made = run(
            f"INSERT INTO {self.table} ({self.columns}) SELECT {self.columns} "
            f"FROM {self.spare_table} WHERE {where} ORDER BY id ON CONFLICT DO NOTHING",
            parameters,
        )
        same = " AND ".join(f"kept.{name} = {self.spare_table}.{name}" for name in self.key)
        holder = f"SELECT kept.batch_id FROM {self.table} kept WHERE {same}"
        used = f"DELETE FROM {self.spare_table} WHERE {where} AND batch_id = ({holder})"
        return made, run(used, parameters)

    def demote(self, where: str, parameters: Sequence[Any]) -> int:
        run(
            f"INSERT INTO {self.spare_table} ({self.columns}) SELECT {self.columns} "
            f"FROM {self.table} WHERE {where}",
            parameters,
        )
        return run(f"DELETE FROM {self.table} WHERE {where}", parameters)

    def withdraw(self, batch: Import) -> Span | None:
        """Take out the import's rows, but for those that another holds too."""
        span = self.span(batch)
        for _ in self.withdrawing(batch):
            pass
        return span

    def withdrawing(self, batch: Import) -> Iterator[tuple[Span | None, list[str]]]:
        """`withdraw` in parts. After each come its times and codes, unless it was of spares."""
        # Spares again at the end, since the caller may set rows aside between two parts.
        for model in (self.spare, self.model, self.spare):
            its = model._default_manager.filter(batch=batch).order_by("pk")
            code = self.order[1]
            while rows := list(its.values_list("pk", "time", code)[:ROWS_AT_ONCE]):
                pks, times, codes = zip(*rows, strict=True)
                run(
                    f"DELETE FROM {model._meta.db_table} "
                    "WHERE batch_id = %s AND id BETWEEN %s AND %s",
                    [batch.pk, pks[0], pks[-1]],
                )
                span = Span(min(times), max(times))
                if model is self.spare:
                    yield None, []
                    continue
                where = "program_id = %s AND time BETWEEN %s AND %s"
                self.promote(where, [batch.program_id, *span.widened(60)])
                yield span, sorted(set(codes))


def _copy(table: str, rows: pd.DataFrame) -> None:
    """By each database's quickest way in. Times go as Django writes them on SQLite."""
    # Both databases take 0 and 1 for a boolean, and the drivers pass them faster.
    rows = rows.astype(dict.fromkeys(rows.select_dtypes(bool).columns, np.int8))
    columns = {name: rows[name].tolist() for name in rows.columns if name != "time"}
    times = np.datetime_as_string(rows["time"].to_numpy("datetime64[us]")).tolist()
    columns["time"] = [time.replace("T", " ").removesuffix(".000000") for time in times]
    names, values = ", ".join(columns), zip(*columns.values(), strict=True)
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {table} ({names}) FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            places = ", ".join("?" * len(columns))
            insert = f"INSERT INTO {table} ({names}) VALUES ({places})"
            connection.connection.executemany(insert, values)
