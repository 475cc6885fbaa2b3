"""Take a device's changes, answer each, and try held ones again."""

import json
import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import islice
from typing import Any

from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet
from django.utils import timezone

from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import Problem, RefusedError, refusal
from fieldlog.core.models import NamedRecord, Program, Record, SyncChange
from fieldlog.core.models.record import name_key
from fieldlog.core.records.registry import KINDS
from fieldlog.core.sync.arrivals import Arrivals
from fieldlog.core.sync.change import Change
from fieldlog.core.sync.merging import merge
from fieldlog.core.sync.namesakes import joined_to_namesake, redirected
from fieldlog.core.write.writer import Writer, as_uuid

logger = logging.getLogger(__name__)
Status = SyncChange.Status

MOST_CHANGES = 1000  # in one transaction


@dataclass(frozen=True)
class Answer:
    change_id: str | None
    status: str
    version: int | None = None
    errors: Sequence[dict[str, Any]] = field(default_factory=list)
    reviewed: bool = False  # the office has dealt with it, or a later change mended it


def device_origin(name: Any) -> str:
    """How revisions name a device that named itself."""
    if not (isinstance(name, str) and name.isprintable() and 0 < len(name) <= 100):
        raise refusal("device", "A device's name is text of up to 100 characters.")
    return f"device {name}"


def open_changes(program: Program) -> QuerySet[SyncChange]:
    """Those that did not apply cleanly, and that nobody has looked into."""
    unsettled = [Status.HELD, Status.CONFLICT, Status.REJECTED]
    return SyncChange.objects.filter(program=program, status__in=unsettled, reviewed_at=None)


def receive(writer: Writer, batch: Sequence[Any]) -> list[Answer]:
    """Apply a device's changes in order, and answer each."""
    ids = [as_uuid(sent.get("change_id")) if isinstance(sent, dict) else None for sent in batch]
    stored = SyncChange.objects.filter(program=writer.program)
    seen = set(stored.filter(change_id__in=filter(None, ids)).values_list("change_id", flat=True))
    arrivals = Arrivals(writer, _settle)
    for change_id, sent in zip(ids, batch, strict=True):
        if change_id and change_id not in seen:
            seen.add(change_id)
            arrivals.take(change_id, sent)
    entries = arrivals.finish()
    retry_held(writer)

    others = stored.filter(change_id__in=seen - entries.keys()).defer("payload")
    entries |= {entry.change_id: entry for entry in others}
    return [
        _answer(sent, entries[change_id] if change_id else None, writer.actor)
        for change_id, sent in zip(ids, batch, strict=True)
    ]


def retry_held(writer: Writer, **kwargs: Any) -> None:
    """Apply the held changes whose missing record this writer has since written."""
    if writer.retried == len(writer.written):
        return
    held = open_changes(writer.program).filter(status=Status.HELD).order_by("pk")
    waiting = defaultdict(list)
    for pk, waits_for in held.values_list("pk", "waits_for"):
        waiting[waits_for].append(pk)
    # The list grows as held changes are applied, and the loop then reaches those records too.
    for written in islice(writer.written, writer.retried, None) if waiting else ():
        keys = [str(written.record.uuid)]
        if isinstance(written.record, NamedRecord):
            keys.append(written.record.name_key)
        for pk in sorted(pk for key in keys for pk in waiting.pop(key, ())):
            entry = held.filter(pk=pk).first()
            if entry is None:
                continue  # A later change took it along.
            with writer.acting_as(_sender(entry)):
                _settle(writer, entry)
            if entry.status == Status.HELD:
                waiting[entry.waits_for].append(pk)
    writer.retried = len(writer.written)


def _sender(entry: SyncChange) -> Actor:
    # The sender's role was checked on arrival. A member who left since still caught the fish.
    return Actor(entry.user, Actor.command_line().roles, "sync", entry.device)


def _answer(sent: Any, entry: SyncChange | None, actor: Actor) -> Answer:
    if entry is None:
        given = sent.get("change_id") if isinstance(sent, dict) else None
        problem = Problem("change_id", "A UUID is required.")
        echo = given if isinstance(given, str) and given.isprintable() else None
        return Answer(echo, Status.REJECTED, errors=[asdict(problem)])
    # Errors quote values, which may be an angler's details.
    shown = actor.sees_personal or entry.user_id == (actor.user and actor.user.pk)
    errors = entry.errors if shown else []
    return Answer(sent["change_id"], entry.status, entry.version, errors, bool(entry.reviewed_at))


def _settle(writer: Writer, entry: SyncChange) -> None:
    """Try the change, and save what came of it."""
    entry.errors, entry.waits_for, entry.reviewed_at = [], "", None
    try:
        with writer.attempt():
            change = Change.read(json.loads(entry.payload))
            writer.authorize(change.kind, change.fields)
            change = _under_own_parent(writer, change, entry)
            record = change.kind.records(writer.program).filter(uuid=change.uuid).first()
            if record is None:
                change, mended = _with_earlier_tries(change, entry)
                record = _create(writer, change)
                _supersede(mended, record)
            else:
                change, record = redirected(writer, _less_later_edits(change, entry), record)
                record, entry.errors = merge(writer, change, record)
            entry.status = Status.CONFLICT if entry.errors else Status.APPLIED
            entry.version = record.version
    except RefusedError as error:
        entry.errors = [asdict(problem) for problem in error.problems]
        entry.status = Status.REJECTED
        if all(problem.code == "missing_parent" for problem in error.problems):
            missing = error.problems[0].field
            given = change.uuid if missing == "id" else change.fields[missing or ""]
            entry.status = Status.HELD
            entry.waits_for = str(as_uuid(given) or name_key(str(given)))[:400]
    except (OperationalError, InterfaceError):
        raise  # The database is in trouble: answer nothing, so the device keeps the batch.
    except Exception:
        logger.exception("Change %s could not be applied", entry.change_id)
        problem = Problem(None, "The server failed on this change, and kept it.", "server_error")
        entry.status, entry.errors = Status.REJECTED, [asdict(problem)]
    entry.save()


def _under_own_parent(writer: Writer, change: Change, entry: SyncChange) -> Change:
    """A label means the device's own sample, even one rejected because another has that label."""
    for column, label in change.parent_labels():
        parent = KINDS[column.to]
        rejected = SyncChange.objects.filter(
            program=writer.program, status=Status.REJECTED, device=entry.device, user=entry.user_id
        )
        if namesake := writer.find(parent, label):
            rejected = rejected.filter(received_at__gte=namesake.created_at)
            for own in filter(None, map(Change.kept_in, rejected.order_by("pk"))):
                if own.kind is parent and own.label_key == name_key(label):
                    change = replace(change, fields={**change.fields, column.name: str(own.uuid)})
    return change


def _with_earlier_tries(change: Change, entry: SyncChange) -> tuple[Change, list[SyncChange]]:
    """A correction to a new record that was held or rejected is tried together with it."""
    tries = _same_record_and_device(entry).filter(
        status__in=[Status.HELD, Status.REJECTED],
        reviewed_at=None,
        **({"pk__lt": entry.pk} if entry.pk else {}),
    )
    whole, used = None, []
    for earlier in tries.order_by("pk"):
        tried = Change.kept_in(earlier)
        if tried and tried.kind is change.kind and (whole or tried.is_whole_record):
            whole = whole.then(tried) if whole else tried
            used.append(earlier)
    return whole.then(change) if whole else change, used


def _less_later_edits(change: Change, entry: SyncChange) -> Change:
    """A held edit must not undo what its device has changed since."""
    if entry.pk:
        since = _same_record_and_device(entry).filter(status=Status.APPLIED, pk__gt=entry.pk)
        for later in filter(None, map(Change.kept_in, since)):
            if not later.is_whole_record:
                change = change.without(later)
    return change


def _same_record_and_device(entry: SyncChange) -> QuerySet[SyncChange]:
    return SyncChange.objects.filter(
        program=entry.program_id, record_uuid=entry.record_uuid, device=entry.device
    )


def _create(writer: Writer, change: Change) -> Record:
    if change.base_version is not None:
        message = f"The {change.kind.singular} that this changes has not arrived."
        raise refusal("id", message, "missing_parent")
    if record := joined_to_namesake(writer, change):
        return record
    record = writer.create(change.kind, change.fields, change.uuid)
    return writer.void(change.kind, record) if change.voided else record


def _supersede(tries: Sequence[SyncChange], record: Record) -> None:
    for earlier in tries:
        if earlier.status == Status.HELD:
            earlier.status, earlier.version, earlier.errors = Status.APPLIED, record.version, []
        else:
            earlier.reviewed_at = timezone.now()
        earlier.save()
