"""An import or undoing that was cut short between two turns is undone to the end.

`Import.is_partial` is set in its first turn and cleared in its last. Estimates wait while it is.
"""

from typing import Any

from fieldlog.core.accounts.access import Actor
from fieldlog.core.models import Program
from fieldlog.exchange.jobs import alone
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import


def take_back(program: Program, **kwargs: Any) -> None:
    """Nothing, if the process that is writing it lives."""
    partial = Import.objects.filter(program=program, is_partial=True)
    if not partial.exists():
        return
    with alone.if_free(program.pk) as is_ours:
        for batch in partial if is_ours else ():
            actor = Actor.command_line("import", f"undoing import {batch.pk}")
            undo(batch, actor, discard_later_work=batch.discards_later_work)
