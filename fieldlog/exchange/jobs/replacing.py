"""Find each replaced record's row. One with lab work, a tag or an edit is never guessed at."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from fieldlog.core.database import chunks
from fieldlog.core.errors import RefusedError, quoted
from fieldlog.core.models import Record
from fieldlog.core.records.columns import Column, is_blank
from fieldlog.core.write.reach import label
from fieldlog.core.write.writer import Writer, as_uuid
from fieldlog.exchange.jobs import corrections, later_work, pairing
from fieldlog.exchange.jobs.corrections import NewRow
from fieldlog.exchange.jobs.matching import MEASURED, Existing, Key, comparable, key_of
from fieldlog.exchange.jobs.questions import MOST_OFFERED, refuse_if_unsure
from fieldlog.exchange.models import Import
from fieldlog.exchange.report import MOST_ASKED, NO_ROW, FileError, Report
from fieldlog.exchange.sheets.rows import FileRow
from fieldlog.tagging.erased import is_erased_from


class Replacing:
    def __init__(
        self,
        writer: Writer,
        existing: Existing,
        replaced: Sequence[Import],
        answers: Mapping[str, str],
    ) -> None:
        self.writer, self.existing, self.kind = writer, existing, existing.kind
        live = existing.records.filter(voided_at=None)
        made = corrections.made_by(replaced, self.kind)
        self.records = {r.pk: r for chunk in chunks(made) for r in live.filter(uuid__in=chunk)}
        strays = existing.strays.items() if replaced else ()
        self.records |= {pk: stray.record for pk, stray in strays if stray.record.uuid in made}
        is_own = later_work.written_by(replaced)
        self.work = later_work.on(writer.program, self.kind, [*self.records.values()], is_own)
        self._was = {
            pk: existing.renames.before(self.kind, work.edits) for pk, work in self.work.items()
        }
        self.columns = [
            column
            for column in dict.fromkeys([*existing.compared, *existing.in_file])
            if column not in existing.group and not column.personal
        ]
        self.codes = [c for c in self.columns if c.name in later_work.code_columns(self.kind)]
        self.answers = answers
        self.answered: set[int] = set()
        self.loose: list[tuple[FileRow, Record]] = []  # rows that were added, or paired by a guess
        self._guesses: dict[int, float] = {}  # row number: how unlike the record that it was given
        self._rewritten: set[int] = set()  # records that were paired with a row that differs

    def chosen(self, rows: Sequence[FileRow]) -> dict[int, Record]:
        """{row number: record} as the user answered."""
        by_id = {record.uuid: record for record in self.records.values()}
        numbers, found = {str(row.number): row.number for row in rows}, {}
        for given, answer in self.answers.items():
            record, answer = by_id.get(as_uuid(given)), str(answer).strip().lower()
            if record is None:
                message = f"No replaced import has a {self.kind.singular} {quoted(given)}."
                raise FileError(message, asks="pairs")
            self.answered.add(record.pk)
            if answer == NO_ROW:
                continue
            if answer not in numbers:
                message = f"{quoted(answer)} is neither a row of this file nor “{NO_ROW}”."
                raise FileError(message, asks="pairs")
            if numbers[answer] in found:
                raise FileError(f"Row {answer} cannot be two records.", asks="pairs")
            found[numbers[answer]] = record
        return found

    def by_code(self, rows: Iterable[FileRow]) -> dict[int, Record]:
        """{row number: record} where a row has the code of a worked-on record, and little else new.

        This follows a fish to another sample, and a release to another date.
        """
        carriers, found = defaultdict(list), defaultdict(list)
        for record in self._unsettled(filter(self._is_worked_on, self.records.values())):
            for code in self._codes(record):
                carriers[code].append(record)
        for row in rows if carriers else ():
            has_code = any(not is_blank(row.fields.get(column.name)) for column in self.codes)
            if row.errors or row.id or not has_code or (draft := self.draft(row)) is None:
                continue
            for record in {r for code in self._codes(draft) for r in carriers.get(code, ())}:
                found[record].append((row, draft))
        claims = defaultdict(list)
        for record, ((row, draft), *others) in found.items():
            changed = pairing.differing(self._values(draft), self._as_imported(record))
            is_same_angler = _is_erased(record) or all(
                c.dump(draft) == c.dump(record) for c in self.kind.personal if c.name in row.fields
            )
            is_close = len(changed) <= (0 if self.kind.group else 1) and is_same_angler
            if is_close and not others and not self.existing.alike(draft):
                claims[row.number].append(record)
        return {number: records[0] for number, records in claims.items() if len(records) == 1}

    def paired(self, new: Sequence[NewRow]) -> list[tuple[NewRow, Record | None]]:
        """For the unmatched rows of one sample. Those that `ask` will ask about get no record."""
        group = self.existing.unclaimed(new[0][1])
        old = list(self._unsettled(r for r in group if r.pk in self.records))
        rows, records = [self._values(d) for _, d, _ in new], [self._as_imported(r) for r in old]
        labels = [i for i, column in enumerate(self.columns) if column in self.codes]
        measured = [i for i, column in enumerate(self.columns) if column.name in MEASURED]
        settled = self.existing.claimed_in(new[0][1])
        twins = {self._as_imported(record) for record in settled}
        # A row can give a record as it was imported or as it is now, field by field.
        seen = [self._nearest(record, rows) for record in old]
        sure = pairing.sure(rows, seen, labels, measured)
        found = {
            i: j
            for i, j in sure.items()
            if records[j] not in twins and not self.existing.may_have_swapped(new[i][1], old[j])
        }
        taken = set(found.values())
        left = [i for i in range(len(new)) if i not in found]
        plain = [j for j, r in enumerate(old) if j not in taken and not self._is_precious(r)]
        guessed = pairing.best([rows[i] for i in left], [records[j] for j in plain])
        found |= {left[i]: plain[j] for i, j in guessed.items()}
        for i, j in guessed.items():
            row, draft, _ = new[left[i]]
            self.loose.append((row, draft))
            cost, _ = pairing.distances([rows[left[i]]], [records[plain[j]]])
            self._guesses[row.number] = cost[0, 0]
        self._rewritten |= {old[j].pk for j in found.values()}
        return [(one, old[found[i]] if i in found else None) for i, one in enumerate(new)]

    def ask(self, report: Report) -> None:
        """Raises FileError if a record that would be missed may have another row than it has."""
        near = defaultdict(list)
        precious = [
            record
            for record in self.records.values()
            if record.pk not in self.answered and self._is_precious(record)
        ]
        for row, draft in self.loose if precious else ():
            for clue in self._clues(draft, self._values(draft)):
                near[clue].append((row, draft))
        twins = self._twins() if precious and self.kind.group else {}
        for record in precious:
            if offered := self._offered(record, near, twins.get(record.pk, [record])):
                report.source.unsure.append(self._question(record, offered))
            if len(report.source.unsure) == MOST_ASKED:
                break
        refuse_if_unsure(report)

    def _twins(self) -> dict[int, list[Record]]:
        """For each record, all that had equal rows, itself too. No row tells them apart."""
        alike = defaultdict(list)
        for record in self.records.values():
            if record.pk not in self.answered:
                alike[self._as_imported(record, [*self.existing.group, *self.columns])].append(
                    record
                )
        return {record.pk: twins for twins in alike.values() for record in twins}

    def _offered(
        self, record: Record, near: Mapping[Key, list[tuple[FileRow, Record]]], twins: list[Record]
    ) -> dict[int, Record]:
        """The rows that the record may be, by number. None, if it is sure of its own."""
        claimed = self.existing.claimed
        as_before = [t for t in twins if t.pk in claimed and t.pk not in self._rewritten]
        if record.pk in claimed and (record not in as_before or len(as_before) == len(twins)):
            return {}
        clues = self._clues(record, self._as_imported(record))
        if not self._is_worked_on(record):  # Only in its own sample can it be taken for another.
            clues = clues[:1] if self.kind.group else []
        rows = {row.number: draft for clue in clues for row, draft in near.get(clue, ())}
        offered = self._likely(record, rows)
        for row, draft in self.loose if _is_erased(record) else ():
            if is_erased_from(record, str(row.fields.get("angler_name") or "")):
                offered[row.number] = draft
        # With nothing else on offer, a twin's row matters only to a record that would stay too.
        if offered or not (record.pk in claimed or record.voided_at):
            offered |= {claimed[twin.pk].number: self._row_of(twin) for twin in as_before}
        return offered

    def _row_of(self, record: Record) -> Record:
        with suppress(RefusedError):  # It writes nothing, since this may be between two turns.
            fields = self.existing.claimed[record.pk].fields
            return self.writer.drafted(self.kind, fields, new_names=False)
        return record

    def _likely(self, record: Record, rows: dict[int, Record]) -> dict[int, Record]:
        """Less rows that fit another record better; and unlike ones, if it has nothing to lose."""
        if not rows:
            return {}
        values = [self._values(draft) for draft in rows.values()]
        cost, is_alike = pairing.distances(values, [self._as_imported(record)])
        can_go = record.pk not in self.work and bool(self._codes(record))
        return {
            number: draft
            for i, (number, draft) in enumerate(rows.items())
            if (is_alike[i, 0] or not can_go) and cost[i, 0] <= self._guesses.get(number, math.inf)
        }

    def _question(self, record: Record, offered: dict[int, Record]) -> dict[str, Any]:
        values = self._as_imported(record)
        cost, _ = pairing.distances([self._values(d) for d in offered.values()], [values])
        nearest = [number for _, number in sorted(zip(cost[:, 0], offered, strict=True))]
        return {
            "id": str(record.uuid),
            "record": label(self.kind, record),
            "values": self._in_words(record),
            "work": str(self.work.get(record.pk, "its angler was erased" * _is_erased(record))),
            "rows": [
                {"row": number, "values": self._in_words(offered[number])}
                for number in nearest[:MOST_OFFERED]
            ],
        }

    def _clues(self, record: Record, values: Key) -> list[Key]:
        """What a row shares with a record that it may be: its sample first, a code, or the rest."""
        if self.kind.group:
            return [
                ("in", self._as_imported(record, self.existing.group)),
                ("is", values),
                *self._codes(record),
            ]
        places = [i for i, column in enumerate(self.columns) if column in self.codes]
        # A mistyped code or label is the one slip in a key that leaves nothing of it in common.
        keyed = [i for i, column in enumerate(self.columns) if column.name in self.kind.key]
        return [
            *self._codes(record),
            *(("code", values[i]) for i in places if values[i]),  # as it was before an edit
            *(("by", who) for who in key_of(record, self.kind.personal) if who),
            *((i, *values[:i], *values[i + 1 :]) for i in places or keyed),
            ("key", *(values[i] for i in keyed)),
        ]

    def _unsettled(self, records: Iterable[Record]) -> Iterator[Record]:
        taken = self.existing.claimed
        return (r for r in records if r.pk not in taken and r.pk not in self.answered)

    def _is_worked_on(self, record: Record) -> bool:
        return record.pk in self.work or _is_erased(record)

    def _is_precious(self, record: Record) -> bool:
        names = later_work.code_columns(self.kind)
        return self._is_worked_on(record) or any(self.kind.by_name[n].dump(record) for n in names)

    def _codes(self, record: Record) -> list[Key]:
        return [("code", code) for code in key_of(record, self.codes) if code]

    def _values(self, record: Record) -> Key:
        return key_of(record, self.columns)

    def _as_imported(self, record: Record, columns: Sequence[Column] = ()) -> Key:
        was = self._was.get(record.pk, {})
        return tuple(
            comparable(c, was.get(c.name, c.dump(record))) for c in columns or self.columns
        )

    def _nearest(self, record: Record, rows: Sequence[Key]) -> Key:
        """The record as imported, but with each edit that some row has taken over."""
        fields = enumerate(zip(self._as_imported(record), self._values(record), strict=True))
        return tuple(
            was if was == now or any(row[i] == was for row in rows) else now
            for i, (was, now) in fields
        )

    def draft(self, row: FileRow) -> Record | None:
        with suppress(RefusedError), self.writer.attempt():
            blank = self.kind.model(program=self.writer.program)
            return self.writer.edited(self.kind, blank, row.fields)
        return None

    def _in_words(self, record: Record) -> str:
        codes = map(self.kind.by_name.__getitem__, later_work.code_columns(self.kind))
        columns = dict.fromkeys([*self.existing.group, *self.columns, *codes])
        shown = ((column, column.dump(record)) for column in columns)
        return ", ".join(
            f"{later_work.in_words(column)} {f'{value:g}' if isinstance(value, float) else value}"
            for column, value in shown
            if value is not None and value is not False and column.name != "notes"
        )


def _is_erased(record: Record) -> bool:
    return getattr(record, "erased", False)
