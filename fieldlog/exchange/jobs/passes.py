"""Each pass is a sample, though a sheet may give all the passes of a reach one label."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from fieldlog.core.errors import quoted
from fieldlog.core.models import Program
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import is_blank
from fieldlog.core.write.reach import histories
from fieldlog.exchange.jobs import corrections
from fieldlog.exchange.jobs.as_imported import Renames
from fieldlog.exchange.jobs.matching import UNDONE
from fieldlog.exchange.report import FileError, Options
from fieldlog.exchange.sheets.layout import Layout, pass_column
from fieldlog.exchange.sheets.row_store import FileRow, FileRows
from fieldlog.sampling.kinds import FISH, SAMPLES
from fieldlog.sampling.models import Sample

LONGEST_LABEL = 100
_NONE = 0  # in place of the pass of a row that has none

Said = tuple[FileRow, dict[str, Any]]  # a row, and what it says of its sample


class PassLabels:
    def __init__(self, program: Program, layout: Layout, options: Options) -> None:
        self._program, self._layout, self._options = program, layout, options
        self._column = pass_column(layout.kind)
        self.name, self.in_file = self._column.name, self._column in layout.present
        self._renames = Renames(program)

    @cached_property
    def _stored(self) -> dict[str, int | None]:
        """The primary key of the sample with each label, or None if only void ones have it."""
        kept = Sample.objects.filter(program=self._program).exclude(import_key=UNDONE)
        rows = list(kept.values_list("name_key", "pk", "voided_at"))
        return {key: None for key, _, _ in rows} | {key: pk for key, pk, void in rows if not void}

    def was_used(self, label: str) -> bool:
        return name_key(label) in self._stored or bool(self._renames.once_called(SAMPLES, label))

    def has_own_sample(self, label: str, fields: dict[str, Any]) -> bool:
        number = self._number(fields)
        return bool(number) and self.was_used(_with_pass(label, number))

    def part_samples(self, rows: FileRows) -> None:
        """Label the rows of a sheet of samples."""
        its = list(rows) if self.in_file else []
        self.part([(row, row.fields) for row in its])
        for index, row in zip(rows.indexes, its, strict=False):
            rows.put(index, row)

    def part(self, rows: Sequence[Said], are_labels_made: bool = False) -> None:
        """Add the pass to each label that does not tell it."""
        groups: dict[str, dict[int, list[FileRow]]] = defaultdict(lambda: defaultdict(list))
        for row, fields in rows if self.in_file else ():
            if not (row.errors or row.id or is_blank(row.fields.get("sample"))):
                try:
                    number = self._read(fields)
                except ValueError as error:
                    row.refuse(self._layout.heading(self.name), str(error))
                else:
                    groups[name_key(str(row.fields["sample"]))][number or _NONE].append(row)
        for passes in groups.values():
            blank = passes.pop(_NONE, [])
            if not passes:
                continue
            label = str(next(iter(passes.values()))[0].fields["sample"])
            sample, is_parted = self._called(label), len(passes) > 1
            for number, its in passes.items():
                if self._needs_label(label, number, sample, is_parted, are_labels_made, its[0]):
                    for row in its:
                        row.fields["sample"] = _with_pass(label, number)
            if is_parted or (are_labels_made and not sample):
                for row in blank:
                    row.refuse(
                        self._layout.heading(self.name),
                        f"Other rows of {quoted(label)} have a pass. Give this row its pass, or "
                        f"--fill-down {self.name} if a blank repeats the cell above.",
                    )
            for row in blank:  # With one pass, a blank repeats it as any sample's cell does.
                row.fields["sample"] = its[0].fields["sample"]

    def _needs_label(
        self,
        label: str,
        number: int,
        sample: Sample | None,
        is_parted: bool,
        is_made: bool,
        row: FileRow,
    ) -> bool:
        if self.was_used(_with_pass(label, number)):
            return True
        if sample is None:
            is_next = number > 1 and self.was_used(_with_pass(label, number - 1))
            return is_parted or is_next or (is_made and not self.was_used(label))
        if had := self._passes_of(sample):
            corrects = self._options.replaces or self._layout.kind.declared is not FISH
            return number not in had and (is_parted or not corrects)
        if is_parted and not (self._options.replaces or self._options.overlap):
            raise self._fault_of_parting(sample, row)
        return is_parted

    def _fault_of_parting(self, sample: Sample, row: FileRow) -> FileError:
        made_by = corrections.import_that_made(SAMPLES, sample)
        is_alike = made_by and made_by.kind == self._layout.kind.name
        part = f"give --replaces {made_by.pk}" if made_by and is_alike else "void it first"
        return FileError(
            f"The sample {quoted(sample)} is stored with no pass, and this file has several passes "
            f"of it. To have a sample for each pass in its place, {part}. If these are other "
            "samples, give --overlap new.",
            row.number,
            asks="replaces",
        )

    def _called(self, label: str) -> Sample | None:
        """The live sample that has this label, or had it."""
        if pk := self._stored.get(name_key(label)):
            return Sample.objects.get(pk=pk)
        return next((s for s in self._renames.once_called(SAMPLES, label) if not s.voided_at), None)

    def _passes_of(self, sample: Sample) -> set[int]:
        """With any that the office has corrected since."""
        found = {sample.pass_number}
        if sample.pass_number and sample.version > 1:
            (revisions,) = histories(self._program, [(SAMPLES, sample)]).values()
            found |= {n for one in revisions for n in one.changes.get(self._column.key, ())}
        return set(filter(None, found))

    def _read(self, fields: dict[str, Any]) -> int | None:
        raw = fields.get(self.name) if self.in_file else None
        return None if is_blank(raw) else self._column.read(raw, self.name, self._program.zone)

    def _number(self, fields: dict[str, Any]) -> int:
        try:
            return self._read(fields) or 0
        except ValueError:
            return 0


def _with_pass(label: str, number: int) -> str:
    ending = f" pass {number}"
    return label.strip()[: LONGEST_LABEL - len(ending)] + ending
