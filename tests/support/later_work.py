"""Colleagues who work on records after an import, and all that a program then holds."""

from fieldlog.core.accounts.access import Actor
from fieldlog.core.models import Flag
from fieldlog.core.records.registry import KINDS
from fieldlog.core.write.writing import writing
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import
from fieldlog.lab.models import LabProtocol
from fieldlog.sampling.models import Fish
from tests.support.people import make_member
from tests.support.records import MANAGER, current, kind_of


def _as(program, role):
    return writing(program, Actor.member(make_member(program, role), program, "page"))


def enters(role, program, kind, **fields):
    # A random draw for a second read would leave an age unsettled.
    LabProtocol.objects.update_or_create(program=program, defaults={"second_read_pct": 0})
    with _as(program, role) as writer:
        return writer.create(KINDS[kind], fields)


def corrects(role, record, **fields):
    with _as(record.program, role) as writer:
        return writer.update(kind_of(record), current(record), fields)


def fish_of(length_mm):
    return Fish.objects.get(length_mm=length_mm, voided_at=None)


def catch(*columns):
    live = Fish.objects.filter(voided_at=None).order_by("length_mm", "pk")
    return list(live.values_list("length_mm", *columns, flat=not columns))


def undo_import(report, **options):
    batch = Import.objects.get(pk=report.number)
    undo(batch, MANAGER, **options)
    return batch.report["undo_notes"]


def state(program):
    """Every live record with its id and import key, and every flag."""
    records = {
        (name, record.uuid): (kind.dump(record), record.import_key)
        for name, kind in KINDS.items()
        for record in kind.records(program).filter(voided_at=None)
    }
    return records, set(Flag.objects.values_list("record_uuid", "code", "accepted_at"))
