"""A notebook's rows of measured fish, as the estimators of size, age and growth take them."""

import pandas as pd

from analysis.estimators.shared.inputs import AMOUNT, COUNT, SEX, TEXT, Column, Rows, table
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.wording import listed


def measured_fish(rows: Rows, **more: Column) -> pd.DataFrame:
    fish = table(
        rows,
        "fish",
        length_mm=AMOUNT.or_blank(),
        length_type=TEXT.optional(""),
        weight_g=AMOUNT.optional(),
        sex=SEX,
        count=COUNT,
        **more,
    )
    types = sorted(set(fish["length_type"][fish["length_mm"].notna()]) - {""})
    if len(types) > 1:
        raise NotEstimableError(f"`fish` mixes {listed(types)} lengths. Give those of one type.")
    return fish.assign(length_type="".join(types))
