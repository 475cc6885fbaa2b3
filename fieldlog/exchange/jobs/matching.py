"""Tell which record a file's row is about, so that no file is loaded twice.

A row is, in order: the record with its id; the record that this very row wrote before, even if
corrected since; the record with its key, or that was imported with its key and values; or, for
kinds with no key, an equal record in its group, or else the one there with its tag.
Each record answers for one row only, so two equal fish in a file are two fish.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

from fieldlog.core import codes
from fieldlog.core.database import chunks
from fieldlog.core.models import Program, Record, Revision
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import Column, PitCode, Reference, TagCode, is_blank
from fieldlog.core.records.registry import Kind
from fieldlog.core.write.reach import histories
from fieldlog.exchange.jobs.later_work import edits_of
from fieldlog.exchange.sheets.rows import FileRow

Key = tuple[Hashable, ...]
# The import key of a record that went with an undone import, and may come back by its id.
UNDONE = "undone"


def row_keys(kind: Kind[Any], program: Program, rows: Iterable[FileRow], salt: str) -> list[str]:
    """A digest of each row's values, however spelled, and of how many equal rows precede it."""
    seen: Counter[str] = Counter()
    keys = []
    for row in rows:
        values = {"id": row.id} if row.id else {}
        if row.refused_row:
            values["refused_row"] = row.refused_row
        for name, raw in row.fields.items():
            if not is_blank(raw):
                column = kind.by_name[name]
                try:
                    value = str(column.read(raw, name, program.zone))
                except ValueError:
                    value = str(raw)
                values[column.name] = name_key(value) if isinstance(column, Reference) else value
        text = repr((salt, sorted(values.items())))
        seen[text] += 1
        keys.append(hashlib.sha256(f"{text}{seen[text]}".encode()).hexdigest())
    return keys


def key_of(record: Record, columns: Sequence[Column]) -> Key:
    return tuple(comparable(column, column.dump(record)) for column in columns)


def comparable(column: Column, value: Any) -> Hashable:
    if isinstance(value, str):
        return codes.tag_key(value) if isinstance(column, TagCode) else name_key(value)
    return tuple(value) if isinstance(value, list) else value


def _agrees(column: Column, one: Any, other: Any) -> bool:
    return is_blank(one) or is_blank(other) or comparable(column, one) == comparable(column, other)


class Existing:
    """The records that were there before the import, less those that a row has claimed."""

    def __init__(self, kind: Kind[Any], program: Program, in_file: set[Column]) -> None:
        self.kind, self._program = kind, program
        self.records = kind.records(program)
        self.claimed: dict[int, FileRow] = {}  # record: the row that is about it
        self.gone: set[int] = set()  # dropped by a file that replaces the one that made them
        self.in_file = [column for column in kind.columns if column in in_file]
        self.group = [kind.by_name[name] for name in kind.group]
        # A file without anglers' names is still about the same returns.
        key = [kind.by_name[name] for name in kind.key]
        content = [c for c in kind.columns if c in in_file or c.name == "species"]
        self.compared = [c for c in key if c in in_file or not c.personal] or self.group + content

        # Records that went with a void owner do not stop a reload under a new one.
        owners = {f"{column.attr}__voided_at": None for column in kind.references if column.owner}
        self._imported = self.records.filter(**owners).exclude(import_key="")
        self._plain_key = [column for column in key if not column.personal]
        rows = self._imported.order_by("pk").values_list("import_key", "pk", "voided_at")
        self.by_import_key = {key: (pk, bool(voided_at)) for key, pk, voided_at in rows}
        self._last_pk = self.records.order_by("pk").values_list("pk", flat=True).last() or 0
        self._groups: dict[Key, dict[Key, list[Record]]] = {}
        self._by_code: dict[Key, list[Record]] = defaultdict(list)

    def alike(self, draft: Record) -> list[Record]:
        """The live records with the draft's key or, for a kind with none, its content."""
        found = self._index(draft).get(key_of(draft, self.compared), [])
        if not self.kind.key:
            return found
        return [record for record in found if self.kind.may_be_same(record, draft)]

    def once_alike(self, draft: Record) -> Record | None:
        """The record that came from such a row, and was then voided or given another key.

        The sheet may have gained or lost columns since, so a blank on either side agrees.
        """
        for record, was in self._out_of_reach.get(key_of(draft, self._plain_key), ()):
            is_erased = getattr(record, "erased", False)
            compared = (c for c in self.in_file if not (is_erased and c.personal))
            if record.pk not in self.claimed and all(
                _agrees(c, c.dump(draft), was.get(c.name, c.dump(record))) for c in compared
            ):
                return record
        return None

    @cached_property
    def _out_of_reach(self) -> dict[Key, list[tuple[Record, dict[str, Any]]]]:
        """By the key that each was imported with, beside the values that people replaced."""
        kind, found = self.kind, defaultdict(list)
        if not (kind.key and self.by_import_key):
            return {}
        moved = Revision.objects.filter(
            program=self._program,
            kind=kind.name,
            version__gt=1,
            changes__has_any_keys=[*kind.key, "voided"],
        ).exclude(source__in=("import", "merge"))
        imported = self._imported.exclude(import_key=UNDONE).order_by("pk")
        for chunk in chunks(sorted(set(moved.values_list("record_uuid", flat=True)))):
            records = list(imported.filter(uuid__in=chunk))
            history = histories(self._program, ((kind, record) for record in records))
            for record in records:
                revisions = history[kind.name, record.uuid]
                edits = edits_of(kind, record, revisions, lambda r: r.source == "import")
                was = {name: edit.was for name, edit in edits.items()}
                key = (comparable(c, was.get(c.name, c.dump(record))) for c in self._plain_key)
                found[tuple(key)].append((record, was))
        return found

    def tagged_alike(self, draft: Record) -> Record | None:
        """The unclaimed record of the draft's group that has one of its codes."""
        self._index(draft)
        found = (r for code in self._codes(draft) for r in self._by_code.get(code, ()))
        return next((record for record in found if record.pk not in self.claimed), None)

    def had_records(self, draft: Record) -> bool:
        return bool(self._index(draft))

    def unclaimed(self, draft: Record) -> list[Record]:
        """The records of the draft's group that no row is about, in the order of their entry."""
        records = (record for alike in self._index(draft).values() for record in alike)
        return sorted(
            (r for r in records if r.pk not in self.claimed and r.pk not in self.gone),
            key=lambda r: r.pk,
        )

    def claimed_in(self, draft: Record) -> list[Record]:
        """The records of the draft's group that a row is about."""
        return [r for alike in self._index(draft).values() for r in alike if r.pk in self.claimed]

    def _codes(self, record: Record) -> list[Key]:
        # A fish that was tagged and caught again in one sample has two rows.
        within = key_of(record, [*self.group, *(c for c in self.compared if c.name == "recapture")])
        columns = (c for c in self.compared if isinstance(c, TagCode | PitCode))
        return [(*within, code) for c in columns if (code := comparable(c, c.dump(record)))]

    def _index(self, draft: Record) -> dict[Key, list[Record]]:
        group = key_of(draft, self.group)
        if group not in self._groups:
            members = {column.attr: getattr(draft, column.attr) for column in self.group}
            live = self.records.filter(voided_at=None, pk__lte=self._last_pk, **members)
            index: dict[Key, list[Record]] = defaultdict(list)
            self._groups[group] = index
            for record in live.order_by("pk") if self._last_pk else ():
                index[key_of(record, self.compared)].append(record)
                for code in self._codes(record) if self.group else ():
                    self._by_code[code].append(record)
        return self._groups[group]
