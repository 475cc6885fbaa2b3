"""What a reader of a fit should know about its data and its bounds."""

import datetime as dt

import numpy as np
import pandas as pd

from analysis.estimators.shared.periods import Periods
from analysis.estimators.tag_mortality.cells import Flags
from analysis.estimators.tag_mortality.fitting import Fit
from analysis.estimators.tag_mortality.histories import Histories
from analysis.estimators.tag_mortality.likelihood import AVAILABILITY
from analysis.estimators.tag_mortality.residuals import Dispersion

OVERDISPERSED = 0.01  # the P of χ² below which it is pointed out


def about_bounds(fit: Fit) -> list[str]:
    warnings, names, places = [], fit.model.reporting.names, fit.likelihood.reporting
    for name, value, held in zip(names, fit.parameters[places], fit.at_bound[places], strict=True):
        rate = "The reporting rate" + (f" for {name}" if len(names) > 1 else "")
        if held and value > 0.5:
            warnings.append(
                f"{rate} is at its bound of 1: standard tags came back at least as often as "
                "high-reward tags."
            )
        elif held:
            warnings.append(
                f"{rate} is at its lower bound, so F rests on the high-reward tags alone."
            )
    if fit.at_bound[AVAILABILITY]:
        warnings.append(
            f"The first-period F is at its bound of {fit.parameters[AVAILABILITY]:g} times the F "
            "of fish that have mixed."
        )
    return warnings


def about_returns(histories: Histories, hooking_mortality: float) -> list[str]:
    def count(rows: Flags) -> int:
        return int(histories.count[rows & histories.reported].sum())

    warnings = []
    alive = count(histories.released_alive)
    if alive:
        deaths = (
            f"F includes the {100 * hooking_mortality:.3g}% of such fish that die. The table of "
            "fates has the harvest alone, and the rate of release (F′)."
            if hooking_mortality
            else "F is harvest only: it has no deaths after release."
        )
        warnings.append(
            f"Fish first reported as released alive ({alive}) leave the study at that capture. "
            + deaths
        )
    if unknown := count(~histories.harvested & ~histories.released_alive):
        treatment = (
            "are split between harvest and release like the returns of known fate"
            if alive
            else "count as harvested, since no fish was reported as released alive"
        )
        warnings.append(f"Returns of unknown fate ({unknown}) {treatment}.")
    unplaced = count((histories.sector == 0) & ~histories.released_alive)
    if unplaced and count((histories.sector > 0) & ~histories.released_alive):
        warnings.append(
            f"Returns of unknown sector ({unplaced}) are shared among the sectors like the others."
        )
    if vague := count(histories.last > histories.first):
        warnings.append(
            f"Returns not dated to one period ({vague}) are shared among the periods they could "
            "be in. They say little about F in any one of them."
        )
    return warnings


def about_dispersion(dispersion: Dispersion | None, widened: bool) -> list[str]:
    if dispersion is None:
        return ["There are too few returns to measure overdispersion, so ĉ is 1."] * widened
    if widened or dispersion.p_value >= OVERDISPERSED:
        return []
    return [
        f"The returns vary more than the model allows (ĉ = {dispersion.c_hat:.2f}), so its "
        "intervals are too narrow. A setting widens them by ĉ."
    ]


def about_calendar(
    fish: pd.DataFrame, periods: Periods, stretched: bool, today: dt.date | None
) -> list[str]:
    warnings = []
    begins, released = periods.edges[0], fish["released"].to_numpy()
    first_release = released[released >= begins].min().item()
    if periods.step == "year" and stretched and first_release.month > begins.item().month:
        warnings.append(
            f"The first tags went out in {first_release:%B %Y}. F for that year assumes the same "
            "rate of fishing in the months before."
        )
    if today and periods.edges[-1] > np.datetime64(today):
        warnings.append(
            f"{periods.labels[-1]} is not over, and recent captures may not be reported yet. "
            "Its F is the total so far."
        )
    return warnings
