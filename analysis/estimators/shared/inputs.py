"""What an estimator is given, and how a notebook's rows are read."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.wording import listed

Settings = Mapping[str, Any]
Rows = pd.DataFrame | Iterable[Mapping[str, Any]] | Mapping[str, Any]

ESTIMATE = "estimate"
LEAST_SHARE = 0.01
# One seed for every run, so an interval moves only when the records or settings do.
SEED = 1994
_NEEDED: Any = object()
_OFFSET = r"(?<=:\d\d)(\.\d+)?(Z|[+-]\d\d:?\d\d)$"


@dataclass(frozen=True)
class Inputs:
    frames: Mapping[str, pd.DataFrame]
    # Single values that the run needs, such as the species' name or the program's target F.
    facts: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Column:
    wanted: str  # in the words of a refusal
    convert: Callable[[pd.Series], pd.Series]  # to missing, where a cell cannot be read
    dtype: Any = None
    is_required: bool = True
    blank: Any = _NEEDED  # what a blank cell stands for

    def or_blank(self, blank: Any = None) -> "Column":
        return replace(self, blank=blank)

    def optional(self, blank: Any = None) -> "Column":
        return replace(self, is_required=False, blank=blank)


def _numbers(cells: pd.Series, low: float = -math.inf, whole: bool = False) -> pd.Series:
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    return values.where(np.isfinite(values) & (values >= low) & ((values % 1 == 0) | (not whole)))


def _times(cells: pd.Series) -> pd.Series:
    # A bare number would be read as nanoseconds, and 03/04/2024 as either month.
    # A time is taken as its own clock showed it, whatever its offset.
    written = (
        cells if cells.dtype.kind == "M" else cells.astype(str).str.replace(_OFFSET, "", regex=True)
    )
    times = pd.to_datetime(written, errors="coerce", format="ISO8601")
    return times.dt.tz_localize(None).astype("datetime64[s]")


def _days(cells: pd.Series) -> pd.Series:
    """A year or a month alone is not taken for its first day."""
    return _times(cells).dt.normalize().where(cells.astype(str).str.len() >= len("2024-05-06"))


def as_label(cell: Any) -> str:
    """One blank turns a column of whole numbers into 1.0 and 2.0, which are still 1 and 2."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def one_of(*choices: str) -> Column:
    def convert(cells: pd.Series) -> pd.Series:
        words = cells.astype(str).str.strip().str.lower()
        return words.where(words.isin(choices))

    return Column(f"one of {', '.join(choices)}", convert)


_TRUTHS = {True: 1, False: 0, "true": 1, "false": 0, "yes": 1, "no": 0}
NUMBER = Column("a number", _numbers)
AMOUNT = Column("a number, zero or more", lambda cells: _numbers(cells, 0))
WHOLE = Column("a whole number, zero or more", lambda cells: _numbers(cells, 0, whole=True), int)
PASS = Column(
    "a pass like 2 or Pass 2",
    lambda cells: _numbers(cells.astype(str).str.replace(r"(?i)^pass *", "", regex=True), 1, True),
)
DAY = Column("a date like 2024-05-06", _days)
TIME = Column("a date like 2024-05-06, or a time like 2024-05-06 14:30", _times)
FLAG = Column(
    "true or false",
    lambda cells: cells.map(lambda c: _TRUTHS.get(c.lower() if isinstance(c, str) else c)),
    bool,
)
TEXT = Column("text", lambda cells: cells.astype(object).map(as_label).astype(str))
KEY = Column("a label", lambda cells: cells)
SEX = one_of("female", "male", "unknown").optional("unknown")
COUNT = WHOLE.optional(1)


def as_frame(rows: Rows | None) -> pd.DataFrame:
    if isinstance(rows, Mapping) and not any(map(is_list_like, rows.values())):
        rows = [rows]
    given = pd.DataFrame(rows if isinstance(rows, pd.DataFrame | Mapping) else list(rows or ()))
    return given.reset_index(drop=True)


def one_row_each(rows: pd.DataFrame) -> pd.DataFrame:
    """For an estimator of single fish: a row with a `count` becomes that many."""
    return rows.loc[rows.index.repeat(rows["count"])].drop(columns="count").reset_index(drop=True)


def table(rows: Rows | None, name: str, /, **columns: Column) -> pd.DataFrame:
    """Just these columns, each of one type. With no `year`, that of a `date` serves."""
    given = as_frame(rows)
    if "species" in given and "species" not in columns and given["species"].nunique() > 1:
        raise NotEstimableError(f"`{name}` has several species. Give the rows of one.")
    if "year" in columns and "year" not in given and "date" in given:
        given["year"] = _read(given["date"], name, "date", TIME.or_blank()).dt.year
    missing = [key for key, column in columns.items() if column.is_required and key not in given]
    if missing and len(given):
        has = ", ".join(map(str, given.columns))
        raise NotEstimableError(f"`{name}` has no column {listed(missing)}. It has {has}.")
    nothing = pd.Series(None, given.index, object)
    return pd.DataFrame(
        {key: _read(given.get(key, nothing), name, key, column) for key, column in columns.items()}
    )


def _read(cells: pd.Series, name: str, key: str, column: Column) -> pd.Series:
    is_blank = cells.isna() | (cells.astype(object) == "")
    values = column.convert(cells).mask(is_blank)
    is_wrong = values.isna() & (~is_blank | (column.blank is _NEEDED))
    if is_wrong.any():
        row = int(is_wrong.to_numpy().argmax())
        found = "blank" if is_blank.iloc[row] else f"“{cells.iloc[row]}”"
        raise NotEstimableError(
            f"In row {row + 1} of `{name}`, {key} is {found}. It must be {column.wanted}."
        )
    if column.blank is None:
        return values.astype(float) if column.dtype else values
    if is_blank.any():
        values = values.astype(object).mask(is_blank, column.blank).infer_objects()
    return values.astype(column.dtype) if column.dtype else values
