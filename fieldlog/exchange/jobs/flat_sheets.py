"""The samples of a sheet that repeats their columns on each row of fish."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from fieldlog.core.errors import RefusedError, quoted, refusal
from fieldlog.core.models import Record, Site
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import is_blank
from fieldlog.core.write.writer import Writer, as_uuid
from fieldlog.exchange.jobs import corrections, traces
from fieldlog.exchange.jobs.known_samples import KnownSamples, Listed
from fieldlog.exchange.jobs.matching import row_keys
from fieldlog.exchange.models import Import, Trace
from fieldlog.exchange.report import Options, Report
from fieldlog.exchange.sheets.layout import SAMPLE_COLUMNS, Layout, fields_of
from fieldlog.exchange.sheets.rows import FileRow
from fieldlog.sampling.kinds import FISH, SAMPLES
from fieldlog.sampling.models import Sample

SAMPLE_FIELDS = {name for column in SAMPLE_COLUMNS for name in column.names}
LONGEST_LABEL = 100

Fields = dict[str, Any]
Group = list[tuple[FileRow, Fields]]  # a sample's rows, each with what it says of the sample


class FlatSheet:
    def __init__(
        self,
        writer: Writer,
        layout: Layout,
        options: Options,
        report: Report,
        batch: Import,
        replaced: Sequence[Import] = (),
        trace: Trace | None = None,
    ) -> None:
        # The same file again must not undo what was corrected since.
        self.is_repeat = batch.is_repeat() and not (options.replaces or options.overwrite_tablet)
        self.writer, self.layout, self.options, self.report = writer, layout, options, report
        self.batch, self.replaced, self.trace = batch, replaced, trace or Trace()
        self.moved: list[tuple[Record, FileRow]] = []  # samples given another date or site
        self.listed: set[int] = set()
        self.made: list[Sample] = []
        self.answered: set[str] = set()  # the ids, among the user's answers, that are samples'
        self._labels: dict[str, str] = {}  # the sheet's: the sample's, where they differ
        self._sites: dict[str, list[str]] = {}
        self._places: dict[tuple[str, ...], str] = {}

    def load_samples(self, rows: Sequence[FileRow]) -> list[FileRow]:
        """Write the samples, and return the rows as rows of fish alone."""
        split = [(row, _take_sample_fields(row)) for row in rows]
        self._label([(row, fields) for row, fields in split if not row.errors])
        groups: dict[str, Group] = defaultdict(list)
        for row, fields in split:
            if not row.errors and not is_blank(row.fields.get("sample")):
                groups[name_key(str(row.fields["sample"]))].append((row, fields))

        sheet = [self._listed(group) for group in groups.values()]
        known = KnownSamples(self.writer, self.replaced)
        known.find(sheet, self.options.pairs, self.report)
        if not self.options.overlap:
            known.refuse_copies(sheet, self.batch)
        self.answered, left_out = known.answered, set()
        for one in sheet:
            try:
                with self.writer.attempt():
                    self._write(one)
            except RefusedError as error:
                for row in (row for row in one.rows if not row.errors):
                    for problem in error.problems:
                        row.refuse(self.layout.heading(problem.field), problem.message)
            sound = {row.number for row in one.rows if not row.errors}
            if sound and not one.has_fish:
                self.report.skipped["sample with no fish"] += 1
                left_out |= sound
            elif one.sample and one.sample.voided_at:
                self.report.unchanged += len(sound)
                left_out |= sound
        return [row for row in rows if row.number not in left_out]

    def relabel(self, rows: Sequence[FileRow]) -> None:
        """Give the rows the labels that their samples have now."""
        for row in rows if self._labels else ():
            if label := self._labels.get(name_key(str(row.fields.get("sample")))):
                row.fields["sample"] = label

    def _listed(self, group: Group) -> Listed:
        first, fields = group[0][0], self._agreed(group)
        label = str(first.fields["sample"])
        with_label = FileRow(0, {**fields, "sample": label})
        (key,) = row_keys(SAMPLES, self.writer.program, [with_label], "")
        has_fish = len(group) > 1 or not self._says_nothing_of_a_fish(first)
        return Listed(label, fields, [row for row, _ in group], has_fish, key)

    def _label(self, rows: Group) -> None:
        """Without a column of labels, each date and site is a sample."""
        if "sample" in self.layout.positions:
            return
        given = str(self.options.constants.get("sample") or "")
        if given and self.writer.find(SAMPLES, given):
            self._leave_sample_as_it_is(given, rows)
            return
        places = [self._place(row, fields, given) for row, fields in rows]
        if given and len({name_key(place) for place in places if place}) <= 1:
            return
        for (row, fields), place in zip(rows, places, strict=True):
            for name in ("date", "site"):
                if not place and not row.id and name not in fields:
                    row.refuse(self.layout.heading(name), "A value is required.")
            if place:
                row.fields["sample"] = f"{given} {place}".strip()[:LONGEST_LABEL]
        example = next((row.fields["sample"] for row, _ in rows if "sample" in row.fields), None)
        if example:
            self.report.warn(
                "No column labels the samples, so each date and site is one sample, labelled "
                f"like {quoted(example)}. Two runs at a site in one day need a column “run”."
            )

    def _leave_sample_as_it_is(self, given: str, rows: Group) -> None:
        """One label set for the file names a sample; the file's columns do not correct it."""
        sample = self.writer.find(SAMPLES, given)
        assert sample is not None
        for _, fields in rows:
            for name in [name for name in fields if name in (*self.layout.positions, "date")]:
                if self._value(name, fields.pop(name)) != self._stored(name, sample):
                    self.report.warn(f"The sample {quoted(given)} exists, and keeps its {name}.")

    def _stored(self, name: str, sample: Record) -> Any:
        return self._value(SAMPLES.by_name[name].name, SAMPLES.by_name[name].dump(sample))

    def _place(self, row: FileRow, fields: Fields, prefix: str) -> str:
        if "date" not in fields or "site" not in fields:
            return ""
        day, time = self._value("date", fields["date"]), str(fields.get("started_at", ""))[11:16]
        places = tuple(
            " ".join(map(str, filter(None, [day, site, row.run and f"run {row.run}", time])))
            for site in self._spellings(" ".join(str(fields["site"]).split()))
        )
        if len(places) > 1 and places not in self._places:
            # The sample may have been labelled before its site was renamed or merged.
            labels = ((place, f"{prefix} {place}".strip()[:LONGEST_LABEL]) for place in places)
            taken = (place for place, label in labels if self.writer.find(SAMPLES, label))
            self._places[places] = next(taken, places[1])
        return self._places.get(places, places[0])

    def _spellings(self, typed: str) -> list[str]:
        """As typed; then, for a site that has had other names, its present one and the rest."""
        if typed not in self._sites:
            site = Site.objects.called(self.writer.program, typed)
            known = site.spellings() if site else []
            self._sites[typed] = [typed, *known] if len(known) > 1 else [typed]
        return self._sites[typed]

    def _value(self, name: str, raw: Any) -> Any:
        """The same for any two spellings of one value."""
        try:
            value = SAMPLES.by_name[name].read(raw, name, self.writer.program.zone)
        except ValueError:
            value = raw
        if name == "site" and isinstance(value, str):
            value = self._spellings(value)[:2][-1]
        return name_key(value) if isinstance(value, str) else value

    def _agreed(self, group: Group) -> Fields:
        """A blank repeats what another row says. A row that says otherwise is refused."""
        agreed: dict[str, tuple[Any, FileRow]] = {}
        for row, fields in group:
            for name, raw in fields.items():
                first_raw, first = agreed.setdefault(name, (raw, row))
                if raw != first_raw and self._value(name, raw) != self._value(name, first_raw):
                    row.refuse(
                        self.layout.heading(name),
                        f"Row {first.number} gives the sample {quoted(row.fields['sample'])} the "
                        f"{name} {quoted(first_raw)}. Each sample needs a label of its own.",
                    )
        return {name: raw for name, (raw, _) in agreed.items()}

    def _write(self, one: Listed) -> None:
        sample, fields = one.sample, {**one.fields, "sample": one.label}
        if sample is None:
            if as_uuid(one.label) or not {"date", "site"} <= fields.keys():
                raise refusal(
                    "sample",
                    f"There is no sample {quoted(one.label)}. To make it, give its date and site.",
                )
            sample = self.writer.create(SAMPLES, fields, import_key=one.import_key)
            self.made.append(sample)
        elif sample.voided_at:
            self.report.warn(
                f"The sample {quoted(sample)} was voided. Its rows stay out until it is restored."
            )
        elif sample.import_key != one.import_key and not self.is_repeat:
            is_relabelled = self.replaced and not self.writer.find(SAMPLES, one.label)
            sample = self._correct(one, sample, fields if is_relabelled else one.fields)
        self.listed.add(sample.pk)
        if name_key(one.label) != sample.name_key and not as_uuid(one.label):
            self._labels[name_key(one.label)] = sample.name

    def _correct(self, one: Listed, sample: Sample, fields: Fields) -> Sample:
        spared = corrections.sparing_edits(
            self.writer, SAMPLES, sample, fields, self.replaced, self.options, self.report
        )
        if (updated := self.writer.update(SAMPLES, sample, spared, one.import_key)) is not sample:
            traces.note_key(self.trace, SAMPLES, sample)
            row = one.rows[0]
            change = corrections.change(SAMPLES, row.number, sample, updated, SAMPLES.columns)
            corrections.refuse_if_from_tablet(SAMPLES, sample, change, self.options)
            self.report.note_change(change)
            if change.differences.keys() & {"date", "site"}:
                self.moved.append((sample, row))
        return updated

    def _says_nothing_of_a_fish(self, row: FileRow) -> bool:
        """A sample's only row, with every cell about a fish blank, is a sample with no catch."""
        in_file = [name for name in self.layout.positions if fields_of(FISH)[name]]
        own = [name for name in in_file if name in FISH.by_name and name not in ("sample", "notes")]
        has_samples = any(name in SAMPLE_FIELDS for name in in_file) or self.layout.has_date_parts
        blank = all(row.fields.get(name) == self.options.constants.get(name) for name in own)
        return has_samples and blank and not row.id and (bool(own) or not self.layout.unused)


def _take_sample_fields(row: FileRow) -> Fields:
    taken = {name: row.fields.pop(name) for name in list(row.fields) if name in SAMPLE_FIELDS}
    return {name: raw for name, raw in taken.items() if not is_blank(raw)}
