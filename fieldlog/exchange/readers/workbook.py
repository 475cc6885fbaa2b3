"""Excel and OpenDocument workbooks, and zips of CSV files, as rows of text.

Workbooks are parsed in a process of their own, with a cap on its memory: the parser holds a whole
sheet, and aborts its process when a damaged or absurd one asks for more than there is.
"""

import json
import subprocess
import sys
import threading
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from fieldlog.core.errors import quoted
from fieldlog.exchange.readers import zipped_csv
from fieldlog.exchange.report import FileError

MOST_UNPACKED_BYTES = 500 * 2**20
MOST_SECONDS = 120
_START_ROWS = 60
ZIP_START, OLE_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
PARSER = Path(__file__).with_name("workbook_parser.py")


class NumberCell(str):
    """A cell that was stored as a number, so its point is a decimal point."""

    __slots__ = ()


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (ZIP_START, OLE_START)


def sheet_starts(path: Path) -> dict[str, list[list[str]]]:
    """The first rows of each sheet that has any, by name. Enough to tell a format."""
    status = path.stat()
    return _starts(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=1)
def _starts(path: Path, changed_ns: int, size: int) -> dict[str, list[list[str]]]:
    if members := zipped_csv.sheets(path):
        _refuse_absurd_size(path)
        starts = {
            n: list(islice(zipped_csv.rows(path, m), _START_ROWS)) for n, m in members.items()
        }
        return {name: rows for name, rows in starts.items() if any(rows)}
    return {name: [_cells(row) for row in rows] for name, rows in _parsed(path)}


def sheet_named(path: Path, wanted: str) -> str:
    """The sheet that a user's spelling means."""
    names = list(sheet_starts(path))
    alike = (name for name in names if name.strip().casefold() == wanted.strip().casefold())
    if found := wanted if wanted in names else next(alike, None):
        return found
    message = f"The workbook has no rows in a sheet {quoted(wanted)}. It has {', '.join(names)}."
    raise FileError(message, asks="sheet")


def sheet_rows(path: Path, sheet: str) -> Iterator[list[str]]:
    """Every row from the first, blank ones too, without trailing empty cells. Dates are ISO."""
    name = sheet_named(path, sheet)
    if members := zipped_csv.sheets(path):
        return zipped_csv.rows(path, members[name])
    return map(_cells, _parsed(path, name))


def _cells(row: list[Any]) -> list[str]:
    # Fifteen digits are what a spreadsheet keeps and shows.
    return [
        cell.replace("\0", "") if isinstance(cell, str) else NumberCell(f"{cell:.15g}")
        for cell in row
    ]


def _parsed(path: Path, *sheet: str) -> Iterator[Any]:
    _refuse_absurd_size(path)
    command = [sys.executable, "-P", str(PARSER), str(path), json.dumps(sheet)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet) as parser:
        assert parser.stdout is not None
        timer = threading.Timer(MOST_SECONDS, parser.kill)
        timer.start()
        try:
            parser.stdout.peek()  # type: ignore[attr-defined]
            timer.cancel()  # Parsing is over once there is output.
            yield from (json.loads(line) for line in parser.stdout if line.endswith(b"\n"))
            if parser.wait():
                raise FileError(
                    "The workbook cannot be read: it is damaged, has a password, or has cells "
                    "far outside its table. Save the sheet as CSV and import that."
                )
        finally:
            timer.cancel()
            parser.kill()


def _refuse_absurd_size(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return  # The older format, or damage that the parser will report.
    if size > MOST_UNPACKED_BYTES:
        raise FileError(
            f"The workbook unpacks to {size // 2**20:,} MB, over the limit of "
            f"{MOST_UNPACKED_BYTES // 2**20} MB. Save the sheet as CSV and import that."
        )
