"""The stages in which a file's rows become records."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from fieldlog.core.database import chunks
from fieldlog.core.errors import quoted
from fieldlog.core.kinds import SITES, WATERBODIES
from fieldlog.core.models import CodedName
from fieldlog.core.models.record import name_key
from fieldlog.core.write.turns import Turns
from fieldlog.core.write.writer import Writer
from fieldlog.exchange.jobs import (
    corrections,
    gear_codes,
    no_fish,
    traces,
    unknown_values,
)
from fieldlog.exchange.jobs.corrections import refuse_doubling
from fieldlog.exchange.jobs.flat_sheets import FlatSheet
from fieldlog.exchange.jobs.known_names import KnownNames
from fieldlog.exchange.jobs.known_samples import samples_labelled
from fieldlog.exchange.jobs.matching import UNDONE, Existing, RowKeys, row_keys
from fieldlog.exchange.jobs.replacing import Replacing
from fieldlog.exchange.jobs.row_writing import Keyed, RowWriter
from fieldlog.exchange.jobs.unlisted import Unlisted
from fieldlog.exchange.jobs.uses import unused
from fieldlog.exchange.models import Import, Trace
from fieldlog.exchange.report import FileError, Options, Report
from fieldlog.exchange.sheets.layout import Layout
from fieldlog.exchange.sheets.row_store import FileRow, FileRows
from fieldlog.sampling.kinds import FISH, SAMPLES

Progress = Callable[[float], None]

_ROWS_IN_A_PART = 2000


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
        """With `only_checks` it tells only whether the file would be refused, and saves less."""
        self.turns, self._only_checks = turns or Turns(writer), only_checks
        self.writer, self.layout, self.options, self.report = writer, layout, options, report
        self.kind, self.batch = layout.kind, batch
        self._followed: dict[str, str] = {}  # labels that were given up, and the present ones
        self.erased_details: list[str] = []  # what the file says of anglers who were erased
        self.replaced = corrections.imports_named(writer.program, self.kind.name, options.replaces)
        self.trace = Trace()
        self.flat = FlatSheet(
            writer, layout, options, report, batch, self.replaced, self.trace, self.turns
        )

    def load(self, all_rows: Sequence[FileRow], progress: Progress) -> None:
        kind, report, rows = self.kind, self.report, FileRows.of(all_rows)
        self.batch.replaced = [batch.pk for batch in self.replaced]
        if kind.declared is SAMPLES or self.layout.is_flat:
            gear_codes.read_rows(self.writer, self.layout, rows, self.options, report)
        if kind.declared is SAMPLES:
            self.flat.passes.part_samples(rows)
        if kind.declared is FISH:
            no_fish.read_rows(self.writer, rows, report)
        with self.turns.aside():
            unknown_values.note(self.writer, self.layout, rows, self.options, report)
            named = rows if issubclass(kind.model, CodedName) else ()
            names = KnownNames(self.writer, kind, named)
            self.existing = Existing(kind, self.writer.program, self._columns_in(rows))
        if self.layout.is_flat:
            rows = self.flat.load_samples(rows, self.existing)
        elif kind.declared is FISH:
            rows = no_fish.left_out_of(self.writer, rows, report, self.turns)
        answers = {k: v for k, v in self.options.pairs.items() if k not in self.flat.answered}
        with self.turns.aside():
            self.replacing = Replacing(self.writer, self.existing, self.replaced, answers)
            self.existing.read_strays()
        self._rows = RowWriter(
            *(self.turns, self.layout, self.options, report, self.existing, self.replacing),
            *(self.replaced, self.trace, names, self._only_checks),
            samples=self.flat.meant,
        )
        salt = self.batch.digest if self.options.overlap == "all" else ""
        self._keys = RowKeys(kind, self.writer.program, salt)
        if self._only_checks and self.layout.is_flat and not self.replaced:
            rows = self.flat.without_look_alikes(rows)
        # A file that replaces another is paired with it as a whole.
        if kind.declared is FISH and not (self.replaced or answers) and len(rows) > _ROWS_IN_A_PART:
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
                self._rows.note_if_erased(record, self.existing.claimed[record.pk])
        self.erased_details = self._rows.erased_details
        traces.note_listed(self.trace, kind, self.existing.claimed)
        if self.layout.is_flat:
            traces.note_listed(self.trace, SAMPLES, self.flat.listed)

    def _load_whole(self, rows: list[FileRow], salt: str, progress: Progress) -> list[FileRow]:
        """Gives the rows that were refused."""
        kind = self.kind
        with self.turns.aside():
            keyed = self._keyed(rows)
            if (
                "waterbody" in (*kind.key, *kind.group)
                and kind.declared is not SITES
                and not self.replaced
            ):
                keyed = self._with_keys_before_waters(keyed, salt)
        keyed = self._rows.less_paired(keyed, self.replacing.chosen(rows))
        # First the rows that were loaded before, so that no other row claims their records.
        remaining = [
            one for one in self._rows.in_turns(keyed) if not self._rows.loaded_before(*one)
        ]
        coded = self.replacing.by_code(row for row, _ in self.turns.over(remaining))
        remaining = self._rows.less_paired(remaining, coded)
        for place, some in enumerate(chunks(remaining, _ROWS_IN_A_PART)):
            self._rows.load_rows(some)
            progress((place * _ROWS_IN_A_PART + len(some)) / len(remaining))
        if self.replaced:
            self._rows.correct_replaced()
        return [row for row in rows if row.errors]

    def _load_in_parts(self, rows: FileRows, progress: Progress) -> list[FileRow]:
        """As `_load_whole`, with only one part's rows in memory."""
        remaining: list[tuple[FileRows, bytes]] = []
        claimed = self.existing.claimed
        stand_ins: dict[str, FileRow] = {}
        to_come: Counter[str] = Counter()
        for label, count in rows.tally("sample").items():
            to_come[name_key(label)] += count
        for part in map(rows.only, chunks(rows.indexes, _ROWS_IN_A_PART)):
            its = list(part)
            labels = [row.fields.get("sample") for row in its]
            left, keys, count = [], [], len(claimed)
            keyed: Iterable[tuple[FileRow, str]] = self._keyed(its)
            self.turns.give_way()
            if self.existing.by_import_key:
                keyed = self._rows.in_turns(list(keyed))
            for index, given, (row, key) in zip(part.indexes, labels, keyed, strict=True):
                if not self._rows.loaded_before(row, key):
                    left.append(index)
                    keys.append(key)
                    if row.fields.get("sample") != given:
                        part.only([index]).give("sample", row.fields["sample"])
            for label, passed in Counter(str(one) for one in labels if one).items():
                to_come[name_key(label)] -= passed
                if not to_come[name_key(label)]:
                    self._keys.forget(label)
            remaining.append((part.only(left), bytes.fromhex("".join(keys))))
            # With no ids, all that is asked later of a row that was loaded before is its sample.
            found = 0 if "id" in rows.own else len(claimed) - count
            for pk in islice(reversed(claimed), found):
                label = str(claimed[pk].fields.get("sample"))
                claimed[pk] = stand_ins.setdefault(label, claimed[pk])
        refused: list[FileRow] = []
        for place, (part, packed) in enumerate(remaining, 1):
            its = list(part)
            self._rows.load_rows(list(zip(its, packed.hex(" ", 32).split(), strict=True)))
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
        elif self.kind.declared is FISH:
            self._follow_relabelled(keyed)
        return keyed

    def _conclude(self, refused: Sequence[FileRow]) -> None:
        """What can only be told once every row has its record."""
        report, options = self.report, self.options
        with self.turns.aside():
            self.replacing.ask(report)
        if self.replaced:
            about = (self.turns, self.batch, self.replaced, self.existing, options, report)
            Unlisted(*about, self.trace).void(self.flat.listed if self.layout.is_flat else None)
        with self.turns.aside():
            self._refuse_reused_labels()
            if not options.overlap:
                refuse_doubling(self.existing, self._rows.unmatched.values(), self.batch, report)
                corrections.refuse_naming_again(self.existing, self._rows.like_erased)
            if not (self.replaced or options.overlap or options.where or report.errors):
                corrections.note_unlisted(self.existing, self.batch, report)
        self._drop_samples_without_rows(refused)
        no_fish.void_stored(self.writer, self._rows.species, self.trace, report)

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

    def _columns_in(self, rows: FileRows) -> set[Any]:
        names = {*rows.fields, *self.kind.group}
        return {self.kind.by_name[name] for name in names if name in self.kind.by_name}

    def _refuse_reused_labels(self) -> None:
        """Next year's sheet may number its runs from 1 again. That corrects no sample."""
        matched = {str(row.fields.get("sample")) for row in self.existing.claimed.values()}
        for sample, row, what in self.flat.moved if not self.replaced else ():
            if matched.isdisjoint([str(row.fields["sample"]), str(sample)]):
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
            if unused(SAMPLES, [sample]):
                sample.import_key = UNDONE
                self.writer.void(SAMPLES, sample)
                del self.flat.made[pk]
