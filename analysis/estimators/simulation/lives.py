"""When each fish is released, sheds its tags, is caught and dies. Times are in months."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.estimators.shared.tag_probabilities import capture_cells
from analysis.estimators.simulation.design import Design, Floats, Truth, days_in

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Lives:
    """One element for each fish. What does not happen during the study happens at infinity."""

    tags: Integers
    high_reward: Flags
    pit: Flags
    battery_days: Integers
    released: Floats
    shed: Floats  # [fish, 2]; minus infinity for a tag that was never on, or came off at once
    pit_kept: Flags
    caught: Floats  # for the first time
    caught_by: Integers  # a sector, or the number of sectors for a release alive
    died: Floats
    died_of: Integers  # as `caught_by`, or one more for a natural or tagging death

    def tags_on(self, times: Floats) -> Flags:
        return self.shed > times[:, None]


def live(design: Design, truth: Truth, rng: np.random.Generator) -> Lives:
    """Fatal risks and the releases that a fish survives are independent, so each has a draw."""
    counts = [cohort.count for cohort in design.cohorts]

    def each(attribute: str) -> NDArray[np.int64]:
        values = [int(getattr(cohort, attribute) or 0) for cohort in design.cohorts]
        return np.repeat(values, counts)

    released = _release_times(design, each("month"), each("day"), rng)
    n, n_sectors = len(released), len(design.sectors)
    rates, availability = truth.capture_rates(design), design.by_cause(truth.availability)
    fatal_release = rates[:, -1] * design.by_month(truth.hooking_mortality)
    fatal = np.column_stack([rates[:, :-1], fatal_release, design.by_month(truth.natural)])
    died, died_of = _first_event(fatal, np.append(availability, 1.0), released, rng)
    harmless = (rates[:, -1] - fatal_release)[:, None]
    let_go, _ = _first_event(harmless, availability[-1:], released, rng)

    of_tagging = rng.random(n) >= truth.tagging_survival
    died, died_of = (
        np.where(of_tagging, released, died),
        np.where(of_tagging, n_sectors + 1, died_of),
    )
    let_go_first = let_go < died
    killed = np.where(died_of <= n_sectors, died, np.inf)

    tags, pit = each("tags"), each("pit").astype(bool)
    stays_on = (np.arange(2) < tags[:, None]) & (rng.random((n, 2)) < truth.retention)
    lasting = rng.exponential(size=(n, 2)) / max(truth.loss, 1e-12)
    return Lives(
        tags=tags,
        high_reward=each("high_reward").astype(bool),
        pit=pit,
        battery_days=each("battery_days"),
        released=released,
        shed=np.where(stays_on, released[:, None] + lasting, -np.inf),
        pit_kept=pit & (rng.random(n) < truth.pit_retention),
        caught=np.where(let_go_first, let_go, killed),
        caught_by=np.where(let_go_first, n_sectors, np.minimum(died_of, n_sectors)),
        died=died,
        died_of=died_of,
    )


def _release_times(
    design: Design, month: Integers, day: Integers, rng: np.random.Generator
) -> Floats:
    if design.whole_first_month:
        return month.astype(float)
    months = design.months[month]
    day = np.where(day > 0, day - 1, rng.integers(days_in(months)))
    return design.times(months.astype("datetime64[D]") + day)


def _first_event(
    rates: Floats, availability: Floats, released: Floats, rng: np.random.Generator
) -> tuple[Floats, Integers]:
    """The time and cause of the first of competing risks [month, cause] to strike each fish."""
    n_months, n_causes = rates.shape
    starts, group = np.unique(released, return_inverse=True)
    cohort = starts.astype(int)
    cells = capture_cells(rates, 0.0, cohort, cohort + 1 - starts, availability)
    # Each group's cumulative chances are set 2 apart, so that one search serves them all.
    ladder = cells.reshape(len(starts), -1).cumsum(axis=1) + 2.0 * np.arange(len(starts))[:, None]
    cell = np.searchsorted(ladder.ravel(), rng.random(len(group)) + 2.0 * group, side="right")
    month, cause = np.divmod(cell - group * n_months * n_causes, n_causes)
    happens = month < n_months
    month = np.minimum(month, n_months - 1)

    begins = np.maximum(month, released)
    total = np.where(
        month == cohort[group], (rates @ availability)[month], rates.sum(axis=1)[month]
    )
    total = np.maximum(total, 1e-12)
    wait = -np.log1p(rng.random(len(group)) * np.expm1(-total * (month + 1 - begins))) / total
    return np.where(happens, begins + wait, np.inf), np.where(happens, cause, n_causes - 1)
