"""Models weighed by QAIC, and their rates averaged."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import logit, ndtr

from analysis.estimators.survival.cjs import Fit, Rates

_MOST_WEIGHT_UNKNOWN = 0.1  # on models that cannot tell a rate, if it is still to be given
_PENALTY_FOR_LIMITS = 1


def compare(fits: Sequence[Fit], c_hat: float) -> pd.DataFrame:
    names = ("survival_by", "capture_by", "parameters", "minus_2_log_l")
    models = pd.DataFrame([{name: getattr(each, name) for name in names} for each in fits])
    qaic = models["minus_2_log_l"] / c_hat + 2 * models["parameters"]
    support = np.exp((qaic.min() - qaic) / 2)
    return models.assign(qaic=qaic, delta_qaic=qaic - qaic.min(), weight=support / support.sum())


def average(
    rates: Sequence[Rates], models: pd.DataFrame, c_hat: float, confidence: float
) -> pd.DataFrame:
    """A row for each interval. A limit is where the models' weighted tail areas reach its own."""
    each = {name: np.array([getattr(one, name) for one in rates]) for name in vars(rates[0])}
    shares = models[["weight"]].to_numpy() * each["is_known"]
    is_known = shares.sum(axis=0) > 1 - _MOST_WEIGHT_UNKNOWN
    shares = shares / shares.sum(axis=0).clip(1e-300)
    value = (shares * each["value"]).sum(axis=0)
    variance = (shares * (c_hat * each["variance"] + (each["value"] - value) ** 2)).sum(axis=0)

    score = models["minus_2_log_l"] / c_hat + _PENALTY_FOR_LIMITS * models["parameters"]
    support = np.exp((score.min() - score.to_numpy()) / 2)[:, None]
    support /= support.sum()

    def limit(tail: float) -> np.ndarray:
        low, high = np.zeros(len(value)), np.ones(len(value))
        for _ in range(40):
            middle = (low + high) / 2
            errors = (logit(middle ** each["power"]) - each["centre"]) / each["spread"]
            is_under = (support * ndtr(errors / np.sqrt(c_hat))).sum(axis=0) < tail
            low, high = np.where(is_under, middle, low), np.where(is_under, high, middle)
        return low

    return pd.DataFrame(
        {
            "value": value,
            "se": np.sqrt(variance),
            "lower": np.minimum(limit((1 - confidence) / 2), value),
            "upper": np.maximum(limit((1 + confidence) / 2), value),
            "is_known": is_known,
            "at_bound": is_known & ((shares * each["at_bound"]).sum(axis=0) > 0.5),
        }
    )
