"""Commercial catch per 1,000 yards of net, on the trips that were aimed at the species."""

import pandas as pd

from analysis.estimators.shared.catch_rates import pooled_rate
from analysis.estimators.shared.results import Estimate, Exclusion, Result, Row

QUANTITY = "catch_per_1000_yards"
UNIT = "lb/1,000 yd"
# The shad plan's two assumptions.
DIRECTED_OVER_LB = 100
YARDS_PER_TRIP = 1000


def catch_per_1000_yards(
    trips: pd.DataFrame,
    *,
    over_lb: float = DIRECTED_OVER_LB,
    yards_per_trip: float = YARDS_PER_TRIP,
    confidence: float = 0.95,
) -> Result:
    """By year, from rows of `year`, `lb`, their number of `trips`, and `yards` or a blank."""
    is_directed = (trips["lb"] / trips["trips"]).round(3) > over_lb
    directed = trips[is_directed].sort_values(["year", "lb", "trips", "yards"])
    estimates = []
    table: list[Row] = []
    for year in sorted({int(year) for year in directed["year"]}):
        rows = directed[directed["year"] == year]
        yards = rows["yards"].fillna(rows["trips"] * yards_per_trip)
        rate, count = pooled_rate(rows["lb"], yards / 1000, confidence), int(rows["trips"].sum())
        numbers = (rate.se, rate.lower, rate.upper, count, UNIT)
        estimates.append(Estimate(QUANTITY, rate.value, {"year": year}, *numbers))
        table.append(
            {
                "year": year,
                "directed_trips": count,
                "landed_lb": float(rows["lb"].sum()),
                "yards": float(yards.sum()),
                "trips_with_assumed_yards": int(rows["trips"][rows["yards"].isna()].sum()),
                QUANTITY: rate.value,
            }
        )
    warnings = []
    if (trips["trips"] > 1).any():
        warnings.append(
            "A landing of several trips counts as directed, or not, by its mean trip. "
            "For catch per 1,000 yards, enter each trip with its ticket."
        )
    small = int(trips["trips"][~is_directed].sum())
    return Result(
        QUANTITY,
        estimates,
        {"directed_trips": table} if table else {},
        warnings,
        [Exclusion(f"trips of {over_lb:g} lb or less, from catch per 1,000 yards", small)],
    )
