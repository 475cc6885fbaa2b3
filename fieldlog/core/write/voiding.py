"""Find out what voiding a record would do, by doing it and taking it back."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db import transaction

from fieldlog.core.accounts.access import Actor
from fieldlog.core.database import chunks
from fieldlog.core.models import Program, Record
from fieldlog.core.records.registry import Kind
from fieldlog.core.write import reach
from fieldlog.core.write.writing import writing

_At = tuple[Kind[Any], UUID]


@dataclass(frozen=True)
class Touched:
    """Records of one kind that share a fate."""

    kind: Kind[Any]
    is_voided: bool  # or else they stay
    records: list[Record]
    people: list[str]  # who entered or changed them
    is_unlinked: bool = True  # of those that stay
    changes: Sequence[str] = ()  # the labels of the fields that change on those that stay

    @property
    def count(self) -> int:
        return len(self.records)


def preview(kind: Kind[Any], record: Record, actor: Actor) -> list[Touched]:
    """What else would be touched, the voided first. Raises RefusedError as voiding would."""
    with transaction.atomic():
        with writing(record.program, actor) as writer:
            record = kind.records(writer.program).get(pk=record.pk)
            hanging = reach.hanging_on(writer.program, kind, [record.pk])
            writer.void(kind, record)
        transaction.set_rollback(True)
    if not writer.written:
        return []
    after = {(w.kind, w.record.uuid): w.record for w in writer.written}
    del after[kind, record.uuid]
    linked = {(one.kind, one.record.uuid): one.record for one in hanging}
    # What follows from it goes too, such as a reward. A value that is merely worked out again,
    # such as an age from its reads, is no cause to ask.
    following = [at for at, now in after.items() if at not in linked and (linked or now.voided_at)]
    before = linked | _live(writer.program, following)
    history = reach.histories(writer.program, ((at[0], one) for at, one in before.items()))
    groups: dict[tuple[bool, bool, Kind[Any]], list[Record]] = defaultdict(list)
    for at, one in before.items():
        is_voided = bool(after.get(at, one).voided_at)
        groups[is_voided, not is_voided and at in linked, at[0]].append(one)
    return [
        Touched(
            other,
            is_voided,
            records,
            sorted({reach.author(r) for one in records for r in history[other.name, one.uuid]}),
            is_unlinked,
            () if is_voided else _changes(other, records, after),
        )
        for (is_voided, is_unlinked, other), records in sorted(
            groups.items(), key=lambda group: not group[0][0]
        )
    ]


def _live(program: Program, wanted: list[_At]) -> dict[_At, Record]:
    return {
        (kind, one.uuid): one
        for kind in dict.fromkeys(kind for kind, _ in wanted)
        for chunk in chunks(uuid for its_kind, uuid in wanted if its_kind is kind)
        for one in kind.records(program).filter(uuid__in=chunk, voided_at=None).order_by("pk")
    }


def _changes(kind: Kind[Any], records: list[Record], after: dict[_At, Record]) -> list[str]:
    pairs = [(one, after[kind, one.uuid]) for one in records if (kind, one.uuid) in after]
    # By stored value: a record that the trial made is no longer there to be read.
    return [
        column.label
        for column in kind.columns
        if any(
            column.model_field.value_from_object(old) != column.model_field.value_from_object(new)
            for old, new in pairs
        )
    ]


def fingerprint(touched: list[Touched]) -> str:
    """Differs once a record joins them or one of them changes."""
    versions = sorted((one.kind.name, r.pk, r.version) for one in touched for r in one.records)
    return hashlib.sha256(repr(versions).encode()).hexdigest()[:16]
