"""CPUE of some ages, where not every fish's age can be told."""

import numpy as np
import pandas as pd

from analysis.estimators.cpue.grouping import label
from analysis.estimators.shared.results import Exclusion

UNDERSTATED = "are left out, so CPUE is understated."
UNTOLD = "fish with no age that no key covers"


def share_of_ages(ages: np.ndarray, min_age: int | None, max_age: int | None) -> np.ndarray:
    """1 within the range, 0 outside it, and NaN for no age."""
    within = (ages >= (min_age or 0)) & (ages < (np.inf if max_age is None else max_age + 1))
    return np.where(np.isnan(ages), np.nan, within)


def of_chosen_ages(
    samples: pd.DataFrame, keys: list[str]
) -> tuple[pd.DataFrame, list[Exclusion], list[str]]:
    """With `of_ages` as the `catch`, less the groups whose `age_untold` fish hide the answer."""
    sums = samples.groupby(keys)[["catch", "of_ages", "age_untold"]].transform("sum")
    has_untold = sums["age_untold"] > 0
    unknown = has_untold & ((sums["of_ages"] == 0) | (2 * sums["age_untold"] > sums["catch"]))
    cases = {
        "Too few fish have an age or a key, so CPUE at these ages is unknown.": unknown,
        f"{UNTOLD.capitalize()} {UNDERSTATED}": has_untold & ~unknown,
    }
    warnings = [
        f"{', '.join(map(label, names))}: {text}"
        for text, which in cases.items()
        if (names := samples[which][keys].drop_duplicates().to_dict("records"))
    ]
    kept = samples[~unknown]
    caught, chosen, untold = kept[["catch", "of_ages", "age_untold"]].sum()
    excluded = [
        Exclusion("samples in a year when too few fish had an age or a key", int(unknown.sum())),
        Exclusion("fish outside the age range", round(caught - chosen - untold)),
        Exclusion(UNTOLD, round(untold)),
    ]
    return kept.assign(catch=kept["of_ages"]), excluded, warnings
