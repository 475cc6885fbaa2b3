"""What is known of λ, Φ and s before a tag-return model is fitted, and how well."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from analysis.estimators.shared.intervals import normal_quantile, score_interval
from analysis.estimators.shared.tag_probabilities import worn_terms
from analysis.estimators.tag_retention.losses import Proportion, RetentionCurve


@dataclass(frozen=True)
class Known:
    """A share from outside the model. Its standard error is carried into what is estimated."""

    value: float
    se: float = 0.0
    # The parts of `se` that other shares have too, each with the name of its source.
    shared: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        if not (0 < self.value <= 1 and self.se >= 0):
            raise ValueError("λ, Φ and s must be above 0 and at most 1.")

    @classmethod
    def of(cls, share: "float | Known | Proportion") -> "Known":
        if isinstance(share, Known):
            return share
        if not isinstance(share, Proportion):
            return cls(float(share))
        return cls(share.value, _error_of(share))


@dataclass(frozen=True)
class Hooking:
    """δ, the share of the fish released alive that die of it."""

    value: float
    se: float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= self.value <= 1 and self.se >= 0):
            raise ValueError("Hooking mortality must lie between 0 and 1.")

    @classmethod
    def of(cls, share: "float | Hooking | Proportion") -> "Hooking":
        if isinstance(share, Proportion):
            return cls(share.value, _error_of(share))
        return share if isinstance(share, Hooking) else cls(float(share))


def _error_of(share: Proportion) -> float:
    if share.se:
        return share.se
    # Five of five has a binomial error of 0, yet it is far from certain.
    lower, _ = score_interval(share.n, share.n, 0.95)
    return (1 - lower) / (2 * normal_quantile(0.95))


def covariance_of(shares: Sequence[Known]) -> NDArray[np.float64]:
    parts = [dict(share.shared) for share in shares]
    covariance = np.array(
        [[sum(se * b.get(source, 0.0) for source, se in a.items()) for b in parts] for a in parts],
        dtype=float,
    )
    np.fill_diagonal(covariance, [share.se**2 for share in shares])
    return covariance


@dataclass(frozen=True)
class Retention:
    """Φ₀·e^(−Lt) with t in months. A plain Φ has L = 0, so that loss is counted once."""

    initial: Known
    loss_per_month: float = 0.0
    loss_se: float = 0.0
    covariance: float = 0.0
    # If tags wear loose: `Wear.share`, and its covariances with Φ₀, L and itself.
    wear: float = 0.0
    wear_covariances: tuple[float, ...] = (0.0, 0.0, 0.0)

    @classmethod
    def of(cls, evidence: "float | Known | Proportion | RetentionCurve | Retention") -> "Retention":
        if isinstance(evidence, Retention):
            return evidence
        if not isinstance(evidence, RetentionCurve):
            return cls(Known.of(evidence))
        evidence = evidence.with_error_of_loss or evidence
        initial, loss = Known.of(evidence.initial), evidence.loss
        return cls(initial, loss.value, loss.se, loss.covariance) if loss else cls(initial)

    @property
    def covariance_matrix(self) -> NDArray[np.float64]:
        return np.array([[self.initial.se**2, self.covariance], [self.covariance, self.loss_se**2]])

    def kept_after(self, months: NDArray[np.float64]) -> NDArray[np.float64]:
        steady = np.exp(-self.loss_per_month * months)
        left: NDArray[np.float64] = np.asarray(polyval(steady, worn_terms(self.wear)))
        return self.initial.value * left
