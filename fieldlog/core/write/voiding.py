"""Find out what voiding a record would do, by doing it and taking it back."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from django.db import transaction

from fieldlog.core.accounts.access import Actor
from fieldlog.core.models import Record, Revision
from fieldlog.core.records.registry import Kind
from fieldlog.core.write import reach
from fieldlog.core.write.writing import writing


@dataclass(frozen=True)
class Touched:
    """Records of one kind that share a fate."""

    kind: Kind[Any]
    is_voided: bool  # or else they stay, without their link
    records: list[Record]
    people: list[str]  # who entered or changed them

    @property
    def count(self) -> int:
        return len(self.records)


def preview(kind: Kind[Any], record: Record, actor: Actor) -> list[Touched]:
    """What else would be touched, the voided first. Raises RefusedError as voiding would."""
    with transaction.atomic():
        with writing(record.program, actor) as writer:
            record = kind.records(writer.program).get(pk=record.pk)
            hanging = reach.hanging_on(writer.program, kind, [record.pk])
            history = reach.histories(writer.program, ((h.kind, h.record) for h in hanging))
            writer.void(kind, record)
        transaction.set_rollback(True)
    voided = {
        (w.kind.name, w.record.pk) for w in writer.written if w.action == Revision.Action.VOIDED
    }
    groups: dict[tuple[bool, Kind[Any]], list[Record]] = defaultdict(list)
    for other, one, _ in hanging if writer.written else ():
        groups[(other.name, one.pk) in voided, other].append(one)
    return [
        Touched(
            other,
            is_voided,
            records,
            sorted({reach.author(r) for one in records for r in history[other.name, one.uuid]}),
        )
        for (is_voided, other), records in sorted(groups.items(), key=lambda g: not g[0][0])
    ]


def fingerprint(touched: list[Touched]) -> str:
    """Differs once a record joins them or one of them changes."""
    versions = sorted((one.kind.name, r.pk, r.version) for one in touched for r in one.records)
    return hashlib.sha256(repr(versions).encode()).hexdigest()[:16]
