"""Fish summed by class, with what a mean length and its error need."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

UNKNOWN, FEMALE, MALE = "unknown", "female", "male"
SEXED = (FEMALE, MALE)
BLANKS: dict[str, Any] = {
    "count": 1,
    "sex": UNKNOWN,
    "length_type": "",
    "age": np.nan,
    "weight_g": np.nan,
}


def bin_numbers(length_mm: pd.Series, bin_mm: float) -> pd.Series:
    """Bins start at 0 and are closed on the left. 23 inches is in bin 23 of 25.4 mm, not in 22."""
    return (length_mm / bin_mm).round(9) // 1


def with_blanks(fish: pd.DataFrame) -> pd.DataFrame:
    """Adds the optional columns that are absent, and drops rows that count no fish."""
    fish = fish.assign(**{name: blank for name, blank in BLANKS.items() if name not in fish})
    if not isinstance(fish["sex"].dtype, pd.CategoricalDtype):
        fish = fish.assign(sex=fish["sex"].where(fish["sex"].isin(SEXED), UNKNOWN))
    fish = fish.astype(dict.fromkeys(("length_mm", "age", "weight_g"), float))
    return fish[fish["count"] > 0]


def sum_lengths(fish: pd.DataFrame, by: Sequence[str], more: Sequence[str] = ()) -> pd.DataFrame:
    """`count`, `length_sum`, `length_squares` and the sums of `more`, for each class."""
    total = fish["count"] * fish["length_mm"]
    fish = fish.assign(length_sum=total, length_squares=total * fish["length_mm"])
    return summed(fish, by, ["count", "length_sum", "length_squares", *more])


def summed(rows: pd.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    sums = rows.groupby(list(by), dropna=False, observed=True)[list(columns)].sum().reset_index()
    return sums.astype({name: str for name in ("sex", "length_type") if name in by})
