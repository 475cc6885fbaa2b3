"""The rows that an import refused, with the reasons, as a file to mend and import."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from fieldlog.core.records.columns import spelling_key
from fieldlog.core.spreadsheet import FORMULA_STARTS, MISSING_CODES, csv_lines
from fieldlog.exchange.readers.table import Table
from fieldlog.exchange.report import RowError

ADDED = ("refused_row", "refused_because")
HARMLESS = re.compile(r'[+-][\d.,]+|="[^"]*"')


def as_csv(table: Table, errors: Iterable[RowError], file_name: str) -> str:
    """The cells are as they were, and so is the separator, which tells how to read `1,5`."""
    reasons: dict[int | None, list[str]] = defaultdict(list)
    for error in errors:
        reasons[error.row].append(
            f"{error.column}: {error.message}" if error.column else error.message
        )
    added = [spelling_key(name) for name in ADDED]
    own = [i for i, heading in enumerate(table.header) if spelling_key(heading) not in added]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=table.separator or ",", lineterminator="\n")
    writer.writerow(_safe([*ADDED, *(table.header[index] for index in own)]))
    for number, cells in table.rows:
        if number in reasons:
            kept = [cells[index] if index < len(cells) else "" for index in own]
            said = [f"{file_name}, row {number}", " ".join(reasons[number])]
            writer.writerow(_safe([*said, *kept, *cells[len(table.header) :]]))
    return text.getvalue()


def reasons_only(errors: Iterable[RowError]) -> str:
    """For a device's file, whose rows mean nothing without the rest of it."""
    rows = ([error.row, error.column, error.message] for error in errors)
    return "".join(csv_lines([["row", "column", "refused_because"], *rows]))


def _safe(cells: Sequence[str]) -> list[str]:
    def would_run(cell: str) -> bool:
        is_value = cell in MISSING_CODES or HARMLESS.fullmatch(cell)
        return cell.startswith(FORMULA_STARTS) and not is_value

    return [f"'{cell}" if would_run(cell) else cell for cell in cells]
