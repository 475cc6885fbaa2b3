"""Fish with transmitters: their histories by period, with the hidden states summed out."""

from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.estimators.integrated_mortality import multistate
from analysis.estimators.integrated_mortality.arrays import (
    NEVER,
    Flags,
    Floats,
    Integers,
    padded,
    room_for,
)
from analysis.estimators.integrated_mortality.inputs import MAX_TRANSMITTERS, Notes
from analysis.estimators.integrated_mortality.multistate import (
    FOUND_DEAD,
    HEARD,
    REPORTED_HARVESTED,
    REPORTED_RELEASED,
    UNSEEN,
)
from analysis.estimators.integrated_mortality.rates import Rates
from analysis.estimators.integrated_mortality.sectors import Sectors
from analysis.estimators.integrated_mortality.timeline import Timeline, share_of_month_left
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.tag_probabilities import Array, tag_kept
from analysis.estimators.shared.tagged_fish import HARVESTED, RELEASED, UNKNOWN, month_numbers

FATES = {"harvested": HARVESTED, "released": RELEASED, "caught": UNKNOWN}
# Every state from JUST_DIED on has the same future, so the forward algorithm carries them as one.
LIVE = multistate.JUST_DIED


@dataclass(frozen=True)
class Histories:
    seen: Flags  # [fish, period, observation it could be]; none where the fish is not followed
    high_reward: Flags
    months_carried: Floats  # by the external tag, when the history starts

    def exactly(self, observation: int) -> Flags:
        return self.seen[:, :, observation] & (self.seen.sum(axis=2) == 1)


class Pooled(NamedTuple):
    """The distinct histories, as products of the distinct steps in them."""

    step_period: Array
    step_sight: Array
    sights: Array  # [observation, sight]: what each could be. The first, for no sight, is empty.
    joins: Array  # [round, run, 2]: each run is two runs of the round before, or two steps
    whole: Array  # [history]: its run in the last round
    high_reward: Array
    months_carried: Array
    count: Array


def by_period(monthly: pd.DataFrame, timeline: Timeline, notes: Notes) -> pd.DataFrame:
    """One row for each fish and period in which it is followed.

    In a period of several months, "heard" means in the last of them. A fish heard earlier may
    have died since, and would push its death into the next period.
    """
    rows = monthly.assign(
        month=month_numbers(monthly["month"]),
        surgery=month_numbers(monthly["released"]),
        days_left=share_of_month_left(monthly["released"]),
    ).sort_values(["fish", "month"])
    inside = timeline.holds(rows["surgery"].to_numpy()) & timeline.holds(rows["month"].to_numpy())
    rows = rows[inside]
    period = timeline.period_of(rows["month"].to_numpy())
    closes = rows["month"] + 1 == timeline.edges[period + 1]
    reported = rows["seen"].isin(FATES)
    event = reported | (rows["seen"] == "dead")

    # A history starts at the first end of a period at which the fish is known to be alive.
    no_event_yet = ~event.groupby(rows["fish"]).cummax().astype(bool)
    heard = rows["month"].where(closes & (rows["seen"] == "heard") & no_event_yet)
    entry = rows["surgery"].where(
        np.isin(rows["surgery"] + 1, timeline.edges), heard.groupby(rows["fish"]).transform("min")
    )
    rows = rows.assign(period=period, entry=entry)[(closes | event) & (rows["month"] > entry)]
    rows = rows.drop_duplicates(["fish", "period"])  # an event comes before the period's close
    followed = rows["fish"].nunique()
    reason = "fish with a transmitter that are not followed in the months fitted"
    notes.left_out[reason] += monthly["fish"].nunique() - followed
    if followed > MAX_TRANSMITTERS:
        raise NotEstimableError(
            f"These months hold {followed:,} fish with a transmitter, and the limit is "
            f"{MAX_TRANSMITTERS:,}. Set a later start or an earlier end."
        )
    return rows


def histories_of(rows: pd.DataFrame, timeline: Timeline, sectors: Sectors) -> Histories:
    fish, _ = pd.factorize(rows["fish"])
    seen = np.zeros((fish.max() + 1, len(timeline), REPORTED_HARVESTED + len(sectors)), dtype=bool)
    period = rows["period"].to_numpy()
    for word, observation in (("unseen", UNSEEN), ("heard", HEARD), ("dead", FOUND_DEAD)):
        seen[fish, period, observation] = rows["seen"] == word
    for row in np.flatnonzero(rows["seen"].isin(FATES)):
        causes = sectors.causes(FATES[rows["seen"].iloc[row]], rows["sector"].iloc[row])
        seen[fish[row], period[row], REPORTED_HARVESTED:] = causes[:-1]
        seen[fish[row], period[row], REPORTED_RELEASED] = causes[-1]
    each = rows.drop_duplicates("fish").sort_values(["surgery", "days_left"])
    # Fish of one month share its mean day, so that their histories can be pooled.
    days_left = each.groupby("surgery")["days_left"].transform("mean").round(9)
    each = each.assign(carried=days_left + each["entry"] - each["surgery"]).sort_values("fish")
    high_reward, carried = each["high_reward"].to_numpy(bool), each["carried"].to_numpy(float)
    order = np.lexsort([*seen.reshape(len(seen), -1).T, high_reward, carried])
    return Histories(seen[order], high_reward[order], carried[order])


def pool(histories: Histories, n_periods: int) -> tuple[Pooled, Integers, Integers]:
    """Also how many fish were heard, and how many missed, in each period while surely alive.

    Before its last sign of life a fish is alive whether or not it was heard. Those periods are
    plain binomial evidence on p, and without them many more histories are identical.
    """
    heard, unseen = histories.exactly(HEARD), histories.exactly(UNSEEN)
    sign = histories.seen.any(axis=2) & ~unseen
    surely_alive = np.cumsum(sign[:, ::-1], axis=1)[:, ::-1] - sign > 0
    heard, unseen = heard & surely_alive, unseen & surely_alive
    seen = histories.seen.copy()
    seen[:, :, UNSEEN] |= heard
    seen[:, :, HEARD] |= unseen

    rounds = max((n_periods - 1).bit_length(), 1)
    seen = padded(seen, len(seen), 2**rounds)
    bits = 1 << np.arange(seen.shape[2] + 1)
    codes = seen @ bits[:-1] + seen.any(axis=2) * np.arange(2**rounds) * bits[-1]
    steps, runs = np.unique(codes, return_inverse=True)
    joins = []
    for _ in range(rounds):
        pairs, runs = np.unique(runs.reshape(-1, 2), axis=0, return_inverse=True)
        joins.append(pairs)
    rows = np.column_stack([runs, histories.high_reward, histories.months_carried])
    distinct, count = np.unique(rows, axis=0, return_counts=True)

    sights, step_sight = np.unique(np.append(0, steps % bits[-1]), return_inverse=True)
    width = room_for(max(len(steps), len(distinct), *map(len, joins)), 32)
    pooled = Pooled(
        step_period=padded(steps // bits[-1], width),
        step_sight=padded(step_sight[1:], width),
        sights=padded(1.0 * (sights[:, None] & bits[:-1] > 0), room_for(len(sights), 16)).T.copy(),
        joins=np.stack([padded(pairs, width) for pairs in joins]),
        whole=padded(distinct[:, 0].astype(int), width),
        high_reward=padded(distinct[:, 1], width),
        months_carried=padded(distinct[:, 2], width),
        count=padded(count.astype(float), width),
    )
    return pooled, heard.sum(axis=0), unseen.sum(axis=0)


def log_likelihood(pooled: Pooled, rates: Rates, xp: ModuleType = np) -> Array:
    """The forward algorithm: the start, times one matrix for each period, summed over states.

    The matrices are multiplied in pairs, then pairs of pairs, so that a run of periods that many
    histories share is worked out once.
    """
    fits = (_observations(rates, xp) @ pooled.sights)[pooled.step_period, :, pooled.step_sight]
    moves = _transitions(rates, xp)[:, : LIVE + 1][pooled.step_period] * fits[:, None, :]
    carried_as = np.eye(LIVE + 1)[np.minimum(np.arange(moves.shape[2]), LIVE)]
    runs = moves @ carried_as + (pooled.step_sight == 0)[:, None, None] * np.eye(LIVE + 1)
    for pairs in pooled.joins:
        earlier, later = runs[pairs[:, 0]], runs[pairs[:, 1]]
        runs = (earlier[:, :, :, None] * later[:, None, :, :]).sum(axis=2)
    start = _start(pooled, rates, xp)[:, : LIVE + 1]
    chance = (start * runs.sum(axis=2)[pooled.whole]).sum(axis=1)
    return (pooled.count * xp.log(chance + NEVER)).sum()


def chance_heard(histories: Histories, rates: Rates) -> Floats:
    """[fish, period]: the chance of hearing a fish, given its history up to the period before."""
    moves, shown = _transitions(rates, np), _observations(rates, np)
    states = _start(histories, rates, np)
    chances = np.zeros(histories.seen.shape[:2])
    for period, seen in enumerate(histories.seen.transpose(1, 0, 2)):
        followed = seen.any(axis=1)
        moved = states[followed] @ moves[period]
        chances[followed, period] = moved @ shown[period, :, HEARD]
        moved *= seen[followed] @ shown[period].T
        states[followed] = moved / (moved.sum(axis=1, keepdims=True) + NEVER)
    return chances


def _start(fish: Histories | Pooled, rates: Rates, xp: ModuleType) -> Array:
    loss = -xp.log(rates.singles.monthly_retention)
    kept = tag_kept(rates.singles.retention, loss, fish.months_carried, xp)
    return multistate.start(fish.high_reward * kept, rates.capture.shape[1] - 1, xp)


def _transitions(rates: Rates, xp: ModuleType) -> Array:
    harvest, released_alive = rates.capture[:, :-1], rates.capture[:, -1]
    return multistate.transitions(
        harvest, released_alive, rates.natural, rates.loss, rates.hooking_mortality, xp
    )


def _observations(rates: Rates, xp: ModuleType) -> Array:
    sectors = rates.capture.shape[1] - 1
    return multistate.observations(rates.detection, rates.singles.death_detection, sectors, xp)
