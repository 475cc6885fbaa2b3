"""An import or undoing that was cut short between two turns is undone to the end.

`Import.is_partial` is set in its first turn and cleared in its last. Estimates wait while it is.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.db import InterfaceError, OperationalError

from fieldlog.core.accounts.access import Actor
from fieldlog.core.models import Program
from fieldlog.exchange.jobs import alone
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import, State

logger = logging.getLogger(__name__)


@contextmanager
def none_left(program: Program) -> Iterator[None]:
    """The block is the program's only import. Nothing partial comes before it or outlasts it."""
    with alone.in_program(program.pk):
        take_back(program)
        try:
            yield
        finally:
            with suppress(OperationalError, InterfaceError):  # Then a worker will.
                take_back(program)


def take_back(program: Program, **kwargs: Any) -> None:
    """Only a warning, if the process that is writing it lives."""
    partial = Import.objects.filter(program=program, is_partial=True)
    if not partial.exists():
        return
    with alone.if_free(program.pk) as is_ours:
        if not is_ours:
            logger.warning("An import is being written or undone. Records have only part of it.")
        for batch in partial if is_ours else ():
            is_still_wanted = batch.state == State.IMPORTING and batch.asked_by_id
            actor = Actor.command_line("import", f"undoing import {batch.pk}")
            undo(batch, actor, discard_later_work=batch.discards_later_work)
            if is_still_wanted and not batch.erased:  # Its file is kept, for another attempt.
                again = Import.objects.filter(pk=batch.pk)
                again.update(state=State.IMPORTING, undone_at=None)
