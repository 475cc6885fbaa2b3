"""The one table that a file comes to, whatever its maker: a sheet, two joined, or P4's events."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from fieldlog.core.models import Program
from fieldlog.core.records.columns import spelling_key
from fieldlog.exchange.models import Import, State
from fieldlog.exchange.readers import ptagis_p4, workbook
from fieldlog.exchange.readers.table import MOST_BYTES, Recognises, Table, read_table
from fieldlog.exchange.report import FileError, Options, Report
from fieldlog.exchange.sheets import linked, vocabularies
from fieldlog.exchange.sheets.layout import BOOKKEEPING
from fieldlog.exchange.sheets.linked import Gathered, Link, Sheet
from fieldlog.exchange.sheets.vocabularies import Vocabulary

_PLAIN_FORMATS = ("CSV", "TSV", "workbook")
_KINDS = ("samples", "fish", "releases", "deployments")
_NOT_RECORDS = re.compile(r"sample (data|row)|example|dictionary", re.I)
_HEADER_WITHIN_ROWS = 10

_Starts = Mapping[str, Sequence[Sequence[str]]]  # each sheet's first rows


class Gathering:
    def __init__(
        self, program: Program, path: Path, recognises: Recognises, options: Options, report: Report
    ) -> None:
        self._program, self._path, self._recognises = program, path, recognises
        self._options, self._report = options, report

    def gather(self, stands_alone: Callable[[Table], bool]) -> tuple[Gathered, Vocabulary | None]:
        """`stands_alone` tells whether the user's options make a form's repeat whole by itself."""
        options, report = self._options, self._report
        if ptagis_p4.is_p4(self._path):
            report.format = "PTAGIS P4 file"
            return self._with_vocabulary(
                Gathered(ptagis_p4.read_events(self._path, options, report))
            )
        starts = self._starts()
        sheet = (
            workbook.sheet_named(self._path, options.sheet) if starts and options.sheet else None
        )
        sheet = sheet or self._makers_sheet(starts) or self._repeat(starts)
        table = read_table(self._path, self._is_heading, replace(options, sheet=sheet), report)
        link, parent = _parent_of(starts, report.source.sheet) or (None, "")
        if link and link.is_form and stands_alone(table):
            link = None
        above = next(filter(link.is_parent, starts[parent])) if link else ()
        is_known = link or vocabularies.of_header(table.header)
        if not is_known or self._came_as_it_is(table.header, above):
            return Gathered(table), None
        gathered = self._joined(link, parent, table, starts) if link else Gathered(table)
        others = [name for name in starts if name not in (report.source.sheet, parent)]
        if others and sheet and ((link and link.is_form) or not options.sheet):
            report.warn(f"These sheets were not read: {', '.join(others)}.")
        if link:
            report.source.sheets = [name for name in report.source.sheets if name != parent]
        return self._with_vocabulary(gathered)

    def _is_heading(self, cell: str) -> bool:
        return self._recognises(cell) or vocabularies.is_mark(cell) or linked.is_key(cell)

    def _starts(self) -> _Starts:
        if self._path.stat().st_size > MOST_BYTES or not workbook.is_workbook(self._path):
            return {}
        sheets = workbook.sheet_starts(self._path).items()
        return {name: rows[:_HEADER_WITHIN_ROWS] for name, rows in sheets}

    def _with_vocabulary(self, gathered: Gathered) -> tuple[Gathered, Vocabulary | None]:
        if not (vocabulary := vocabularies.of_header(gathered.table.header)):
            return gathered, None
        self._report.format = vocabulary.name
        return vocabulary.mended(gathered, self._options, self._report), vocabulary

    def _makers_sheet(self, starts: _Starts) -> str | None:
        kinds = {
            name: vocabulary.kind
            for name, rows in starts.items()
            for vocabulary in map(vocabularies.of_header, rows)
            if vocabulary and not _NOT_RECORDS.search(name)
        }
        fitting = [name for name, kind in kinds.items() if self._options.kind in (None, kind)]
        return self._only(fitting, starts, "The sheets {} each hold records.")

    def _repeat(self, starts: _Starts) -> str | None:
        links = {name: found[0] for name in starts if (found := _parent_of(starts, name))}
        repeats = [name for name, link in links.items() if link.is_form]
        if self._options.kind == "samples":
            return None

        def is_of_fish(name: str) -> bool:
            header = linked.ungrouped(links[name], starts[name][0], self._recognises)
            kept = (h for h in header if not re.search("^_|note|comment|remark", h, re.I))
            return any(map(linked.is_about_a_fish, kept))

        likely = [name for name in repeats if name.casefold() == self._options.kind]
        likely = likely or list(filter(is_of_fish, repeats)) or repeats
        return self._only(likely, starts, "The form has the repeats {}.")

    def _only(self, names: Sequence[str], starts: _Starts, doubt: str) -> str | None:
        if len(names) > 1:
            self._report.source.sheets = list(names)
            message = f"{doubt.format(', '.join(names))} Choose one at a time with --sheet."
            raise FileError(message, asks="sheet")
        return next(iter(names), None)

    def _joined(self, link: Link, parent: str, table: Table, starts: _Starts) -> Gathered:
        def read(name: str) -> Sheet:
            options = replace(self._options, sheet=name)
            return Sheet(name, read_table(self._path, linked.is_key, options, Report()))

        child = Sheet(self._report.source.sheet, table)
        if link.is_form:
            repeats = (name for name, rows in starts.items() if any(map(link.is_child, rows)))
            linked.refuse_if_nested(link, child, [read(n) for n in repeats if n != child.name])
        return linked.join(link, read(parent), child, self._recognises, self._report)

    def _came_as_it_is(self, *headers: Sequence[str]) -> bool:
        """Rows that were read by the user's own mapping would have other keys, and count twice."""

        def own(header: Iterable[str]) -> list[str]:
            return [spelling_key(heading) for heading in header if heading not in BOOKKEEPING]

        done = Import.objects.filter(program=self._program, state=State.DONE, kind__in=_KINDS)
        earlier = done.order_by("-pk").values_list("pk", "report__format", "report__columns")
        wanted = [own(header) for header in headers if header]
        for number, read_as, columns in earlier:
            if read_as in _PLAIN_FORMATS and own(c["heading"] for c in columns or ()) in wanted:
                self._report.warn(
                    f"Import {number} had these headings, and read them as a plain sheet. So does "
                    "this one, and it needs the same choice of columns. To read them as their "
                    "maker means, undo that import first."
                )
                return True
        return False


def lone_repeat_fault(table: Table) -> FileError | None:
    """For a repeat's file that came without its parent's."""
    for link in linked.LINKS:
        if link.is_form and link.is_child(table.header):
            return FileError(
                f"This is one repeat of a form from {link.maker}, without the sheet that its "
                f"key points to. Import the whole zip or workbook. Or "
                "give --map sample=COLUMN, if its samples are here already.",
                asks="columns",
            )
    return None


def _parent_of(starts: _Starts, sheet: str) -> tuple[Link, str] | None:
    for link in linked.LINKS:
        if any(map(link.is_child, starts.get(sheet, ()))):
            others = (name for name in starts if name != sheet)
            parents = [name for name in others if any(map(link.is_parent, starts[name]))]
            if len(parents) == 1:
                return link, parents[0]
    return None
