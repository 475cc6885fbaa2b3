"""Removal estimates beside FSA's, and a real trout stream's."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.estimators import estimate_removal
from analysis.estimators.removal.depletion import CARLE_STRUB, ZIPPIN, deplete
from analysis.estimators.removal.estimate import NAME
from validation.base import Check

SOURCE = "FSA 0.10"
# N, its SE and p by Carle and Strub; N and its SE by Zippin.
FSA = {
    (77, 50, 37): ("233", "31.358", "0.3313", "238", "33.840"),
    (31, 14, 6, 3): ("55", "1.745", "0.5806", "56", "2.055"),
    (20, 8): ("31", "3.937", "0.6667", "32", "4.732"),
    (12, 0, 0): ("12", "", "1", "12", ""),
    (5, 7, 9): ("52", "68", "", "", ""),
}
STREAM = {"abundance": "90", "density": "4,737", "biomass": "49.24"}


def checks(shared: Path) -> Iterator[Check]:
    for catches, printed in FSA.items():
        first, second = (deplete(np.array([catches]), e, 0.95) for e in (CARLE_STRUB, ZIPPIN))
        computed = {
            "Carle–Strub N": first.abundance,
            "Carle–Strub SE": first.se,
            "Carle–Strub p": first.probability,
            "Zippin N": second.abundance,
            "Zippin SE": second.se,
        }
        label = ", ".join(map(str, catches)) + " (withheld)" * (not first.falls[0])
        for (what, value), published in zip(computed.items(), printed, strict=True):
            if published:
                yield Check(NAME, f"{label}: {what}", SOURCE, published, float(value[0]))

    rows = pd.read_csv(shared / "samples" / "survey" / "stream-passes.csv")
    rows = rows[(rows["SiteCode"] == "Red.LittleBear") & (rows["Date"] == "6/10/2013")]
    samples = {"sample": rows["Pass"], "pass": rows["Pass"], "date": "2013-06-10"}
    samples |= {"reach_length_m": rows["Reach length (m)"], "reach_width_m": rows["Mean width (m)"]}
    catch = {"sample": rows["Pass"], "weight_g": rows["Wt_g"]}
    result = estimate_removal(pd.DataFrame(samples).drop_duplicates(), catch)
    for quantity, published in STREAM.items():
        (found,) = result.named(quantity)
        what = f"Brook Trout at Red.LittleBear in 2013, {found.unit}"
        yield Check(NAME, what, f"{SOURCE} on Team-FRI's data", published, found.value)
