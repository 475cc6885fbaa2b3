"""F for the months in which no tags were at large, from a regression on landings (Smith 2007)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.tag_mortality.cells import Flags, Floats

FEWEST_MONTHS = 6


@dataclass(frozen=True)
class LandingsLine:
    """Least squares of monthly F on landings. A prediction is a weighted sum of the fitted F."""

    landings: Mapping[str, float]  # by YYYY-MM
    to_coefficients: Floats  # [intercept and slope, period]
    intercept: float
    slope: float
    residual_variance: float
    r_squared: float
    months: int
    most_landed: float

    @classmethod
    def through(
        cls, labels: list[str], f: Floats, usable: Flags, landings: Mapping[str, float]
    ) -> "LandingsLine":
        used = usable & np.array([label in landings for label in labels])
        x, y = np.array([landings[labels[period]] for period in np.flatnonzero(used)]), f[used]
        if len(x) < FEWEST_MONTHS:
            raise NotEstimableError(
                f"the line needs {FEWEST_MONTHS} months with both an F and landings, not {len(x)}"
            )
        spread = x - x.mean()
        if np.ptp(x) == 0 or spread @ y <= 0 or np.ptp(y) == 0:
            raise NotEstimableError("F does not rise with landings")
        weights = np.zeros((2, len(f)))
        weights[1, used] = spread / (spread @ spread)
        weights[0, used] = 1 / len(x) - x.mean() * weights[1, used]
        intercept, slope = map(float, weights @ f)
        squares = float(((y - intercept - slope * x) ** 2).sum())
        explained = 1 - squares / float(y.var() * len(y))
        variance = squares / (len(x) - 2)
        return cls(landings, weights, intercept, slope, variance, explained, len(x), float(x.max()))

    @property
    def is_convincing(self) -> bool:
        """Whether the slope is over two standard errors."""
        return self.r_squared * (self.months - 2) > 4 * (1 - self.r_squared)

    def weights(self, month: str) -> Floats:
        """Of each period's F in the prediction. A month with no landings has no F."""
        landed = self.landings[month]
        if landed == 0 or self.intercept + self.slope * landed <= 0:
            return np.zeros(self.to_coefficients.shape[1])
        return self.to_coefficients[0] + landed * self.to_coefficients[1]

    def prediction_variance(self, months: list[str], amounts: Floats) -> float:
        """Of Σ amounts·F: each month's scatter about the line, and the error of the line."""
        landed = np.array([self.landings[month] for month in months])
        amounts = amounts * (landed > 0)
        of_line = np.array([amounts.sum(), amounts @ landed]) @ self.to_coefficients
        return self.residual_variance * float(amounts @ amounts + of_line @ of_line)
