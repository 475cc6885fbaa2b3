"""Which causes of capture share a reporting rate, and where each rate comes from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis.estimators.reporting_rate.high_reward import FEW_RECOVERIES
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.tag_mortality.study import Study
from analysis.estimators.tag_retention.evidence import Known

RELEASED_ALIVE, HARVEST = "released alive", "harvest"


class NoReportingRateError(NotEstimableError):
    """λ was to come from high-reward tags, and the returns have none to give it."""


@dataclass(frozen=True)
class Reporting:
    group: tuple[int, ...]  # of each cause
    names: tuple[str, ...]  # of each group
    rates: tuple[Known | None, ...]  # None where it is estimated from the high-reward tags


def choose_reporting(
    study: Study,
    rate: Known | None,
    of_sector: Mapping[str, Known],
    of_released: Known | None,
    apart: bool,
) -> Reporting:
    """`rate` is for the causes with none of their own.

    If it is None and `apart`, those with enough high-reward returns each get their own estimate.
    """
    histories, causes = study.histories, study.causes
    names = [
        (histories.sectors[sector] or HARVEST) if kept else RELEASED_ALIVE
        for kept, sector in zip(causes.harvest, causes.sector, strict=True)
    ]
    if histories.high_reward.all():
        return Reporting((0,) * len(causes), ("",), (Known(1.0),))
    units = [[cause] for cause in np.flatnonzero(causes.harvest).tolist()]
    given = [of_sector.get(histories.sectors[causes.sector[cause]]) for (cause,) in units]
    if not causes.harvest.all():
        units.append(np.flatnonzero(~causes.harvest).tolist())
        given.append(of_released)
    groups = [(unit, known) for unit, known in zip(units, given, strict=True) if known]
    rest = [unit for unit, known in zip(units, given, strict=True) if not known]
    if rest and rate is None and not (histories.high_reward & histories.reported).any():
        event = "returned" if histories.high_reward.any() else "released"
        raise NoReportingRateError(
            f"The reporting rate is unknown: no high-reward tag was {event} in the chosen period."
        )
    parts = _with_enough_returns(study, rest) if apart and rate is None else [_joined(rest)]
    members = [*(unit for unit, _ in groups), *filter(None, parts)]
    return Reporting(
        tuple(next(g for g, unit in enumerate(members) if c in unit) for c in range(len(causes))),
        tuple(", ".join(dict.fromkeys(names[cause] for cause in unit)) for unit in members),
        (*(known for _, known in groups), *[rate] * (len(members) - len(groups))),
    )


def _with_enough_returns(study: Study, units: list[list[int]]) -> list[list[int]]:
    """Those with too few are pooled, and if that is still too few they join the largest."""
    reports = study.reports
    high = reports.count * study.histories.high_reward[reports.row]
    by_choice = np.bincount(reports.choice, high, len(reports.choices))

    def returns(unit: list[int]) -> float:
        return float(by_choice[~np.delete(reports.choices, unit, axis=1).any(axis=1)].sum())

    enough = [unit for unit in units if returns(unit) >= FEW_RECOVERIES]
    few = _joined([unit for unit in units if unit not in enough])
    if not enough or returns(few) >= FEW_RECOVERIES:
        return [*enough, few]
    largest = max(enough, key=returns)
    return [_joined([unit, few]) if unit is largest else unit for unit in enough]


def _joined(units: list[list[int]]) -> list[int]:
    return sorted(cause for unit in units for cause in unit)
