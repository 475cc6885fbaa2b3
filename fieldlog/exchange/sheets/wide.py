"""Wide tables made long: catch at age by year, ages by reader, and counts of fish by pass."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fieldlog.core.records.columns import spelling_key
from fieldlog.core.records.registry import Kind
from fieldlog.exchange.cells import joins
from fieldlog.exchange.readers.table import MOST_ROWS, Table
from fieldlog.exchange.report import FileError, Options
from fieldlog.exchange.sheets.headings import MEASUREMENTS
from fieldlog.exchange.sheets.layout import headings_of, pass_column, position
from fieldlog.exchange.sheets.record_rows import cell_value
from fieldlog.sampling.kinds import FISH

CATCH_AT_AGE, AGE_READS = "catch-at-age", "age-reads"
YEAR = re.compile(r"(?:[xy]|yr|year)?[ _.]?((?:18|19|20|21)\d\d)(?:\.0)?", re.I)
# A plus group is taken for an age, so that it is refused and not dropped.
AGE = re.compile(r"(?:[xa]|age)?[ _.-]?(\d{1,3} ?(?:\+|plus)?)", re.I)
PASS = re.compile(
    r"(?=.*pass)(?:(?:catch|count|n)[ _.]*)?(?:pass[ _.#-]*)?(\d\d?)(?:(?:st|nd|rd|th)[ _.]*pass)?"
    r"(?:[ _.]*\(?(?:catch|count|n)\)?)?",
    re.I,
)
READER = re.compile(r"(reader|ager)[ _.-]*\w.*|(r|read)[ _.-]?\d+|.+[ _.]reader", re.I)
NOT_READER = re.compile(
    r".*(name|id|initials|date|notes?)"
    r"|.*(confid|conf(?![a-z])|certain|quality|readab|score|comment|edgetype|margin|radius|spawn).*"
)
_STRUCTURE = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:(otolith|scale|spine|fin[ _.-]?ray)s?)(?![a-z])"
)
_AGE_WORD = re.compile(r"(?<![A-Za-z])(?:age|AGE)(?![A-Za-z])|Age(?![a-z])")
CORNERS = {"ageyear": "age", "agesyears": "age", "yearage": "year", "yearsages": "year"}
MEASURED = {word for stem, words in MEASUREMENTS.items() for word in (stem, *words)}


def is_wide_heading(cell: str) -> bool:
    return spelling_key(cell) in CORNERS or _names_a_reader(cell)


def lengthen(kind: Kind[Any], table: Table, options: Options) -> tuple[Table, list[int]] | None:
    """One row for each filled cell, and the columns that were spread; None if it is not wide."""
    if kind.name not in (CATCH_AT_AGE, AGE_READS, FISH.name):
        return None
    header = [CORNERS.get(spelling_key(heading), heading) for heading in table.header]
    mapped = (p for one in options.mapping.values() for p in joins.parts(one, header) or [one])
    taken = {position(table, name) for name in (*mapped, *options.ignored)}
    chosen_by = {position(table, name) for name in options.where}
    known = {i: headings_of(kind).get(spelling_key(heading)) for i, heading in enumerate(header)}
    fields = {*options.mapping, *(m.field for i, m in known.items() if m and i not in taken)}
    free = {i: heading for i, heading in enumerate(header) if i not in taken and not known[i]}
    free = {i: heading for i, heading in free.items() if i not in chosen_by}

    if kind.name == AGE_READS:
        names, spread = ("reader", "age"), _readers(free, table, options)
    elif kind.declared is FISH:
        names, spread = (pass_column(kind).name, "count"), _matching(PASS, free)
        fields.update(options.constants)
    elif years := _matching(YEAR, free):
        names, spread = ("year", "count"), years
        header[0] = header[0] or "age"
    else:
        names, spread = ("age", "count"), _matching(AGE, free)
    if not spread or not fields.isdisjoint(names):
        return None

    kept = [index for index in range(len(header)) if index not in spread]
    is_told = "structure" in (*fields, *options.constants)
    has_structures = (
        kind.name == AGE_READS and not is_told and any(map(_STRUCTURE.search, spread.values()))
    )
    labels = {i: _reader_and_structure(h) if has_structures else [h] for i, h in spread.items()}
    rows = []
    for number, cells in table.rows:
        start = [cells[index] if index < len(cells) else "" for index in kept]
        for index, (label, *more) in labels.items():
            if cell_value(cells, index):
                rows.append((number, [*start, label, cells[index], *more, *cells[len(header) :]]))
        if len(rows) > MOST_ROWS:
            raise FileError(f"The table is over the limit of {MOST_ROWS:,} values. Split it.")
    long_header = [*(header[index] for index in kept), *names, *["structure"] * has_structures]
    long = replace(table, header=long_header, rows=rows, spread=(len(kept) + 1, len(kept)))
    return long, list(spread)


def _reader_and_structure(heading: str) -> list[str]:
    """`Reader 1 otolith age` is Reader 1's read of the otolith."""
    if not (found := _STRUCTURE.search(heading)):
        return [heading, ""]
    reader = re.sub(r"\(\s*\)", "", _AGE_WORD.sub("", _STRUCTURE.sub("", heading)))
    return [re.sub(r"([ _.-])[ _.-]+", r"\1", reader).strip(" _.-") or heading, found[1]]


def _names_a_reader(heading: str) -> bool:
    return any(map(READER.fullmatch, (heading, _reader_and_structure(heading)[0])))


def _matching(pattern: re.Pattern[str], free: Mapping[int, str]) -> dict[int, str]:
    return {i: found[1] for i, heading in free.items() if (found := pattern.fullmatch(heading))}


def _readers(free: Mapping[int, str], table: Table, options: Options) -> dict[int, str]:
    """Columns headed like `reader1`. Failing those, if the kind was named, columns of ages."""
    keys = {index: spelling_key(heading) for index, heading in free.items()}
    free = {i: h for i, h in free.items() if keys[i] and not NOT_READER.fullmatch(keys[i])}
    named = {index: heading for index, heading in free.items() if _names_a_reader(heading)}
    if named or options.kind is None:
        return named

    def holds_ages(index: int) -> bool:
        values = [value for _, cells in table.rows if (value := cell_value(cells, index))]
        ages = sum(bool(re.fullmatch(r"\d\d?", value)) for value in values)
        words = re.findall(r"[^\W_]+", free[index].casefold())
        return ages > len(values) / 2 and MEASURED.isdisjoint([keys[index], *words])

    return {index: heading for index, heading in free.items() if holds_ages(index)}
