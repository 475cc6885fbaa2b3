"""A two-occasion study, and the pike of a New York pond, beside the R package FSA."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.estimators.mark_recapture.estimate import NAME, estimate_mark_recapture
from validation.base import Check

SOURCE = "FSA 0.10"
TWO_OCCASIONS = [
    {"date": "2024-05-06", "mark_given": "LP", "count": 196},
    {"date": "2024-05-13", "mark_seen": "LP", "count": 9},
    {"date": "2024-05-13", "count": 81},
]
PIKE = {"schnabel": ("87.24", "71", "113"), "schumacher": ("84.77", "76", "96")}


def pike(shared: Path) -> list[dict[str, Any]]:
    """One row for each fish. Those not returned are taken to be unmarked fish that died."""
    rows: list[dict[str, Any]] = []
    days = pd.read_csv(shared / "samples/survey/PikeNY.csv")
    for day, caught, again, returned in days[["date", "n", "m", "R"]].to_numpy():
        date = {"date": str(pd.to_datetime(f"{day}-2005", format="%d-%b-%Y").date())}
        rows += [date | {"mark_seen": "yes"}] * again
        rows += [date | {"mark_given": "yes"}] * (returned - again)
        rows += [date | {"fate": "died"}] * (caught - returned)
    return rows


def checks(shared: Path) -> Iterator[Check]:
    (found,) = estimate_mark_recapture(TWO_OCCASIONS).estimates
    yield Check(NAME, "Chapman: 196 marked, 90 caught, 9 again", SOURCE, "1,791.7", found.value)
    yield Check(NAME, "its standard error", SOURCE, "496.8", found.se or 0)
    for estimator, printed in PIKE.items():
        (found,) = estimate_mark_recapture(pike(shared), estimator=estimator).estimates
        parts = {"": found.value, ", lower limit": found.lower, ", upper limit": found.upper}
        for (part, computed), published in zip(parts.items(), printed, strict=True):
            yield Check(
                NAME, f"PikeNY, {estimator.title()}{part}", SOURCE, published, computed or 0
            )
