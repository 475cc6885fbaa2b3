"""Undo an import whole. Its records are voided and its changes reversed; nothing is erased."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from fieldlog.core import merges
from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import RefusedError, refusal
from fieldlog.core.models import CodedName, Record, Revision, Role, Site
from fieldlog.core.records.columns import Reference
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.write.reach import histories, label
from fieldlog.core.write.writer import Writer
from fieldlog.core.write.writing import writing
from fieldlog.exchange.devices import DEVICE_KINDS
from fieldlog.exchange.jobs import later_work, traces
from fieldlog.exchange.jobs.matching import UNDONE
from fieldlog.exchange.jobs.undo_plan import Plan
from fieldlog.exchange.models import Import, State, Trace
from fieldlog.hotline.models import Angler, ReportLine
from fieldlog.lab.kinds import SPECIMENS

Action = Revision.Action
_MOST_NAMED = 50


def users_of(kind: Kind[Any], record: Record) -> Iterator[tuple[Kind[Any], Record, bool]]:
    """The live records that refer to this one, and whether it owns them."""
    for other, column in kind.dependants():
        for user in other.model.objects.filter(voided_at=None, **{column.attr: record})[:2000]:
            yield other, user, column.owner
    for other, user in kind.listing(record):
        yield other, user, False


def _was_merged_into(record: Record) -> bool:
    if not isinstance(record, CodedName):
        return False
    return type(record).objects.filter(Q(merged_into=record)).exists()


def _has_void_owner(kind: Kind[Any], record: Record) -> bool:
    return any(getattr(record, c.attr).voided_at for c in kind.references if c.owner)


def _has_live_returns(record: Record) -> bool:
    live = ReportLine.objects.filter(tag_return__voided_at=None)
    return isinstance(record, Angler) and live.filter(report__angler=record).exists()


def undo(
    batch: Import,
    actor: Actor,
    progress: Callable[[float], None] = lambda _: None,
    discard_later_work: bool = False,
) -> None:
    """Raises RefusedError if a later import builds on this one. Notes go in the import's report.

    Records that were worked on since are kept, unless `discard_later_work`.
    """
    if not actor.analyses:
        raise refusal(None, "Only analysts and managers undo imports.", "forbidden")
    actor = replace(actor, source="import")
    with transaction.atomic():
        with writing(batch.program, actor) as writer:
            batch.refresh_from_db()
            refuse_unless_done(batch)
            plan = Plan(batch)
            if obstacle := plan.obstacle(discard_later_work):
                raise refusal(None, obstacle, "builds_on")
            if batch.kind in DEVICE_KINDS:
                DEVICE_KINDS[batch.kind].undo(batch, writer)
            undoer = _Undoer(plan, discard_later_work)
            undoer.reverse_rows(writer, progress)
        # Once the other apps have followed, whatever they derived and no longer need.
        with writing(batch.program, replace(actor, roles=frozenset([Role.MANAGER]))) as writer:
            undoer.void_leftovers(writer)
        traces.accept_again(undoer.trace, batch.program)
        batch.report = {**batch.report, "undo_notes": undoer.in_words()}
        batch.state, batch.undone_at, batch.failure = State.UNDONE, timezone.now(), ""
        batch.save()


def refuse_unless_done(batch: Import) -> None:
    if batch.state not in (State.DONE, State.UNDOING):
        raise refusal(None, f"Import {batch.pk} is {batch.get_state_display().lower()}.")


class _Undoer:
    def __init__(self, plan: Plan, discards: bool) -> None:
        self.plan, self.batch, self.discards = plan, plan.batch, discards
        self.trace = Trace.objects.filter(batch=plan.batch).first() or Trace()
        self.notes: Counter[str] = Counter()
        self.in_use: list[Revision] = []

    def in_words(self) -> list[str]:
        worked_on, fate = self.plan.worked_on, "Discarded" if self.discards else "Kept"
        more = len(worked_on) - _MOST_NAMED
        return [
            *(f"{note}: {count:,}." for note, count in self.notes.items()),
            *(f"{fate}: {one}." for one in worked_on[:_MOST_NAMED]),
            *[f"{fate} likewise: {more:,} more."] * (more > 0),
            *self.plan.cautions(self.discards),
        ]

    def reverse_rows(self, writer: Writer, progress: Callable[[float], None]) -> None:
        revisions = list(self.batch.revisions().order_by("-pk"))
        for done, revision in enumerate(revisions):
            progress(done / len(revisions))
            kind, record = self._record(revision)
            if (kind.name, record.uuid) in self.plan.kept and not self.discards:
                if any(users_of(kind, record)):
                    self.notes[f"{kind.title} kept because other records need them"] += 1
                continue
            try:
                if revision.action == Action.CHANGED:
                    self._revert(writer, kind, record, revision)
                elif revision.action == Action.VOIDED:
                    record.import_key = traces.former_key(self.trace, kind, record)
                    if kind.name == self.batch.kind or not _has_void_owner(kind, record):
                        writer.restore(kind, record)
                elif not record.voided_at:
                    self._void(writer, kind, record, revision)
            except RefusedError as error:
                if error.has("forbidden"):
                    raise
                about = label(kind, record)
                raise refusal(
                    None, f"Nothing was undone, because of the {about}. {error}"
                ) from None
        for revision in self.batch.merges().order_by("-pk"):
            kind, record = self._record(revision)
            if getattr(record, "merged_into", None):
                merges.part(writer, kind, record)
        self._restore_specimens(writer)

    def _restore_specimens(self, writer: Writer) -> None:
        """Those that went with their labels, or the labels would come back to new ones."""
        gone = self.batch.derived_revisions().filter(kind=SPECIMENS.name, action=Action.VOIDED)
        for revision in gone:
            kind, record = self._record(revision)
            if record.version == revision.version:
                with suppress(RefusedError):  # Another specimen has the label by now.
                    writer.restore(kind, record)

    def void_leftovers(self, writer: Writer) -> None:
        made = self.batch.derived_revisions().filter(action=Action.CREATED).order_by("-pk")
        for revision in [*made, *self.in_use]:
            kind, record = self._record(revision)
            if record.voided_at or (self.plan.kept and _follows_a_live_record(record)):
                continue
            try:
                if (
                    any(users_of(kind, record))
                    or _has_live_returns(record)
                    or _was_merged_into(record)
                ):
                    raise refusal(None, "In use.")
                if not self.discards and self._was_edited(kind, record):
                    self.notes[f"{kind.title} kept because they were corrected since"] += 1
                    continue
                record.import_key = record.import_key and UNDONE
                writer.void(kind, record)
                if isinstance(record, Angler):  # A return that comes back finds its angler anew.
                    ReportLine.objects.filter(report__angler=record).update(details_digest="")
            except RefusedError:
                self.notes[f"{kind.title} kept because other records need them"] += 1

    def _was_edited(self, kind: Kind[Any], record: Record) -> bool:
        if not self.plan.has_aged or record.version == 1:
            return False
        revisions = histories(self.batch.program, [(kind, record)])[kind.name, record.uuid]
        by_hand = [r for r in revisions if r.version == 1 or r.source != "import"]
        return bool(later_work.edits_of(kind, record, by_hand, self.plan.is_not_later))

    def _record(self, revision: Revision) -> tuple[Kind[Any], Record]:
        kind = KINDS[revision.kind]
        return kind, kind.records(self.batch.program).get(uuid=revision.record_uuid)

    def _void(self, writer: Writer, kind: Kind[Any], record: Record, revision: Revision) -> None:
        is_own = kind.name == self.batch.kind
        is_needed = bool(kind.locked(record)) or (kind.subject == "Names" and not is_own)
        is_needed = is_needed or _was_merged_into(record)
        for other, user, is_owned in users_of(kind, record) if not is_needed else ():
            # What was derived from a record goes with it. What people entered under it holds it.
            goes = is_owned and (self.discards or self._is_derived(other, user))
            is_needed = is_needed or not goes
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
        fields = {
            name: old
            for name, (old, new) in changes.items()
            if self.discards or now[name] == new or _is_renamed(writer, kind, record, name, new)
        }
        if record.voided_at or kind.locked(record):
            return
        if len(fields) < len(changes):
            self.notes[f"{kind.title} that keep a correction made after the import"] += 1
        record.import_key = traces.former_key(self.trace, kind, record)
        writer.update(kind, record, fields)


def _is_renamed(writer: Writer, kind: Kind[Any], record: Record, name: str, was: Any) -> bool:
    """Whether the field still refers to the record that was called this."""
    column = kind.by_name[name]
    if not (isinstance(column, Reference) and was):
        return False
    if column.to == "sites":
        return getattr(record, column.attr) in Site.objects.in_each_water(
            was, program=writer.program
        )
    found = writer.find(KINDS[column.to], was)
    return found is not None and found == getattr(record, column.attr)


def _follows_a_live_record(record: Record) -> bool:
    """As the release, specimen or reward of a record that was kept does."""
    above = (getattr(record, name, None) for name in ("fish", "scanned_fish", "tag_return"))
    member = getattr(record, "batch_member", None)
    return any(one and not one.voided_at for one in (*above, member and member.batch))
