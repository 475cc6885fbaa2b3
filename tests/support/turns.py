"""Make a small import or undoing go as a large one does."""

from contextlib import contextmanager

import pytest

from fieldlog.core.write import turns
from fieldlog.exchange.jobs import importing, loading, undoing
from fieldlog.telemetry import storing


class KilledError(Exception):
    pass


@contextmanager
def in_turns_of(size, between=lambda ended: None):
    """Each chunk is a turn. `between` is called with the lock given up."""
    begin = turns.Turns._begin

    def begin_later(self):
        if self.ended and not turns.IS_REHEARSAL.get():
            between(self.ended)
        begin(self)

    with pytest.MonkeyPatch.context() as patch:
        for name in ("MOST_AT_ONCE", "MOST_BYTES_AT_ONCE", "_CHUNK", "_FEW"):
            patch.setattr(undoing, name, size)
        for name in ("MOST_AT_ONCE", "MOST_BYTES_AT_ONCE"):
            patch.setattr(importing, name, size)
        patch.setattr(loading, "_ROWS_IN_A_PART", size)
        patch.setattr(storing, "ROWS_AT_ONCE", size)
        patch.setattr(turns, "TURN_S", 0)
        patch.setattr(turns.Turns, "_begin", begin_later)
        yield
