"""Tags returned by fishers, and PIT tags found in the harvest: a multinomial for each cohort.

The cells are those of `return_cells` and `pit_cells`, arranged so that the sampler need not build
them all. What happens within a period is the same for every cohort but the one just released, so
it is worked out once, in a *slot*. A cell is the chance of reaching a slot times the slot's own.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.estimators.integrated_mortality.arrays import (
    NEVER,
    Floats,
    Integers,
    padded,
    room_for,
    sum_by,
)
from analysis.estimators.integrated_mortality.following import PIT
from analysis.estimators.integrated_mortality.inputs import Options
from analysis.estimators.integrated_mortality.rates import Rates
from analysis.estimators.integrated_mortality.sectors import Sectors
from analysis.estimators.integrated_mortality.timeline import Timeline
from analysis.estimators.shared.tag_probabilities import (
    Array,
    ends_by,
    fishing_mortality,
    lasts,
    retention_terms,
)

COHORT = ["kind", "month", "double_tagged", "horizon"]


class Slots(NamedTuple):
    period: Array
    exposure: Array  # the share of the period spent at large
    availability: Array  # [slot, cause], relative to the exposure
    shed: Array  # the multiple of L: 0 for a PIT tag, which also outlasts a release alive
    noticed: Array  # [slot, cause]: the place of λ or the scanned share among the parameters


class Recoveries(NamedTuple):
    """A cohort is one month's fish with one kind of tag. It has a line for each retention term."""

    slots: Slots
    slot: Array  # [line, period]; a slot with no exposure where the cohort is not followed
    cohort: Array  # [line]
    multiple: Array
    power: Array  # of Φ₀: 0 for a PIT tag
    kind: Array  # [cohort]
    released: Array
    unrecovered: Array
    # Identical reports are pooled. Each has a pair for every line and cell that it could be in.
    pair_reach: Array  # a flat index into [line, period]
    pair_ending: Array  # a flat index into [slot, cause]
    pair_report: Array
    count: Array  # [report]


def pool(
    followed: pd.DataFrame,
    noticed: Integers,
    timeline: Timeline,
    sectors: Sectors,
    options: Options,
) -> Recoveries:
    """`noticed` is [kind, whether it is the period of release, period, cause]."""
    followed = followed.sort_values([*COHORT, "days_left", "count"])
    followed = followed.assign(
        cohort=followed.groupby(COHORT).ngroup(),
        days_left=followed["days_left"] * followed["count"],
        unrecovered=followed["count"] * ~followed["recovered"],
    )
    cohorts = followed.groupby(COHORT, as_index=False)[["count", "days_left", "unrecovered"]].sum()
    lines = pd.concat(
        cohorts.assign(power=power * (cohorts["kind"] != PIT), multiple=multiple)
        for power, multiple in retention_terms(cohorts["double_tagged"])
    )
    lines = lines[lines["multiple"] != 0].reset_index(names="cohort")
    slots, slot = _slots(lines, noticed, timeline, sectors.availability(options))

    reports = followed[followed["recovered"]]
    counts = reports.groupby(["cohort", "first", "last", "fate", "sector"])["count"].sum()
    lines_of = lines.groupby("cohort").indices
    pairs = [
        (line * timeline.room + when, slot[line, when] * (len(sectors) + 1) + cause, report)
        for report, (cohort, first, last, fate, sector) in enumerate(counts.index)
        for cause in np.flatnonzero(sectors.causes(fate, sector))
        for when in range(first, last + 1)
        for line in lines_of[cohort]
    ]
    reach, ending, report = np.array(pairs, dtype=int).reshape(-1, 3).T
    rows, width = room_for(len(lines), 32), room_for(len(pairs) + 1, 256)
    return Recoveries(
        slots=slots,
        slot=padded(slot, rows),
        cohort=padded(lines["cohort"].to_numpy(int), rows),
        multiple=padded(lines["multiple"].to_numpy(float), rows),
        power=padded(lines["power"].to_numpy(float), rows),
        kind=padded(cohorts["kind"].to_numpy(int), rows),
        released=padded(cohorts["count"].to_numpy(float), rows),
        unrecovered=padded(cohorts["unrecovered"].to_numpy(float), rows),
        pair_reach=padded(reach, width),
        pair_ending=padded(ending, width),
        pair_report=padded(report, width, fill=width - 1),
        count=padded(counts.to_numpy(float), width),
    )


def _slots(
    lines: pd.DataFrame, noticed: Integers, timeline: Timeline, first_month: Floats
) -> tuple[Slots, Integers]:
    whole = np.ones(len(first_month))
    rows = [(0, 0.0, whole, 0.0, noticed[0, 0, 0])]
    places: dict[tuple[int, int, int], int] = {}
    slot = np.zeros((len(lines), timeline.room), dtype=int)
    for number, line in enumerate(lines.to_dict("records")):
        kind, power = line["kind"], float(line["power"])
        released = int(timeline.period_of(line["month"]))
        later_months = timeline.edges[released + 1] - line["month"] - 1
        at_large = round(line["days_left"] / line["count"], 9) + later_months
        available = np.nan_to_num((first_month + later_months) / at_large, nan=1.0)
        slot[number, released] = len(rows)
        exposure = at_large / timeline.months[released]
        rows.append((released, exposure, available, power, noticed[kind, 1, released]))
        for period in range(released + 1, line["horizon"] + 1):
            slot[number, period] = places.setdefault((kind, line["power"], period), len(rows))
            if slot[number, period] == len(rows):
                rows.append((period, 1.0, whole, power, noticed[kind, 0, period]))
    size = room_for(len(rows), 32)
    return Slots(*(padded(column, size) for column in zip(*rows, strict=True))), slot


def _reach_and_endings(tags: Recoveries, rates: Rates, xp: ModuleType) -> tuple[Array, Array]:
    slots, singles = tags.slots, rates.singles
    met = rates.capture[slots.period] * slots.availability
    fatal = xp.where(slots.shed > 0, 1.0, rates.hooking_mortality[slots.period])
    other = rates.natural[slots.period] + slots.shed * rates.loss[slots.period]
    total = fishing_mortality(met[:, :-1].sum(axis=1), met[:, -1], fatal) + other
    noticed = met * rates.values[slots.noticed]
    endings = ends_by(noticed, total[:, None], slots.exposure[:, None], xp)

    periods = xp.arange(tags.slot.shape[1])
    before = (total * slots.exposure)[tags.slot] @ (1.0 * (periods[:, None] < periods))
    kept = xp.where(tags.power > 0, singles.retention, singles.pit_retention)
    kept = kept * xp.where(tags.power > 1, singles.retention, 1.0)
    start = singles.tagging_survival * tags.multiple * kept
    return start[:, None] * lasts(before, xp=xp), endings


def log_likelihood(tags: Recoveries, rates: Rates, xp: ModuleType = np) -> Array:
    """Without the multinomial constant."""
    reach, endings = _reach_and_endings(tags, rates, xp)
    pairs = reach.ravel()[tags.pair_reach] * endings.ravel()[tags.pair_ending]
    reports = sum_by(tags.pair_report, pairs, len(tags.count), xp)
    of_lines = (reach * endings.sum(axis=1)[tags.slot]).sum(axis=1)
    unrecovered = 1 - sum_by(tags.cohort, of_lines, len(tags.cohort), xp)
    chances = xp.maximum(xp.concatenate([reports, unrecovered]), NEVER)
    return xp.concatenate([tags.count, tags.unrecovered]) @ xp.log(chances)


def cells(tags: Recoveries, rates: Rates) -> tuple[Floats, Floats]:
    """[cohort, period, cause]: each cell's chance, and the recoveries in it.

    A vague report is shared among the cells that it could be in, by their chances.
    """
    reach, endings = _reach_and_endings(tags, rates, np)
    chances, observed = np.zeros((2, *reach.shape, endings.shape[1]))
    np.add.at(chances, tags.cohort, reach[:, :, None] * endings[tags.slot])
    pairs = reach.ravel()[tags.pair_reach] * endings.ravel()[tags.pair_ending]
    each = tags.count / (sum_by(tags.pair_report, pairs, len(tags.count)) + NEVER)
    line, period = np.divmod(tags.pair_reach, reach.shape[1])
    cell = tags.cohort[line], period, tags.pair_ending % endings.shape[1]
    np.add.at(observed, cell, pairs * each[tags.pair_report])
    return chances.clip(0), observed.clip(0)
