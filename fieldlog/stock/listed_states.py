"""Keep each stock tag's state beside it, for the filter. `states` says what the state is.

They are written under the linking lock alone, since another program's return can change one.
"""

from typing import Any

from django.db.models import QuerySet

from fieldlog.core.database import IS_REHEARSAL, LINKING_LOCK, among, chunks, hold_lock
from fieldlog.core.write.rows import new_row
from fieldlog.core.write.writer import Writer
from fieldlog.stock.kinds import TAG_STOCK
from fieldlog.stock.models import ListedState, StockTag
from fieldlog.stock.states import with_state


def follow_stock(writer: Writer, **kwargs: Any) -> None:
    for pks in chunks(writer.latest(TAG_STOCK)):
        hold_lock(LINKING_LOCK)
        renew(StockTag.objects.filter(among("pk", pks)))


def follow_codes(keys: set[str], **kwargs: Any) -> None:
    for chunk in chunks(keys):
        renew(StockTag.objects.filter(among("key", chunk)))


def renew(tags: QuerySet[StockTag]) -> None:
    if IS_REHEARSAL.get():  # Nothing reads them there, and a real write may want the same rows.
        return
    rows = with_state(tags).values_list("pk", "program", "voided_at", "state", "listed__state")
    now = ((pk, program, None if void else state, was) for pk, program, void, state, was in rows)
    for changed in chunks(row for row in now if row[2] != row[3]):
        ListedState.objects.filter(among("pk", (pk for pk, *_, was in changed if was))).delete()
        new = [
            new_row(ListedState, tag_id=pk, program_id=program, state=state)
            for pk, program, state, _ in changed
            if state
        ]
        ListedState.objects.bulk_create(new)
