"""Undo an import whole. Its records are voided and its changes reversed; nothing is erased."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.utils import timezone

from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import RefusedError, refusal
from fieldlog.core.models import Record, Revision, Role
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.write.writer import Writer
from fieldlog.core.write.writing import writing
from fieldlog.exchange.devices import DEVICE_KINDS
from fieldlog.exchange.jobs import corrections
from fieldlog.exchange.jobs.matching import UNDONE
from fieldlog.exchange.models import Import, State
from fieldlog.hotline.models import Angler, ReportLine

Action = Revision.Action


def users_of(kind: Kind[Any], record: Record) -> Iterator[tuple[Kind[Any], Record, bool]]:
    """The live records that refer to this one, and whether it owns them."""
    for other, column in kind.dependants():
        for user in other.model.objects.filter(voided_at=None, **{column.attr: record})[:2000]:
            yield other, user, column.owner


def _has_live_returns(record: Record) -> bool:
    live = ReportLine.objects.filter(tag_return__voided_at=None)
    return isinstance(record, Angler) and live.filter(report__angler=record).exists()


def undo(batch: Import, actor: Actor, progress: Callable[[float], None] = lambda _: None) -> None:
    """Raises RefusedError if a later import builds on this one. Notes go in the import's report."""
    if not actor.analyses:
        raise refusal(None, "Only analysts and managers undo imports.", "forbidden")
    with transaction.atomic():
        with writing(batch.program, actor) as writer:
            batch.refresh_from_db()
            if batch.state not in (State.DONE, State.UNDOING):
                raise refusal(None, f"Import {batch.pk} is {batch.get_state_display().lower()}.")
            if batch.kind in DEVICE_KINDS:
                DEVICE_KINDS[batch.kind].undo(batch, writer)
            undoer = _Undoer(batch)
            undoer.reverse_rows(writer, progress)
        # Once the other apps have followed, whatever they derived and no longer need.
        with writing(batch.program, replace(actor, roles=frozenset([Role.MANAGER]))) as writer:
            undoer.void_leftovers(writer)
        notes = [f"{note}: {count:,}." for note, count in undoer.notes.items()]
        batch.report = {**batch.report, "undo_notes": notes}
        batch.state, batch.undone_at, batch.failure = State.UNDONE, timezone.now(), ""
        batch.save()


class _Undoer:
    def __init__(self, batch: Import) -> None:
        self.batch = batch
        self.notes: Counter[str] = Counter()
        self.later = list(
            Import.objects.filter(
                program=batch.program, state=State.DONE, after_revision__gte=batch.last_revision
            ).exclude(pk=batch.pk)
        )
        self.in_use: list[Revision] = []

    def reverse_rows(self, writer: Writer, progress: Callable[[float], None]) -> None:
        for later in self.later:
            touched = self.batch.revisions().filter(kind=self.batch.kind).values("record_uuid")
            if (
                self.batch.pk in later.replaced
                or later.revisions().filter(kind=self.batch.kind, record_uuid__in=touched).exists()
            ):
                raise self._builds_on_it(later)
        revisions = list(self.batch.revisions().order_by("-pk"))
        for done, revision in enumerate(revisions):
            progress(done / len(revisions))
            kind, record = self._record(revision)
            try:
                if revision.action == Action.CHANGED:
                    self._revert(writer, kind, record, revision)
                elif revision.action == Action.VOIDED:
                    writer.restore(kind, record)
                elif not record.voided_at:
                    self._void(writer, kind, record, revision)
            except RefusedError as error:
                if error.has("forbidden") or error.has("builds_on"):
                    raise
                about = corrections.label(kind, record)
                raise refusal(
                    None, f"Nothing was undone, because of the {about}. {error}"
                ) from None

    def void_leftovers(self, writer: Writer) -> None:
        derived = self.batch.revisions(derived=True).filter(
            pk__gt=self.batch.last_row_revision, action=Action.CREATED
        )
        for revision in [*derived.order_by("-pk"), *self.in_use]:
            kind, record = self._record(revision)
            if record.voided_at:
                continue
            try:
                if any(users_of(kind, record)) or _has_live_returns(record):
                    raise refusal(None, "In use.")
                record.import_key = record.import_key and UNDONE
                writer.void(kind, record)
                if isinstance(record, Angler):  # A return that comes back finds its angler anew.
                    ReportLine.objects.filter(report__angler=record).update(details_digest="")
            except RefusedError:
                self.notes[f"{kind.title} kept because other records need them"] += 1

    def _record(self, revision: Revision) -> tuple[Kind[Any], Record]:
        kind = KINDS[revision.kind]
        return kind, kind.records(self.batch.program).get(uuid=revision.record_uuid)

    def _void(self, writer: Writer, kind: Kind[Any], record: Record, revision: Revision) -> None:
        is_own = kind.name == self.batch.kind
        is_needed = bool(kind.locked(record)) or (kind.subject == "Names" and not is_own)
        for other, user, is_owned in users_of(kind, record) if not is_needed else ():
            made_by = corrections.import_that_made(other, user)
            if is_own and made_by and made_by in self.later and made_by.kind == other.name:
                raise self._builds_on_it(made_by)
            # What was derived from a record goes with it. What people entered under it holds it.
            is_needed = is_needed or not (is_owned and self._is_derived(other, user))
        if is_needed:
            self.in_use.append(revision)
            return
        record.import_key = UNDONE
        writer.void(kind, record)

    def _is_derived(self, kind: Kind[Any], record: Record) -> bool:
        own = self.batch.revisions(derived=True).filter(kind=kind.name, record_uuid=record.uuid)
        return own.filter(action=Action.CREATED).exists()

    def _revert(self, writer: Writer, kind: Kind[Any], record: Record, revision: Revision) -> None:
        now = kind.dump(record)
        changes = {name: pair for name, pair in revision.changes.items() if name in now}
        fields = {name: old for name, (old, new) in changes.items() if now[name] == new}
        if record.voided_at or kind.locked(record):
            return
        if len(fields) < len(changes):
            self.notes[f"{kind.title} that keep a correction made after the import"] += 1
        # Its row must load again as a change, and not pass for one that was loaded before.
        writer.update(kind, record, fields, import_key="reverted")

    @staticmethod
    def _builds_on_it(later: Import) -> RefusedError:
        message = f"Import {later.pk} ({later}) builds on this one. Undo that first."
        return refusal(None, message, "builds_on")
