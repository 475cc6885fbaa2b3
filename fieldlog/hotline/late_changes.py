"""A device that was away during an erasure sends the angler's details afterwards."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fieldlog.core.models import SyncChange
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.hotline import erasure
from fieldlog.hotline.details import Details
from fieldlog.hotline.traces import HOLDERS
from fieldlog.tagging.erased import was_erased
from fieldlog.tagging.kinds import RETURNS
from fieldlog.tagging.models import Return


def forget_erased(instance: SyncChange, update_fields: Any = None, **kwargs: Any) -> None:
    """Before a change is saved, so that the details never reach the database."""
    if update_fields:
        return  # An erasure is saving it.
    sent = json.loads(instance.payload)
    kind, fields = KINDS.get(str(sent.get("kind")), RETURNS), sent.get("fields")
    if kind not in HOLDERS or not isinstance(fields, dict):
        return
    if not _is_of_erased(instance, kind, fields):
        return
    details = Details.of(fields)
    if fields.keys() - erasure.impersonal(kind):
        erasure.erase_change(instance, details)
    # Edits that came ahead of their record could not be told for this angler's until now.
    ahead = SyncChange.objects.filter(
        program=instance.program_id, record_uuid=instance.record_uuid, status=SyncChange.Status.HELD
    )
    for entry in ahead.exclude(pk=instance.pk):
        erasure.erase_change(entry, details)
        entry.save(update_fields=["payload", "errors"])


def _is_of_erased(entry: SyncChange, kind: Kind[Any], fields: Mapping[str, Any]) -> bool:
    record = kind.model.objects.filter(program=entry.program_id, uuid=entry.record_uuid)
    if record.filter(erased=True).exists():
        return True
    tag, name = (" ".join(str(fields.get(n) or "").split()) for n in ("tag", "angler_name"))
    if not (tag and name and (tag + name).isprintable()):
        return False
    catch, day = (
        Return(program_id=entry.program_id, tag=tag, angler_name=name),
        RETURNS.by_name["date"],
    )
    with suppress(ValueError):
        day.assign(catch, day.read(fields.get("date"), "date", entry.program.zone))
    return was_erased(catch)
