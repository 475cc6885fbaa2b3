"""The one write path. Pages, API, sync and import all go through `writing`."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction

from fieldlog.core import signals
from fieldlog.core.accounts.access import Actor
from fieldlog.core.database import PROGRAM_LOCK, hold_lock
from fieldlog.core.models import Program
from fieldlog.core.write.writer import Writer


@contextmanager
def writing(program: Program, actor: Actor) -> Iterator[Writer]:
    """One transaction: records, revisions, links, flags and stale marks, or none of them.

    A program has one writer at a time, so what is read inside the block stays true.
    `fieldlog/config/events.py` lists the steps of each stage that follows the block.
    """
    with transaction.atomic():
        hold_lock(PROGRAM_LOCK, program.pk)
        writer = Writer(Program.objects.select_related("species").get(pk=program.pk), actor)
        yield writer
        if writer.written:
            for stage in (signals.settling, signals.linking, signals.linked, signals.reviewing):
                stage.send(Writer, writer=writer)
            writer.affected[program.pk] |= {written.kind.name for written in writer.written}
        if writer.affected:
            signals.records_changed.send(Writer, changed=writer.affected, writer=writer)
