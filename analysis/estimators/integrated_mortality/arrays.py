"""Array sizes are rounded up, so that new records seldom call for a new compilation."""

from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.estimators.shared.tag_probabilities import Array

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

NEVER = 1e-150  # added to a probability, so that a padded cell has a logarithm


def room_for(count: int, step: int) -> int:
    """The next multiple of `step`, or of a larger step for a large count."""
    step = max(step, 2 ** max(count.bit_length() - 3, 0))
    return step * max(-(-count // step), 1)


def padded(values: ArrayLike, *shape: int, fill: float = 0) -> NDArray[Any]:
    """Filled out at the end of each leading axis."""
    array = np.asarray(values)
    widths = [(0, size - array.shape[axis]) for axis, size in enumerate(shape)]
    return np.pad(array, widths + [(0, 0)] * (array.ndim - len(shape)), constant_values=fill)


def sum_by(index: Array, values: Array, length: int, xp: ModuleType = np) -> Array:
    if xp is np:
        return np.bincount(index, values, length)
    return xp.zeros(length).at[index].add(values)


def binomial(successes: Array, failures: Array, chance: Array, xp: ModuleType = np) -> Array:
    """The log-likelihood, without its constant."""
    miss = xp.maximum(1 - chance, NEVER)
    return (successes * xp.log(chance + NEVER) + failures * xp.log(miss)).sum()
