"""What a dataset leaves out, and what it has to say."""

from collections import Counter

import pandas as pd

from analysis.estimators.shared.results import Exclusion


class Tally:
    def __init__(self) -> None:
        self.counts = Counter[str]()
        self.warnings: list[str] = []

    def drop(self, rows: pd.DataFrame, unwanted: pd.Series, reason: str) -> pd.DataFrame:
        unwanted = unwanted.astype(bool)
        self.counts[reason] += int(unwanted.sum())
        return rows.loc[~unwanted]

    @property
    def exclusions(self) -> list[Exclusion]:
        return [Exclusion(reason, count) for reason, count in self.counts.items()]
