"""A planned study, as a design for the simulator and as the cells of one joint likelihood.

Fish are released as each year begins, and followed until the study ends. Counts and chances are
[outcome, year of release, year of capture].
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.estimators.shared.fish_probabilities import pit_cells
from analysis.estimators.shared.tag_probabilities import return_cells
from analysis.estimators.simulation import Cohort, Design, Study, Truth

Floats = NDArray[np.float64]

STANDARD, HIGH_REWARD, BOTH_TAGS, ONE_OF_TWO, PIT = range(5)
# Places in the parameter vector, after each year's F.
M, REPORTING, RETENTION = -3, -2, -1

_FIRST_MONTH = "2001-01"  # any January would do


@dataclass(frozen=True)
class Plan:
    """Numbers of fish are for each year, and each fish is of one kind."""

    standard_tags: int = 0
    high_reward_tags: int = 0
    double_tags: int = 0
    pit_tags: int = 0
    scanned_share: float = 0.0
    study_years: int = 3
    f: float = 0.4
    m: float = 0.2
    m_se: float = 0.05
    reporting_rate: float = 0.4
    retention: float = 0.9
    retention_se: float = 0.05
    tagging_survival: float = 1.0
    pit_retention: float = 0.95
    standard_reward_usd: float = 5.0
    high_reward_usd: float = 100.0

    @property
    def released(self) -> Floats:
        """Standard, high-reward, double-tagged and PIT-tagged fish."""
        counts = [self.standard_tags, self.high_reward_tags, self.double_tags, self.pit_tags]
        return np.array(counts, dtype=float)

    @property
    def has_standard_tags(self) -> bool:
        return bool(self.standard_tags or self.double_tags)

    @property
    def parameters(self) -> Floats:
        return np.array([*[self.f] * self.study_years, self.m, self.reporting_rate, self.retention])

    def design(self) -> Design:
        cohorts = [
            cohort
            for month in range(0, 12 * self.study_years, 12)
            for cohort in (
                Cohort(month, self.standard_tags),
                Cohort(month, self.high_reward_tags, high_reward=True),
                Cohort(month, self.double_tags, tags=2),
                Cohort(month, self.pit_tags, tags=0, pit=True),
            )
        ]
        return Design(
            _FIRST_MONTH,
            12 * self.study_years,
            cohorts,
            scanned_share=self.scanned_share,
            whole_first_month=True,
        )

    def truth(self) -> Truth:
        return Truth(
            harvest=self.f / 12,
            natural=self.m / 12,
            reporting=self.reporting_rate,
            retention=self.retention,
            tagging_survival=self.tagging_survival,
            pit_retention=self.pit_retention,
        )

    def chances(self, parameters: Floats) -> Floats:
        years, kept, reporting = self.study_years, parameters[RETENTION], parameters[REPORTING]
        rates, cohort = np.column_stack([parameters[:M], np.zeros(years)]), np.arange(years)
        # In order: standard, high-reward, both of two tags, and at least one of two.
        returns = return_cells(
            rates,
            parameters[M],
            np.tile(cohort, 4),
            reporting=np.repeat([reporting, 1.0, reporting, reporting], years)[:, None],
            survival=self.tagging_survival,
            retention=np.repeat([kept, kept, kept**2, kept], years),
            double_tagged=np.repeat([False, False, False, True], years),
        )[:, :, 0].reshape(4, years, years)
        returns[ONE_OF_TWO] -= returns[BOTH_TAGS]
        found = pit_cells(
            rates,
            parameters[M],
            cohort,
            self.scanned_share,
            survival=self.tagging_survival,
            pit_retention=self.pit_retention,
        )
        return np.concatenate([returns, found[None, :, :, 0]])

    def expected(self, parameters: Floats) -> Floats:
        return self.released[[0, 1, 2, 2, 3], None, None] * self.chances(parameters)

    def with_unseen(self, counts: Floats) -> Floats:
        """The counts in a row, and after them each cohort's fish that were never seen again."""
        seen = np.add.reduceat(counts.sum(axis=2), [STANDARD, HIGH_REWARD, BOTH_TAGS, PIT])
        return np.concatenate([counts.ravel(), (self.released[:, None] - seen).ravel()])

    def observed(self, study: Study) -> Floats:
        lives = study.lives
        kinds = [lives.pit, lives.high_reward, lives.tags == 1, study.tags_returned.all(axis=1)]
        outcome = np.select(kinds, [PIT, HIGH_REWARD, STANDARD, BOTH_TAGS], ONE_OF_TWO)
        seen = ~np.isnat(study.returned) | ~np.isnat(study.scanned)
        years = [(times[seen] // 12).astype(int) for times in (lives.released, lives.caught)]
        counts = np.zeros((5, self.study_years, self.study_years))
        np.add.at(counts, (outcome[seen], *years), 1)
        return counts

    def reward_cost(self, counts: Floats) -> float:
        """Each tag that comes back earns a reward, so a fish with both of its tags earns two."""
        standard = self.standard_reward_usd
        rewards = np.array([standard, self.high_reward_usd, 2 * standard, standard, 0])
        return float(rewards @ counts.sum(axis=(1, 2)))
