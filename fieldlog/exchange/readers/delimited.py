"""CSV and its relatives, however they were saved."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

from fieldlog.exchange.readers.text import open_text
from fieldlog.exchange.report import FileError

SEPARATORS = (",", ";", "\t", "|")
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_TOO_WIDE = re.compile(r"(?:\A|[\r\n])[^\r\n]{1048576}")


def decode(path: Path, encoding: str | None, warnings: list[str]) -> str:
    with open_text(path, encoding, warnings) as file:
        text = file.read().replace("\ufeff", "").rstrip("\x00\x1a")
    if re.search("[\x00\ud800-\udfff]", text):
        raise FileError("This is not a text file. Save it as CSV and import that.")
    # Before it is split into cells, which would take forty times its size.
    if wide := _TOO_WIDE.search(text):
        row = text.count("\n", 0, wide.start() + 1) + 1
        raise FileError(
            "The row is over the limit of 1 MB: too many columns, or a cell is far too long.",
            row,
        )
    return unicodedata.normalize("NFC", text)


def rows(text: str, separator: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Rows that are not blank, from row `first`, without trailing empty cells."""
    # Spaces between a closing quote and the separator are padding, not a broken quote.
    padding = re.compile(rf'(?<=[^{re.escape(separator)} "]") +(?={re.escape(separator)}|\r|\n|$)')
    lines = _lines(text if _is_well_quoted(text, separator) else padding.sub("", text))
    has_zero_width = "\u200b" in text
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    while True:
        number += 1
        try:
            cells = list(map(str.strip, next(reader)))
        except StopIteration:
            return
        except csv.Error as error:
            if number < first:
                continue
            message = f"A quotation mark is not closed, or a cell is far too long ({error})."
            raise FileError(message, number) from None
        if has_zero_width:
            cells = [cell.strip("\u200b") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells and number >= first:
            yield number, cells


def _lines(text: str) -> Iterator[str]:
    """Not StringIO, which would copy the text at four bytes a character."""
    return map(itemgetter(0), _LINE.finditer(text))


def _is_well_quoted(text: str, separator: str) -> bool:
    if '" ' not in text:
        return True
    try:
        for _ in csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True):
            pass
    except csv.Error:
        return False
    return True
