"""Write a file's rows as records, each matched with the record that it is about."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any, cast

from fieldlog.core.database import chunks
from fieldlog.core.errors import RefusedError, quoted, refusal
from fieldlog.core.kinds import SITES, SPECIES, WATERBODIES
from fieldlog.core.models import CodedName, Record
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import is_blank
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.write.batches import Batch
from fieldlog.core.write.reach import label
from fieldlog.core.write.turns import Turns
from fieldlog.core.write.writer import Fields, Writer, as_uuid
from fieldlog.exchange.jobs import (
    corrections,
    defaults,
    gear_codes,
    later_work,
    no_fish,
    traces,
    unknown_values,
)
from fieldlog.exchange.jobs.corrections import NewRow, refuse_doubling
from fieldlog.exchange.jobs.flat_sheets import FlatSheet
from fieldlog.exchange.jobs.known_names import KnownNames
from fieldlog.exchange.jobs.known_samples import samples_labelled
from fieldlog.exchange.jobs.matching import UNDONE, Existing, Key, RowKeys, key_of, row_keys
from fieldlog.exchange.jobs.replacing import Replacing
from fieldlog.exchange.jobs.undoing import users_of
from fieldlog.exchange.models import Import, State, Trace
from fieldlog.exchange.report import Change, FileError, Options, Report
from fieldlog.exchange.sheets.layout import Layout
from fieldlog.exchange.sheets.row_store import FileRow, FileRows
from fieldlog.sampling.kinds import FISH, SAMPLES
from fieldlog.sampling.models import Fish, Sample

Progress = Callable[[float], None]
Keyed = list[tuple[FileRow, str]]  # with their import keys

_ROWS_IN_A_PART = 2000
_VOIDED_AT_ONCE = 100


class Loader:
    def __init__(
        self,
        writer: Writer,
        layout: Layout,
        options: Options,
        report: Report,
        batch: Import,
        turns: Turns | None = None,
        only_checks: bool = False,
    ) -> None:
        """With `only_checks`, rows that are plainly new are checked and counted, but not saved."""
        self.turns, self._only_checks = turns or Turns(writer), only_checks
        self.writer, self.layout, self.options, self.report = writer, layout, options, report
        self.kind, self.batch = layout.kind, batch
        self._species: list[Any] = []  # those that it made or changed
        self._followed: dict[str, str] = {}  # labels that were given up, and the present ones
        self.first_with_key: dict[Key, FileRow] = {}
        # Rows that match nothing, in groups that had records before. They may be corrections.
        self.unmatched: dict[Key, list[NewRow]] = defaultdict(list)
        self._like_erased: list[tuple[FileRow, Record]] = []  # new rows, and what each may be
        self.erased_details: list[str] = []  # what the file says of anglers who were erased
        self.replaced = corrections.imports_named(writer.program, self.kind.name, options.replaces)
        self.trace = Trace()
        self.flat = FlatSheet(
            writer, layout, options, report, batch, self.replaced, self.trace, self.turns
        )

    def load(self, all_rows: Sequence[FileRow], progress: Progress) -> None:
        kind, report, rows = self.kind, self.report, FileRows.of(all_rows)
        self.batch.replaced = [batch.pk for batch in self.replaced]
        if kind is SAMPLES or self.layout.is_flat:
            gear_codes.read_rows(self.writer, self.layout, rows, self.options, report)
        if kind is FISH:
            no_fish.read_rows(self.writer, rows, report)
        with self.turns.aside():
            unknown_values.note(self.writer, self.layout, rows, self.options, report)
            named = rows if issubclass(kind.model, CodedName) else ()
            self.names = KnownNames(self.writer, kind, named)
            self.existing = Existing(kind, self.writer.program, self._columns_in(rows))
        if self.layout.is_flat:
            rows = self.flat.load_samples(rows, self.existing)
        elif kind is FISH:
            rows = no_fish.left_out_of(self.writer, rows, report, self.turns)
        answers = {k: v for k, v in self.options.pairs.items() if k not in self.flat.answered}
        with self.turns.aside():
            self.replacing = Replacing(self.writer, self.existing, self.replaced, answers)
            self.existing.read_strays()
        salt = self.batch.digest if self.options.overlap == "all" else ""
        self._keys = RowKeys(kind, self.writer.program, salt)
        # A file that replaces another is paired with it as a whole.
        if kind is FISH and not (self.replaced or answers) and len(rows) > _ROWS_IN_A_PART:
            refused = self._load_in_parts(rows, progress)
        else:
            refused = self._load_whole(list(rows), salt, progress)
        report.errors += [error for row in refused for error in row.errors]
        if refused and self.options.skip_invalid:
            report.skipped["invalid"] += len(refused)
        if self.replaced and report.errors and self.options.skip_invalid:
            raise FileError(
                "A file that replaces another cannot skip rows: their records would be lost. "
                "Mend the refused rows first."
            )
        if self.options.skip_invalid or not report.errors:
            self._conclude(refused)
        for chunk in self.turns.over(chunks(self.existing.claimed if kind.personal else ())):
            for record in self.existing.records.filter(pk__in=chunk, erased=True):
                self._note_if_erased(record, self.existing.claimed[record.pk])
        traces.note_listed(self.trace, kind, self.existing.claimed)
        if self.layout.is_flat:
            traces.note_listed(self.trace, SAMPLES, self.flat.listed)

    def _load_whole(self, rows: list[FileRow], salt: str, progress: Progress) -> list[FileRow]:
        """Gives the rows that were refused."""
        kind = self.kind
        with self.turns.aside():
            keyed = self._keyed(rows)
            if "waterbody" in (*kind.key, *kind.group) and kind is not SITES and not self.replaced:
                keyed = self._with_keys_before_waters(keyed, salt)
        keyed = self._less_paired(keyed, self.replacing.chosen(rows))
        # First the rows that were loaded before, so that no other row claims their records.
        remaining = [one for one in self._in_turns(keyed) if not self._loaded_before(*one)]
        coded = self.replacing.by_code(row for row, _ in self.turns.over(remaining))
        remaining = self._less_paired(remaining, coded)
        for place, some in enumerate(chunks(remaining, _ROWS_IN_A_PART)):
            self._load_rows(some)
            progress((place * _ROWS_IN_A_PART + len(some)) / len(remaining))
        if self.replaced:
            self._correct_replaced()
        return [row for row in rows if row.errors]

    def _load_in_parts(self, rows: FileRows, progress: Progress) -> list[FileRow]:
        """As `_load_whole`, with only one part's rows in memory."""
        remaining: list[tuple[FileRows, bytes]] = []
        claimed = self.existing.claimed
        stand_ins: dict[str, FileRow] = {}
        for part in map(rows.only, chunks(rows.indexes, _ROWS_IN_A_PART)):
            its = list(part)
            labels = [row.fields.get("sample") for row in its]
            left, keys, count = [], [], len(claimed)
            keyed = self._in_turns(self._keyed(its))
            for index, given, (row, key) in zip(part.indexes, labels, keyed, strict=True):
                if not self._loaded_before(row, key):
                    left.append(index)
                    keys.append(key)
                    if row.fields.get("sample") != given:
                        part.only([index]).give("sample", row.fields["sample"])
            remaining.append((part.only(left), bytes.fromhex("".join(keys))))
            # With no ids, all that is asked later of a row that was loaded before is its sample.
            for pk in (
                islice(reversed(claimed), len(claimed) - count) if "id" not in rows.own else ()
            ):
                label = str(claimed[pk].fields.get("sample"))
                claimed[pk] = stand_ins.setdefault(label, claimed[pk])
        del self._keys
        refused: list[FileRow] = []
        for place, (part, packed) in enumerate(remaining, 1):
            its = list(part)
            self._load_rows(list(zip(its, packed.hex(" ", 32).split(), strict=True)))
            refused += [row for row in its if row.errors]
            progress(place / len(remaining))
        return refused

    def _keyed(self, rows: list[FileRow]) -> Keyed:
        """With the labels that their samples have now, and the keys that they had before that."""
        keys = self._keys.of(rows)
        keyed = list(zip(rows, keys, strict=True))
        self.existing.look_up(keys)
        if self.layout.is_flat:
            self.flat.relabel(rows)
        elif self.kind is FISH:
            self._follow_relabelled(keyed)
        return keyed

    def _in_turns(
        self, keyed: Keyed, first: Callable[[], None] = lambda: None
    ) -> Iterator[tuple[FileRow, str]]:
        """Giving way between rows, and finding the samples of those ahead together."""
        for some in chunks(keyed, _ROWS_IN_A_PART):
            turn = None
            for one in self.turns.over(some, first):
                if turn != self.turns.ended and self.kind is FISH:
                    turn, labels = self.turns.ended, {str(r.fields.get("sample")) for r, _ in some}
                    self.existing.read_ahead(self.writer.find_ahead(SAMPLES, labels).values())
                yield one

    def _load_rows(self, keyed: Keyed) -> None:
        new: Batch[tuple[FileRow, str]] = Batch(self.writer, self._load_alone, self._note_all_new)
        for row, import_key in self._in_turns(keyed, new.flush):
            if not row.errors:
                draft = None if row.id else new.draft(self.kind, row.fields, None, import_key)
                draft = draft if draft and self._is_new(row, draft) else None
                if draft and self._only_checks:
                    self._note_new(draft, row)
                else:
                    new.add((row, import_key), draft)
        new.flush()

    def _conclude(self, refused: Sequence[FileRow]) -> None:
        """What can only be told once every row has its record."""
        report, options = self.report, self.options
        with self.turns.aside():
            self.replacing.ask(report)
        self._void_replaced()
        with self.turns.aside():
            self._refuse_reused_labels()
            if not options.overlap:
                refuse_doubling(self.existing, self.unmatched.values(), self.batch, report)
                corrections.refuse_naming_again(self.existing, self._like_erased)
            if not (self.replaced or options.overlap or options.where or report.errors):
                corrections.note_unlisted(self.existing, self.batch, report)
        self._drop_samples_without_rows(refused)
        no_fish.void_stored(self.writer, self._species, self.trace, report)

    def gathers_imports(self) -> bool:
        """Whether it lists the records of several imports, as a season's sheet does."""
        listed = self.existing.claimed
        if not listed or self.batch.is_repeat() or any(row.id for row in listed.values()):
            return False
        ends = self.existing.records.filter(pk__in=[min(listed), max(listed)])
        return len({corrections.import_that_made(self.kind, record) for record in ends}) > 1

    def _follow_relabelled(self, keyed: Keyed) -> None:
        """A label that no sample has any more means the one that holds most of these rows."""
        by_label = defaultdict(list)
        for row, import_key in keyed if self.existing.has_imports else ():
            by_label[str(row.fields.get("sample") or "")].append((row, import_key))
        stored = samples_labelled(self.writer, by_label)
        for given, rows in by_label.items():
            if name_key(given) in stored:
                continue
            held = Counter(self.existing.owner_by_import_key.get(key) for _, key in rows)
            for sample in self.existing.renames.once_called(SAMPLES, given):
                if 2 * held[sample.pk] >= len(rows):
                    self._followed[given] = sample.name
            for row, _ in rows if given in self._followed else ():
                row.fields["sample"] = self._followed[given]

    def _with_keys_before_waters(self, keyed: Keyed, salt: str) -> Keyed:
        """A row that was loaded without its water would now have another key, and count twice."""
        stored = self.existing.by_import_key
        if not stored or "waterbody" not in self.layout.positions or self.options.overlap:
            return keyed
        bare = (replace(row, fields={**row.fields, "waterbody": None}) for row, _ in keyed)
        own, found = {key for _, key in keyed}, []
        for (row, key), old in zip(
            keyed, row_keys(self.kind, self.writer.program, bare, salt), strict=True
        ):
            is_old = key not in stored and old in stored and old not in own
            had = self.existing.records.get(pk=stored[old][0]).water if is_old else None
            if had:
                is_old = had == self.writer.find(WATERBODIES, str(row.fields.get("waterbody")))
            elif is_old:
                self.report.warn(
                    "Some rows were imported before with no waterbody, and stay so. To give them "
                    "theirs, name that import with --replaces. If they are other records, give "
                    "--overlap new."
                )
            found.append((row, old if is_old else key))
        return found

    def _less_paired(self, keyed: Keyed, records: dict[int, Record]) -> Keyed:
        """Correct these records, each from the row of that number. Gives the other rows."""
        for row, import_key in self.turns.over(keyed if records else ()):
            if row.number in records and not row.errors:
                with self._trying(row):
                    self._update(row, records[row.number], import_key)
        return [(row, key) for row, key in keyed if row.number not in records]

    def _columns_in(self, rows: FileRows) -> set[Any]:
        names = {*rows.fields, *self.kind.group}
        return {self.kind.by_name[name] for name in names if name in self.kind.by_name}

    @contextmanager
    def _trying(self, row: FileRow) -> Iterator[None]:
        try:
            with self.writer.attempt():
                yield
        except RefusedError as error:
            for problem in error.problems:
                row.refuse(self.layout.heading(problem.field), problem.message)

    def _loaded_before(self, row: FileRow, import_key: str) -> bool:
        if row.errors or import_key not in self.existing.by_import_key:
            return False
        existing = self.existing
        pk, is_void = existing.by_import_key[import_key]
        if pk in existing.claimed:  # The user gave that record another row.
            return False
        if self.kind.group and pk in existing.strays:
            # Of two equal fish the office voided or moved one. The row is first for the other.
            draft = self.replacing.draft(row)
            if draft and any(r.pk not in existing.claimed for r in existing.alike(draft)):
                return False
        elif (column := existing.owner) and not is_blank(given := row.fields.get(column.name)):
            owner = self.writer.find(KINDS[column.to], str(given))
            if owner and owner.pk != existing.owner_by_import_key[import_key] and self.kind.group:
                return False  # Its sample was relabelled, and the label is now another's.
        self._leave(row, pk, is_void)
        return True

    def _leave(self, row: FileRow, pk: int, is_void: bool) -> None:
        self.existing.claimed[pk] = row
        self.report.unchanged += 1
        if is_void:
            self.report.warn(
                "Some rows were loaded before and then voided. They stay void until restored."
            )

    def _is_new(self, row: FileRow, draft: Record) -> bool:
        """Whether neither a record nor an earlier row can be about the same thing."""
        kind, existing = self.kind, self.existing
        if existing.had_records(draft) if kind.group else existing.alike(draft):
            return False
        if not kind.group and (existing.once_alike(draft) or existing.erased_alike(draft)):
            return False
        if kind.key and kind.key_is_unique:
            return self.first_with_key.setdefault(key_of(draft, existing.compared), row) is row
        return True

    def _note_all_new(self, saved: Sequence[tuple[tuple[FileRow, str], Record]]) -> None:
        for (row, _), record in saved:
            self._note_new(record, row)

    def _load_alone(self, keyed: tuple[FileRow, str]) -> None:
        with self._trying(keyed[0]):
            self._load_row(*keyed)

    def _load_row(self, row: FileRow, import_key: str) -> None:
        kind, existing, uuid = self.kind, self.existing, as_uuid(row.id)
        if row.id and not uuid:
            message = (
                f"{quoted(row.id)} is not a Fieldlog id. If it is your own, --ignore the column."
            )
            raise refusal("id", message)
        if record := existing.records.filter(uuid=uuid).first() if uuid else None:
            if record.voided_at and record.import_key == UNDONE:
                self._bring_back(row, record, import_key)
            else:
                self._update(row, record, import_key)
            return

        if issubclass(kind.model, CodedName) and (named := self.names.settle(row, self.report)):
            self._update(row, named, import_key)
            return
        draft = self.writer.edited(kind, kind.model(program=self.writer.program), row.fields)
        alike = existing.alike(draft)
        match = next((record for record in alike if record.pk not in existing.claimed), None)
        if kind.key and kind.key_is_unique:
            first = existing.claimed[alike[0].pk] if alike and not match else row
            first = self.first_with_key.setdefault(key_of(draft, existing.compared), first)
            if first is not row:
                self._repeated(row, first)
                return
        elif uuid or self.options.overlap == "all" or (row.refused_row and kind.group):
            # An id that is not here yet says that the record is another one.
            self._create(row, import_key)
            return

        if not (match or uuid or self.options.overlap == "all"):
            match = existing.tagged_alike(draft) or existing.once_alike(draft)
        if match:
            self._update(row, match, import_key)
            return
        if kind.group and existing.had_records(draft):
            self.unmatched[key_of(draft, existing.group)].append((row, draft, import_key))
            if self.replaced:
                return  # It is paired or created once every other row has its record.
        if not (uuid or getattr(draft, "erased", False)):
            self._like_erased += [(row, record) for record in existing.erased_alike(draft)]
        self._create(row, import_key)

    def _create(self, row: FileRow, import_key: str) -> None:
        self._note_new(self.writer.create(self.kind, row.fields, as_uuid(row.id), import_key), row)

    def _bring_back(self, row: FileRow, record: Record, import_key: str) -> None:
        for column in self.kind.references:  # Its names went with it.
            if column.name in row.fields and column.by_name:
                record = self.writer.edited(
                    self.kind, record, {column.name: row.fields[column.name]}
                )
        record.import_key = import_key
        restored = self.writer.restore(self.kind, record)
        self._note_new(self.writer.update(self.kind, restored, row.fields), row)

    def _note_new(self, record: Record, row: FileRow) -> None:
        if self.kind is SPECIES:
            self._species.append(record)
        if self.kind.personal:
            self._note_if_erased(record, row)
        if self.replaced:
            self.replacing.loose.append((row, record))
        self.report.created += 1
        defaults.note(self.report, self.kind, record, row.fields)
        if len(self.report.source.first_new) < 10:
            self.report.source.first_new.append(
                {"row": row.number, **self.kind.dump(record, personal=False)}
            )

    def _note_if_erased(self, record: Record, row: FileRow) -> None:
        given = (row.fields.get(column.name) for column in self.kind.personal)
        if getattr(record, "erased", False):
            self.erased_details += [str(value) for value in given if not is_blank(value)]

    def _update(self, row: FileRow, record: Record, import_key: str) -> None:
        if earlier := self.existing.claimed.get(record.pk):
            raise refusal("id", f"Row {earlier.number} is about the same {self.kind.singular}.")
        record = self.turns.current(self.kind, record)
        if record.voided_at and not row.id:
            self._leave(row, record.pk, is_void=True)
            self.existing.records.filter(pk=record.pk).update(import_key=import_key)
            return
        self.existing.claimed[record.pk] = row
        fields: Fields = row.fields
        if not (row.id and row.version):  # An export says which version its author saw.
            fields = corrections.sparing_edits(
                self.writer, self.kind, record, fields, self.replaced, self.options, self.report
            )
        updated = self.writer.update(self.kind, record, fields, import_key)
        if updated is record:
            self.report.unchanged += 1
            return
        if _is_outdated_export(row, record):
            message = "The record was changed after this file was exported. Export it again."
            raise refusal("version", message)
        change = corrections.change(self.kind, row.number, record, updated, self.kind.columns)
        if not (row.id or self.replaced) and not is_blank(row.fields.get("waterbody")):
            corrections.refuse_if_in_another_water(self.kind, record, updated)
        if self.kind is FISH:
            corrections.refuse_if_from_tablet(FISH, record, change, self.options)
        traces.note_key(self.trace, self.kind, record)
        self.report.note_change(change)
        if self.kind is SPECIES:
            self._species.append(updated)
        self.report.updated += 1

    def _repeated(self, row: FileRow, first: FileRow) -> None:
        """A second row with one key is a harmless copy, unless it differs or could add up."""
        if first.fields != row.fields or "count" in self.kind.by_name:
            names = ", ".join(name for name in self.kind.key if name in row.fields)
            advice = "Keep one row"
            if "count" in self.kind.by_name:
                advice = "Add them up, tell them apart or, if one is a copy, keep one row"
            message = f"Row {first.number} has the same {names}. {advice}."
            raise refusal(self.kind.key[0], message)
        self.report.skipped["repeated row"] += 1

    def _correct_replaced(self) -> None:
        for new in self.unmatched.values():
            for one, record in self.turns.over(self.replacing.paired(new)):
                row, _, import_key = one
                with self._trying(row):
                    if record:
                        self._update(row, record, import_key)
                        new.remove(one)
                    else:
                        self._create(row, import_key)

    def _void_replaced(self) -> None:
        """What the replaced imports made and this file no longer lists."""
        if not self.replaced:
            return
        with self.turns.aside():
            samples = self._unlisted(SAMPLES, self.flat.listed) if self.layout.is_flat else []
            staying = self._reasons_to_keep(SAMPLES, samples)
            records = self._unlisted(self.kind, {*self.existing.claimed})
        # A sample that stayed without its fish would count as a catch of nothing.
        whole = [record for record in records if getattr(record, "sample_id", None) in staying]
        self.existing.gone.update(record.pk for record in whole)
        records = [record for record in records if record.pk not in self.existing.gone]
        for some in self.turns.over(chunks(records, _VOIDED_AT_ONCE)):
            now = [self.turns.current(self.kind, record) for record in some]
            self.report.voided += self._void(self.kind, now, self._reasons_to_keep(self.kind, now))
        for sample in self.turns.over(samples):
            as_it_is: Record = self.turns.current(SAMPLES, cast(Sample, sample))
            since = self._reasons_to_keep(SAMPLES, [as_it_is] * (as_it_is.version > sample.version))
            self._void(SAMPLES, [as_it_is], staying | since if since else staying)
        of_fish = {record.sample_id for record in records if isinstance(record, Fish)}
        for pks in self.turns.over(chunks(of_fish, _VOIDED_AT_ONCE)):
            emptied = SAMPLES.model.objects.live(self.writer.program).filter(pk__in=pks)
            for sample in (one for one in emptied if not any(users_of(SAMPLES, one))):
                self.report.warn(
                    f"The sample {quoted(sample)} is left with no fish, and counts as a catch of "
                    "nothing. Void it if that is wrong."
                )

    def _reasons_to_keep(self, kind: Kind[Any], records: list[Record]) -> dict[int, str]:
        if self.options.discard_later_work or not records:
            return {}
        program = self.writer.program
        work = later_work.on(program, kind, records, later_work.written_by(self.replaced))
        reasons = {pk: str(its) for pk, its in work.items()}
        since = Import.objects.filter(
            program=program, state=State.DONE, after_revision__gte=self.replaced[0].last_revision
        )
        for other in since.exclude(pk__in=[self.batch.pk, *self.batch.replaced]):
            listed = traces.listed_by(other, kind) or ()
            reasons |= {r.pk: f"import {other.pk} lists it" for r in records if r.pk in listed}
        return reasons

    def _unlisted(self, kind: Kind[Any], listed: set[int]) -> list[Record]:
        live = kind.records(self.writer.program).filter(voided_at=None).order_by("pk")
        uuids = corrections.made_by(self.replaced, kind)
        made = (record for chunk in chunks(uuids) for record in live.filter(uuid__in=chunk))
        return [record for record in made if record.pk not in listed and not kind.locked(record)]

    def _void(self, kind: Kind[Any], records: list[Record], reasons: dict[int, str]) -> int:
        count = 0
        for record in records:
            change = Change(None, label(kind, record), {})
            is_whole = kind is not self.kind and record.pk in reasons
            if not is_whole and any(users_of(kind, record)):
                self.report.warn(
                    f"The {change.record} is no longer listed, but is in use. It stays."
                )
                continue
            if kind is self.kind:
                self.existing.gone.add(record.pk)
            if record.pk in reasons:
                self.report.warn(
                    f"The {change.record} is no longer listed, but stays"
                    f"{', with its fish' * is_whole}: {reasons[record.pk]}. "
                    "To void it, give --discard-later-work."
                )
                continue
            try:
                corrections.refuse_if_from_tablet(kind, record, change, self.options)
                traces.note_key(self.trace, kind, record)
                record.import_key = UNDONE
                self.writer.void(kind, record)
            except RefusedError as error:
                raise FileError(f"The {change.record} cannot be voided. {error}") from None
            self.report.note_change(change)
            count += 1
        return count

    def _refuse_reused_labels(self) -> None:
        """Next year's sheet may number its runs from 1 again. That corrects no sample."""
        matched = {str(row.fields.get("sample")) for row in self.existing.claimed.values()}
        for sample, row, what in self.flat.moved if not self.replaced else ():
            if str(row.fields["sample"]) not in matched:
                raise FileError(
                    f"The sample {quoted(sample)} has another {what}, and none of these "
                    "fish. If this is another sample, it needs another label. If the file corrects "
                    "an earlier one, name that with --replaces.",
                    row.number,
                    asks="replaces",
                )

    def _drop_samples_without_rows(self, refused: Sequence[FileRow]) -> None:
        """A new sample whose fish were all refused, or are elsewhere, is no catch of nothing."""
        missed = {
            str(r.fields.get("sample")) for r in chain(refused, self.existing.claimed.values())
        }
        labels = set(map(name_key, missed))
        doubtful = [pk for pk, name in self.flat.made.items() if name_key(name) in labels]
        for pk in self.turns.over(doubtful):
            sample = SAMPLES.records(self.writer.program).get(pk=pk)
            if not any(users_of(SAMPLES, sample)):
                sample.import_key = UNDONE
                self.writer.void(SAMPLES, sample)
                del self.flat.made[pk]


def _is_outdated_export(row: FileRow, record: Record) -> bool:
    exported = row.version[:10]
    return (
        as_uuid(row.id) == record.uuid and exported.isdecimal() and int(exported) < record.version
    )
