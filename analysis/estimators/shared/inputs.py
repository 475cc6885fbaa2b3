"""What an estimator is given, and the checks that a notebook's rows and settings go through."""

import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec

import numpy as np
import pandas as pd

from analysis.estimators.shared.results import NotEstimableError, Result
from analysis.estimators.shared.wording import listed

Settings = Mapping[str, Any]
Rows = pd.DataFrame | Iterable[Mapping[str, Any]] | Mapping[str, Any]
Arguments = ParamSpec("Arguments")

ESTIMATE = "estimate"
LEAST_SHARE = 0.01
# One seed for every run, so an interval moves only when the records or settings do.
SEED = 1994
_NEEDED: Any = object()
_SHARE, _RATE = (0, 1), (0, math.inf)
# For a setting of this name, in whichever estimator.
_LIMITS = {
    "confidence": (0.5, 0.999),
    "bin_mm": (1, 1000),
    "cut_pct": (1, 99),
    "first_month": (1, 12),
    **dict.fromkeys(("reporting_rate", "retention", "pit_retention"), (LEAST_SHARE, 1)),
    **dict.fromkeys(("tagging_survival", "adult_survival"), (LEAST_SHARE, 1)),
    **dict.fromkeys(("hooking_mortality", "release_mortality", "scanned_share"), _SHARE),
    **dict.fromkeys(("maturity", "maturity_at_age", "female_share", "early_survival"), _SHARE),
    **dict.fromkeys(("cf", "cm", "release_cf", "regulations_cf"), (0, 0.999)),
    "survival": (0.001, 0.999),
    **dict.fromkeys(("m", "f", "k", "linf", "max_age", "fecundity", "weights_g"), _RATE),
}


@dataclass(frozen=True)
class Inputs:
    frames: Mapping[str, pd.DataFrame]
    # Single values that the run needs, such as the species' name or the program's target F.
    facts: Mapping[str, Any] = field(default_factory=dict)


def public(estimate: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """It returns estimates or raises NotEstimableError, whatever went wrong within."""
    signature = inspect.signature(estimate)

    @wraps(estimate)
    def checked(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        check_limits(signature.bind(*args, **options).arguments | options)
        try:
            result = estimate(*args, **options)
        except NotEstimableError:
            raise
        except ValueError as error:
            raise NotEstimableError(str(error)) from error
        if not result.estimates:
            raise NotEstimableError(" ".join(result.warnings) or "These rows give no estimate.")
        return replace(result, excluded=[each for each in result.excluded if each.count])

    return checked


def check_limits(settings: Settings) -> None:
    for name in settings.keys() & _LIMITS:
        low, high = _LIMITS[name]
        given = settings[name]
        for value in given if isinstance(given, list | tuple | range) else [given]:
            if isinstance(value, Real) and not low <= float(value) <= high:
                most = "or more" if high == math.inf else f"to {high:g}"
                raise NotEstimableError(f"{name} is {value}. It must be {low:g} {most}.")


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if value not in choices:
        raise NotEstimableError(f"{name} is {value!r}. It must be one of {', '.join(choices)}.")


def check_names(settings: Settings, known: Collection[str]) -> None:
    if unknown := [name for name in settings if name not in known]:
        raise NotEstimableError(f"There is no setting {unknown[0]}. They are {', '.join(known)}.")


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
    written = cells if cells.dtype.kind == "M" else cells.astype(str)
    times = pd.to_datetime(written, errors="coerce", format="ISO8601")
    return times.dt.tz_localize(None).astype("datetime64[s]")


def _days(cells: pd.Series) -> pd.Series:
    """A year or a month alone is not taken for its first day."""
    return _times(cells).dt.normalize().where(cells.astype(str).str.len() >= len("2024-05-06"))


def one_of(*choices: str) -> Column:
    def convert(cells: pd.Series) -> pd.Series:
        words = cells.astype(str).str.strip().str.lower()
        return words.where(words.isin(choices))

    return Column(f"one of {', '.join(choices)}", convert)


_TRUTHS = {True: 1, False: 0, "true": 1, "false": 0, "yes": 1, "no": 0}
NUMBER = Column("a number", _numbers)
AMOUNT = Column("a number, zero or more", lambda cells: _numbers(cells, 0))
WHOLE = Column("a whole number, zero or more", lambda cells: _numbers(cells, 0, whole=True), int)
DAY = Column("a date like 2024-05-06", _days)
TIME = Column("a date like 2024-05-06, or a time like 2024-05-06 14:30", _times)
FLAG = Column(
    "true or false",
    lambda cells: cells.map(lambda c: _TRUTHS.get(c.lower() if isinstance(c, str) else c)),
    bool,
)
TEXT = Column("text", lambda cells: cells.astype(str))
KEY = Column("a label", lambda cells: cells)
SEX = one_of("female", "male", "unknown").optional("unknown")
COUNT = WHOLE.optional(1)


def table(rows: Rows | None, name: str, /, **columns: Column) -> pd.DataFrame:
    """Just these columns, each of one type. With no `year`, that of a `date` serves."""
    given = pd.DataFrame(rows if isinstance(rows, pd.DataFrame | Mapping) else list(rows or ()))
    given = given.reset_index(drop=True)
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
