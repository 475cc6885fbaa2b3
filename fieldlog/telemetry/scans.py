"""PIT reads count as the hits of the scan during which they were made."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple
from uuid import UUID

from django.db import connection

from fieldlog.core.errors import Finding
from fieldlog.core.models import Flag, Program, Revision
from fieldlog.core.write.flags import Target, replace_flags
from fieldlog.core.write.writer import Writer, Written
from fieldlog.harvest.kinds import SCANS
from fieldlog.harvest.models import Scan
from fieldlog.telemetry import names
from fieldlog.telemetry.models import PitRead

CHECKER = "pit-reads"
# A fixed antenna reads live fish in the river, so only a scan that names it takes its reads.
DURING_SCANS = f"""
    SELECT scan.id, scan.uuid, scan.reader, pit_read.id, pit_read.pit, pit_read.reader
    FROM {Scan._meta.db_table} scan CROSS JOIN {PitRead._meta.db_table} pit_read
    WHERE scan.program_id = %s AND scan.voided_at IS NULL AND pit_read.program_id = scan.program_id
      AND pit_read.time BETWEEN scan.started_at AND scan.ended_at
      AND (scan.reader <> '' OR NOT pit_read.stationary)
    ORDER BY scan.started_at DESC, scan.uuid"""


class Claimant(NamedTuple):
    pk: int
    uuid: UUID


class Claim(NamedTuple):
    pit: str
    scans: list[Claimant]  # It counts in the first, which began last.


def claims(program: Program) -> dict[int, Claim]:
    """By read. A scan that names the reader comes before any that names none."""
    by_name: dict[int, Claim] = {}
    by_time: dict[int, Claim] = {}
    with connection.cursor() as cursor:
        cursor.execute(DURING_SCANS, [program.pk])
        for scan, uuid, named, read, pit, reader in cursor:
            with suppress(ValueError):
                if not named or names.reader_id(named) == reader:
                    claim = (by_name if named else by_time).setdefault(read, Claim(pit, []))
                    claim.scans.append(Claimant(scan, UUID(str(uuid))))
    return by_time | by_name


def follow_scans(writer: Writer, **kwargs: Any) -> None:
    if writer.latest(SCANS):
        attach_reads(writer)


def attach_reads(writer: Writer) -> None:
    """Work out every scan's reads afresh, so that the order of arrival does not matter."""
    program = writer.program
    hits: dict[int, set[str]] = defaultdict(set)
    contested: set[int] = set()
    for claim in claims(program).values():
        hits[claim.scans[0].pk].add(claim.pit)
        if len(claim.scans) > 1:
            contested.update(scan.pk for scan in claim.scans)

    flagged = Flag.objects.filter(program=program, kind=SCANS.name, checker=CHECKER)
    findings: dict[Target, list[Finding]] = {
        Target(program.pk, SCANS.name, uuid): []
        for uuid in flagged.values_list("record_uuid", flat=True)
    }
    columns = ("pk", "uuid", "scanned", "pits", "reader_pits")
    scans = Scan.objects.filter(program=program).exclude(ended_at=None, reader_pits=[])
    for pk, uuid, scanned, typed, stored in scans.values_list(*columns):
        if (found := sorted(hits[pk])) != stored:
            Scan.objects.filter(pk=pk).update(reader_pits=found)
            # No revision, since nobody edited the scan; but its codes must be linked again.
            scan = SCANS.records(program).get(pk=pk)
            writer.written.append(Written(SCANS, scan, Revision.Action.CHANGED, False))
        if doubts := list(_review(len({*typed, *found}), scanned, pk in contested)):
            findings[Target(program.pk, SCANS.name, uuid)] = doubts
    replace_flags(CHECKER, findings)


def _review(codes: int, scanned: int, contested: bool) -> Iterator[Finding]:
    if codes > scanned:
        message = f"With its reader's reads it has {codes} codes, from only {scanned} fish."
        yield Finding("more_codes_than_fish", message)
    if contested:
        yield Finding(
            "shared_reads",
            "Some PIT reads fall in this scan and in another, and count in the one that began "
            "last. Name each scan's reader, or correct its times.",
        )
