"""The tagging analyses against the flounder thesis, and against fishmethods on Jiang's data."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.estimators.reporting_rate.high_reward import RewardCohort, high_reward_rate
from analysis.estimators.shared.tagged_fish import from_matrix
from analysis.estimators.tag_mortality.model import tag_mortality
from analysis.estimators.tag_retention.losses import (
    constant_retention,
    double_tag_retention,
    tagging_survival,
)
from validation.base import Check

SMITH, RECOMPUTED = "Smith 2007", "Recomputed from Smith 2007, Table 2"
FISHMETHODS = "fishmethods 1.13, irm_cr"
FLOUNDER: dict[str, Any] = {"reporting_rate": 0.962, "retention": 0.974, "tagging_survival": 0.85}
# M: F for August to November 2005, for May to November 2006, and the thesis's for all of 2006.
FLOUNDER_F = {
    0.2: ("0.5289", "1.5335", "1.55"),
    0.404: ("0.5402", "1.5840", "1.60"),
    0.58: ("0.5500", "1.6293", "1.65"),
}
JANUARY_TO_APRIL_2006 = 0.018  # the thesis's prediction from landings, which it does not print
JIANG: dict[str, Any] = {
    "step": "year",
    "reporting_rate": 0.43,
    "retention": 1,
    "tagging_survival": 1,
    "hooking_mortality": 0.09,
    "m_breaks": [2000],
    "first_period": "full",
}
STOPPED_SHORT = (
    "Its optimiser stopped just short of the peak: its estimates have a log-likelihood 0.005 "
    "lower. M and F are each within 0.002, and their sum within 0.003."
)


def checks(shared: Path) -> Iterator[Check]:
    yield from _evidence()
    yield from _flounder(shared)
    yield from _jiang(shared)


def jiang_fish(matrix: pd.DataFrame) -> pd.DataFrame:
    """Pooled fish from a yearly matrix with both fates. Every date is 1 July."""
    rows: list[tuple[str, str | None, str, int]] = []
    for year, cells in matrix.groupby("release_year"):
        for fate, column in (("harvested", "harvested"), ("released", "released_alive")):
            caught = zip(cells["return_year"], cells[column], strict=True)
            rows += [(f"{year}-07-01", f"{then}-07-01", fate, count) for then, count in caught]
        returned = cells["harvested"].sum() + cells["released_alive"].sum()
        rows.append((f"{year}-07-01", None, "", cells["released"].iloc[0] - returned))
    fish = pd.DataFrame(rows, columns=["released", "returned", "fate", "count"])
    return fish.astype(dict.fromkeys(("released", "returned"), "datetime64[s]"))


def _evidence() -> Iterator[Check]:
    rate = high_reward_rate([RewardCohort("all", 1583, 601, 385, 152)])
    what = "λ from 601 of 1,583 and 152 of 385"
    yield Check("reporting-rate", what, f"{SMITH}, Table 4", "0.962", rate.value)
    yield Check("reporting-rate", "its standard error", "The delta method", "0.068", rate.se)
    why = "The counts beside it give 0.962, as does Table 4."
    yield Check("reporting-rate", what, f"{SMITH}, text", "0.985", rate.value, disagreement=why)

    double, what = double_tag_retention(151, 4), "Φ from 151 with both tags and 4 with one"
    kept, why = double.retention.value, "It prints n₂/(n₁ + n₂), not the result of its equation 2."
    yield Check("tag-retention", what, f"{SMITH}, equation 2", "0.9869", kept)
    yield Check("tag-retention", what, f"{SMITH}, text", "0.974", kept, disagreement=why)
    yield Check("tag-retention", "fish that lost both", SMITH, "0.026", double.lost_both)
    yield Check("tag-retention", "s from 17 of 20", SMITH, "0.85", tagging_survival(17, 20).value)
    pit = constant_retention(71, 74).value
    yield Check("tag-retention", "PIT retention from 71 of 74", "Arithmetic", "0.9595", pit)


def _flounder(shared: Path) -> Iterator[Check]:
    fish = from_matrix(pd.read_csv(shared / "reference/flounder-recoveries.csv"))
    for m, (autumn, season, whole_year) in FLOUNDER_F.items():
        found = tag_mortality(
            fish, start="2005-08", same_year_only=True, first_period="full", m=m, **FLOUNDER
        )
        first, second = found.get("F", 2005).value, found.get("F", 2006).value
        yield Check("tag-mortality", f"Flounder F, Aug–Nov 2005, M {m}", RECOMPUTED, autumn, first)
        yield Check("tag-mortality", f"Flounder F, May–Nov 2006, M {m}", RECOMPUTED, season, second)
        what = f"The same plus {JANUARY_TO_APRIL_2006} for Jan–Apr"
        total = second + JANUARY_TO_APRIL_2006
        yield Check("tag-mortality", f"{what}, M {m}", f"{SMITH}, Table 3", whole_year, total)
    full, half = (
        tag_mortality(fish, start="2006-05", m=0.404, first_period=share, **FLOUNDER)
        for share in ("full", 0.5)
    )
    what, gain = "with half of the first month", half.log_likelihood - full.log_likelihood
    f = half.get("F", 2006).value
    yield Check("tag-mortality", f"Flounder F in 2006, {what}", RECOMPUTED, "2.1777", f)
    yield Check("tag-mortality", f"Gain in log-likelihood {what}", RECOMPUTED, "23.3", gain)


def _jiang(shared: Path) -> Iterator[Check]:
    fish = jiang_fish(pd.read_csv(shared / "samples/survey/jiang-recoveries.csv"))
    found = tag_mortality(fish, **JIANG)
    fates = {(part.year, part.part): part for part in found.fates}
    what = "Jiang's striped bass, log-likelihood"
    yield Check("tag-mortality", what, FISHMETHODS, "−12044.6", found.log_likelihood)
    for row in pd.read_csv(shared / "reference/jiang-expected.csv").to_dict("records"):
        year = int(row["year"])
        harvest = fates[year, "harvest"]
        computed = {
            "F": ("harvest F", harvest.rate),
            "F_se": ("its standard error", harvest.se or 0.0),
            "F_release": ("F′", fates[year, "released alive"].rate),
            "Z": ("Z", found.get("Z", year).value),
        }
        if year in (1991, 2000):
            computed["M"] = ("M from then on", found.get("M", year).value)
        for column, (name, value) in computed.items():
            what = f"Jiang, {year}: {name}"
            why = STOPPED_SHORT if column == "Z" and year >= JIANG["m_breaks"][0] else ""
            yield Check("tag-mortality", what, FISHMETHODS, f"{row[column]:.4f}", value, 0.002, why)
