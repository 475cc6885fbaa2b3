"""Holding trials of tagged and of hooked fish."""

from collections.abc import Sequence

import pandas as pd

from analysis.datasets.base import frame_of
from analysis.datasets.left_out import LeftOut
from fieldlog.core.models import Program, Species
from fieldlog.stock.models import HoldingTrial


def holding_trials(
    program: Program, species: Species, years: Sequence[int] | None, left_out: LeftOut
) -> pd.DataFrame:
    """A row for each trial: its `type`, fish `held`, how many `died`, and the conditions."""
    trials = frame_of(
        HoldingTrial.objects.live(program).filter(species=species).order_by("name_key"),
        trial="name",
        type="type",
        year="date__year",
        held="held",
        died="died",
        days_held="days_held",
        water_temp_c="water_temp_c",
    ).astype({"held": int, "died": int, "year": float, "days_held": float, "water_temp_c": float})
    if years:
        other = ~trials["year"].isin(years)
        trials = left_out.drop(trials, other, "holding trials not begun in those years")
    return trials.drop(columns="year")
