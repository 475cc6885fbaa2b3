"""Turn a device file's text into values, reading each distinct cell once."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from fieldlog.core import dates
from fieldlog.core.deferred import pd
from fieldlog.core.errors import quoted
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import NUMBER, Boolean
from fieldlog.core.spreadsheet import MISSING_CODES, unguard
from fieldlog.exchange.cells import date_spellings, number_spellings, zones
from fieldlog.exchange.readers.device_files import Format, Source
from fieldlog.exchange.report import FileError, Report, RowError

MOST_ERRORS = 1000
EVENT = "event"  # as a reason to skip: a dated line that is no row of data, and is not counted
PADDING = " \t\r\n\xa0\ufeff\u200b\x00\x1a"
UTC = ZoneInfo("UTC")
DAY = re.compile(r"\d{1,2}[-/. ] ?\d{1,2}[-/. ] ?(\d{4}|\d\d)(?![\d:])", re.ASCII)
ISO_TIME = re.compile(r"(18[5-9]|19\d|2[01]\d)\d-\d\d-\d\d[ T]\d\d:\d\d:\d\dZ?", re.ASCII)
DATED = re.compile(r"\d[-/.:]\d+[-/.: ]\d|\d:\d\d")
HOUR_LOST = re.compile(r"(^| )\d\d:\d\d[.,]\d$")


class SkipRow(Exception):  # noqa: N818
    """The row is sound, but for the reason given it is not loaded."""


class Reading:
    """One pass through a file, which keeps the report's counts of rows read and left out."""

    def __init__(self, source: Source, file_format: Format, report: Report) -> None:
        self.source, self.format, self.report = source, file_format, report
        self.garbled: list[int] = []

    def chunks(self, fields: Sequence[str], essential: str) -> Iterator[Chunk]:
        """A row with neither the `essential` field nor a date is a title or a total."""
        constants = self.source.options.constants
        for name in constants.keys() - set(fields):
            raise FileError(f"There is no field {quoted(name)} to set. Use {', '.join(fields)}.")
        options = self.source.options
        for name in {*options.translations, *options.fill_down} - {*fields, "date"}:
            raise FileError(f"There is no field {quoted(name)}. Use {', '.join(fields)}.")
        above = dict.fromkeys(options.fill_down, "")
        for cells in self.format.read(self.source):
            if options.where and not self.source.chooses_rows:
                message = f"Rows cannot be chosen from this format, {self.format.name}. "
                raise FileError(f"{message}Leave out --where.", asks="where")
            yield Chunk(self, _filled_down(cells, above), essential)
        self.report.warnings += dict.fromkeys(self.source.warnings)
        if self.garbled:
            lines = ", ".join(map(str, self.garbled[:10])) + ("…" if self.garbled[10:] else ".")
            self.report.warnings.append(f"Corrupt rows were left out, on lines {lines}")

    @cached_property
    def date_order(self) -> str:
        """Takes a pass of its own, so it is asked for only by a date that needs it."""
        source = self.source
        if source.options.date_order:
            return source.options.date_order
        days: dict[str, int] = {}
        for cells in self.format.read(replace(source, warnings=[], progress=lambda share: None)):
            for name in cells.columns.intersection(["date", "time", "other_date"]):
                for row, cell in zip(cells.index, cells[name].tolist(), strict=True):
                    if day := DAY.search(cell[:24]):
                        days.setdefault(day[0], row)
        heading = source.headings.get("date") or source.headings.get("time", "date")
        try:
            return date_spellings.column_order(((row, day) for day, row in days.items()), heading)
        except FileError:
            if source.usual_date_order is None:
                raise
        first = "month" if source.usual_date_order == "mdy" else "day"
        self.report.warnings.append(
            f"The dates were read with the {first} first, as this format writes them. "
            "If that is wrong, give --date-order."
        )
        return source.usual_date_order

    def iso(self, cell: str) -> str:
        needs_order = DAY.search(cell) and not re.match(r"\d{4}", cell)
        return date_spellings.iso(cell, self.date_order if needs_order else "ymd")


class Chunk:
    def __init__(self, reading: Reading, cells: pd.DataFrame, essential: str) -> None:
        self.reading, self.cells = reading, cells
        self.problems: dict[int, tuple[str, str]] = {}  # by position
        self.skips = self.column("skip", str, "")
        if not reading.format.is_log and (empty := self.column(essential, _is_rule, True)).any():
            unsure = np.flatnonzero(empty.astype(bool) & (self.skips == ""))
            when = cells.iloc[unsure].reindex(columns=["date", "time"], fill_value="")
            dated = [bool(DATED.search(" ".join(row))) for row in when.to_numpy().tolist()]
            self.skips[unsure[np.logical_not(dated)]] = EVENT

    def __contains__(self, name: str) -> bool:
        return name in self.cells or name in self.reading.source.options.constants

    def column(
        self, name: str, read: Callable[[str], Any], blank: Any = None, required: bool = False
    ) -> NDArray[Any]:
        """Each row's value. Where `read` raises ValueError or SkipRow, the row is left out."""
        places, distinct = self._distinct(name)
        values = np.full(len(distinct), blank, dtype=object)
        faults: dict[int, Exception] = {}
        for index, text in enumerate(distinct):
            try:
                if text:
                    values[index] = read(text)
                elif required:
                    raise ValueError("A value is required.")
            except (ValueError, SkipRow) as fault:
                faults[index] = fault
        for position in np.flatnonzero(np.isin(places, list(faults))) if faults else ():
            found = faults[places[position]]
            if isinstance(found, SkipRow):
                self.skips[position] = self.skips[position] or str(found)
            else:
                self.problems.setdefault(int(position), (name, str(found)))
        return values[places]

    def flags(self, name: str, blank: bool = False) -> NDArray[np.bool_]:
        return self.column(name, _yes_or_no, blank).astype(bool)

    def numbers(self, name: str, low: float = -math.inf, high: float = math.inf) -> NDArray[Any]:
        source = self.reading.source
        mark = number_spellings.MARKS.get(source.options.decimal or "")
        places, distinct = self._distinct(name)
        if high < 1000:
            mark = "," if any("," in text for text in distinct) else "."
        elif mark is None and (source.separator == ";" or any("," in text for text in distinct)):
            rows = self.cells.index[np.unique(places, return_index=True)[1]]
            cells, heading = list(zip(rows, distinct, strict=True)), source.headings.get(name, name)
            mark = number_spellings.column_mark(cells, heading, source.separator, False)

        def read(text: str) -> float:
            plain = text if mark != "," and NUMBER.fullmatch(text) else ""
            plain = plain or number_spellings.plain(text, mark)
            if not NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain)):
                raise ValueError(f"{quoted(text)} is not a number.")
            if not low <= value <= high:
                raise ValueError(f"{quoted(text)} is impossible: {name} is {low:g} to {high:g}.")
            return value

        return self.column(name, read)

    def position(self) -> dict[str, NDArray[Any]]:
        """A device with no fix writes zeros."""
        north, east = self.numbers("latitude", -90, 90), self.numbers("longitude", -180, 180)
        unknown = (north == 0) & (east == 0)
        north[unknown] = east[unknown] = None
        return {"latitude": north, "longitude": east}

    def times(self, zone: dt.tzinfo) -> NDArray[np.datetime64]:
        """UTC, from `time` or from `date` and `time`. `zone` is for those that nobody gave one."""
        source = self.reading.source
        heading = " ".join(source.headings.get(name, "") for name in ("date", "time"))
        zone = zones.of_column(heading, source.options) or zone
        if "date" in self.cells and "time" in self.cells:
            pairs = zip(self.cells["date"].tolist(), self.cells["time"].tolist(), strict=True)
            joined = pd.Series([_joined(*pair) for pair in pairs], self.cells.index, object)
            self.cells = self.cells.assign(time=joined)
        texts = self.cells["time"].tolist() if "time" in self.cells else [""]
        if zone == UTC and all(map(ISO_TIME.fullmatch, texts)):
            with suppress(ValueError):
                return np.array([text[:19] for text in texts], "datetime64[us]")

        def read(text: str) -> Any:
            if HOUR_LOST.search(text):
                raise ValueError(f"{quoted(text)} has lost its hour in a spreadsheet.")
            written = re.sub(r"(?<=:\d\d),(?=\d)", ".", text)
            written = written if ISO_TIME.fullmatch(written) else self.reading.iso(written)
            if len(written) <= len("2024-07-01"):
                raise ValueError(f"{quoted(text)} has no time of day.")
            return dates.read_moment(written, zone).astimezone(UTC).replace(tzinfo=None)

        return pd.to_datetime(self.column("time", read, required=True)).to_numpy("datetime64[us]")

    def sound(self, values: dict[str, Any]) -> pd.DataFrame:
        """The rows to load. The others go into the report."""
        report = self.reading.report
        kept = self.skips == ""
        faulty = sorted(position for position in self.problems if kept[position])
        garbled = self.reading.format.is_log and len(faulty) <= max(1, kept.sum() // 2)
        for position in faulty:
            row, (name, message) = int(self.cells.index[position]), self.problems[position]
            if garbled:
                self.reading.garbled.append(row)
            elif len(report.errors) < MOST_ERRORS:
                heading = self.reading.source.headings.get(name, name)
                report.errors.append(RowError(row, heading, message))
        if len(report.errors) == MOST_ERRORS and not self.reading.source.options.skip_invalid:
            raise FileError(f"Reading stopped after {MOST_ERRORS:,} invalid rows.")
        self.skips[faulty] = "corrupt row" if garbled else "invalid"
        kept[faulty] = False
        report.read += int((self.skips != EVENT).sum())
        report.skipped.update(reason for reason in self.skips[~kept] if reason != EVENT)
        rows = self.cells.index[kept]
        return pd.DataFrame({name: pd.Series(v[kept], rows, v.dtype) for name, v in values.items()})

    def _distinct(self, name: str) -> tuple[NDArray[np.intp], list[str]]:
        """The distinct cells without padding or missing-value codes, and which each row has."""
        if name in self.cells:
            places, cells = pd.factorize(self.cells[name].to_numpy(object))
        else:
            places, cells = np.zeros(len(self.cells), np.intp), np.array([""][: len(self.cells)])
        constant = self.reading.source.options.constants.get(name)
        default = "" if constant is None else str(constant)
        texts = (cell.strip(PADDING) for cell in cells.tolist())
        if given := self.reading.source.options.translations.get(name):
            codes = {name_key(code): meant for code, meant in given.items()}
            texts = (codes.get(name_key(text), text) for text in list(texts))
        return places, [
            unguard(text) if text and text.casefold() not in MISSING_CODES else default
            for text in texts
        ]


def _filled_down(cells: pd.DataFrame, above: dict[str, str]) -> pd.DataFrame:
    """`above` has each field's last cell, and carries it on to the next chunk."""
    for name in above.keys() & set(cells.columns):
        filled = []
        for cell in cells[name].tolist():
            above[name] = cell.strip(PADDING) or above[name]
            filled.append(above[name])
        cells = cells.assign(**{name: pd.Series(filled, cells.index, object)})
    return cells


def _is_rule(cell: str) -> bool:
    """Whether the cell is only a rule, as under a heading, or the label of a total."""
    return cell.strip("-=_: ").casefold() in ("", "total", "totals", "grand total")


def _yes_or_no(text: str) -> bool:
    if (value := Boolean.SPELLINGS.get(text.casefold())) is None:
        raise ValueError(f"{quoted(text)} is not yes or no.")
    return value


def _joined(date: str, time: str) -> str:
    """A workbook gives a date its midnight, and can give a time the day that it counts from."""
    time = re.sub(r"^(1899|1900|1904)-\d\d-\d\d ", "", time.strip(PADDING))
    if re.match(r"\d+[-/.]\d+[-/.]\d+[ T]", time):
        return time
    return f"{re.sub(r'[ T]0?0:00(:00)?$', '', date.strip(PADDING))} {time}".strip()
