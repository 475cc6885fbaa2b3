"""Write a file's rows as records, each matched with the record that it is about."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from fieldlog.core.database import chunks
from fieldlog.core.errors import RefusedError, quoted, refusal
from fieldlog.core.kinds import SITES, SPECIES, WATERBODIES
from fieldlog.core.models import CodedName, Record
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import is_blank
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.write.batches import Batch
from fieldlog.core.write.reach import label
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
from fieldlog.exchange.jobs.matching import UNDONE, Existing, Key, key_of, row_keys
from fieldlog.exchange.jobs.replacing import Replacing
from fieldlog.exchange.jobs.undoing import users_of
from fieldlog.exchange.models import Import, State, Trace
from fieldlog.exchange.report import Change, FileError, Options, Report
from fieldlog.exchange.sheets.layout import Layout
from fieldlog.exchange.sheets.rows import FileRow
from fieldlog.sampling.kinds import FISH, SAMPLES
from fieldlog.sampling.models import Fish

Progress = Callable[[float], None]


class Loader:
    def __init__(
        self, writer: Writer, layout: Layout, options: Options, report: Report, batch: Import
    ) -> None:
        self.writer, self.layout, self.options, self.report = writer, layout, options, report
        self.kind, self.batch = layout.kind, batch
        self.changed: list[Record] = []
        self.first_with_key: dict[Key, FileRow] = {}
        # Rows that match nothing, in groups that had records before. They may be corrections.
        self.unmatched: dict[Key, list[NewRow]] = defaultdict(list)
        self._like_erased: list[tuple[FileRow, Record]] = []  # new rows, and what each may be
        self.erased_details: list[str] = []  # what the file says of anglers who were erased
        self.replaced = corrections.imports_named(writer.program, self.kind.name, options.replaces)
        self.trace = Trace()
        self.flat = FlatSheet(writer, layout, options, report, batch, self.replaced, self.trace)

    def load(self, all_rows: list[FileRow], progress: Progress) -> None:
        program, kind, report = self.writer.program, self.kind, self.report
        self.batch.replaced = [batch.pk for batch in self.replaced]
        if kind is SAMPLES or self.layout.is_flat:
            gear_codes.read_rows(self.writer, self.layout, all_rows, self.options, report)
        if kind is FISH:
            no_fish.read_rows(self.writer, all_rows, report)
        unknown_values.note(self.writer, self.layout, all_rows, self.options, report)
        self.names = KnownNames(
            self.writer, kind, all_rows if issubclass(kind.model, CodedName) else ()
        )
        self.existing = Existing(kind, program, self._columns_in(all_rows))
        rows = all_rows
        if self.layout.is_flat:
            rows = self.flat.load_samples(all_rows, self.existing.owner_by_import_key)
        elif kind is FISH:
            rows = no_fish.left_out_of(self.writer, all_rows, report)
        answers = {k: v for k, v in self.options.pairs.items() if k not in self.flat.answered}
        self.replacing = Replacing(self.writer, self.existing, self.replaced, answers)
        salt = self.batch.digest if self.options.overlap == "all" else ""
        keyed = list(zip(rows, row_keys(kind, program, rows, salt), strict=True))
        if self.layout.is_flat:
            self.flat.relabel(rows)
        elif kind is FISH:
            self._follow_relabelled(keyed)
        elif "waterbody" in (*kind.key, *kind.group) and kind is not SITES and not self.replaced:
            keyed = self._with_keys_before_waters(keyed, salt)
        keyed = self._less_paired(keyed, self.replacing.chosen(rows))
        # First the rows that were loaded before, so that no other row claims their records.
        remaining = [(row, key) for row, key in keyed if not self._loaded_before(row, key)]
        remaining = self._less_paired(remaining, self.replacing.by_code(r for r, _ in remaining))

        new: Batch[tuple[FileRow, str]] = Batch(self.writer, self._load_alone, self._note_all_new)
        for done, (row, import_key) in enumerate(remaining):
            progress(done / len(remaining))
            if not row.errors:
                draft = None if row.id else new.draft(kind, row.fields, import_key=import_key)
                new.add((row, import_key), draft if draft and self._is_new(row, draft) else None)
        new.flush()
        if self.replaced:
            self._correct_replaced()
        for row in rows:
            report.errors += row.errors
            if row.errors and self.options.skip_invalid:
                report.skipped["invalid"] += 1
        if self.replaced and report.errors and self.options.skip_invalid:
            raise FileError(
                "A file that replaces another cannot skip rows: their records would be lost. "
                "Mend the refused rows first."
            )
        if self.options.skip_invalid or not report.errors:
            self.replacing.ask(report)
            self._void_replaced()
            self._refuse_reused_labels()
            if not self.options.overlap:
                refuse_doubling(self.existing, self.unmatched.values(), self.batch, report)
                corrections.refuse_naming_again(self.existing, self._like_erased)
            if not (self.replaced or self.options.overlap or self.options.where or report.errors):
                corrections.note_unlisted(self.existing, self.batch, report)
            self._drop_samples_without_rows(rows)
            if kind is SPECIES:
                no_fish.void_stored(self.writer, self.trace, report)
        for chunk in chunks(self.existing.claimed if kind.personal else ()):
            for record in self.existing.records.filter(pk__in=chunk, erased=True):
                self._note_if_erased(record, self.existing.claimed[record.pk])
        traces.note_listed(self.trace, kind, self.existing.claimed)
        if self.layout.is_flat:
            traces.note_listed(self.trace, SAMPLES, self.flat.listed - self.writer.made(SAMPLES))

    def gathers_imports(self) -> bool:
        """Whether it lists the records of several imports, as a season's sheet does."""
        listed = self.existing.claimed
        if not listed or self.batch.is_repeat() or any(row.id for row in listed.values()):
            return False
        ends = self.existing.records.filter(pk__in=[min(listed), max(listed)])
        return len({corrections.import_that_made(self.kind, record) for record in ends}) > 1

    def _follow_relabelled(self, keyed: list[tuple[FileRow, str]]) -> None:
        """A label that no sample has any more means the one that holds most of these rows."""
        by_label = defaultdict(list)
        for row, import_key in keyed if self.existing.by_import_key else ():
            by_label[str(row.fields.get("sample") or "")].append((row, import_key))
        for given, rows in by_label.items():
            if self.writer.find(SAMPLES, given):
                continue
            held = Counter(self.existing.owner_by_import_key.get(key) for _, key in rows)
            for sample in self.existing.renames.once_called(SAMPLES, given):
                for row, _ in rows if 2 * held[sample.pk] >= len(rows) else ():
                    row.fields["sample"] = sample.name

    def _with_keys_before_waters(
        self, keyed: list[tuple[FileRow, str]], salt: str
    ) -> list[tuple[FileRow, str]]:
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

    def _less_paired(
        self, keyed: list[tuple[FileRow, str]], records: dict[int, Record]
    ) -> list[tuple[FileRow, str]]:
        """Correct these records, each from the row of that number. Gives the other rows."""
        for row, import_key in keyed:
            if row.number in records and not row.errors:
                with self._trying(row):
                    self._update(row, records[row.number], import_key)
        return [(row, key) for row, key in keyed if row.number not in records]

    def _columns_in(self, rows: Sequence[FileRow]) -> set[Any]:
        names = {name for row in rows for name in row.fields} | {*self.kind.group}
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
        if existing.once_alike(draft) or existing.erased_alike(draft):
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
        self.changed.append(record)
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
        self.changed.append(updated)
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
            for one, record in self.replacing.paired(new):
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
        samples = self._unlisted(SAMPLES, self.flat.listed) if self.layout.is_flat else []
        staying = self._reasons_to_keep(SAMPLES, samples)
        records = self._unlisted(self.kind, {*self.existing.claimed})
        # A sample that stayed without its fish would count as a catch of nothing.
        whole = [record for record in records if getattr(record, "sample_id", None) in staying]
        self.existing.gone.update(record.pk for record in whole)
        records = [record for record in records if record.pk not in self.existing.gone]
        self.report.voided = self._void(
            self.kind, records, self._reasons_to_keep(self.kind, records)
        )
        self._void(SAMPLES, samples, staying)
        for pks in chunks({r.sample_id for r in records if isinstance(r, Fish)}):
            emptied = SAMPLES.model.objects.live(self.writer.program).filter(pk__in=pks)
            for sample in (one for one in emptied if not any(users_of(SAMPLES, one))):
                self.report.warn(
                    f"The sample {quoted(sample)} is left with no fish, and counts as a catch of "
                    "nothing. Void it if that is wrong."
                )

    def _reasons_to_keep(self, kind: Kind[Any], records: list[Record]) -> dict[int, str]:
        if self.options.discard_later_work:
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

    def _drop_samples_without_rows(self, rows: Sequence[FileRow]) -> None:
        """A new sample whose fish were all refused, or are elsewhere, is no catch of nothing."""
        missed = [*(row for row in rows if row.errors), *self.existing.claimed.values()]
        labels = {name_key(str(row.fields.get("sample"))) for row in missed}
        for sample in self.flat.made:
            if sample.name_key in labels and not any(users_of(SAMPLES, sample)):
                sample.import_key = UNDONE
                self.writer.void(SAMPLES, sample)
        self.flat.made = [s for s in self.flat.made if self.writer.find(SAMPLES, str(s))]


def _is_outdated_export(row: FileRow, record: Record) -> bool:
    exported = row.version[:10]
    return (
        as_uuid(row.id) == record.uuid and exported.isdecimal() and int(exported) < record.version
    )
