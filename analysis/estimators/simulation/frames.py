"""A simulated study as the frames that the datasets give the estimators."""

import numpy as np
import pandas as pd

from analysis.estimators.movement.histories import monthly_histories
from analysis.estimators.simulation.study import Study
from analysis.estimators.tag_retention.losses import DAYS_PER_MONTH


def fish(study: Study, *, transmitters: bool = True) -> pd.DataFrame:
    """As `tagged_fish` describes. Without `transmitters`, it leaves out the fish of `histories`."""
    lives = study.lives
    frame = pd.DataFrame(
        {
            "released": study.released,
            "returned": study.returned,
            "returned_latest": study.returned,
            "scanned": study.scanned,
            "fate": study.fate,
            "sector": study.sector,
            "scan_sector": study.scan_sector,
            "external": lives.tags > 0,
            "high_reward": lives.high_reward,
            "double_tagged": lives.tags == 2,
            "pit": lives.pit,
            "tags_returned": study.tags_returned.sum(axis=1),
            "count": 1,
        }
    )
    return frame if transmitters else frame[~study.with_transmitter].reset_index(drop=True)


def effort(study: Study) -> pd.DataFrame:
    """`sector`, `month`, and the fish `scanned` and `harvested`."""
    month, sector = np.nonzero(study.landed)
    return pd.DataFrame(
        {
            "sector": np.array(study.design.sectors)[sector],
            "month": study.design.months[month].astype("datetime64[s]"),
            "scanned": study.landed_and_scanned[month, sector].astype(float),
            "harvested": study.landed[month, sector].astype(float),
        }
    )


def checks(study: Study) -> pd.DataFrame:
    """`mark`, `months` and `kept`, for each tag on a recapture that its other mark vouches for."""
    lives, tags_on = study.lives, study.tags_at_recapture
    seen = ~np.isnat(study.recaptured) & lives.pit
    months = (study.recaptured - study.released).astype(float) / DAYS_PER_MONTH
    marks = [
        ("external", seen & lives.pit_kept & (lives.tags > 0), tags_on[:, 0]),
        ("external", seen & lives.pit_kept & (lives.tags > 1), tags_on[:, 1]),
        ("pit", seen & tags_on.any(axis=1), lives.pit_kept),
    ]
    parts = [
        pd.DataFrame({"months": months[checked], "kept": kept[checked], "mark": mark})
        for mark, checked, kept in marks
    ]
    return pd.concat(parts, ignore_index=True)


def trials(study: Study) -> pd.DataFrame:
    return study.trials


def ages(study: Study) -> pd.DataFrame:
    return study.ages


def temperatures(study: Study) -> pd.DataFrame:
    months = study.design.months.astype("datetime64[s]")
    return pd.DataFrame(
        {"month": months, "water_temp_c": study.design.by_month(study.truth.water_temp_c)}
    )


def histories(study: Study) -> pd.DataFrame:
    """As `movement.histories` describes, with every death that was found confirmed."""
    design, chosen = study.design, study.with_transmitter
    carriers = pd.DataFrame(
        {
            "fish": np.arange(chosen.sum()),
            "released": study.released[chosen],
            "high_reward": study.lives.high_reward[chosen],
            "followed_until": (study.released + study.lives.battery_days - 1)[chosen],
            "died": study.found_dead[chosen],
        }
    )
    reports = pd.DataFrame(
        {
            "fish": carriers["fish"],
            "date": study.returned[chosen],
            "fate": study.fate[chosen],
            "sector": study.sector[chosen],
        }
    ).dropna(subset="date")
    heard, month = np.nonzero(study.heard)
    heard_months = pd.DataFrame({"fish": heard, "month": design.months[month].astype("M8[s]")})
    return monthly_histories(carriers, reports, heard_months, design.months[-1]).frame
