"""Which kept files may hold anglers' details, who may open them, and their deletion."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any
from uuid import UUID

from django.db.models import Q

from fieldlog.core.accounts.access import Actor
from fieldlog.core.database import chunks
from fieldlog.core.models import Program, Revision
from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.models import Import, State
from fieldlog.exchange.readers import delimited, workbook
from fieldlog.exchange.readers.table import MOST_BYTES
from fieldlog.exchange.report import FileError, Options
from fieldlog.exchange.sheets.layout import Layout
from fieldlog.exchange.uploads import kept_files

PERSONAL_HEADING = re.compile(
    r"angler|caller|payee|phone|e-?mail|address|surname|(first|last)\W?_?name", re.I
)
NAME_WITHHELD = "A file that may name anglers"
_NAMELESS = "erased"
COUNTS = ("kind", "format", "read", "created", "updated", "unchanged", "voided", "flagged")


def may_name_anglers(path: Path, layout: Layout, options: Options) -> bool:
    """Also where the details are in a column, or on a sheet, that is not read."""
    kind, table = layout.kind, layout.table
    if any(column.personal for column in layout.present):
        return True
    unread = [h for i, h in enumerate(table.header) if i not in layout.positions.values()]
    if (unread or "notes" in layout.positions) and any(column.personal for column in kind.columns):
        return True
    if workbook.is_workbook(path):
        for name, rows in workbook.sheet_starts(path).items():
            is_other = len(workbook.sheet_starts(path)) > 1 and name != options.sheet
            unread += [cell for row in rows for cell in row] if is_other else []
            if is_other and any(column.personal for column in kind.columns):
                return True
    return any(map(PERSONAL_HEADING.search, unread))


def may_open(actor: Actor, batch: Import) -> bool:
    """Whether the actor may download the file, or its refused rows."""
    is_own = actor.user is not None and actor.user.pk == batch.user_id
    if batch.kind in KINDS and KINDS[batch.kind].hides_some_from(actor) and not is_own:
        return False
    if batch.personal:
        return actor.sees_personal
    return actor.analyses and (batch.kind not in KINDS or actor.reads(KINDS[batch.kind]))


def may_handle(actor: Actor, batch: Import) -> bool:
    """Whether the actor may read its report, correct it, run it and undo it.

    Whoever brought a file has seen it. Another analyst could read it through a wrong mapping.
    """
    is_own = actor.user is not None and actor.user.pk == batch.user_id
    return actor.analyses and (is_own or may_open(actor, batch))


def name_for(actor: Actor, batch: Import) -> str:
    """A file can be named after its angler."""
    is_shown = may_handle(actor, batch) or may_open(actor, batch)
    return batch.file_name if is_shown else NAME_WITHHELD


def withhold_file_names(program: Program, revisions: Iterable[Revision], **kwargs: Any) -> None:
    """In a record's history, a file that may name anglers goes by its import's number."""
    if imported := [revision for revision in revisions if revision.source == "import"]:
        batches = Import.objects.filter(
            program=program,
            personal=True,
            after_revision__lt=max(revision.pk for revision in imported),
            last_revision__gte=min(revision.pk for revision in imported),
        )
        for pk, after, last in batches.values_list("pk", "after_revision", "last_revision"):
            for revision in imported:
                if after < revision.pk <= last:
                    revision.origin = f"no. {pk}"
        # An import that was cut short and undone leaves revisions outside any import's range.
        numbers = {revision.import_number for revision in imported if revision.import_number}
        plain = Import.objects.filter(pk__in=numbers, personal=False).values_list("pk", flat=True)
        for revision in imported:
            if revision.import_number and revision.import_number not in plain:
                revision.origin = f"no. {revision.import_number}"


def erase_copies(
    program: Program, records: Mapping[str, Iterable[UUID]], details: Iterable[str], **kwargs: Any
) -> None:
    """Delete every kept copy of a file that wrote one of these records or names this angler."""
    details = list(details)
    for batch in list(_copies(program, records, details)):
        is_waiting = batch.state in (State.PREVIEWING, State.PREVIEWED, State.IMPORTING)
        if is_waiting and not batch.is_partial:
            batch.delete()
        else:
            erase_copy(batch, details)


def name_copies(
    program: Program, records: Mapping[str, Iterable[UUID]], details: Iterable[str], **kwargs: Any
) -> list[str]:
    """The files that `erase_copies` would delete."""
    return [batch.file_name for batch in _copies(program, records, list(details))]


def erase_copy(batch: Import, details: Iterable[str], keeping: Iterable[str] = ()) -> None:
    """Delete the file, its report but for the counts, and its name if that is the angler's."""
    batch.parts.all().delete()
    kept = (*COUNTS, *keeping)
    batch.report = {name: batch.report[name] for name in kept if name in batch.report}
    batch.options, batch.failure, batch.erased = {}, "", True
    if _is_named_after(batch, details, by_a_word=True):
        # The history of every record that it wrote has the name too.
        batch.revisions(derived=True).filter(origin=batch.file_name).update(origin=_NAMELESS)
        batch.file_name = _NAMELESS
    batch.save()


def _wanted(details: Iterable[str]) -> list[str]:
    """Each as it stands, and with its last word first, as a surname may be."""
    phrases = [detail.split() for detail in details]
    spellings = ("".join(one) for words in phrases for one in (words, words[-1:] + words[:-1]))
    return [text for text in map(_comparable, spellings) if len(text) > 2]


def _copies(
    program: Program, records: Mapping[str, Iterable[UUID]], details: list[str]
) -> Iterator[Import]:
    uuids = [uuid for some in records.values() for uuid in some]
    # With no column of details, a file of returns can still be named after its angler.
    may_name = Q(personal=True) | Q(kind__in=[name for name, k in KINDS.items() if k.personal])
    for batch in Import.objects.filter(may_name, program=program):
        written = batch.revisions(derived=True)
        wrote = any(written.filter(record_uuid__in=chunk).exists() for chunk in chunks(uuids))
        has_cells = batch.personal and not batch.erased
        if _is_named_after(batch, details, by_a_word=wrote) or (
            has_cells and (wrote or _mentions(batch, _wanted(details)))
        ):
            yield batch


def _is_named_after(batch: Import, details: Iterable[str], by_a_word: bool) -> bool:
    """Whether the file's name has a detail, or has it surname first; or one word of a name."""
    stem = PurePath(batch.file_name).stem
    own = set(_wanted(re.split(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])", stem)))
    details = list(details)
    words = (word for text in details if not re.search(r"[\d@]", text) for word in text.split())
    has_a_word = by_a_word and not own.isdisjoint(_wanted(words))
    return has_a_word or any(spelling in _comparable(stem) for spelling in _wanted(details))


def _mentions(batch: Import, wanted: list[str]) -> bool:
    if batch.size > MOST_BYTES:
        return False  # Only a device's file can be so large.
    texts = [batch.file_name, *map(str, batch.options.get("constants", {}).values())]
    with kept_files.unpacked(batch) as path:
        try:
            if workbook.is_workbook(path):
                for sheet in workbook.sheet_starts(path):
                    texts += (cell for row in workbook.sheet_rows(path, sheet) for cell in row)
            else:
                texts.append(delimited.decode(path, batch.options.get("encoding"), []))
        except FileError:
            return True  # It cannot be shown not to.
    text = _comparable("".join(texts))
    return any(detail in text for detail in wanted)


def _comparable(text: str) -> str:
    """Letters and digits alone, so that `(555) 0100` is found as `555-0100`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())
