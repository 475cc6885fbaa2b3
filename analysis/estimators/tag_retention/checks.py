"""The assumptions behind the curve of external tag loss."""

import numpy as np
import pandas as pd
from scipy.special import chdtri

from analysis.estimators.shared.checks import fails, holds, unchecked
from analysis.estimators.shared.inputs import Inputs
from analysis.estimators.shared.results import Check
from analysis.estimators.shared.tag_checks import both_tags_read
from analysis.estimators.tag_retention.losses import uneven_loss
from analysis.estimators.tag_retention.sources import external_checks

STEADY = "Tags are lost at a steady rate"
_FEW_LOST, _LEAST_SPAN_MONTHS, _LEVEL = 10, 6, 0.02

LOST_APART = unchecked(
    "A fish's two tags are lost independently",
    "If they tend to be lost together, retention is too high and fishing is underestimated. "
    "Recaptures of fish that also have a PIT tag do not need this.",
)


def about_retention(dataset: Inputs) -> list[Check | None]:
    checks = external_checks(dataset)
    if not checks["kept"].any():
        return []
    doubles = LOST_APART if checks["double"].any() else None
    return [_steady_loss(checks), both_tags_read(dataset.frames["fish"]), doubles]


def _steady_loss(checks: pd.DataFrame) -> Check:
    lost, longest = int((~checks["kept"]).sum()), checks["months"].max()
    if lost < _FEW_LOST or np.ptp(checks["months"]) < _LEAST_SPAN_MONTHS:
        return unchecked(
            STEADY,
            f"The checks, at up to {longest:.0f} months at large, found {lost:,} lost, which "
            "cannot show how loss changes with time. If it quickens, long-term retention and M "
            "are too high.",
        )
    found = uneven_loss(checks["months"], checks["kept"], checks["double"])
    if found.chi_square < chdtri(1, _LEVEL):
        return holds(
            STEADY, f"A steady rate fits the checks, at up to {longest:.0f} months at large."
        )
    kept = ", ".join(f"{found.kept_after(months):.0%}" for months in (6, 12, 24))
    seen = f"After 6, 12 and 24 months, about {kept} are left."
    if found.power > 1:
        return fails(
            STEADY,
            f"Tags fall out faster the longer they are on. {seen} A steady rate overstates the "
            "early loss and understates the late, so F and M are too high. Count returns only in "
            "the year of tagging, and set M and the first year's retention.",
            "Tag loss grows with time",
        )
    return fails(
        STEADY,
        f"Tags are lost mostly early on. {seen} A steady rate overstates the late loss, which "
        "makes M somewhat too low. Set M if it is known.",
    )
