"""Which samples are surveys, and each one's effort in its gear's own unit."""

import numpy as np
import pandas as pd

NOT_SURVEYS = {"broodstock": "broodstock samples", "tagging": "tagging-only samples"}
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


def with_effort(samples: pd.DataFrame, time_unit: str) -> pd.DataFrame:
    """`effort` and its `unit`, in place of `effort_s` and `purpose`."""
    seconds, timed_unit = TIME_UNITS[time_unit]
    # A net needs no time, but one that fished for 0 s was not fished.
    sets = samples["effort_s"] != 0
    return samples.drop(columns=["purpose", "effort_s"]).assign(
        effort=np.where(samples["gear"].isin(UNTIMED_UNITS), sets, samples["effort_s"] / seconds),
        unit=samples["gear"].map({**dict.fromkeys(TIMED_GEARS, timed_unit), **UNTIMED_UNITS}),
    )
