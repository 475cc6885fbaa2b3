"""Device files that are one table under a header, as text or in a workbook."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from fieldlog.core.deferred import pd
from fieldlog.core.errors import quoted
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import spelling_key
from fieldlog.core.spreadsheet import MISSING_CODES
from fieldlog.exchange.cells import joins
from fieldlog.exchange.readers import device_files
from fieldlog.exchange.readers.device_files import Format, Source
from fieldlog.exchange.report import FileError

MOST_COLUMNS = 500
# So few rows are dropped again before the garbage collector looks, which halves the time.
BLOCK_ROWS = 250


@dataclass(frozen=True)
class Header:
    row: int
    separator: str
    cells: Sequence[str]
    places: Mapping[str, int]  # field: its column


@dataclass(frozen=True)
class Layout:
    headings: Mapping[str, Sequence[str]]  # field: its headings, the best first
    required: Sequence[str]
    finish: Callable[[pd.DataFrame], pd.DataFrame] = lambda cells: cells
    mend_header: Callable[[list[str]], list[str]] = lambda cells: cells

    def format(self, name: str) -> Format:
        return Format(name, lambda source: bool(self.header(source)), self.read)

    def own_format(self, name: str, exclusive: bool = False) -> Format:
        """Says which columns it leaves unread. If `exclusive`, it claims no table that has any."""

        def unread(header: Header) -> list[str]:
            used = header.places.values()
            return [cell for place, cell in enumerate(header.cells) if cell and place not in used]

        def matches(source: Source) -> bool:
            header = self.header(source)
            return bool(header and not (exclusive and unread(header)))

        def read(source: Source) -> Iterator[pd.DataFrame]:
            if (header := self.header(source)) and (others := unread(header)):
                source.warnings.append(f"These columns were not read: {', '.join(others)}.")
            return self.read(source)

        return Format(name, matches, read)

    def places(self, cells: Sequence[str], source: Source) -> dict[str, int] | None:
        """Where each field is, if these cells are the header."""
        keys = [spelling_key(cell) for cell in cells[:MOST_COLUMNS]]
        ignored = set(map(spelling_key, source.options.ignored))
        mapped: dict[str, list[str]] = {}
        joined: set[str] = set()
        for name, wanted in source.options.mapping.items():
            parts = joins.parts(wanted, cells)
            mapped |= {f"{{{part}}}": [part] for part in parts} or {name: [wanted]}
            joined |= {name} if parts else set()
        places = {}
        for name, headings in {**self.headings, **mapped}.items():
            present = (k for k in map(spelling_key, headings) if k in keys and k not in ignored)
            if key := next(present, None):
                places[name] = keys.index(key)
        missing = {*self.required, *mapped} - {*places, *joined, *source.options.constants}
        return None if missing else places or None

    def header(self, source: Source) -> Header | None:
        for row, line in enumerate(source.start[: device_files.HEADER_WITHIN_ROWS], 1):
            for separator in filter(line.count, device_files.SEPARATORS):
                cells = self.mend_header(device_files.split(line, separator))
                if places := self.places(cells, source):
                    return Header(row, separator, cells, places)
        return None

    def read(self, source: Source) -> Iterator[pd.DataFrame]:
        header = self.header(source)
        assert header is not None
        for name in source.options.mapping.keys() - self.headings.keys():
            fields = ", ".join(self.headings)
            raise FileError(f"There is no field {quoted(name)} to map. The fields are {fields}.")
        source.separator = header.separator
        source.headings = {name: header.cells[place] for name, place in header.places.items()}
        header, source.chooses_rows = _with_chosen_columns(header, source), True
        rows, first = source.rows(header.separator, header.row), header.row + 1
        while count := len(cells := _next_chunk(rows, first, header)):
            first += count
            # Downloads that were joined end to end repeat the header.
            name = next(name for name in ("time", "date", *cells) if name in cells)
            cells = cells[cells[name].to_numpy() != source.headings[name]]
            yield _chosen(self.finish(_joined(cells, header, source)), source)


def _with_chosen_columns(header: Header, source: Source) -> Header:
    keys, places = list(map(spelling_key, header.cells)), dict(header.places)
    for column in source.options.where:
        if spelling_key(column) not in keys:
            message = f"The file has no column {quoted(column)}. It has {', '.join(header.cells)}"
            raise FileError(f"{message[:400]}.", header.row, column, asks="where")
        places[f"{{{column}}}"] = keys.index(spelling_key(column))
    return replace(header, places=places)


def _joined(cells: pd.DataFrame, header: Header, source: Source) -> pd.DataFrame:
    """A field that lacks a part is blank."""
    for name, wanted in source.options.mapping.items():
        if parts := joins.parts(wanted, header.cells):
            rows = zip(*(map(str.strip, cells[f"{{{part}}}"]) for part in parts), strict=True)
            whole = [
                joins.joined(wanted, row)
                if all(cell and cell.casefold() not in MISSING_CODES for cell in row)
                else ""
                for row in rows
            ]
            cells = cells.assign(**{name: pd.Series(whole, cells.index, object)})
            source.headings[name] = " and ".join(parts)
    return cells


def _chosen(cells: pd.DataFrame, source: Source) -> pd.DataFrame:
    for column, values in source.options.where.items():
        wanted = cells[f"{{{column}}}"].map(name_key).isin(set(map(name_key, values)))
        skip = cells["skip"] if "skip" in cells else pd.Series("", cells.index, object)
        cells = cells.assign(skip=skip.where(wanted, "not among the chosen rows"))
    return cells


def _next_chunk(rows: Iterator[list[str]], first: int, header: Header) -> pd.DataFrame:
    columns: dict[str, list[str]] = {name: [] for name in header.places}
    rows, width, count = islice(rows, device_files.CHUNK_ROWS), len(header.cells), 0
    while block := list(islice(rows, BLOCK_ROWS)):
        if max(map(len, block)) > width:
            for number, row in enumerate(block, first + count):
                if any(cell.strip() for cell in row[width:]):
                    raise FileError("The row has more cells than the header.", number)
                del row[width:]
        turned = list(zip_longest(*block, fillvalue=""))
        for name, place in header.places.items():
            columns[name] += turned[place] if place < len(turned) else [""] * len(block)
        count += len(block)
    return pd.DataFrame(columns, range(first, first + count), dtype=object)
