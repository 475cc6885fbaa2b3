"""What a dataset leaves out, counted by reason, and what it has to say of that."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.shared.results import Exclusion


class LeftOut(Counter[str]):
    """Drops rows and counts them, so that nothing is dropped without a reason."""

    def __init__(self, counts: Any = None) -> None:
        super().__init__(counts)
        self.warnings: list[str] = []

    def drop(self, rows: pd.DataFrame, which: Any, reason: str) -> pd.DataFrame:
        which = which.astype(bool)
        self[reason] += int(np.count_nonzero(which))
        return rows.loc[~which] if which.any() else rows

    @property
    def counts(self) -> Counter[str]:
        """A released name for the counts, which are the object itself."""
        return self

    @property
    def exclusions(self) -> list[Exclusion]:
        """The same whichever rows were read, since a reason that took none is not listed."""
        return [exclusion for exclusion in self.with_zeros if exclusion.count]

    @property
    def with_zeros(self) -> list[Exclusion]:
        """Every reason that was tried. Stored fingerprints hold them in this order."""
        return [Exclusion(reason, count) for reason, count in self.items()]
