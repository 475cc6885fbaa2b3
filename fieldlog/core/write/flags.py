"""Review flags: improbable records are saved, and shown to someone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from uuid import UUID

from django.db.models import QuerySet
from django.utils import timezone

from fieldlog.core.database import chunks
from fieldlog.core.errors import Finding
from fieldlog.core.models import Flag, Program, Record
from fieldlog.core.records.registry import KINDS
from fieldlog.core.write.rows import insert_all, new_row
from fieldlog.core.write.writer import Writer

# The checker of values far outside a program's data. Results name the records that it flags, so
# a change to its flags is announced as if to a kind of record, FLAGS.
FAR, FLAGS = "far", "flags"
SOAK = "soak"  # Accepting one of its flags lifts a caution on CPUE.
_MANY_RECORDS = 200


@dataclass(frozen=True)
class Target:
    """A record, or a part of one such as a single code of a scan."""

    program_id: int
    kind: str
    record_uuid: UUID
    subject: str = ""

    @classmethod
    def of(cls, kind: str, record: Record, subject: str = "") -> "Target":
        return cls(record.program_id, kind, record.uuid, subject)


def open_flags(program: Program) -> QuerySet[Flag]:
    return Flag.objects.filter(program=program, accepted_at=None)


def accept_flags(writer: Writer, flags: QuerySet[Flag]) -> int:
    """Accept those that are open, on kinds that the actor writes. Returns how many."""
    kinds = [kind.name for kind in KINDS.values() if writer.actor.writes(kind)]
    chosen = flags.filter(program=writer.program, accepted_at=None, kind__in=kinds)
    if chosen.filter(checker__in=(FAR, SOAK)).exists():
        writer.affected[writer.program.pk].add(FLAGS)
    return chosen.update(accepted_at=timezone.now(), accepted_by=writer.actor.user)


def replace_flags(checker: str, findings: Mapping[Target, Sequence[Finding]]) -> bool:
    """Make one checker's flags on these targets match its findings. Returns whether any changed.

    A flag that was accepted stays accepted until its message changes.
    """
    wanted = {(target, finding) for target, found in findings.items() for finding in found}
    records: dict[tuple[int, str], set[UUID]] = defaultdict(set)
    for target in findings:
        records[target.program_id, target.kind].add(target.record_uuid)

    outdated = []
    for (program_id, kind), uuids in records.items():
        flags = Flag.objects.filter(program_id=program_id, kind=kind, checker=checker)
        for chunk in chunks(_maybe_flagged(flags, uuids)):
            for flag in flags.filter(record_uuid__in=chunk):
                target = Target(program_id, kind, flag.record_uuid, flag.subject)
                standing = (target, Finding(flag.code, flag.message))
                if standing in wanted:
                    wanted.remove(standing)
                elif target in findings:
                    outdated.append(flag.pk)

    for pks in chunks(outdated):
        Flag.objects.filter(pk__in=pks).delete()
    new = [
        new_row(Flag, checker=checker, **vars(target), code=finding.code, message=finding.message)
        for target, finding in wanted
    ]
    insert_all(new, with_keys=False)
    return bool(outdated or wanted)


def _maybe_flagged(flags: QuerySet[Flag], uuids: set[UUID]) -> set[UUID]:
    """It is quicker to list a few flags than to ask about many records."""
    if len(uuids) < _MANY_RECORDS:
        return uuids
    flagged = list(flags.values_list("record_uuid", flat=True)[: len(uuids)])
    return uuids.intersection(flagged) if len(flagged) < len(uuids) else uuids
