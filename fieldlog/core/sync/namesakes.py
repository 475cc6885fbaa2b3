"""Changes in which one name stands for two records, or two records turn out to be one."""

from dataclasses import replace
from typing import Any

from django.utils import timezone

from fieldlog.core.errors import Finding
from fieldlog.core.models import CodedName, Record, Revision
from fieldlog.core.records.registry import KINDS
from fieldlog.core.sync.change import Change
from fieldlog.core.write.flags import Target, replace_flags
from fieldlog.core.write.writer import Writer

FAR_DEGREES = 0.01  # about a kilometre


def as_meant(writer: Writer, change: Change) -> Change:
    """A name may have passed to another record since the device gave it, so its id comes first."""
    meant = {}
    for column in change.kind.references:
        uuid, kind = change.ids.get(column.name), KINDS[column.to]
        if not (uuid and column.by_name and change.fields.get(column.name)):
            continue
        if live := writer.find(kind, str(uuid)):
            meant[column.name] = str(live.uuid)
        elif void := kind.records(writer.program).filter(uuid=uuid).first():
            meant[column.name] = void.name
    return replace(change, fields={**change.fields, **meant}, ids={})


def joined_to_namesake(writer: Writer, change: Change) -> Record | None:
    """Two crews out of reach of each other can add one site. The later is kept as merged."""
    kind, name = change.kind, change.fields.get("name")
    if not (issubclass(kind.model, CodedName) and isinstance(name, str)):
        return None
    if (first := kind.model.objects.called(writer.program, name)) is None:
        return None
    later = writer.edited(kind, kind.model(program=writer.program, uuid=change.uuid), change.fields)
    later.voided_at, later.merged_into = timezone.now(), first
    writer.store(kind, later, Revision.Action.CREATED)
    known, sent = kind.dump(first), kind.dump(later)
    writer.update(kind, first, {name: sent[name] for name in sent if known[name] is None})
    if _lie_apart(known, sent):
        place = f"{sent['latitude']:.4f}, {sent['longitude']:.4f}"
        message = f"A tablet added a site of this name at {place}, and it was taken to be this one."
        target = Target.of(kind.name, first, str(later.uuid))
        replace_flags("namesake", {target: [Finding("namesake_elsewhere", message)]})
    return later


def redirected(writer: Writer, change: Change, record: Record) -> tuple[Change, Record]:
    """An edit of a merged record goes to the one that stayed, but neither renames nor voids it."""
    if not (isinstance(record, CodedName) and record.merged_into):
        return change, record
    stayed = writer.find(change.kind, str(record.uuid))
    if stayed is None:
        return change, record
    fields = {name: raw for name, raw in change.fields.items() if name != "name"}
    return replace(change, uuid=stayed.uuid, fields=fields, base_version=0, voided=None), stayed


def _lie_apart(one: dict[str, Any], other: dict[str, Any]) -> bool:
    pairs = [(one.get(name), other.get(name)) for name in ("latitude", "longitude")]
    return any(a is not None and b is not None and abs(a - b) > FAR_DEGREES for a, b in pairs)
