"""A zip of CSV files, as ODK Central and Survey123 export. Each stands for a workbook's sheet."""

import csv
import io
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO

from fieldlog.core.errors import quoted
from fieldlog.exchange.report import FileError

_LONGEST_LINE = 2**20
_MOST_FILES = 100
_IN_A_WORKBOOK = {"[Content_Types].xml", "mimetype"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError, OSError)


def sheets(path: Path) -> dict[str, str]:
    """Each CSV file's place in the zip, by its name. Empty for any other kind of file."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except (*_DAMAGE, ValueError):
        return {}
    if not _IN_A_WORKBOOK.isdisjoint(members):
        return {}
    stems = {
        member: file.stem
        for member in members
        if (file := PurePosixPath(member)).suffix.lower() == ".csv" and file.name[0] != "."
    }
    if len(stems) > _MOST_FILES:
        raise FileError(f"The zip is over the limit of {_MOST_FILES} CSV files. Split it.")
    counts = Counter(stems.values())
    return {stem if counts[stem] == 1 else member: member for member, stem in stems.items()}


def rows(path: Path, member: str) -> Iterator[list[str]]:
    """Every row, blank ones too, without trailing empty cells."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            lines = _lines(io.TextIOWrapper(file, "utf-8-sig", newline=""))
            first = next(lines, "")
            separator = max(",;\t", key=first.count)
            for row in csv.reader(chain([first], lines), delimiter=separator, strict=True):
                cells = [cell.replace("\0", "").strip() for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                yield cells
    except UnicodeError:
        raise FileError(f"{quoted(member)} in the zip is not UTF-8. Save it as UTF-8.") from None
    except (csv.Error, *_DAMAGE) as error:
        raise FileError(f"{quoted(member)} in the zip cannot be read ({error}).") from None


def _lines(file: IO[str]) -> Iterator[str]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise csv.Error("a row is over the limit of 1 MB")
        yield line
