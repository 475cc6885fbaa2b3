"""Abundance on each occasion, by Jolly and Seber's formulas with Seber's corrections for bias."""

from collections import Counter

import numpy as np
import pandas as pd

from analysis.estimators.shared.intervals import normal_quantile
from analysis.estimators.survival.histories import NEVER, histories_of
from analysis.estimators.survival.occasions import Occasions, day_numbers


def tallies(captures: pd.DataFrame, untagged: pd.DataFrame, occasions: Occasions) -> pd.DataFrame:
    """n, m, R, r and z. A stocked fish is one of the unmarked until the crew first catches it."""
    rows = histories_of(captures[captures["caught"]], occasions, Counter())

    def count(weights: pd.Series, by: str = "occasion") -> np.ndarray:
        return np.bincount(rows[by].clip(lower=0), weights, len(occasions))

    is_seen_again = rows["next"] != NEVER
    marked, again = count(~rows["is_new"]), count(is_seen_again)
    places = occasions.place_of(day_numbers(untagged["date"]))
    others = np.bincount(places[places >= 0], untagged["count"][places >= 0], len(occasions))
    # A fish with no tag can be counted twice in an occasion, as often as those with tags were.
    once = marked.clip(1) / count(rows["times"] * ~rows["is_new"]).clip(1)
    counts = {
        "caught": count(rows["times"] > 0) + np.round(others * once),
        "recaptured": marked,
        "released": count(~rows["lost"]),
        "seen_again": again,
        "missed": np.cumsum(again - marked) - again,
    }
    return pd.DataFrame(counts).astype(int)


def abundance(counts: pd.DataFrame, c_hat: float, confidence: float) -> pd.DataFrame:
    """For occasions with a recapture, and a fish that was caught again later."""
    counts = counts[(counts["recaptured"] > 0) & (counts["seen_again"] > 0)]
    n, m, released, r, z = (counts[name].astype(float) for name in counts)
    marked = m + (released + 1) * z / (r + 1)
    value = np.maximum((n + 1) * marked / (m + 1), n)
    at_large = marked - m + released
    variance = at_large / marked * (1 / r - 1 / released) + (value - marked) / (value * m)
    se = np.sqrt(c_hat * value * (value - n) * variance.clip(lower=0))

    # Manly's limits, whose scale keeps them above the catch. At 95% they are −1.6 and +2.4 errors.
    centre = value * (1 - n / value / 2 + np.sqrt(1 - n / value)) / 2
    of_marks = (at_large + 1) / (marked + 1) * (1 / (r + 1) - 1 / (released + 1))
    spread = np.sqrt(c_hat * (of_marks + 1 / (m + 1) - 1 / (n + 1)))
    spread *= normal_quantile(confidence) / normal_quantile(0.95)
    ends = (np.maximum(centre * np.exp(errors * spread), n / 4) for errors in (-1.6, 2.4))
    lower, upper = ((4 * end + n) ** 2 / (16 * end) for end in ends)
    return pd.DataFrame({"value": value, "se": se.where(se > 0), "lower": lower, "upper": upper})
