"""Load a file through the write path: all of it, or none."""

import gc
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy, deepcopy
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone

from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import RefusedError
from fieldlog.core.kinds import FIELDS
from fieldlog.core.models import Program, Revision
from fieldlog.core.write.rehearsal import rehearsed
from fieldlog.core.write.turns import MOST_AT_ONCE, in_turns
from fieldlog.exchange.cells import zones
from fieldlog.exchange.devices import MOST_BYTES_AT_ONCE, DeviceImport, device_for
from fieldlog.exchange.jobs import corrections, refused_rows, unfinished
from fieldlog.exchange.jobs.loading import Loader, Progress
from fieldlog.exchange.jobs.new_names import report_new_names
from fieldlog.exchange.jobs.under_way import UnderWay
from fieldlog.exchange.models import Import, State
from fieldlog.exchange.readers.table import Table
from fieldlog.exchange.report import UNREAD, FileError, Options, Report
from fieldlog.exchange.sheets import doubts, repeats, saved_mappings
from fieldlog.exchange.sheets.recognising import Reading, describe_columns, recognise
from fieldlog.exchange.sheets.row_store import Coded, FileRows
from fieldlog.exchange.sheets.rows import stored_rows
from fieldlog.exchange.uploads import kept_files, privacy

MOST_FILE_BYTES = 2 * 2**30
MOST_KEPT_IN_REPORT = 200  # errors, or new names of a kind
_SHARE_OF_CHECKING = 0.15  # of a long import's time


def import_file(
    program: Program,
    actor: Actor,
    path: Path,
    options: Options,
    progress: Progress = lambda share: None,
    uploaded: Import | None = None,
    when_locked: Callable[[], None] = lambda: None,
) -> Report:
    """The report says what happened; a bad file raises nothing. `actor.origin` names the file.

    `uploaded` is the import that holds the file already, if it came from the page.
    `when_locked` is called once no one else can write, and may raise to give up.
    """
    report = Report(kind=options.kind)
    batch = uploaded or Import(program=program, file_name=actor.origin[:255], user=actor.user)
    if others := batch.report.get("undo_notes", ())[1:]:  # after the one that says it was undone
        report.warn(f"An earlier attempt was cut short and undone. {' '.join(others)}")
    batch.program.refresh_from_db(fields=["fields_stamp"])  # An earlier file may have added some.
    batch.size = path.stat().st_size
    run = _Run(batch, actor, path, options, report, progress, when_locked)
    with _refusing(report):
        if not actor.analyses:
            raise FileError("Only analysts and managers import files.")
        if batch.size > MOST_FILE_BYTES:
            raise FileError(
                f"The file is over the limit of {MOST_FILE_BYTES // 2**30} GB. Split it."
            )
        zones.chosen(options)  # A wrong one is refused even if the file has no times.
        if found := device_for(path, options.kind):
            report.kind, report.format, report.source.personal = found[0].name, found[1], False
            run.load_device(found[0].load)
        else:
            run.load_records()
    _lead_with_doubts(report)
    return report


@contextmanager
def _refusing(report: Report) -> Iterator[None]:
    try:
        yield
    except FileError as fault:
        report.errors.append(fault.error)
        report.source.asks, report.source.stopped = fault.asks, True
        report.refuse()


def _lead_with_doubts(report: Report) -> None:
    report.warnings.sort(key=lambda warning: warning.startswith(UNREAD))


def stored_report(report: Report) -> dict[str, Any]:
    """What the import's page shows, without lists of any length."""
    shorter = replace(report, errors=report.errors[:MOST_KEPT_IN_REPORT])
    return {
        **shorter.as_json(),
        **asdict(replace(report.source, refused_rows="")),
        "new_names": {k: names[:MOST_KEPT_IN_REPORT] for k, names in report.new_names.items()},
        "new_name_counts": {kind: len(names) for kind, names in report.new_names.items()},
        "fault": asdict(report.errors[-1]) if report.source.stopped else None,
        "error_count": len(report.errors),
        "refused_row_count": len({error.row for error in report.errors}),
    }


def keep_refused_rows(batch: Import, report: Report) -> None:
    text = report.source.refused_rows
    kept_files.keep(batch, kept_files.REFUSED, [text.encode("utf-8-sig")] if text else [])


def _with_specimens(table: Table, rows: FileRows) -> Table:
    """So that a mended row goes to the specimen that it was numbered as."""
    labels = {row.number: row.fields["specimen"] for row in rows}
    labelled = [(number, [labels.get(number, ""), *cells]) for number, cells in table.rows]
    return replace(table, header=["specimen", *table.header], rows=labelled)


@dataclass
class _Run:
    batch: Import
    actor: Actor
    path: Path
    options: Options
    report: Report
    progress: Progress
    when_locked: Callable[[], None]
    only_checks: bool = False  # A rehearsal that is only to find what would be refused.

    def __post_init__(self) -> None:
        self.program, self.is_uploaded = self.batch.program, self.batch.pk is not None

    def load_device(self, load: Callable[[DeviceImport], None]) -> None:
        if self.options.dry_run:
            self._report_as(self._rehearsal(lambda trial: trial._write_device(load)))
            return
        with unfinished.none_left(self.program, self.report):
            self._write_device(load)

    def _write_device(self, load: Callable[[DeviceImport], None]) -> None:
        with self._writing(self.batch.size > MOST_BYTES_AT_ONCE) as job:

            def progress(share: float) -> None:
                self.progress(share)
                job.turns.give_way()

            about = (self.path, self.batch, job.turns.writer, self.options, self.report)
            load(DeviceImport(*about, progress))
            if self.report.errors:
                self.report.source.refused_rows = refused_rows.reasons_only(self.report.errors)
            # Even with no new rows it is kept: its rows must outlast an overlapping import's undo.
            self._finish(job, is_worth_keeping=True)

    def load_records(self) -> None:
        report = self.report
        reading = self._read()
        layout, options = reading.layout, reading.options
        rows = stored_rows(layout, options, report)
        report.read += len(rows)
        self.batch.digest = repeats.digest(reading.table, options)
        if options.replaces or not self.batch.is_repeat():
            doubts.ask(self.program, layout, rows, options, report)
        else:
            self._refuse_reading_anew(reading)
        replaced = corrections.imports_named(self.program, layout.kind.name, options.replaces)
        is_long = len(rows) + sum(one.report.get("read", 0) for one in replaced) > MOST_AT_ONCE

        def write(run: _Run) -> None:
            run._write_records(reading, rows.copy(), is_long)

        if options.dry_run:
            self._report_as(self._rehearsal(write))
            return
        with unfinished.none_left(self.program, self.report):
            # Its turns cannot be rolled back, only undone. Only a whole check finds every fault.
            is_doubted = is_long and self._rehearsal(write, only_checks=True).refused
            if is_doubted and (checked := self._rehearsal(write)).refused:
                self._report_as(checked)
            else:
                write(self)

    def _rehearsal(self, write: Callable[["_Run"], None], only_checks: bool = False) -> Report:
        whole, part = self.progress, _SHARE_OF_CHECKING if only_checks else 1

        def once() -> Report:
            trial = replace(
                self,
                batch=copy(self.batch),
                report=deepcopy(self.report),
                options=replace(self.options, dry_run=True),
                progress=lambda share: whole(part * share),
                when_locked=lambda: None,
                only_checks=only_checks,
            )
            trial.batch.pk = 2**32 + secrets.randbits(32)  # It takes no import's number or row.
            with _refusing(trial.report):
                write(trial)
            return trial.report

        if only_checks:
            self.progress = lambda share: whole(part + (1 - part) * share)
        report = rehearsed(once)
        if only_checks:
            gc.collect()  # What it held lies in cycles, and the import will need as much again.
        return report

    def _report_as(self, rehearsal: Report) -> None:
        vars(self.report).update(vars(rehearsal))

    def _write_records(self, reading: Reading, rows: FileRows, is_long: bool) -> None:
        report, table = self.report, reading.table
        with self._writing(is_long) as job:
            writer, turns = job.turns.writer, job.turns
            for field in map(copy, reading.new_fields):  # Each rehearsal saves its own.
                writer.authorize(FIELDS)
                FIELDS.check_change(writer.actor, None, field)
                writer.store(FIELDS, field, Revision.Action.CREATED, implied=True)
            if reading.numbers_specimens:
                self._number_specimens(rows)
            loader = Loader(
                writer, reading.layout, reading.options, report, self.batch, turns, self.only_checks
            )
            job.trace = loader.trace
            loader.load(rows, lambda share: self.progress(0.95 * share))
            report_new_names(writer, report, job.new_names)
            if loader.flat.made:
                report.new_names["samples"] = list(loader.flat.made.values())
            job.settle()
            with turns.aside():
                report.flagged += job.flagged()
                if report.errors:
                    table = _with_specimens(table, rows) if reading.numbers_specimens else table
                    name = self.batch.file_name
                    report.source.refused_rows = refused_rows.as_csv(table, report.errors, name)
            if loader.erased_details:
                report.warn(
                    "The file names an angler who was erased. Those details are not stored, "
                    "and no copy of the file is kept."
                )
            is_worth_keeping = job.has_written or loader.gathers_imports()
            self._finish(job, is_worth_keeping, keeps_file=not loader.erased_details)
            if loader.erased_details and report.number:
                privacy.erase_copy(self.batch, loader.erased_details, keeping=["warnings"])

    def _read(self) -> Reading:
        report = self.report
        reading = recognise(self.program, self.path, self.options, report)
        layout, source = reading.layout, report.source
        is_guess = layout.fault and layout.fault.asks == "kind"
        report.kind = None if is_guess else layout.kind.name
        source.columns = describe_columns(reading)
        source.read_with = saved_mappings.beyond_columns(reading.options, reading.table.header)
        with_sheet = replace(reading.options, sheet=source.sheet)
        source.names_anglers = privacy.may_name_anglers(self.path, layout, with_sheet)
        source.personal = source.names_anglers or layout.fault is not None
        self.options = reading.options
        if fault := layout.fault or layout.unit_fault:
            raise fault
        if not self.actor.writes(layout.kind) or not self.actor.reads(layout.kind):
            raise FileError(f"Your role cannot import {layout.kind.title.lower()}.")
        if reading.new_fields and not self.actor.writes(FIELDS):
            raise FileError("Only a manager adds fields.", asks="columns")
        for column in layout.present if not self.actor.sees_personal else ():
            if column.personal:
                raise FileError(
                    "Only the hotline and managers handle anglers' details. Leave the column out, "
                    "or ask a manager to import the file.",
                    column=layout.heading(column.name),
                    asks="columns",
                )
        if layout.unused:
            report.warn(f"{UNREAD}: {', '.join(layout.unused)}.")
        if reading.spread and layout.kind.name == "age-reads":
            readers = ", ".join(reading.table.header[index] for index in reading.spread)
            report.format += f", with a column for each reader ({readers})"
        elif reading.spread and layout.kind.name == "fish":
            report.format += ", with a column of counts for each pass"
            report.warn(
                "A pass that is blank in all of a reach's rows was not fished. 0 is no catch."
            )
        return reading

    def _refuse_reading_anew(self, reading: Reading) -> None:
        """An earlier version gave these rows other keys, so they would be stored twice."""
        layout = reading.layout
        has_structures = reading.spread and "structure" in layout.table.header[-1:]
        if not (has_structures or "transmitter" in layout.joined) or self.options.overlap:
            return
        if fault := repeats.fault_of_reading_anew(
            self.program,
            layout.kind.name,
            self.batch.digest,
            "readers" if has_structures else "transmitters",
            lambda earlier: "read_with" in earlier.report,
        ):
            raise fault

    def _number_specimens(self, rows: FileRows) -> None:
        """Label them by the file's name and their place in it, as the same file was before."""
        earlier = Import.objects.filter(
            program=self.program, kind=self.batch.kind, state=State.DONE
        )
        earlier = earlier.exclude(pk=self.batch.pk).order_by("pk")
        named = corrections.imports_named(self.program, self.batch.kind, self.options.replaces)
        like = named[0] if named else earlier.filter(digest=self.batch.digest).first()
        stem = like.report.get("specimen_stem") if like else None
        if stem is None:
            stem = Path(self.batch.file_name).stem[:80]
            if other := earlier.filter(report__specimen_stem=stem).last():
                raise FileError(
                    f"Import {other.pk} numbered its specimens after the same file name. If these "
                    "are other fish, rename the file. "
                    f"If this corrects it, give --replaces {other.pk}.",
                    asks="replaces",
                )
        places = Coded.of(rows.numbers)
        labels = [f"{stem}-{place + 1}" for place in range(len(places.values))]
        rows.fields["specimen"] = Coded(labels, places.codes)
        self.report.source.specimen_stem = stem
        self.report.warn(f"No column names the specimens, so they are numbered from {stem}-1.")

    @contextmanager
    def _writing(self, is_long: bool) -> Iterator[UnderWay]:
        try:
            with in_turns(self.program, self.actor, is_long) as turns:
                self.when_locked()
                self.batch.kind = self.report.kind or ""
                self.batch.personal = self.report.source.personal
                yield UnderWay(self.batch, turns, self.only_checks)
        except RefusedError as error:  # by an app that derives records from these
            raise FileError(str(error)) from None

    def _finish(self, job: UnderWay, is_worth_keeping: bool, keeps_file: bool = True) -> None:
        batch, report = self.batch, self.report
        _lead_with_doubts(report)
        job.settle()
        if report.errors and not self.options.skip_invalid:
            report.refuse()
        if report.refused or self.options.dry_run:
            transaction.set_rollback(True)
        elif is_worth_keeping or self.is_uploaded:
            if keeps_file and not self.is_uploaded:
                with self.path.open("rb") as file:
                    parts = job.turns.over(kept_files.blocks(file))
                    kept_files.keep(batch, kept_files.ORIGINAL, parts)
            report.number = batch.pk
            batch.state, batch.at, batch.failure = State.DONE, timezone.now(), ""
            batch.options, batch.report = asdict(self.options), stored_report(report)
            job.save(is_partial=False)
            keep_refused_rows(batch, report)
        else:
            batch.delete()
