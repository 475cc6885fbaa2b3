"""Which samples are surveys, and each one's effort in the unit of its protocol or gear."""

import numpy as np
import pandas as pd

NOT_SURVEYS = {"broodstock": "broodstock samples", "tagging": "tagging-only samples"}
LATER_PASSES = "passes after the first"
TIME_UNITS = {"hour": (3600, "fish/h"), "minute": (60, "fish/min")}
TIMED_GEARS = ("electrofishing", "hook_and_line")
# One sample is one unit of effort for these gears.
UNTIMED_UNITS = {
    "gill_net": "fish/set",
    "trap_net": "fish/set",
    "seine": "fish/haul",
    "trawl": "fish/haul",
    "other": "fish/sample",
}
SOAKED_GEARS = ("gill_net", "trap_net")
NET_EFFORTS = ("set", "24h")
PER_DAY = "fish/24 h"
UNITS = {
    **{per: unit for per, (_, unit) in TIME_UNITS.items()},
    "set": "fish/sample",
    "24h": PER_DAY,
    "100m": "fish/100 m",
    "100m2": "fish/100 m²",
}
_MEASURES = ["effort_s", "effort_per", "reach_length_m", "reach_width_m"]
# As on the Review page. Half or twice the usual soak is far; a long night is not.
FAR_SOAK_RATIO = 1.75
OVERNIGHT_H = (6, 96)


def with_effort(
    samples: pd.DataFrame, time_unit: str, net_effort: str | None = None
) -> pd.DataFrame:
    """`effort` and its `unit`, in place of `purpose` and what the effort was measured by."""
    given, gear = samples.reindex(columns=_MEASURES), samples["gear"]
    per = given["effort_per"].to_numpy(object, copy=True)
    blank = ~given["effort_per"].isin(UNITS).to_numpy()
    per[blank] = np.where(gear.isin(UNTIMED_UNITS), "set", "hour")[blank]
    per[per == "hour"] = time_unit
    if net_effort:
        per[gear.isin(SOAKED_GEARS).to_numpy()] = net_effort
    seconds, length, width = (given[c].to_numpy(float) for c in _MEASURES if c != "effort_per")
    efforts = {
        **{name: seconds / each for name, (each, _) in TIME_UNITS.items()},
        "24h": seconds / 86_400,
        "100m": length / 100,
        "100m2": length * width / 100,
    }
    effort = np.select([per == name for name in efforts], list(efforts.values()), 1.0)
    unit = pd.Series(per, samples.index).map(UNITS)
    return samples.drop(columns=["purpose", *_MEASURES], errors="ignore").assign(
        # A net needs no time, but one that fished for 0 s was not fished.
        effort=np.where(seconds == 0, 0, effort),
        unit=unit.mask((per == "set") & gear.isin(UNTIMED_UNITS), gear.map(UNTIMED_UNITS)),
    )


def has_odd_soak(samples: pd.DataFrame) -> pd.Series:
    """The sets too far from their protocol's `soak_h` to give a catch per 24 hours.

    With none, the usual soak is that of the overnight sets of one `protocol` in one `waterbody`,
    so that no water bears on another. Sets that are all an hour long vouch for nothing.
    """
    hours = samples["effort_s"] / 3600
    surveys = [samples[column] for column in ("waterbody", "protocol", "gear")]
    overnight = hours.where(hours.between(*OVERNIGHT_H)).groupby(surveys, dropna=False)
    ratio = hours / samples["soak_h"].fillna(overnight.transform("median"))
    is_usual = ratio.between(1 / FAR_SOAK_RATIO, FAR_SOAK_RATIO)
    return samples["gear"].isin(SOAKED_GEARS) & (hours > 0) & ~is_usual
