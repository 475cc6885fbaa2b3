"""What a corrected sheet changes, and what stops it adding fish beside those that it corrects."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from uuid import UUID

from django.db.models import Q

from fieldlog.core.errors import quoted, refusal
from fieldlog.core.models import Program, Record, Revision
from fieldlog.core.records.columns import Column
from fieldlog.core.records.registry import Kind
from fieldlog.exchange.jobs.matching import Existing, Key, key_of
from fieldlog.exchange.models import Import, State
from fieldlog.exchange.report import Change, FileError, Options, Report
from fieldlog.exchange.sheets.rows import FileRow

MOST_COMPARED = 200  # for each row, so that a large sample does not take the square of its size
WITHHELD = "(not shown)"


def label(kind: Kind[Any], record: Record) -> str:
    """Enough to find the record by, and never an angler's details."""
    columns = [kind.by_name[name] for name in (*kind.key, *kind.group)]
    parts = [str(c.dump(record)) for c in columns if not c.personal and c.dump(record) is not None]
    if not any(column.personal for column in kind.columns) and kind.group:
        parts.append(str(record))
    return f"{kind.singular} {', '.join(parts)}".strip()


def change(kind: Kind[Any], row: int, old: Record, new: Record, among: Iterable[Column]) -> Change:
    differences = {
        column.name: [WITHHELD] * 2 if column.personal else [column.dump(old), column.dump(new)]
        for column in among
        if column.dump(old) != column.dump(new)
    }
    return Change(row, label(kind, old), differences)


def pairs(
    drafts: Sequence[Record], records: Sequence[Record], columns: Sequence[Column]
) -> Iterator[Record | None]:
    """For each draft, the record that it most likely corrects: one that it mostly equals."""
    free: list[tuple[Key, Record]] = [(key_of(record, columns), record) for record in records]
    for draft in drafts:
        values, best = key_of(draft, columns), None
        for index, (others, _) in enumerate(free[:MOST_COMPARED]):
            both = [(a, b) for a, b in zip(values, others, strict=True) if (a, b) != (None, None)]
            differing = sum(a != b for a, b in both)
            if differing <= len(both) / 2 and (best is None or differing < best[0]):
                best = (differing, index)
        yield free.pop(best[1])[1] if best else None


def imports_named(program: Program, kind: str, names: Sequence[str]) -> list[Import]:
    """The imports that the user named, and those that they had replaced in their turn."""
    done = Import.objects.filter(program=program, kind=kind, state=State.DONE)
    found: dict[int, Import] = {}
    for name in map(str, names):
        by_number = Q(pk=name) if name.isascii() and name.isdecimal() and len(name) < 18 else Q()
        matching = list(done.filter(Q(file_name=name) | by_number).order_by("pk"))
        if not matching:
            message = f"There is no import {quoted(name)} of {kind}. `fieldlog imports` lists them."
            raise FileError(message, asks="replaces")
        if len(matching) > 1 and not all(b.pk in matching[-1].replaced for b in matching[:-1]):
            numbers = ", ".join(str(batch.pk) for batch in matching)
            message = f"The imports {numbers} are all named {quoted(name)}. Give its number."
            raise FileError(message, asks="replaces")
        found |= {b.pk: b for b in [matching[-1], *done.filter(pk__in=matching[-1].replaced)]}
    return [found[pk] for pk in sorted(found)]


def made_by(batches: Iterable[Import], kind: Kind[Any]) -> set[UUID]:
    actions = (Revision.Action.CREATED, Revision.Action.RESTORED)
    return {
        uuid
        for batch in batches
        for uuid in batch.revisions()
        .filter(kind=kind.name, action__in=actions)
        .values_list("record_uuid", flat=True)
    }


def _history(kind: Kind[Any], record: Record) -> Any:
    return Revision.objects.filter(
        program_id=record.program_id, kind=kind.name, record_uuid=record.uuid
    )


def import_that_made(kind: Kind[Any], record: Record) -> Import | None:
    first = _history(kind, record).exclude(source="sync").filter(version=1).first()
    batches = Import.objects.filter(program_id=record.program_id, state=State.DONE)
    if first is None:
        return None
    return batches.filter(after_revision__lt=first.pk, last_row_revision__gte=first.pk).first()


def is_from_tablet(kind: Kind[Any], record: Record) -> bool:
    return bool(_history(kind, record).filter(source="sync").exists())


def refuse_if_from_tablet(kind: Kind[Any], record: Record, made: Change, options: Options) -> None:
    if not options.overwrite_tablet and is_from_tablet(kind, record):
        differences = str(made).partition(f"{made.record}: ")[2]
        raise refusal(
            None,
            f"The {made.record} was entered on a tablet, and the file differs ({differences}). "
            "Give --overwrite-tablet if the file is right.",
        )


NewRow = tuple[FileRow, Record, str]  # with its draft and its import key


def paired(
    existing: Existing, new: list[NewRow], old: list[Record]
) -> Iterator[tuple[NewRow, Record | None]]:
    columns = [column for column in existing.compared if column not in existing.group]
    return zip(new, pairs([draft for _, draft, _ in new], old, columns), strict=True)


def refuse_doubling(
    existing: Existing, unmatched: Iterable[list[NewRow]], batch: Import, report: Report
) -> None:
    """A corrected sheet has new rows, in groups with records that it does not list."""
    kind = existing.kind
    seen_before = report.unchanged or report.updated or batch.is_repeat()
    # A sample's catch is entered once, but a place can have several scans in a day.
    is_catch = any(column.owner for column in kind.references)
    fault, warning = None, None
    for new in filter(None, unmatched):
        row, draft, _ = new[0]
        left = existing.unclaimed(draft)
        species = {getattr(one, "species_id", None) for _, one, _ in new}
        doubtful = [
            record
            for record in left
            if (seen_before and record.import_key)
            or (is_catch and getattr(record, "species_id", None) in species)
        ]
        group = ", ".join(f"{c.name} {c.dump(draft)}" for c in existing.group if c.dump(draft))
        if doubtful:
            fault = fault or _fault(existing, row, group, doubtful)
            for (row, draft, _), record in paired(existing, new, doubtful):
                if record:
                    among = dict.fromkeys(existing.compared)
                    report.note_change(change(kind, row.number, record, draft, among))
        elif not warning and any(record.import_key for record in left):
            warning = f"Rows were added beside {kind.name} from an earlier file, as in {group}."
    if fault:
        raise fault
    if warning:
        report.warn(warning)


def _fault(existing: Existing, row: FileRow, group: str, doubtful: list[Record]) -> FileError:
    if made_by := import_that_made(existing.kind, doubtful[0]):
        source = f"import {made_by.pk} ({made_by})"
        correct = f"If this file corrects that one, give --replaces {made_by.pk}."
    else:
        source = "a tablet or a page"
        correct = "To correct them, export them, edit that file and import it."
    message = (
        f"This looks like a corrected copy: {group} has {len(doubtful)} {existing.kind.name} from "
        f"{source} that it does not list, and this row would be added beside them. {correct} "
        "To add only the rows not seen before, give --overlap new; if every row is another "
        "record, --overlap all."
    )
    return FileError(message, row.number, asks="replaces")
