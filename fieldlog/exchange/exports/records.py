"""Records as CSV or a workbook that `import` takes back, and blank templates."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from operator import itemgetter
from typing import IO, Any

import xlsxwriter
from django.db.models import QuerySet
from django.db.models.lookups import IsNull

from fieldlog.core.errors import refusal
from fieldlog.core.records.columns import Boolean, Choice, Column, Date, Instant, Number
from fieldlog.core.records.own_fields import Own, OwnDate
from fieldlog.core.records.registry import Kind
from fieldlog.core.spreadsheet import as_cell, csv_lines
from fieldlog.exchange.readers.table import HELP_SHEET

MOST_SHEET_ROWS = 1_048_576  # Excel's limit
# Excel has no earlier dates, and takes 1900 for a leap year.
FIRST_SHEET_DATE = dt.date(1900, 3, 1)

Rows = Iterable[Sequence[Any]]


def exported_names(kind: Kind[Any], records: QuerySet[Any], personal: bool) -> list[str]:
    """A retired field has a column if one of these records has a value for it."""
    if kind is kind.declared and kind.has_own_fields and (first := records.first()):
        kind = kind.of(first.program)
    idle = [
        column
        for column in kind.own
        if column.is_retired and not records.filter(IsNull(column.in_query(), False)).exists()
    ]
    return [column.name for column in kind.visible_columns(personal) if column not in idle]


def export_rows(kind: Kind[Any], records: QuerySet[Any], personal: bool) -> Rows:
    names = exported_names(kind, records, personal)
    header, values = ["id", *names, "version"], itemgetter(*names)
    rows = (
        [str(record.uuid), *values(kind.dump(record, personal)), record.version]
        for record in records.order_by("pk").iterator(2000)
    )
    return chain([header], rows)


def export_lines(kind: Kind[Any], records: QuerySet[Any], personal: bool) -> Iterator[str]:
    return csv_lines(export_rows(kind, records, personal))


def write_workbook(file: IO[bytes], name: str, rows: Rows, kind: Kind[Any] | None = None) -> None:
    """One sheet, headed by the first row. With only that row and a kind, it is a template."""
    columns = kind.by_name if kind else {}
    rows = iter(rows)
    header = next(rows)
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        # Columns of text are formatted as text, so that a code typed in keeps its zeros.
        formats = {code: book.add_format({"num_format": code}) for code in ("@", "yyyy-mm-dd")}
        sheet = book.add_worksheet(name[:31])
        for index, heading in enumerate(header):
            style = formats.get(_number_format(columns.get(heading)))
            sheet.set_column(index, index, max(12, len(heading) + 2), style)
        sheet.freeze_panes(1, 0)
        sheet.write_row(0, 0, header, book.add_format({"bold": True}))
        is_date = [isinstance(columns.get(heading), Date) for heading in header]
        number = 0
        for number, row in enumerate(rows, 1):
            if number == MOST_SHEET_ROWS:
                message = f"A sheet holds {MOST_SHEET_ROWS:,} rows. Narrow the filters, or use CSV."
                raise refusal(None, message)
            for index, value in enumerate(row):
                if is_date[index] and (date := _sheet_date(value)):
                    sheet.write_datetime(number, index, date, formats["yyyy-mm-dd"])
                elif _is_exact_in_a_sheet(value):
                    sheet.write_number(number, index, value)
                elif value is not None:
                    sheet.write_string(number, index, str(as_cell(value)))
        if kind and not number:
            _describe(book, [columns[heading] for heading in header if heading in columns])


def _number_format(column: Column | None) -> str:
    return (
        "yyyy-mm-dd"
        if type(column) in (Date, OwnDate)
        else ""
        if isinstance(column, Number)
        else "@"
    )


def _sheet_date(value: Any) -> dt.date | None:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        date = dt.date.fromisoformat(value)
        return date if date >= FIRST_SHEET_DATE else None
    return None


def _is_exact_in_a_sheet(value: Any) -> bool:
    return type(value) in (int, float) and float(f"{value:.15g}") == value


def _describe(book: Any, columns: Sequence[Column]) -> None:
    sheet = book.add_worksheet(HELP_SHEET)
    for index, width in enumerate((22, 28, 10, 90)):
        sheet.set_column(index, index, width)
    sheet.write_row(0, 0, ["Column", "Meaning", "Required", "Values"], book.add_format({"bold": 1}))
    for number, column in enumerate(columns, 1):
        values = f"{_values(column)} {column.help}".strip()
        is_required = column.is_required if isinstance(column, Own) else column.required
        for index, text in enumerate([column.name, column.label, "yes" * is_required, values]):
            if text:
                sheet.write_string(number, index, text)  # A label is never a formula.


def _values(column: Column) -> str:
    examples: Mapping[type, str] = {
        Boolean: "Yes or no.",
        Date: "Like 2024-07-01.",
        Instant: "Like 2024-07-01 21:30, in the program's time zone.",
    }
    if isinstance(column, Choice):
        return f"One of {', '.join(value for value, _ in column.choices)}."
    if others := column.names[1:]:
        return f"For another unit, rename the column {' or '.join(others)}."
    plain = type(column).__bases__[-1] if isinstance(column, Own) else type(column)
    return examples.get(plain, "")
