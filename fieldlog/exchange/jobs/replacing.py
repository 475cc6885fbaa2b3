"""Find each replaced record's row. One with lab work, a tag or an edit is never guessed at."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from fieldlog.core.database import chunks
from fieldlog.core.errors import RefusedError, quoted
from fieldlog.core.models import Record
from fieldlog.core.records.columns import is_blank
from fieldlog.core.write.reach import label
from fieldlog.core.write.writer import Writer, as_uuid
from fieldlog.exchange.jobs import corrections, later_work, pairing
from fieldlog.exchange.jobs.corrections import NewRow
from fieldlog.exchange.jobs.matching import Existing, Key, comparable, key_of
from fieldlog.exchange.models import Import
from fieldlog.exchange.report import NO_ROW, FileError, Report
from fieldlog.exchange.sheets.rows import FileRow

_MEASURED = ("length_mm", "weight_g")
_MOST_ASKED, _MOST_OFFERED = 100, 10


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
        is_own = later_work.written_by(replaced)
        self.work = later_work.on(writer.program, self.kind, [*self.records.values()], is_own)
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
        for record in self._unsettled(self.records[pk] for pk in self.work):
            for code in self._codes(record):
                carriers[code].append(record)
        for row in rows if carriers else ():
            has_code = any(not is_blank(row.fields.get(column.name)) for column in self.codes)
            if row.errors or row.id or not has_code or (draft := self._draft(row)) is None:
                continue
            for record in {r for code in self._codes(draft) for r in carriers.get(code, ())}:
                found[record].append((row, draft))
        claims = defaultdict(list)
        for record, ((row, draft), *others) in found.items():
            changed = pairing.differing(self._values(draft), self._as_imported(record))
            is_same_angler = all(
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
        measured = [i for i, column in enumerate(self.columns) if column.name in _MEASURED]
        settled = self.existing.claimed_in(new[0][1])
        twins = {self._as_imported(record) for record in settled}
        # A row can give a record as it was imported or as it is now, field by field.
        seen = [self._nearest(record, rows) for record in old]
        sure = pairing.sure(rows, seen, labels, measured)
        found = {i: j for i, j in sure.items() if records[j] not in twins}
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
        return [(one, old[found[i]] if i in found else None) for i, one in enumerate(new)]

    def ask(self, report: Report) -> None:
        """Raises FileError if a record with no row, that would be missed, may yet have one."""
        near = defaultdict(list)
        unsure = [r for r in self._unsettled(self.records.values()) if self._is_precious(r)]
        for row, draft in self.loose if unsure else ():
            for clue in self._clues(draft, self._values(draft)):
                near[clue].append((row, draft))
        for record in unsure:
            clues = self._clues(record, self._as_imported(record))
            if record.pk not in self.work:  # Only in its own sample can it be taken for another.
                clues = clues[:1] if self.kind.group else []
            rows = {row.number: draft for clue in clues for row, draft in near.get(clue, ())}
            if offered := self._likely(record, rows):
                report.source.unsure.append(self._question(record, offered))
            if len(report.source.unsure) == _MOST_ASKED:
                break
        if asked := report.source.unsure:
            first = asked[0]
            raise FileError(
                f"It is not sure which row is the {first['record']}"
                f"{f', or {len(asked) - 1:,} more' if len(asked) > 1 else ''}. A record with lab "
                "work, a tag or an edit is not paired by a guess. For each, give "
                f"--pair ID=ROW, or --pair ID={NO_ROW} if the file no longer lists it.",
                first["rows"][0]["row"],
                asks="pairs",
            )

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
        for twin in self.existing.claimed_in(record) if self.kind.group else ():
            if self._as_imported(twin) == values:
                offered[self.existing.claimed[twin.pk].number] = twin
        cost, _ = pairing.distances([self._values(d) for d in offered.values()], [values])
        nearest = [number for _, number in sorted(zip(cost[:, 0], offered, strict=True))]
        return {
            "id": str(record.uuid),
            "record": label(self.kind, record),
            "values": self._in_words(record),
            "work": str(self.work.get(record.pk, "")),
            "rows": [
                {"row": number, "values": self._in_words(offered[number])}
                for number in nearest[:_MOST_OFFERED]
            ],
        }

    def _clues(self, record: Record, values: Key) -> list[Key]:
        """What a row shares with a record that it may be: its sample first, a code, or the rest."""
        if self.kind.group:
            return [
                ("in", key_of(record, self.existing.group)),
                ("is", values),
                *self._codes(record),
            ]
        # A mistyped code is the one slip in a key that leaves no code in common.
        places = [i for i, column in enumerate(self.columns) if column in self.codes]
        return [
            *self._codes(record),
            *(("code", values[i]) for i in places if values[i]),  # as it was before an edit
            *(("by", who) for who in key_of(record, self.kind.personal) if who),
            *((i, *values[:i], *values[i + 1 :]) for i in places),
        ]

    def _unsettled(self, records: Iterable[Record]) -> Iterator[Record]:
        taken = self.existing.claimed
        return (r for r in records if r.pk not in taken and r.pk not in self.answered)

    def _is_precious(self, record: Record) -> bool:
        names = later_work.code_columns(self.kind)
        return record.pk in self.work or any(self.kind.by_name[n].dump(record) for n in names)

    def _codes(self, record: Record) -> list[Key]:
        return [("code", code) for code in key_of(record, self.codes) if code]

    def _values(self, record: Record) -> Key:
        return key_of(record, self.columns)

    def _as_imported(self, record: Record) -> Key:
        edits = self.work[record.pk].edits if record.pk in self.work else {}
        return tuple(
            comparable(c, edits[c.name].was if c.name in edits else c.dump(record))
            for c in self.columns
        )

    def _nearest(self, record: Record, rows: Sequence[Key]) -> Key:
        """The record as imported, but with each edit that some row has taken over."""
        fields = enumerate(zip(self._as_imported(record), self._values(record), strict=True))
        return tuple(
            was if was == now or any(row[i] == was for row in rows) else now
            for i, (was, now) in fields
        )

    def _draft(self, row: FileRow) -> Record | None:
        with suppress(RefusedError), self.writer.attempt():
            blank = self.kind.model(program=self.writer.program)
            return self.writer.edited(self.kind, blank, row.fields)
        return None

    def _in_words(self, record: Record) -> str:
        shown = ((c.name, c.dump(record)) for c in (*self.existing.group, *self.columns))
        return ", ".join(
            f"{name} {f'{value:g}' if isinstance(value, float) else value}"
            for name, value in shown
            if value is not None and value is not False and name != "notes"
        )
