"""Where an estimate stands against its reference points.

A result's `status` table holds these, as rows, and the status board shows them.
"""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from statistics import NormalDist

from analysis.estimators.shared.results import Estimate, Row

STATUS_TABLE = "status"
VERDICTS = WITHIN, WATCH, TRIGGERED = "within target", "watch", "triggered"


@dataclass(frozen=True)
class Standing:
    indicator: str  # as users read it, and the same from year to year
    status: str  # WITHIN, WATCH or TRIGGERED
    reason: str  # a short phrase, like "above the threshold of 0.29"
    value: float | None
    year: int | None = None
    unit: str = ""
    target: float | None = None
    threshold: float | None = None
    probability: float | None = None
    probability_of: str = ""  # like "F is above 0.29"
    provisional: bool = False  # Its year is unfinished, or its records are still coming in.


def status_table(standings: Iterable[Standing | None]) -> dict[str, list[Row]]:
    """To merge into a result's tables. Give every year: the board takes each indicator's last.

    A provisional year can only get worse. So it counts if it is worse than the verdict before it.
    """
    rows: list[Row] = []
    before: dict[str, str] = {}
    for standing in filter(None, standings):
        last = before.get(standing.indicator, WITHIN)
        if not standing.provisional or VERDICTS.index(standing.status) > VERDICTS.index(last):
            before[standing.indicator] = standing.status
            rows.append(asdict(standing))
    return {STATUS_TABLE: rows} if rows else {}


def judge_f(
    f: Estimate,
    target: float | None,
    threshold: float | None,
    chance_above: Callable[[float], float | None] | None = None,
) -> Standing | None:
    """Triggered above the threshold, and a watch above the target.

    The probability is from `chance_above`, or else from a normal error.
    """
    return _judge("Fishing mortality", "F", f, target, threshold, chance_above)


def judge_z(
    z: Estimate,
    threshold: float | None,
    chance_above: Callable[[float], float | None] | None = None,
) -> Standing | None:
    """Total mortality against its benchmark."""
    return _judge("Total mortality", "Z", z, None, threshold, chance_above)


def _judge(
    words: str,
    symbol: str,
    rate: Estimate,
    target: float | None,
    threshold: float | None,
    chance_above: Callable[[float], float | None] | None,
) -> Standing | None:
    if threshold is not None and rate.value > threshold:
        status, side, name, level = TRIGGERED, "above", "threshold", threshold
    elif target is not None:
        status, side = (WATCH, "above") if rate.value > target else (WITHIN, "not above")
        name, level = "target", target
    elif threshold is not None:
        status, side, name, level = WITHIN, "not above", "threshold", threshold
    else:
        return None
    if chance_above:
        probability = chance_above(level)
    else:
        probability = NormalDist().cdf((rate.value - level) / rate.se) if rate.se else None
    return Standing(
        indicator=f"{words} {symbol}",
        status=status,
        reason=f"{side} the {name} of {level:g}",
        value=rate.value,
        year=rate.group.get("year"),
        unit=rate.unit,
        target=target,
        threshold=threshold,
        probability=probability,
        probability_of="" if probability is None else f"{symbol} is above {level:g}",
    )
