"""What an import rests on and overwrites that no revision shows, kept for undoing it."""

from collections.abc import Iterable
from typing import Any

from fieldlog.core.database import chunks
from fieldlog.core.models import Flag, Program, Record, Revision
from fieldlog.core.records.registry import Kind
from fieldlog.core.write.writer import Writer
from fieldlog.exchange.models import Import, Trace

_FLAG = ("kind", "record_uuid", "subject", "code", "message")


def note_listed(trace: Trace, kind: Kind[Any], pks: Iterable[int]) -> None:
    runs: list[list[int]] = []
    for pk in sorted(pks):
        if runs and runs[-1][1] == pk - 1:
            runs[-1][1] = pk
        else:
            runs.append([pk, pk])
    if runs:
        trace.listed[kind.name] = runs


def listed_by(batch: Import, kind: Kind[Any]) -> set[int] | None:
    """The earlier records that it has rows for. None if it is from before that was kept."""
    trace = Trace.objects.filter(batch=batch).first()
    if trace is None:
        return None if batch.kind == kind.name and batch.report.get("unchanged") else set()
    return {pk for first, last in trace.listed.get(kind.name, ()) for pk in range(first, last + 1)}


def note_key(trace: Trace, kind: Kind[Any], record: Record) -> None:
    """Before the import gives the record another import key."""
    trace.former_keys.setdefault(f"{kind.name} {record.pk}", record.import_key)


def former_key(trace: Trace, kind: Kind[Any], record: Record) -> str:
    # Failing that, any other key lets its row load again as a change.
    return str(trace.former_keys.get(f"{kind.name} {record.pk}", "reverted"))


def accepted_flags(writer: Writer) -> dict[int, dict[str, Any]]:
    """Those that the steps after this write may clear."""
    accepted = Flag.objects.filter(program=writer.program, accepted_at__isnull=False)
    if all(written.action == Revision.Action.CREATED for written in writer.written):
        accepted = accepted.filter(checker="linking")
    return {
        row.pop("id"): row for row in accepted.values("id", *_FLAG, "accepted_at", "accepted_by")
    }


def note_lost_acceptances(trace: Trace, before: dict[int, dict[str, Any]]) -> None:
    left = {
        pk
        for c in chunks(before)
        for pk in Flag.objects.filter(pk__in=c).values_list("pk", flat=True)
    }
    trace.accepted_flags = [
        {**flag, "record_uuid": str(flag["record_uuid"]), "accepted_at": str(flag["accepted_at"])}
        for pk, flag in before.items()
        if pk not in left
    ]


def accept_again(trace: Trace, program: Program) -> None:
    for flag in trace.accepted_flags:
        same = Flag.objects.filter(program=program, accepted_at=None, **{n: flag[n] for n in _FLAG})
        same.update(accepted_at=flag["accepted_at"], accepted_by=flag["accepted_by"])
