"""How soon tags come back, and how long anglers take to call."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from analysis.estimators.shared.tagged_fish import days_at_large

YEAR_DAYS = 365
USUAL_WAIT_DAYS, LEAST_WAIT_DAYS, LONGEST_WAIT_DAYS = 90, 14, YEAR_DAYS
_FEW_CALLS, _SHARE_IN = 20, 0.95


def days_to_wait(days_to_call: ArrayLike = ()) -> int:
    """Until 95% of the calls about a day's captures are in, by the program's own, if it has any."""
    known = np.asarray(days_to_call, dtype=float)
    if len(known := known[known >= 0]) < _FEW_CALLS:
        return USUAL_WAIT_DAYS
    return int(np.clip(np.quantile(known, _SHARE_IN), LEAST_WAIT_DAYS, LONGEST_WAIT_DAYS))


def first_open_year(today: dt.date, days_to_call: ArrayLike = ()) -> int:
    """From this year on, calls are still coming in. It is the `open_year` of a dataset's facts."""
    return (today - dt.timedelta(days=days_to_wait(days_to_call))).year


def returned_within(fish: pd.DataFrame, last_day: Any, days: ArrayLike) -> NDArray[np.float64]:
    """The share of such fish that is reported within so many days of release.

    Each return counts among the fish that had been at large as long by the `last_day`.
    """
    followed = (last_day - fish["released"]).dt.days.to_numpy()
    count, taken = fish["count"].to_numpy(float), days_at_large(fish)
    by_time = np.argsort(followed)
    at_large = np.append(count[by_time][::-1].cumsum()[::-1], 1.0)
    returns = np.argsort(taken)[: np.count_nonzero(~np.isnan(taken))]
    each = count[returns] / at_large[np.searchsorted(followed[by_time], taken[returns])]
    so_far = np.minimum(np.append(0.0, each.cumsum()), 1.0)
    return np.asarray(so_far[np.searchsorted(taken[returns], days, side="right")])
