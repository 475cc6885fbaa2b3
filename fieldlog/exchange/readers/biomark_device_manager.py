"""Biomark Device Manager's export: aligned text, CSV or a workbook, with the same columns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise

from fieldlog.core.deferred import pd
from fieldlog.exchange.readers.device_files import HEADER_WITHIN_ROWS, Format, Source, in_chunks
from fieldlog.exchange.readers.device_tables import Layout
from fieldlog.exchange.report import FileError

RULE = re.compile(r"\s*-{2,}( +-{2,})+\s*")
ROW = re.compile(r"\d:\d\d|\w{3}\.\w{10}")  # a time or a code
TITLE = re.compile(r"\W*Export Date", re.IGNORECASE)
WHOLE_HEX = re.compile(r"\s*[0-9A-F]{3}\.[0-9A-F]{10}\s*", re.IGNORECASE)


def _best_code(cells: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet can spoil either spelling of the code, and the hexadecimal one less often."""
    if not {"pit", "decimal"} & set(cells.columns):
        raise FileError("The export has neither a HEX Tag ID nor a DEC Tag ID column.")
    both = cells.reindex(columns=["pit", "decimal"], fill_value="").itertuples(index=False)
    codes = [pit if WHOLE_HEX.fullmatch(pit) or len(other) < 5 else other for pit, other in both]
    return cells.assign(pit=pd.Series(codes, cells.index, object))


def _rejoin_units(cells: list[str]) -> list[str]:
    """`Temperature,C` and `Signal,mV` are one heading each, even where commas part the rest."""
    units = {("temperature", "c"), ("temperature", "f"), ("signal", "mv")}
    pairs = zip(["", *cells], cells, strict=False)
    return [cell for before, cell in pairs if (before.lower(), cell.lower()) not in units]


LAYOUT = Layout(
    {
        "date": ["Scan Date"],
        "time": ["Scan Time"],
        "other_date": ["Download Date"],
        "reader": ["Reader ID"],
        "antenna": ["Antenna ID"],
        "pit": ["HEX Tag ID"],
        "decimal": ["DEC Tag ID"],
        "latitude": ["Latitude"],
        "longitude": ["Longitude"],
    },
    required=("date", "time"),
    finish=_best_code,
    mend_header=_rejoin_units,
)


def _spans(source: Source, heading: str, rule: str) -> dict[str, slice] | None:
    """Each field's characters, if `rule` is the line of dashes under the header."""
    if not RULE.fullmatch(rule):
        return None
    starts = [dashes.start() for dashes in re.finditer("-+", rule)]
    spans = [slice(*ends) for ends in zip(starts, [*starts[1:], None], strict=True)]
    places = LAYOUT.places([heading[span] for span in spans], source)
    return (places and {name: spans[place] for name, place in places.items()}) or None


def _is_aligned(source: Source) -> bool:
    lines = [line for line in source.start[:HEADER_WITHIN_ROWS] if line.strip()]
    return any(_spans(source, *pair) for pair in pairwise(lines))


def _aligned_rows(source: Source) -> Iterator[tuple[int, Mapping[str, str]]]:
    spans: dict[str, slice] = {}
    before = ""
    for number, line in enumerate(source.lines(), 1):
        if found := _spans(source, before, line):
            spans = found
            source.headings = {name: before[span].strip() for name, span in spans.items()}
        elif spans and ROW.search(line) and not TITLE.match(line):
            yield number, {name: line[span].strip() for name, span in spans.items()}
        before = line if line.strip() else before


def _read_aligned(source: Source) -> Iterator[pd.DataFrame]:
    source.usual_date_order = "mdy"
    return map(_best_code, in_chunks(_aligned_rows(source)))


TEXT = Format("Biomark Device Manager text", _is_aligned, _read_aligned)
TABLE = LAYOUT.format("Biomark Device Manager table")
