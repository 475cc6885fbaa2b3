"""Most of a field day is new records with no past. Those are saved together."""

import json
from collections.abc import Callable, Sequence
from typing import Any
from uuid import UUID

from django.db.models import Q

from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Record, SyncChange
from fieldlog.core.models.record import name_key
from fieldlog.core.sync.change import Change
from fieldlog.core.sync.namesakes import as_meant
from fieldlog.core.write.batches import Batch
from fieldlog.core.write.rows import insert_all, new_row
from fieldlog.core.write.writer import Writer, as_uuid

Status = SyncChange.Status


class Arrivals:
    """One device's changes, in order. Each that is not plainly new goes to `settle` alone."""

    def __init__(self, writer: Writer, settle: Callable[[Writer, SyncChange], None]) -> None:
        self.writer, self.settle = writer, settle
        self.batch: Batch[SyncChange] = Batch(writer, self._settle_alone, self._keep)
        self.applied: dict[UUID, SyncChange] = {}
        # What the device sent that did not apply: a later change may build on it.
        self.troubled_ids: set[UUID | None] = set()
        self.troubled_labels: set[tuple[str, str | None]] = set()
        troubled = Q(status=Status.REJECTED) | Q(status=Status.HELD, reviewed_at=None)
        own = SyncChange.objects.filter(program=writer.program, device=writer.actor.origin)
        for entry in own.filter(troubled):
            self._note_trouble(entry)

    def take(self, change_id: UUID, sent: dict[str, Any]) -> None:
        actor = self.writer.actor
        entry = new_row(
            SyncChange,
            program_id=self.writer.program.pk,
            change_id=change_id,
            record_uuid=as_uuid(sent.get("id")),
            payload=json.dumps(sent),
            user_id=actor.user.pk if actor.user else None,
            device=actor.origin,
        )
        self.batch.add(entry, self._draft(sent))

    def finish(self) -> dict[UUID, SyncChange]:
        """The changes that were saved together, by id. Nothing alters their answers later."""
        self.batch.flush()
        return self.applied

    def _draft(self, sent: dict[str, Any]) -> Record | None:
        try:
            change = Change.read(sent)
        except RefusedError:
            return None
        # The hotline looks at each change with an angler's details as it is saved.
        if change.base_version is not None or change.voided or change.kind.personal:
            return None
        draft = self.batch.draft(change.kind, as_meant(self.writer, change).fields, change.uuid)
        # Only now, since drafting can settle earlier changes.
        if change.uuid in self.troubled_ids:
            return None
        labels = change.parent_labels() if self.troubled_labels else ()
        if any((column.to, name_key(label)) in self.troubled_labels for column, label in labels):
            return None
        return draft

    def _keep(self, saved: Sequence[tuple[SyncChange, Record]]) -> None:
        for entry, record in saved:
            entry.status, entry.version = Status.APPLIED, record.version
            self.applied[entry.change_id] = entry
        insert_all([entry for entry, _ in saved], with_keys=False)

    def _settle_alone(self, entry: SyncChange) -> None:
        self.settle(self.writer, entry)
        if entry.status in (Status.HELD, Status.REJECTED):
            self._note_trouble(entry)

    def _note_trouble(self, entry: SyncChange) -> None:
        self.troubled_ids.add(entry.record_uuid)
        if change := Change.kept_in(entry):
            self.troubled_labels.add((change.kind.name, change.label_key))
