"""What a column's heading and cells tell, where no field has that heading."""

import re
from collections.abc import Iterable, Sequence

from fieldlog.core.records.columns import spelling_key
from fieldlog.exchange.readers.table import Row, Table
from fieldlog.exchange.sheets.record_rows import cell_value

# The words of a column of events, as the values of a fish's `recapture`.
EVENTS = {
    **dict.fromkeys(["recapture", "recaptured", "recap"], "yes"),
    **dict.fromkeys(["mark", "marked", "marking", "new", "newtag", "tag", "tagged"], "no"),
    **dict.fromkeys(["tagging", "release", "released", "capture", "initial"], "no"),
}
_MOST_EVENTS = 6
_GRID_NUMBER = re.compile(r"-?(\d{5}|\d{3}[^\w.]\d{3}(?!\d)|\d\d?(\W\d{3}){2})")
_CODE_SPACE = re.compile(r"(tag|transmitter|acoustic)?codespace")
_CODE_IDS = (
    *("transmitter", "transmitterid", "acoustictag", "tagidcode"),
    *("idcode", "signal", "tagid", "tagcode"),
)


def values_in(rows: Sequence[Row], index: int) -> set[str]:
    return {cell_value(cells, index) for _, cells in rows} - {""}


def lists_recaptures(rows: Sequence[Row], index: int) -> bool:
    """Whether the column has a few words, of which one says that the fish was caught again."""
    found = set()
    for _, cells in rows:
        found.add(cells[index] if index < len(cells) else "")
        if len(found) > 2 * _MOST_EVENTS:
            return False
    words = set(map(spelling_key, found)) - {""}
    return len(words) <= _MOST_EVENTS and any(EVENTS.get(word) == "yes" for word in words)


def has_grid_numbers(rows: Sequence[Row], index: int) -> bool:
    """Whether some have five figures or more before the decimal mark, as no degrees do."""
    return any(_GRID_NUMBER.match(cell_value(cells, index)) for _, cells in rows)


def has_zone_numbers(rows: Sequence[Row], index: int) -> bool:
    return any(re.match(r"(utm|zone|z|\s)*\d", value, re.I) for value in values_in(rows, index))


def split_code(table: Table, free: Iterable[int], chosen: int | None) -> tuple[int, int] | None:
    """The columns of a transmitter's code space and ID. `chosen` is the user's for the ID."""
    keys = {spelling_key(table.header[index]): index for index in free}
    spaces = [index for key, index in keys.items() if _CODE_SPACE.fullmatch(key)]
    ids = [chosen] if chosen is not None else [keys[key] for key in _CODE_IDS if key in keys]
    if len(spaces) != 1 or not ids or not values_in(table.rows, spaces[0]):
        return None
    codes = values_in(table.rows, ids[0])
    return None if codes and all(map(is_whole_code, codes)) else (spaces[0], ids[0])


def is_whole_code(cell: str) -> bool:
    return "-" in cell.strip("-")


def is_code_space(heading: str) -> bool:
    return bool(_CODE_SPACE.fullmatch(spelling_key(heading)))
