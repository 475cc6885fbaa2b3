"""Captures as histories: a row for each fish on each occasion, and the counts made of them."""

from collections import Counter

import numpy as np
import pandas as pd

from analysis.estimators.survival.occasions import Occasions, day_numbers

NEVER = -1


def histories_of(captures: pd.DataFrame, occasions: Occasions, left: Counter[str]) -> pd.DataFrame:
    """From `fish`, `date` and `lost`. Adds `occasion`, `is_new`, `times` caught, and the `next`."""
    days = day_numbers(captures["date"])
    rows = captures.assign(day=days, occasion=occasions.place_of(days))
    rows = rows.take(np.lexsort((rows["lost"], days, rows["fish"])))
    is_dead = rows["lost"].groupby(rows["fish"]).cumsum() > rows["lost"]
    is_outside = ~is_dead & (rows["occasion"] < 0)
    left["encounters after the fish's death"] += int(is_dead.sum())
    left["releases and recaptures outside the occasions"] += int(is_outside.sum())
    rows = rows[~is_dead & ~is_outside]

    starts = np.flatnonzero(~rows.duplicated(["fish", "occasion"]))
    times = np.diff(starts, append=len(rows))
    left["further captures of a fish within one occasion"] += len(rows) - len(starts)
    rows = rows.iloc[starts].assign(times=times, lost=rows["lost"].to_numpy()[starts + times - 1])
    is_new = ~rows["fish"].duplicated().to_numpy()
    following = np.where(np.roll(is_new, -1), NEVER, np.roll(rows["occasion"], -1))
    return rows.assign(is_new=is_new, next=following).reset_index(drop=True)


def m_array(histories: pd.DataFrame, size: int) -> np.ndarray:
    """Fish let go on each occasion, by when they were next caught. The last column is never."""
    released = histories[~histories["lost"]]
    cells = released["occasion"] * (size + 1) + released["next"] % (size + 1)
    return np.bincount(cells, minlength=size * (size + 1)).reshape(size, size + 1)
