"""What undoing an import would do. It only reads, so it is the preview too."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast
from uuid import UUID

from fieldlog.core.database import chunks
from fieldlog.core.errors import quoted
from fieldlog.core.models import Record, Revision
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.write import reach
from fieldlog.exchange.devices import DEVICE_KINDS
from fieldlog.exchange.jobs import later_work, traces
from fieldlog.exchange.models import Import, State
from fieldlog.hotline.models import Reward
from fieldlog.sampling.models import Fish

Action = Revision.Action
_MOST_NAMED = 10
Id = tuple[str, UUID]  # a kind's name, and a record's id


@dataclass(frozen=True)
class WorkedOn:
    kind: Kind[Any]
    record: Record
    work: later_work.Work

    @property
    def label(self) -> str:
        return reach.label(self.kind, self.record)

    def __str__(self) -> str:
        return f"{self.label} ({self.work})"


class Plan:
    def __init__(self, batch: Import) -> None:
        self.batch = batch
        done = Import.objects.filter(program=batch.program, state=State.DONE).exclude(pk=batch.pk)
        self.later = list(done.filter(after_revision__gte=batch.last_revision).order_by("-pk"))
        self.made: dict[Kind[Any], list[Record]] = defaultdict(list)
        self.changed: dict[Kind[Any], list[Record]] = defaultdict(list)
        self.voided: dict[Kind[Any], list[Record]] = defaultdict(list)
        self.worked_on: list[WorkedOn] = []
        self.kept: set[Id] = set()  # left just as they are, for the sake of that work
        self.paid = 0  # rewards that outlast their returns
        self.has_aged = batch.others_since().exists()
        self._read_revisions()
        for kind, records in self.made.items():
            self._find_work_on_made(kind, records)
        for kind, records in self.changed.items():
            self._find_work_on_changed(kind, records)

    @property
    def fingerprint(self) -> str:
        """Differs once there is other work to keep."""
        work = [(one.record.pk, one.record.version, one.work) for one in self.worked_on]
        return hashlib.sha256(repr(work).encode()).hexdigest()[:16]

    def is_not_later(self, revision: Revision) -> bool:
        return revision.pk <= self.batch.after_revision or self.batch.wrote(revision)

    def _builder(self) -> Import | None:
        """A later import that corrected its records, or added to them."""
        batch = self.batch
        touched = batch.revisions().filter(kind=batch.kind).values("record_uuid")
        for later in self.later:
            own = later.revisions().filter(kind=later.kind)
            if batch.pk in later.replaced or (
                later.kind == batch.kind and own.filter(record_uuid__in=touched).exists()
            ):
                return later
            for other, column in KINDS[batch.kind].dependants() if batch.kind in KINDS else ():
                if other.name == later.kind:
                    added = own.filter(action=Action.CREATED).values("record_uuid")
                    made = touched.filter(action__in=(Action.CREATED, Action.RESTORED))
                    users = other.model.objects.live(batch.program).filter(uuid__in=added)
                    if users.filter(**{f"{column.attr}__uuid__in": made}).exists():
                        return later
        return None

    def obstacle(self, discard_later_work: bool = False) -> str:
        """Why it cannot be undone yet, or blank."""
        if later := self._builder():
            return f"Import {later.pk} ({_name(later)}) builds on this one. Undo that first."
        for later in () if discard_later_work else self.later:
            for kind in {*self.made, *self.changed}:
                listed = traces.listed_by(later, kind)
                ours = {r.pk for r in (*self.made.get(kind, ()), *self.changed.get(kind, ()))}
                if listed is None or listed & ours:
                    lists = "may list" if listed is None else "lists"
                    return (
                        f"Import {later.pk} ({_name(later)}) {lists} some of these "
                        f"{kind.title.lower()} too. Undo that first."
                    )
        return ""

    def steps(self, discard_later_work: bool = False) -> list[str]:
        """What would be done, in a line for each kind."""
        kept = set() if discard_later_work else self.kept
        doings = (("void", self.made), ("put back", self.changed), ("restore", self.voided))
        device = DEVICE_KINDS.get(self.batch.kind)
        rows = [f"{device.title} that only this file has are removed."] if device else []
        if merged := self.batch.merges().count():
            rows.append(f"Merges to undo: {merged:,}.")
        return rows + [
            f"{kind.title} to {doing}{' unless in use' * _is_name(kind, doing)}: {count:,}."
            for doing, records in doings
            for kind in sorted(records, key=lambda kind: kind.subject == "Names")
            if (count := sum((kind.name, r.uuid) not in kept for r in records[kind]))
        ]

    def cautions(self, discard_later_work: bool = False) -> Iterator[str]:
        if self.paid:
            yield (
                f"Rewards that were paid or sent to finance stay, and are flagged: {self.paid:,}."
            )
        if discard_later_work:
            return
        rows: dict[Record, Counter[bool]] = defaultdict(Counter)  # by sample, whether each stays
        for fish in self.made.get(KINDS["fish"], ()) if self.kept else ():
            rows[cast(Fish, fish).sample][("fish", fish.uuid) in self.kept] += 1
        short = [
            f"{quoted(sample)} keeps {stay[True] or 'none'} of {stay.total():,} rows"
            for sample, stay in rows.items()
            if stay[False] and (stay[True] or ("samples", sample.uuid) in self.kept)
        ]
        if short:
            more = f", and {len(short) - _MOST_NAMED:,} more" * (len(short) > _MOST_NAMED)
            yield (
                "These samples stay, and CPUE will count them with too small a catch until you "
                f"import the right sheet or void them: {', '.join(short[:_MOST_NAMED])}{more}."
            )

    def _read_revisions(self) -> None:
        first: dict[str, dict[UUID, str]] = defaultdict(dict)
        self._fields: dict[Id, set[str]] = defaultdict(set)
        rows = self.batch.revisions().order_by("pk")
        for name, uuid, action in rows.values_list("kind", "record_uuid", "action"):
            first[name].setdefault(uuid, action)
        changes = rows.filter(action=Action.CHANGED).values_list("kind", "record_uuid", "changes")
        for name, uuid, changed in changes:
            self._fields[name, uuid].update(changed)
        by_action = {Action.CHANGED.value: self.changed, Action.VOIDED.value: self.voided}
        for name, actions in first.items():
            kind = KINDS[name]
            records = kind.records(self.batch.program).order_by("pk")
            for record in (r for chunk in chunks(actions) for r in records.filter(uuid__in=chunk)):
                if bool(record.voided_at) == (actions[record.uuid] == Action.VOIDED):
                    by_action.get(actions[record.uuid], self.made)[kind].append(record)

    def _work_on(self, kind: Kind[Any], records: list[Record]) -> dict[int, later_work.Work]:
        if not self.has_aged:
            return {}
        # A payment outlasts its return, so it need not hold it.
        return later_work.on(self.batch.program, kind, records, self.is_not_later, paid=False)

    def _find_work_on_made(self, kind: Kind[Any], records: list[Record]) -> None:
        work = self._work_on(kind, records)
        self._keep(kind, [record for record in records if record.pk in work], work)
        for chunk in chunks(r.pk for r in records if kind.name == "returns" and r.pk not in work):
            rewards = Reward.objects.live(self.batch.program).filter(tag_return__in=chunk)
            self.paid += sum(reward.is_committed for reward in rewards)

    def _find_work_on_changed(self, kind: Kind[Any], records: list[Record]) -> None:
        """Only where putting the old values back would overwrite the work, or cut it loose."""
        work, codes = self._work_on(kind, records), set(later_work.code_columns(kind))
        for record in (record for record in records if record.pk in work):
            its, fields = work[record.pk], self._fields[kind.name, record.uuid]
            if its.hanging and fields & codes:
                self._keep(kind, [record], work)
            elif edits := {name: edit for name, edit in its.edits.items() if name in fields}:
                self.worked_on.append(WorkedOn(kind, record, later_work.Work(edits)))

    def _keep(
        self, kind: Kind[Any], records: list[Record], work: dict[int, later_work.Work]
    ) -> None:
        for record in records:
            self.kept.add((kind.name, record.uuid))
            self.worked_on.append(WorkedOn(kind, record, work[record.pk]))


def _name(batch: Import) -> str:
    """A file can be named after its angler."""
    return batch.kind if batch.personal else batch.file_name


def _is_name(kind: Kind[Any], doing: str) -> bool:
    return doing == "void" and kind.subject == "Names"
