"""What the readers of device files share: a file's start, its lines, and its rows in chunks."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from fieldlog.core.deferred import pd
from fieldlog.exchange.readers import workbook
from fieldlog.exchange.readers.text import open_text, text_start
from fieldlog.exchange.report import FileError, Options

LONGEST_LINE = 2**20
CHUNK_ROWS = 25_000
SEPARATORS = (",", ";", "\t", "|")
HEADER_WITHIN_ROWS = 60
TERMINAL_CODE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
FORMATTED_WHOLE = re.compile(r"([0-9]+)[.,]00?|([0-9]{1,3}(?:[,.\s'’][0-9]{3})+)(?:[.,]00?)?")


@dataclass
class Source:
    """A text file, or one sheet of a workbook. It can be read any number of times."""

    path: Path
    options: Options = field(default_factory=Options)
    sheet: str | None = None
    warnings: list[str] = field(default_factory=list)
    progress: Callable[[float], None] = lambda share: None
    # What the reader learns, for those who interpret its cells.
    separator: str = ","
    usual_date_order: str | None = None
    headings: dict[str, str] = field(default_factory=dict)  # field: the file's name for it
    chooses_rows: bool = False  # its reader applies --where

    @cached_property
    def start(self) -> list[str]:
        """The first lines. A sheet's have tabs between their cells."""
        if self.sheet is not None:
            return [_line(cells) for cells in workbook.sheet_starts(self.path)[self.sheet]]
        if self.options.encoding:
            with open_text(self.path, self.options.encoding, [], "replace") as file:
                return list(io.StringIO(file.read(2**16), newline=""))
        return list(io.StringIO(text_start(self.path), newline=""))

    def lines(self, errors: str = "strict") -> Iterator[str]:
        if self.sheet is not None:
            yield from map(_line, workbook.sheet_rows(self.path, self.sheet))
            return
        size = self.path.stat().st_size
        with open_text(self.path, self.options.encoding, self.warnings, errors) as file:
            while block := file.readlines(LONGEST_LINE):
                yield from block
                self.progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)

    def log_lines(self) -> Iterator[tuple[int, str]]:
        """Numbered lines of a terminal's capture, in which any byte can be line noise."""
        for number, line in enumerate(self.lines("replace"), 1):
            yield number, TERMINAL_CODE.sub("", line).strip("\ufeff\x00\x1a\r\n \xa0")

    def rows(self, separator: str, skip: int = 0) -> Iterator[list[str]]:
        # Strict, or an open quotation mark would swallow rows. Padding after a closed one is fine.
        padded = any(f'" {separator}' in line for line in self.start)
        lines = islice(self.lines(), skip, None)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=not padded)
        try:
            yield from reader
        except csv.Error as error:
            message = f"A quotation mark is not closed, or a cell is far too long ({error})."
            raise FileError(message, skip + reader.line_num) from None

    def refuse_past(self, most_rows: int) -> None:
        """Counts line ends, which takes about a second for each gigabyte."""
        rows = 0
        with self.path.open("rb") as file:
            while self.sheet is None and (block := file.read(LONGEST_LINE)):
                ends = block.count(b"\n") or block.count(b"\r")
                if not ends and len(block) == LONGEST_LINE:
                    raise FileError("A line is over the limit of 1 MB: this is no device's file.")
                if (rows := rows + ends) > most_rows + HEADER_WITHIN_ROWS:
                    raise FileError(f"The file is over the limit of {most_rows:,} rows. Split it.")


@dataclass(frozen=True)
class Format:
    """`read` gives frames of text, with a column for each field and the row numbers as index.

    A column `skip` can give the reason why a row is not data.
    """

    name: str
    matches: Callable[[Source], bool]
    read: Callable[[Source], Iterator[pd.DataFrame]]
    is_log: bool = False  # straight from a device, so a garbled line is no fault of the user's


def sources(path: Path, options: Options) -> list[Source]:
    if not workbook.is_workbook(path):
        return [Source(path, options)]
    if options.sheet:
        return [Source(path, options, workbook.sheet_named(path, options.sheet))]
    return [Source(path, options, sheet) for sheet in workbook.sheet_starts(path)]


def format_name(path: Path, formats: Sequence[Format]) -> str | None:
    try:
        found = (f.name for each in sources(path, Options()) for f in formats if f.matches(each))
        return next(found, None)
    except FileError:
        return None


def choose(
    path: Path, options: Options, formats: Sequence[Format], otherwise: Format
) -> tuple[Source, Format]:
    """The sheet and format to read. `otherwise` is for a table whose columns the user names."""
    candidates = sources(path, options)
    for among in ([] if options.mapping else formats, [otherwise]):
        matches = ((each, next((f for f in among if f.matches(each)), None)) for each in candidates)
        found = [(each, matched) for each, matched in matches if matched]
        if len(found) > 1:
            names = ", ".join(str(each.sheet) for each, _ in found)
            raise FileError(f"Several sheets fit: {names}. Name one with --sheet.", asks="sheet")
        if found:
            return found[0]
    raise FileError(
        f"The file is in none of these formats: {'; '.join(f.name for f in formats[:-1])}. Nor "
        f"is it {otherwise.name}; --map FIELD=COLUMN names columns that are headed otherwise."
    )


def split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def bare_digits(cell: str) -> str:
    """An ID that a spreadsheet took for a number and wrote as 32054.0 or 32,054."""
    found = FORMATTED_WHOLE.fullmatch(cell)
    return re.sub(r"\D", "", found[1] or found[2]) if found else cell


def in_chunks(rows: Iterable[tuple[int, Mapping[str, str]]]) -> Iterator[pd.DataFrame]:
    remaining = iter(rows)
    while chunk := dict(islice(remaining, CHUNK_ROWS)):
        yield pd.DataFrame(list(chunk.values()), list(chunk), dtype=object).fillna("")


def _line(cells: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter="\t").writerow(" ".join(cell.split()) for cell in cells)
    return line.getvalue()
