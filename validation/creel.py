"""The Neuse River creel survey's totals. Its interviews are not published."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from analysis.estimators.creel.estimate import NAME, creel_totals
from validation.base import Check

SOURCE = "Rachels and Ricks 2015"
# Table 8: zone, month, hours, harvest and discards. Its other months had no anglers.
TABLE_8 = [
    ("Lower", "2013-10", 7309, 538, 712),
    ("Lower", "2013-11", 2442, 181, 614),
    ("Lower", "2013-12", 5733, 190, 501),
    ("Lower", "2014-01", 2605, 64, 109),
    ("Lower", "2014-02", 3119, 42, 230),
    ("Lower", "2014-03", 7298, 492, 3157),
    ("Lower", "2014-04", 9907, 309, 583),
    ("Middle", "2014-03", 468, 0, 37),
    ("Upper", "2014-03", 28, 0, 0),
    ("Upper", "2014-04", 809, 130, 0),
]
PRINTED = {
    "effort": ("hours of effort", "39,717"),
    "harvest": ("harvest", "1,946"),
    "discards": ("discards", "5,942"),
    "catch": ("catch", "7,888"),
    "dead_discards": ("dead discards, at 6.4%", "380"),
    "removals": ("harvest and dead discards", "2,326"),
}


def checks(shared: Path) -> Iterator[Check]:
    """Each row enters as a stratum seen whole, so this checks the sums and not the expansion."""
    rows = pd.DataFrame(TABLE_8, columns=["zone", "month", "hours", "kept", "released"])
    rows = rows.assign(year=2014, day_type="weekday", date=rows["month"], site=rows["zone"])
    result = creel_totals(
        rows.assign(probability=1.0, missed=0),
        rows.assign(anglers=1, directed=True),
        rows.assign(days=1, sector=""),
        release_mortality=0.064,
    )
    for quantity, (what, printed) in PRINTED.items():
        computed = result.named(quantity)[0].value
        yield Check(NAME, f"2013–14 {what}, from Table 8's months", SOURCE, printed, computed)
