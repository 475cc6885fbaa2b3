"""The frame that the tagging estimators read: one row for each fish, or for several alike.

| column | meaning | if absent |
|---|---|---|
| `released` | date of release | required |
| `returned` | date of the first reported capture, or the earliest it could be | no returns |
| `returned_latest` | the latest it could be, when only the month or year is known | `returned` |
| `fate` | harvested, released or unknown | harvested |
| `sector` | of that capture; blank if unknown | unknown |
| `external` | it carried a tag that a fisher can read | true |
| `high_reward` | one of those tags had a high reward | false |
| `double_tagged` | it carried two | false |
| `tags_returned` | of those two, how many were on at that capture; 0 if not known | 0 |
| `other_tag_missing` | the caller looked for the other, and it was gone | false |
| `left_on`, `cut_off` | what the caller did with the tag | not known |
| `reported_again` | a later capture was reported too | false |
| `harvested_later` | date of such a capture in which it was kept | none |
| `length_mm`, `water` | at release | unknown |
| `protected` | it was outside the legal sizes at release | false |
| `pit` | it carried a PIT tag | false |
| `scanned`, `scan_sector` | when and where a scan of the harvest found that PIT tag | not found |
| `count` | how many fish the row stands for | 1 |
"""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

HARVESTED, RELEASED, UNKNOWN = "harvested", "released", "unknown"

_FLAGS = {
    "external": True,
    **dict.fromkeys(("high_reward", "double_tagged", "pit", "protected"), False),
    **dict.fromkeys(("other_tag_missing", "left_on", "cut_off", "reported_again"), False),
}
_NUMBERS = {"length_mm": np.nan, "tags_returned": 0}
_DATES = ("released", "returned", "returned_latest", "scanned", "harvested_later")
_LABELS = {
    "fate": (HARVESTED, UNKNOWN),
    **dict.fromkeys(("sector", "scan_sector", "water"), ("", "")),
}
_DAY_S = 86_400
LENGTH_STEP_MM = 25  # Sizes are told apart no more finely, so that a database can pool the fish.


def complete(fish: pd.DataFrame) -> pd.DataFrame:
    """A checked copy with every column present and of one type."""
    if "released" not in fish and len(fish):
        raise ValueError("The frame needs a `released` column of dates.")
    size = len(fish)
    never = np.full(size, np.datetime64("NaT", "s"))
    released, returned, latest, scanned, later = (
        as_days(fish[name]) if name in fish else never for name in _DATES
    )
    latest = np.where(np.isnat(latest), returned, latest)
    count = fish["count"].to_numpy(float, na_value=1) if "count" in fish else np.ones(size)
    labels = {name: _labels(fish, name, *defaults) for name, defaults in _LABELS.items()}
    if np.isnat(released).any():
        raise ValueError("Every fish needs a release date.")
    if _distinct(labels["fate"]) - {HARVESTED, RELEASED, UNKNOWN}:
        raise ValueError("`fate` must be harvested, released or unknown.")
    if (latest < returned).any():
        raise ValueError("`returned_latest` is before `returned`.")
    if ((latest < released) | (scanned < released)).any():
        raise ValueError("A fish was returned or scanned before its release.")
    if not (np.isfinite(count) & (count >= 0) & (count == count.round())).all():
        raise ValueError("`count` must be a whole number of fish.")
    # "Some time in May", of a fish released on 20 May, means from the 20th.
    dates = released, np.where(returned < released, released, returned), latest, scanned, later
    flags = {
        name: _flags(fish[name], default) if name in fish else np.full(size, default)
        for name, default in _FLAGS.items()
    }
    numbers = {
        name: fish[name].fillna(blank).to_numpy(type(blank))
        if name in fish
        else np.full(size, blank)
        for name, blank in _NUMBERS.items()
    }
    columns = {**dict(zip(_DATES, dates, strict=True)), **labels, **flags, **numbers}
    columns["count"], some = count.astype(np.int64), np.flatnonzero(count)
    if len(some) == size:
        return pd.DataFrame({name: values.copy() for name, values in columns.items()}, copy=False)
    return pd.DataFrame({name: values[some] for name, values in columns.items()}, copy=False)


def _labels(fish: pd.DataFrame, name: str, if_absent: str, if_blank: str) -> ExtensionArray:
    if name not in fish:
        return pd.array([if_absent], dtype="str").repeat(len(fish))
    given = fish[name].array
    if given.dtype == "str" and all(
        isinstance(label, str) and (label or not if_blank) for label in _distinct(given)
    ):
        return given  # as in a frame that is complete already
    codes, labels = pd.factorize(np.asarray(given, dtype=object))
    texts = [*(str(label) or if_blank for label in labels), if_blank]
    return pd.array(texts, dtype="str").take(codes)


def _distinct(labels: ExtensionArray) -> set[object]:
    """Several times quicker than `unique`, which encodes each text."""
    return set(np.asarray(labels, dtype=object).tolist())


def _flags(values: pd.Series, default: bool) -> NDArray[np.bool_]:
    flags = values if values.dtype == bool else values.astype("boolean").fillna(default)
    return flags.to_numpy(bool)


def as_days(dates: pd.Series) -> NDArray[np.datetime64]:
    """Dates of any type as midnights. Each distinct one is converted once."""
    if dates.dtype.kind == "M":
        days = dates.to_numpy("datetime64[s]")
        seconds = days.view(np.int64)
        return np.where(np.isnat(days), seconds, seconds // _DAY_S * _DAY_S).view(days.dtype)
    codes, values = dates.factorize()
    days = pd.to_datetime(values).normalize().to_numpy("datetime64[s]")
    return np.append(days, np.datetime64("NaT", "s"))[codes]


def days_at_large(fish: pd.DataFrame) -> NDArray[np.float64]:
    """Until the first reported capture, or the middle of a vague date. NaN with no return."""
    first, last = (
        (fish[name] - fish["released"]).dt.days for name in ("returned", "returned_latest")
    )
    return np.asarray((first + last) / 2, dtype=np.float64)


def month_numbers(dates: pd.Series) -> NDArray[np.int64]:
    """Months since January 1970. Meaningless where the date is missing."""
    codes, days = pd.factorize(as_days(dates), use_na_sentinel=False)
    return days.astype("datetime64[M]").astype(np.int64)[codes]


@cache
def month_label(number: int) -> str:
    return str(np.datetime64(int(number), "M"))


def from_matrix(matrix: pd.DataFrame) -> pd.DataFrame:
    """Single fish from rows of `release_month`, `released`, `return_month` and `returned`.

    A matrix has no days, so releases alternate between the 15th and the 16th, and each return is
    put in the middle of the part of its month in which the fish was at large.
    """
    rows = []
    for month, cells in matrix.sort_values("return_month").groupby("release_month"):
        returns: list[str | None] = list(np.repeat(cells["return_month"], cells["returned"]))
        never_returned = int(cells["released"].iloc[0]) - len(returns)
        if never_returned < 0:
            raise ValueError(f"More fish were returned than released in {month}.")
        for number, returned in enumerate(returns + [None] * never_returned):
            day = 23 if returned == month else 15
            rows.append((f"{month}-{15 + number % 2}", returned and f"{returned}-{day}"))
    return pd.DataFrame(rows, columns=["released", "returned"]).apply(pd.to_datetime)
