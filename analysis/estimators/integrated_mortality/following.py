"""Each tag's month of release, how long it is followed, and when it came back."""

import numpy as np
import pandas as pd

from analysis.estimators.integrated_mortality.inputs import Notes, Options
from analysis.estimators.integrated_mortality.timeline import Timeline, share_of_month_left
from analysis.estimators.shared.tagged_fish import HARVESTED, month_numbers

STANDARD, HIGH_REWARD, PIT = range(3)


def first_returns(
    fish: pd.DataFrame, timeline: Timeline, options: Options, notes: Notes
) -> pd.DataFrame:
    """Fish with an external tag, and the periods `first` to `last` in which each was reported."""
    fish = fish[fish["external"]]
    fish = fish.assign(kind=np.where(fish["high_reward"], HIGH_REWARD, STANDARD))
    return _followed(fish, "returned", "returned_latest", "returns", timeline, options, notes)


def pit_finds(
    fish: pd.DataFrame, timeline: Timeline, options: Options, notes: Notes
) -> pd.DataFrame:
    """Likewise for fish with a PIT tag, and the scan that found it."""
    fish = fish[fish["pit"]].assign(fate=HARVESTED, kind=PIT, double_tagged=False)
    fish = fish.assign(sector=fish["scan_sector"])
    return _followed(fish, "scanned", "scanned", "PIT tags found", timeline, options, notes)


def weight_of(returns: pd.DataFrame, finds: pd.DataFrame) -> float:
    """Of the likelihood of both, which takes them as independent though one fish can give both.

    Such a fish counts twice, so it adds 4 to the variance of the count, and not 2.
    """
    returned, found = (part["count"][part["recovered"]] for part in (returns, finds))
    each, both = returned.sum() + found.sum(), found[found.index.isin(returned.index)].sum()
    return float(each / (each + 2 * both)) if both else 1.0


def _followed(
    fish: pd.DataFrame,
    earliest: str,
    latest: str,
    noun: str,
    timeline: Timeline,
    options: Options,
    notes: Notes,
) -> pd.DataFrame:
    month = month_numbers(fish["released"])
    period = timeline.period_of(month)
    horizon = np.full(len(fish), len(timeline) - 1)
    if options.same_year_only:
        horizon = np.searchsorted(timeline.years, timeline.years[period], side="right") - 1
    first, last = (timeline.period_of(month_numbers(fish[date])) for date in (earliest, latest))
    ever = fish[earliest].notna().to_numpy()
    recovered = ever & (last <= horizon)
    notes.left_out[f"{noun} after the months that are followed"] += int(
        fish["count"][ever & ~recovered].sum()
    )
    # Of a vague date that may be too late, all that is known is that it was not earlier.
    horizon = np.where(ever & ~recovered, np.minimum(horizon, first - 1), horizon)
    followed = fish[["kind", "double_tagged", "fate", "sector", "count"]].assign(
        month=month,
        days_left=share_of_month_left(fish["released"]),
        horizon=horizon,
        recovered=recovered,
        first=first,
        last=last,
    )
    return followed[horizon >= period]
