"""One fish's places against time, thinned for a figure, with the events to mark on it."""

import numpy as np
import pandas as pd

from analysis.estimators.shared.results import Row


def track(visits: pd.DataFrame, most_visits: int) -> list[Row]:
    """Of too many visits, each slice of time keeps its highest, its lowest and its latest."""
    visits = visits.sort_values(["first", "site", "river_km"], ignore_index=True)
    if len(visits) > most_visits:
        slices = pd.cut(visits["first"].astype(np.int64), (most_visits - 1) // 3, labels=False)
        by_km = visits["river_km"].dropna().groupby(slices)
        latest = visits["last"].groupby(slices).idxmax()
        visits = visits.loc[sorted({0, *by_km.idxmin(), *by_km.idxmax(), *latest})]
    return [
        {
            "first": f"{visit['first']:%Y-%m-%d %H:%M}",
            "last": f"{visit['last']:%Y-%m-%d %H:%M}",
            "site": visit["site"],
            "river_km": None if pd.isna(visit["river_km"]) else visit["river_km"],
        }
        for visit in visits.to_dict("records")
    ]


def events(carrier: Row, reports: pd.DataFrame, still_since: object = None) -> list[Row]:
    """`date` and `event`: tagged, each capture's fate, died, censored, or stopped (proposed)."""
    dated = [
        (carrier["released"], "tagged"),
        *zip(reports["date"], reports["fate"], strict=True),
        (carrier["died"], "died"),
        (carrier["censored"], "censored"),
        (still_since, "stopped"),
    ]
    found = {(f"{date:%Y-%m-%d}", event) for date, event in dated if not pd.isna(date)}
    return [{"date": date, "event": event} for date, event in sorted(found)]
