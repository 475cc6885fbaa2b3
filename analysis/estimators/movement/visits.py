"""The frames that the movement estimators read. Times are the program's, with no zone.

`carriers`, one row for each transmitter in each fish:

| column | meaning |
|---|---|
| `fish`, `transmitter`, `released` | its number, its code and the date of surgery |
| `high_reward` | it also had a tag that is always reported |
| `followed_until` | the last day before its battery ended or it was censored; missing if neither |
| `died`, `censored`, `alive_on` | the date of an analyst's decision, if it was that one |

`reports`, one row for each capture: `fish`, `date`, `fate`, `sector`, and `by_fisher`, which is
false for a fish that a scan of the harvest found.

`visits`, one row for each run of days on all of which a fish was heard at one place: `fish`,
`site`, `area`, `river_km`, the times `first` and `last`, and the number of `detections`.
"""

import numpy as np
import pandas as pd

from analysis.estimators.shared.tagged_fish import HARVESTED

NOT_PLACED = "No deployment"  # the area of a receiver whose place is not recorded


def join_days(spans: pd.DataFrame) -> pd.DataFrame:
    """Visits from spans of a day at most: `fish`, `place`, `first`, `last` and `detections`."""
    spans = spans.sort_values(["fish", "place", "first"], ignore_index=True)
    so_far = spans.groupby(["fish", "place"])["last"].cummax()
    before = so_far.groupby([spans["fish"], spans["place"]]).shift()
    goes_on = (spans["first"].dt.normalize() - before.dt.normalize()).dt.days <= 1
    visits = spans.groupby((~goes_on).cumsum()).agg(
        {"fish": "first", "place": "first", "first": "min", "last": "max", "detections": "sum"}
    )
    return visits.reset_index(drop=True)


def each(visits: pd.DataFrame, unit: str) -> pd.DataFrame:
    """`fish`, `area` and `when`, once for each day ("D") or month ("M") of being heard there."""
    first, last = (
        visits[end].to_numpy().astype(f"datetime64[{unit}]") for end in ("first", "last")
    )
    lengths = (last - first).astype(np.int64) + 1
    row = np.repeat(np.arange(len(visits)), lengths)
    offset = np.arange(len(row)) - np.repeat(lengths.cumsum() - lengths, lengths)
    heard = visits[["fish", "area"]].iloc[row].assign(when=(first[row] + offset).astype("M8[s]"))
    return heard.drop_duplicates(ignore_index=True)


def heard_months(visits: pd.DataFrame) -> pd.DataFrame:
    months = each(visits, "M").rename(columns={"when": "month"})
    return months[["fish", "month"]].drop_duplicates()


def harvest_dates(carriers: pd.DataFrame, reports: pd.DataFrame) -> pd.Series:
    """Beside `carriers`; missing for a fish that is not known to have been harvested."""
    first = reports[reports["fate"] == HARVESTED].groupby("fish")["date"].min()
    return pd.Series(first.reindex(carriers["fish"]).to_numpy("datetime64[s]"), carriers.index)


def last_days(carriers: pd.DataFrame, reports: pd.DataFrame) -> pd.Series:
    """By fish, the day of its harvest, confirmed death or censoring, whichever came first."""
    ends = carriers[["died", "censored"]].assign(harvested=harvest_dates(carriers, reports))
    return ends.min(axis=1).set_axis(pd.Index(carriers["fish"]))


def while_alive(
    visits: pd.DataFrame, carriers: pd.DataFrame, reports: pd.DataFrame
) -> pd.DataFrame:
    """The visits up to each fish's last day. Their `detections` are not cut short."""
    last_day = last_days(carriers, reports).reindex(visits["fish"]).to_numpy("datetime64[s]")
    end = last_day + np.timedelta64(86_399, "s")
    cut = visits.assign(last=visits["last"].mask(visits["last"] > end, end))
    return cut[cut["first"] <= cut["last"]]
