"""Forget an angler: in records, revisions, devices' kept changes and the public queue."""

import copy
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from uuid import UUID

from django.db.models import Q
from django.utils import timezone

from fieldlog.core import signals
from fieldlog.core.database import chunks
from fieldlog.core.models import Program, Revision, SyncChange
from fieldlog.core.models.record import name_key
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.write.writer import Writer
from fieldlog.hotline import public
from fieldlog.hotline.kinds import ANGLERS, CONTACT, REWARDS
from fieldlog.hotline.models import Angler, PublicReport, ReportLine, Reward, phone_key
from fieldlog.tagging.erased import ERASED, mentions
from fieldlog.tagging.kinds import RETURNS
from fieldlog.tagging.models import Return

HOLDERS: tuple[Kind[Any], ...] = (ANGLERS, RETURNS, REWARDS)
NAMES, PHONES = ("name", "angler_name"), ("phone", "angler_phone")
# A town or a postal code by itself points to nobody, and may be where a fish was caught.
IDENTIFYING = (*NAMES, *PHONES, "email", "address")
FREE_TEXT = ("notes", "place", "reference")


class Details:
    """Every spelling of the angler's name, phone, email and street that was ever stored."""

    def __init__(self, revisions: Iterable[Revision]) -> None:
        given = {
            (name, value)
            for revision in revisions
            for name in IDENTIFYING
            for value in revision.changes.get(name, ())
            if value
        }
        self.texts = sorted({value for _, value in given}, key=lambda text: (-len(text), text))
        self.names = {name_key(value) for name, value in given if name in NAMES}
        self.phones = {phone_key(value) for name, value in given if name in PHONES} - {""}
        self.emails = {value.casefold() for name, value in given if name == "email"}
        self.pattern = mentions(self.texts, self.phones)

    def removed_from(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {self.removed_from(k): self.removed_from(v) for k, v in value.items()}
        if isinstance(value, list):
            return [self.removed_from(item) for item in value]
        if isinstance(value, str | int) and self.pattern.search(str(value)):
            return self.pattern.sub(ERASED, str(value))
        return value

    def describe(self, fields: Mapping[str, Any]) -> bool:
        """Whether loose fields are this angler's, and not a namesake's with another phone."""
        phones = {phone_key(str(fields.get(name) or "")) for name in PHONES} - {""}
        if phones & self.phones or str(fields.get("email")).casefold() in self.emails:
            return True
        named = any(name_key(str(fields.get(name) or "")) in self.names for name in NAMES)
        return named and not (phones and self.phones)


def erase(writer: Writer, angler: Angler) -> None:
    """Remove the details for good. Returns and rewards stay, with no name."""
    writer.authorize(ANGLERS)
    program, angler = writer.program, angler.merged_into or angler
    anglers = _entries_of(angler)
    returns = list(RETURNS.records(program).filter(line__report__angler__in=anglers))
    held: dict[Kind[Any], list[Any]] = {ANGLERS: anglers, RETURNS: returns}
    details = Details(_own_revisions(program, held))
    held[REWARDS] = _rewards_of(anglers, details)

    for kind, records in held.items():
        for record in records:
            _erase_record(writer, kind, record, details)
        for revision in _revisions(program, kind, [record.uuid for record in records]):
            _erase_revision(revision, kind, details, whole=True)
    ReportLine.objects.filter(report__angler__in=anglers).update(details_digest="")
    uuids = {kind.name: [record.uuid for record in records] for kind, records in held.items()}
    for kind in (RETURNS, REWARDS):
        uuids[kind.name] += _erase_where_replaced(program, kind, details)

    _erase_sent_changes(program, {uuid for some in uuids.values() for uuid in some}, details)
    for entry in PublicReport.objects.filter(program=program).exclude(contact={}):
        if details.describe(entry.contact):
            entry.catch = _free_text_erased(entry.catch, details)
            public.forget_sender(entry)
            entry.save()
    signals.details_erased.send(Writer, program=program, records=uuids, details=details.texts)


def _entries_of(angler: Angler) -> list[Angler]:
    """With merged duplicates, and void entries of the same person, such as an undo leaves."""
    entries = [angler, *angler.merged.all()]
    void = Angler.objects.filter(program=angler.program, merged_into=None).exclude(voided_at=None)
    for one in [one for one in entries if one.name_key or one.phone_key]:
        for twin in void.filter(name_key=one.name_key, phone_key=one.phone_key):
            entries += [twin, *twin.merged.all()]
    return list(dict.fromkeys(entries))


def _revisions(program: Program, kind: Kind[Any], uuids: list[UUID]) -> Iterator[Revision]:
    for chunk in chunks(uuids):
        yield from Revision.objects.filter(program=program, kind=kind.name, record_uuid__in=chunk)


def _own_revisions(program: Program, held: Mapping[Kind[Any], list[Any]]) -> Iterator[Revision]:
    """The angler's whole history, and their returns as they stand.

    An earlier name on a return may be another person's, from whom the return was moved.
    """
    yield from _revisions(program, ANGLERS, [one.uuid for one in held[ANGLERS]])
    for tag_return in held[RETURNS]:
        yield Revision(changes={n: [value] for n, value in RETURNS.dump(tag_return).items()})


def _rewards_of(anglers: list[Angler], details: Details) -> list[Reward]:
    """With those that were entered under the name alone."""
    rewards = REWARDS.records(anglers[0].program)
    loose = rewards.filter(angler=None).exclude(angler_name="")
    named = [pk for pk, n in loose.values_list("pk", "angler_name") if name_key(n) in details.names]
    return list(rewards.filter(Q(angler__in=anglers) | Q(pk__in=named)))


def _personal(kind: Kind[Any]) -> set[str]:
    return {*CONTACT, "notes"} if kind is ANGLERS else {c.name for c in kind.columns if c.personal}


def _free_text_erased(fields: Mapping[str, Any], details: Details) -> dict[str, Any]:
    return {n: details.removed_from(v) if n in FREE_TEXT else v for n, v in fields.items()}


def _erase_record(
    writer: Writer, kind: Kind[Any], record: Angler | Return | Reward, details: Details
) -> None:
    erased = copy.copy(record)
    erased.erased = True
    for column in (kind.by_name[name] for name in FREE_TEXT if name in kind.by_name):
        text = details.removed_from(getattr(record, column.attr))
        setattr(erased, column.attr, text[: column.model_field.max_length])
    for name in _personal(kind):
        setattr(erased, name, "")
    action = Revision.Action.CHANGED
    if kind is ANGLERS and not record.voided_at:
        erased.voided_at, action = timezone.now(), Revision.Action.VOIDED
    writer.store(kind, erased, action, kind.dump(record))


def _erase_revision(revision: Revision, kind: Kind[Any], details: Details, whole: bool) -> None:
    revision.changes = _free_text_erased(revision.changes, details)
    for name in _personal(kind) & revision.changes.keys():
        values = revision.changes[name]
        if whole:
            revision.changes[name] = [value and ERASED for value in values]
        else:
            revision.changes[name] = details.removed_from(values)
    revision.origin = details.removed_from(revision.origin)[:255]
    revision.save(update_fields=["changes", "origin"])


def _erase_where_replaced(program: Program, kind: Kind[Any], details: Details) -> list[UUID]:
    """Records that are now someone else's still name the angler in their history."""
    corrections = Revision.objects.filter(
        program=program,
        kind=kind.name,
        version__gt=1,
        changes__has_any_keys=sorted(_personal(kind)),
    )
    uuids = {
        revision.record_uuid
        for revision in corrections
        if details.describe({name: old for name, (old, _) in revision.changes.items()})
    }
    for revision in _revisions(program, kind, list(uuids)):
        _erase_revision(revision, kind, details, whole=False)
    return list(uuids)


def _erase_sent_changes(program: Program, uuids: set[UUID], details: Details) -> None:
    """Also those that never became a record, under whatever field names they were sent."""
    changes = SyncChange.objects.filter(program=program)
    ours = Q.create([("payload__contains", f'"{kind.name}"') for kind in HOLDERS], Q.OR)
    for entry in changes.filter(ours | ~Q(status=SyncChange.Status.APPLIED)).iterator():
        sent = json.loads(entry.payload)
        kind = KINDS.get(str(sent.get("kind")))
        if entry.record_uuid not in uuids:
            # One that applied made a namesake's record, and a crew member may share the name too.
            if entry.status == SyncChange.Status.APPLIED or (kind and kind not in HOLDERS):
                continue
            if details.removed_from(sent) == sent:
                continue
        erase_change(entry, details)
        entry.save(update_fields=["payload", "errors"])


def impersonal(kind: Kind[Any]) -> set[str]:
    return kind.by_name.keys() - _personal(kind) | {"voided"}


def erase_change(entry: SyncChange, details: Details) -> None:
    """Leave only the fields that are known to be about the fish. The caller saves it."""
    sent = json.loads(entry.payload)
    fields = sent["fields"] if isinstance(sent.get("fields"), dict) else {}
    plain = impersonal(KINDS.get(str(sent.get("kind")), RETURNS))
    kept = {name: details.removed_from(raw) for name, raw in fields.items() if name in plain}
    envelope = {name: sent.get(name) for name in ("change_id", "kind", "id", "base_version")}
    entry.payload = json.dumps({**envelope, "fields": kept})
    entry.errors = [
        details.removed_from(error)
        if error["field"] in plain - set(FREE_TEXT)
        else {"field": None, "message": "An angler's details were erased.", "code": error["code"]}
        for error in entry.errors
    ]
