"""One change as a device sends it."""

import datetime as dt
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any
from uuid import UUID

from fieldlog.core.errors import RefusedError, quoted, refusal
from fieldlog.core.models import Program, SyncChange
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import Reference
from fieldlog.core.records.own_fields import BUILT_IN
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.write.writer import Fields, as_uuid


@dataclass(frozen=True)
class Change:
    kind: Kind[Any]
    uuid: UUID
    base_version: int | None
    fields: Fields
    voided: bool | None
    base_seen_at: dt.datetime | None = None
    ids: Mapping[str, UUID] = field(default_factory=dict)  # of what `fields` names, own fields too

    @classmethod
    def read(cls, sent: Fields) -> "Change":
        name, base, fields = sent.get("kind"), sent.get("base_version"), sent.get("fields")
        if not isinstance(name, str) or name not in KINDS:
            raise refusal("kind", f"{quoted(name)} is not one of {', '.join(KINDS)}.")
        if (uuid := as_uuid(sent.get("id"))) is None:
            raise refusal("id", "A UUID is required.")
        if base is not None and (type(base) is not int or not 0 <= base < 2**31):
            raise refusal("base_version", "A version number, or null for a new record, is needed.")
        if not isinstance(fields, dict):
            raise refusal("fields", "An object of fields is required.")
        voided = fields.get("voided")
        if voided is not None and not isinstance(voided, bool):
            raise refusal("voided", f"{quoted(voided)} is not true or false.")
        values = {name: value for name, value in fields.items() if name != "voided"}
        seen_at = _moment(sent.get("base_seen_at"))
        return cls(KINDS[name], uuid, base, values, voided, seen_at, _ids(sent.get("ids")))

    @classmethod
    def kept_in(cls, entry: SyncChange) -> "Change | None":
        try:
            change = cls.read(json.loads(entry.payload))
        except RefusedError:
            return None
        if {*change.ids, *change.fields} - change.kind.by_name.keys():
            change = change.with_own_names(entry.program)
        # It may have proved to be about a record that was here under another id.
        return replace(change, uuid=entry.record_uuid or change.uuid)

    def with_own_names(self, program: Program) -> "Change":
        """An own field's name may have passed to another since the device gave the value."""
        kind = self.kind.of(program)
        today = {column.field.uuid: column.name for column in kind.own}
        moved = {name: today[one] for name, one in self.ids.items() if today.get(one, name) != name}
        for name in self.fields.keys() - kind.by_name.keys():
            if (freed := name.removeprefix(BUILT_IN)) in self.kind.by_name:
                moved[name] = freed
        if not moved:
            return self
        # A blank under one of a field's names does not hide its value under another.
        given = sorted(self.fields.items(), key=lambda item: item[1] is not None)
        return replace(
            self,
            fields={moved.get(name, name): raw for name, raw in given},
            ids={moved.get(name, name): one for name, one in self.ids.items()},
        )

    @property
    def is_whole_record(self) -> bool:
        given = {self.kind.by_name.get(name) for name in self.fields}
        return self.base_version is None and all(
            c in given for c in self.kind.columns if c.required
        )

    @property
    def label_key(self) -> str | None:
        """What other changes can call the record that this one makes."""
        label = self.fields.get(self.kind.key[0]) if self.kind.key else None
        return name_key(str(label)) if label and self.is_whole_record else None

    def parent_labels(self) -> Iterator[tuple[Reference, str]]:
        """The owners that it gives by label, and not by id."""
        for column in self.kind.references:
            label = self.fields.get(column.name)
            if column.owner and isinstance(label, str | int) and not as_uuid(label):
                yield column, str(label)

    def without(self, other: "Change") -> "Change":
        """This change, less the columns that the other sets."""
        columns = self.kind.by_name
        theirs = {columns.get(name, name) for name in other.fields}
        kept = {n: raw for n, raw in self.fields.items() if columns.get(n, n) not in theirs}
        return replace(self, fields=kept)

    def then(self, later: "Change") -> "Change":
        """This change with a later one on top."""
        voided = self.voided if later.voided is None else later.voided
        return replace(self, fields={**self.without(later).fields, **later.fields}, voided=voided)


def _ids(given: Any) -> dict[str, UUID]:
    if given is None:
        return {}
    if isinstance(given, dict):
        ids = {name: uuid for name, raw in given.items() if (uuid := as_uuid(raw))}
        if len(ids) == len(given):
            return ids
    raise refusal("ids", "An object with a UUID for each field is needed.")


def _moment(given: Any) -> dt.datetime | None:
    if given is None:
        return None
    with suppress(TypeError, ValueError):
        if (moment := dt.datetime.fromisoformat(given)).tzinfo:
            return moment
    raise refusal("base_seen_at", f"{quoted(given)} is not an ISO time with its offset.")
