"""Make two species, sites or sectors one, and part them again.

The one that is merged becomes void and points to the other, so its name, code and id go on
reaching the records that it had. Each record that moves gets a revision, which is what an undoing
reads.
"""

import copy
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from django.utils import timezone

from fieldlog.core.accounts.access import Actor
from fieldlog.core.database import chunks
from fieldlog.core.errors import RefusedError, quoted, refusal
from fieldlog.core.models import CodedName, Program, Record, Revision
from fieldlog.core.programs import update_program
from fieldlog.core.records.columns import Reference
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.write.batches import change_all
from fieldlog.core.write.writer import Writer
from fieldlog.core.write.writing import writing

MOST_CLASHES_SAID = 5
_ITS_OWN = ("name", "code", "former_names")


@dataclass
class Merge:
    """What a merge, or its undoing, does or would do."""

    moved: dict[str, int] = field(default_factory=lambda: defaultdict(int))  # live ones, by kind
    # Of the record that stays: the blanks that the other fills, and its values that differ.
    filled: dict[str, Any] = field(default_factory=dict)
    differing: dict[str, list[Any]] = field(default_factory=dict)  # [the other's, its own]
    is_programs_species: bool = False
    changed_since: int = 0  # records that an undoing leaves, as someone has moved them since

    def in_words(self, kind: Kind[Any]) -> Iterator[str]:
        for name, count in self.moved.items():
            noun = KINDS[name].singular if count == 1 else KINDS[name].title.lower()
            yield f"{count:,} {noun} {'moves' if count == 1 else 'move'}."
        if not self.moved:
            yield "No record moves."
        if self.is_programs_species:
            yield "The program's own species changes with them."
        for name, value in self.filled.items():
            yield f"{kind.by_name[name].label} was blank, and becomes {quoted(value)}."
        for name, (dropped, kept) in self.differing.items():
            yield f"{kind.by_name[name].label} stays {quoted(kept)}, not {quoted(dropped)}."
        if self.changed_since:
            yield f"Records that were corrected after the merge stay: {self.changed_since:,}."


def mergeable_kinds() -> dict[str, Kind[Any]]:
    return {name: kind for name, kind in KINDS.items() if getattr(kind, "can_be_merged", False)}


def merge(
    program: Program, actor: Actor, kind: Kind[Any], name: str, into: str, dry_run: bool = False
) -> Merge:
    """Both are given by name, code or id."""
    require_analyst(actor)
    with writing(program, actor) as writer:
        source, target = (_live(writer, kind, given) for given in (name, into))
        if source == target:
            raise refusal("into", f"{quoted(name)} and {quoted(into)} are one {kind.singular}.")
        with writer.acting_as(_merging(actor, source, target)):
            try:
                with writer.attempt():
                    done = _merge(writer, kind, source, target, dry_run)
                    if dry_run:
                        raise _OnlyLookingError
            except _OnlyLookingError:
                writer.affected.clear()
    return done


def unmerge(program: Program, actor: Actor, kind: Kind[Any], record: CodedName) -> Merge:
    """Records that were entered after the merge stay, under whichever name they came."""
    require_analyst(actor)
    with writing(program, actor) as writer:
        source = kind.records(program).get(pk=record.pk)
        if (target := source.merged_into) is None:
            raise refusal(None, f"{quoted(source)} is not merged.")
        if target.voided_at:
            what = "Undo its merge" if target.merged_into_id else "Restore it"
            raise refusal(None, f"{quoted(target)} is void. {what} first.", "voided")
        with writer.acting_as(replace(actor, source="merge", origin=f"{source} out of {target}")):
            return _unmerge(writer, kind, source, target)


class _OnlyLookingError(Exception):
    pass


def require_analyst(actor: Actor) -> None:
    if not actor.analyses:
        raise refusal(None, "Only analysts and managers merge.", "forbidden")


def _live(writer: Writer, kind: Kind[Any], given: str) -> Any:
    if (record := writer.find(kind, given)) is None:
        raise refusal("into", f"There is no {kind.singular} {quoted(given)}.")
    return record


def _merging(actor: Actor, source: CodedName, target: CodedName) -> Actor:
    return replace(actor, source="merge", origin=f"{source} into {target} ({source.uuid})")


def _merge(writer: Writer, kind: Kind[Any], source: Any, target: Any, dry_run: bool) -> Merge:
    done = Merge(is_programs_species=source == writer.program.species)
    gone = copy.copy(source)
    gone.voided_at, gone.merged_into = timezone.now(), target
    writer.store(kind, gone, Revision.Action.VOIDED, kind.dump(source))

    theirs, own = kind.dump(source), kind.dump(target)
    for name in (name for name in theirs if name not in _ITS_OWN and theirs[name] is not None):
        if own[name] is None:
            done.filled[name] = theirs[name]
        elif own[name] != theirs[name]:
            done.differing[name] = [theirs[name], own[name]]
    target = writer.update(kind, target, done.filled)
    if done.is_programs_species:
        _give_program(writer, target)

    clashes = []
    for other, column in kind.dependants():
        # Void ones too, or they could never be restored.
        its = other.records(writer.program).filter(**{column.attr: source}).order_by("pk")
        if count := its.filter(voided_at=None).count():
            done.moved[other.name] += count
        if _can_clash(other, column) or not dry_run:
            for pks in chunks(list(its.values_list("pk", flat=True))):
                clashes += _move(writer, other, column, list(its.filter(pk__in=pks)), target)
    _refuse(clashes)
    return done


def _unmerge(writer: Writer, kind: Kind[Any], source: Any, target: Any) -> Merge:
    history = Revision.objects.filter(program=writer.program)
    voiding = history.get(kind=kind.name, record_uuid=source.uuid, version=source.version)
    merged = history.none()
    if voiding.source == "merge":  # A tablet's copy of a site never had records of its own.
        merged = history.filter(pk__gt=voiding.pk, source="merge", origin=voiding.origin)

    done, back, clashes = Merge(), copy.copy(source), []
    back.voided_at = back.merged_into = None
    kind.complete(back)
    writer.store(kind, back, Revision.Action.RESTORED, kind.dump(source))
    for revision in merged.filter(kind=kind.name, record_uuid=target.uuid):
        now = kind.dump(target)
        filled = [name for name, (_, new) in revision.changes.items() if now[name] == new]
        writer.update(kind, target, dict.fromkeys(filled))
    if merged.filter(kind="program").exists() and writer.program.species == target:
        done.is_programs_species = True
        _give_program(writer, back)

    for other, column in kind.dependants():
        moved = merged.filter(kind=other.name, changes__has_key=column.name)
        since = history.filter(pk__gt=voiding.pk, kind=other.name, changes__has_key=column.name)
        for uuids in chunks(set(moved.values_list("record_uuid", flat=True))):
            # Someone who has chosen the same name again has chosen it.
            by_hand = since.filter(record_uuid__in=uuids).exclude(source__in=("merge", "import"))
            its = other.records(writer.program).filter(uuid__in=uuids, **{column.attr: target})
            records = list(its.exclude(uuid__in=by_hand.values("record_uuid")).order_by("pk"))
            done.changed_since += len(uuids) - len(records)
            if count := sum(not record.voided_at for record in records):
                done.moved[other.name] += count
            clashes += _move(writer, other, column, records, back)
    _refuse(clashes)
    return done


def _give_program(writer: Writer, species: CodedName) -> None:
    if not writer.actor.manages:
        raise refusal(None, "This changes the program's own species, which takes a manager.")
    writer.program = update_program(writer.program, writer.actor, species=str(species.uuid))


def _can_clash(kind: Kind[Any], column: Reference) -> bool:
    """As two rows of catch at age do, once they are of one species."""
    return column.name in (*kind.key, *kind.group)


def _move(
    writer: Writer, kind: Kind[Any], column: Reference, records: Sequence[Record], to: CodedName
) -> list[str]:
    """Returns why those that could not move could not."""
    checked = [record for record in records if _can_clash(kind, column) and not record.voided_at]
    pks, clashes = {record.pk for record in checked}, []
    change_all(writer, kind, [r for r in records if r.pk not in pks], {column.attr: to})
    for record in checked:
        moved = copy.copy(record)
        column.assign(moved, to)
        try:
            with writer.attempt():
                kind.complete(moved)
                writer.store(kind, moved, Revision.Action.CHANGED, kind.dump(record))
        except RefusedError as error:
            clashes.append(f"{kind.title}, {record}: {error.problems[0].message}")
    return clashes


def _refuse(clashes: Sequence[str]) -> None:
    if clashes:
        said = " ".join(clashes[:MOST_CLASHES_SAID])
        message = f"{len(clashes):,} of the records would clash. Correct or void them first. {said}"
        raise refusal(None, message, "duplicate")
