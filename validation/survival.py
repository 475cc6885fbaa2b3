"""Cormack–Jolly–Seber and Jolly–Seber on FSA's cutthroat trout."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from analysis.estimators import estimate_survival
from validation.base import Check

RECOMPUTED, FSA = "Recomputed from FSA's CutthroatAL", "FSA 0.10"
DEVIANCES = {
    ("constant", "constant"): "2537.456",
    ("time", "constant"): "2478.619",
    ("constant", "time"): "2467.928",
    ("time", "time"): "2447.015",
}
CONSTANTS = {"survival": ("0.3224", "0.0143"), "capture_probability": ("0.6557", "0.0342")}
SURVIVAL = ("0.412", "0.350", "0.374", "0.218", "0.437", "0.455", "0.276")
ABUNDANCE = ("561.1", "394.2", "672.2", "301.0", "436.1", "553.7", "255.3")


def cutthroat(shared: Path) -> pd.DataFrame:
    """A row for each capture. The file has only years, so the day is made up."""
    wide = pd.read_csv(shared / "samples" / "survey" / "CutthroatAL.csv")
    rows = wide.melt("id").query("value == 1")
    return pd.DataFrame({"tag": rows["id"], "date": rows["variable"].str[1:] + "-07-01"})


def checks(shared: Path) -> Iterator[Check]:
    fish = cutthroat(shared)
    for row in estimate_survival(fish).tables["models"]:
        model = row["survival_by"], row["capture_by"]
        what = "−2 ln L, survival {}, capture {}".format(*model).replace("time", "by time")
        yield Check("survival", what, RECOMPUTED, DEVIANCES[model], row["minus_2_log_l"])
    constant = estimate_survival(fish, survival_by="constant", capture_by="constant")
    for quantity, (value, se) in CONSTANTS.items():
        found, what = constant.named(quantity)[0], f"constant {quantity.replace('_', ' ')}"
        yield Check("survival", what, RECOMPUTED, value, found.value)
        yield Check("survival", f"SE of {what}", RECOMPUTED, se, found.se or 0)
    by_time = estimate_survival(fish, survival_by="time", capture_by="time")
    for quantity, source, values in (
        ("survival", RECOMPUTED, SURVIVAL),
        ("abundance", FSA, ABUNDANCE),
    ):
        for found, value in zip(by_time.named(quantity), values, strict=True):
            yield Check("survival", f"{found.group['year']} {quantity}", source, value, found.value)
