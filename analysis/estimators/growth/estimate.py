"""Length at age and weight at length, for all fish and for each sex."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from analysis.estimators.growth import curves
from analysis.estimators.growth.curves import Fit
from analysis.estimators.shared.birthdays import part_of_year
from analysis.estimators.shared.fish_rows import measured_fish
from analysis.estimators.shared.inputs import AMOUNT, DAY, KEY, Rows
from analysis.estimators.shared.length_sums import SEXED, sum_lengths, summed, with_blanks
from analysis.estimators.shared.public import public
from analysis.estimators.shared.results import Estimate, NotEstimableError, Result, Row

NAME = "growth"
UNITS = {"linf": "mm", "k": "per year", "t0": "years"}
LOG_SUMS = ["count", "x", "y", "xx", "xy", "yy"]
LENGTH_SUMS = ["count", "length_sum", "length_squares"]
BINS_PER_DECADE = 40  # of length, for the weight–length figure
FAR_BEYOND = 1.5
LOOSE_CV = 0.5


def sum_lengths_at_age(fish: pd.DataFrame) -> pd.DataFrame:
    """`fish` has `length_mm` and `age`, which may be fractional. It may have `count` and `sex`."""
    fish = with_blanks(fish).dropna(subset="age")
    return sum_lengths(
        fish.assign(measured=fish["length_mm"].notna()), ["sex", "length_type", "age", "measured"]
    )


def sum_weights(fish: pd.DataFrame) -> pd.DataFrame:
    """Single fish only, as the weight of a batch is that of all its fish."""
    fish = with_blanks(fish)
    fish = fish[(fish["count"] == 1) & (fish["length_mm"] > 0) & (fish["weight_g"] > 0)]
    x, y = np.log10(fish["length_mm"]), np.log10(fish["weight_g"])
    logs = fish.assign(x=x, y=y, xx=x * x, xy=x * y, yy=y * y, bin=np.floor(x * BINS_PER_DECADE))
    return summed(logs, ["sex", "length_type", "bin"], LOG_SUMS)


def fit_growth(
    at_age: pd.DataFrame, weights: pd.DataFrame, *, by_sex: bool = True, confidence: float = 0.95
) -> Result:
    """From `sum_lengths_at_age` and `sum_weights`. Each curve stands or falls alone."""
    present = set(at_age["sex"].unique()) | set(weights["sex"].unique())
    estimates: list[Estimate] = []
    oldest: list[Estimate] = []
    tables: dict[str, list[Row]] = defaultdict(list)
    warnings = []
    for sex in [None, *(sex for sex in SEXED if by_sex and sex in present)]:
        group, whose = ({"sex": sex}, f" for {sex}s") if sex else ({}, "")
        aged, weighed = (rows[rows["sex"] == sex] if sex else rows for rows in (at_age, weights))
        if not aged.empty:
            age, n = int(aged["age"].max()), int(aged["count"].sum())
            oldest.append(Estimate("oldest_age", age, group, n=n, unit="years"))
            tables["ages"].append({"sex": sex, "fish": n, "oldest_age": age})
        lengths = summed(aged[aged["measured"].astype(bool)], ["age"], LENGTH_SUMS)
        weighed = summed(weighed, ["bin"], LOG_SUMS)
        tables["length_at_age"] += _length_rows(sex, lengths)
        tables["weight_at_length"] += _weight_rows(sex, weighed)

        for title, rows, fitting in (
            ("growth curve", lengths, _fit_lengths),
            ("weight–length line", weighed, _fit_weights),
        ):
            try:
                fit = fitting(rows)
            except NotEstimableError as reason:
                if not sex or not rows.empty:
                    warnings.append(f"There is no {title}{whose}: {reason}")
                continue
            estimates += _estimates(fit, group, confidence)
            tables["fits"].append(
                {"sex": sex, "fit": title, "fish": fit.n, "residual_sd": fit.residual_sd}
            )
            tables["covariance"] += _covariance_rows(sex, fit)
            if fitting is _fit_lengths and _is_loose(fit, lengths):
                warnings.append(loose_curve_warning(sex))
    filled = {name: rows for name, rows in tables.items() if rows}
    return Result(NAME, [*estimates, *oldest] if estimates else [], filled, warnings)


def loose_curve_warning(sex: str | None) -> str:
    return (
        f"The growth curve{f' for {sex}s' if sex else ''} is poorly determined. It describes the "
        "ages that were sampled; do not rely on L∞ or K alone, or carry it to older fish."
    )


def _fit_lengths(lengths: pd.DataFrame) -> Fit:
    means = lengths["length_sum"] / lengths["count"]
    scatter = max(float((lengths["length_squares"] - means * lengths["length_sum"]).sum()), 0)
    return curves.fit_von_bertalanffy(lengths["age"], means, lengths["count"], scatter)


def _fit_weights(weighed: pd.DataFrame) -> Fit:
    return curves.fit_weight_on_length(*(float(weighed[name].sum()) for name in LOG_SUMS))


def _is_loose(fit: Fit, lengths: pd.DataFrame) -> bool:
    linf, k, _ = fit.values
    longest = (lengths["length_sum"] / lengths["count"]).max()
    return bool(linf > FAR_BEYOND * longest or math.sqrt(fit.covariance[1, 1]) > LOOSE_CV * k)


def _estimates(fit: Fit, group: Row, confidence: float) -> Iterator[Estimate]:
    t = float(stdtrit(fit.freedom, (1 + confidence) / 2))
    for name, value, variance in zip(fit.names, fit.values, fit.covariance.diagonal(), strict=True):
        se = math.sqrt(variance)
        lower = value - t * se
        lower = max(lower, 0) if name in ("linf", "k") else lower
        yield Estimate(name, value, group, se, lower, value + t * se, fit.n, UNITS.get(name, ""))


def _covariance_rows(sex: str | None, fit: Fit) -> Iterator[Row]:
    for i, j in combinations_with_replacement(range(len(fit.names)), 2):
        pair = {"first": fit.names[i], "second": fit.names[j]}
        yield {"sex": sex, **pair, "covariance": float(fit.covariance[i, j])}


def _length_rows(sex: str | None, lengths: pd.DataFrame) -> Iterator[Row]:
    whole = lengths.assign(age=lengths["age"] // 1, age_sum=lengths["age"] * lengths["count"])
    for age, n, total, squares, ages in (
        summed(whole, ["age"], [*LENGTH_SUMS, "age_sum"]).to_numpy().tolist()
    ):
        yield {
            "sex": sex,
            "age": int(age),
            "fish": int(n),
            "mean_age": ages / n,
            "mean_length_mm": total / n,
            "sd_mm": math.sqrt(max(squares - total**2 / n, 0) / (n - 1)) if n > 1 else None,
        }


def _weight_rows(sex: str | None, weighed: pd.DataFrame) -> Iterator[Row]:
    """Geometric means."""
    for n, x, y in weighed[["count", "x", "y"]].to_numpy().tolist():
        yield {"sex": sex, "fish": int(n), "length_mm": 10 ** (x / n), "weight_g": 10 ** (y / n)}


@public
def estimate_growth(
    fish: Rows, *, birth_date: str | None = None, by_sex: bool = True, confidence: float = 0.95
) -> Result:
    """The von Bertalanffy curve and the weight–length line, for all fish and for each sex.

    >>> fish = {"length_mm": [100, 200, 300, 400, 500], "weight_g": [10, 80, 270, 640, 1250]}
    >>> round(estimate_growth(fish).named("lw_b")[0].value, 3)
    3.0

    `fish` has `length_mm`, with `age`, `weight_g` or both. It may have `count`, `sex` and
    `length_type`. With a `birth_date` like 02-01 it needs `date`, and ages become fractional.
    """
    rows = measured_fish(fish, age=AMOUNT.optional(), date=DAY if birth_date else KEY.optional())
    if rows[["age", "weight_g"]].isna().to_numpy().all():
        raise NotEstimableError("`fish` has no age and no weight_g.")
    if birth_date:
        rows["age"] += part_of_year(rows["date"], rows["date"], birth_date)
    return fit_growth(
        sum_lengths_at_age(rows), sum_weights(rows), by_sex=by_sex, confidence=confidence
    )
