"""A long job writes in turns of a second or two, and other writers get in between them."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from django.db import connection, transaction

from fieldlog.core.accounts.access import Actor
from fieldlog.core.database import IS_REHEARSAL
from fieldlog.core.models import CodedName, Program, Revision
from fieldlog.core.models.record import AnyRecord
from fieldlog.core.planner import update_statistics
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.write.history import last_revision_id
from fieldlog.core.write.rehearsal import leave_if_in_the_way
from fieldlog.core.write.writer import Writer
from fieldlog.core.write.writing import locked, run_steps

Item = TypeVar("Item")

MOST_AT_ONCE = 500  # rows or records. A job of no more than this is one transaction.
TURN_S = 1.5
_STEPS_S = 0.4
_MOST_UNSETTLED = 4000  # records, which are in memory until the steps have run
_TURNS_BEFORE_COUNTING = (16, 64, 256, 1024)
# SQLite has no queue. Those who wait for it look again every 0.1 s.
SQLITE_PAUSE_S = 0.11
_LONGEST_PAUSE_S = 2


class Turns:
    """Unless `is_long`, there is one turn, and neither `give_way` nor `aside` ends it.

    Each turn is a whole write, with all of its steps. Others may change anything between two,
    so a record that was read in an earlier turn must be read again before it is written.
    """

    def __init__(self, writer: Writer, is_long: bool = False) -> None:
        self.writer, self.is_long = writer, is_long
        writer.give_way = self.give_way
        self.ended = self.fresh_starts = 0
        self.reached: set[int] = set()  # the programs whose records its writes bore on
        # In place of `settle`, whenever much is written or a turn ends. It calls that itself.
        self.settling: Callable[[], None] = self.settle
        # Called after that in each turn but the last, to store how far the job has come.
        self.ending: Callable[[], None] = lambda: None
        self._transaction = ExitStack()
        self._began = self._paused = time.monotonic()
        self._most_written = MOST_AT_ONCE
        self._seen: int | None = None  # the program's last revision when it last started afresh

    def settle(self) -> None:
        """Run the steps that follow a write, and forget what was written."""
        began, count = time.monotonic(), len(self.writer.written)
        run_steps(self.writer)
        self.reached.update(self.writer.affected)
        self.start_afresh()
        if count and (took := time.monotonic() - began):
            # The steps cost little for a bare fish and much for a tagged one, and cannot pause.
            fitting = int(count * _STEPS_S / took)
            self._most_written = max(MOST_AT_ONCE, min(fitting, _MOST_UNSETTLED))

    def start_afresh(self) -> None:
        """Forget what was written. Names are slow to find, so they stay until one is revised."""
        self.fresh_starts += 1
        if not self.is_long:
            self.writer.start_afresh()
            return
        program = self.writer.program
        names = [kind.name for kind in KINDS.values() if issubclass(kind.model, CodedName)]
        revised = Revision.objects.filter(program=program, pk__gt=self._seen or 0, kind__in=names)
        if number := self.writer.import_number:  # A name that it only added displaces none.
            revised = revised.exclude(import_number=number, version=1)
        self.writer.start_afresh(keeps_names=self._seen is not None and not revised.exists())
        self._seen = last_revision_id(program)

    def give_way(self, first: Callable[[], None] = lambda: None) -> None:
        """End the turn, after `first`, if it has lasted long enough. Never inside an `attempt`."""
        if not self.is_long:
            return
        if len(self.writer.written) >= self._most_written:
            first()
            self.settling()
        if time.monotonic() - self._began >= TURN_S:
            first()
            self._end()
            self._begin()

    def over(
        self, items: Iterable[Item], first: Callable[[], None] = lambda: None
    ) -> Iterator[Item]:
        """The items, giving way before each."""
        for item in items:
            self.give_way(first)
            yield item

    def current(self, kind: Kind[AnyRecord], record: AnyRecord) -> AnyRecord:
        """The record as it is in this turn."""
        return kind.records(self.writer.program).get(pk=record.pk) if self.ended else record

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For long work that only reads: it is done between two turns."""
        if not self.is_long:
            yield
            return
        self._end()
        yield
        self._begin()

    def _begin(self) -> None:
        is_polled = connection.vendor == "sqlite" and not connection.in_atomic_block
        is_brief = self.ended and is_polled and time.monotonic() - self._paused < SQLITE_PAUSE_S
        # After a short turn and a brief break, the same turn might as well go on.
        goes_on = is_brief and self._paused - self._began < TURN_S
        if is_brief and not goes_on:
            _wait_for_a_lull()
        self._transaction.enter_context(transaction.atomic())
        self.writer.program = locked(self.writer.program)
        self.start_afresh()
        self._began = self._began if goes_on else time.monotonic()

    def _end(self) -> None:
        self.settling()
        self.ending()
        self._transaction.close()
        self.ended, self._paused = self.ended + 1, time.monotonic()
        if IS_REHEARSAL.get():
            leave_if_in_the_way()
        elif self.ended in _TURNS_BEFORE_COUNTING:
            update_statistics()


def _wait_for_a_lull() -> None:
    """Until a pause passes in which nobody wrote, since one writer can keep the rest out of it."""
    deadline, before = time.monotonic() + _LONGEST_PAUSE_S, _commits_of_others()
    while True:
        time.sleep(SQLITE_PAUSE_S)
        with transaction.atomic():  # It waits for a writer that is still at work.
            now = _commits_of_others()
        if now == before or time.monotonic() > deadline:
            return
        before = now


def _commits_of_others() -> int:
    with connection.cursor() as cursor:
        return int(cursor.execute("PRAGMA data_version").fetchone()[0])


@contextmanager
def in_turns(program: Program, actor: Actor, is_long: bool) -> Iterator[Turns]:
    """As `writing`. An error undoes only the turn that it is raised in."""
    turns = Turns(Writer(program, actor), is_long)
    with turns._transaction:
        turns._begin()
        yield turns
        if not connection.needs_rollback:
            turns.settle()
    if is_long and not IS_REHEARSAL.get():
        update_statistics()
