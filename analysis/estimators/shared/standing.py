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


def status_table(standings: Iterable[Standing | None]) -> dict[str, list[Row]]:
    """To merge into a result's tables. Give every year: the board takes each indicator's last."""
    rows: list[Row] = [asdict(standing) for standing in standings if standing]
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
    if threshold is not None and f.value > threshold:
        status, side, name, level = TRIGGERED, "above", "threshold", threshold
    elif target is not None:
        status, side = (WATCH, "above") if f.value > target else (WITHIN, "not above")
        name, level = "target", target
    elif threshold is not None:
        status, side, name, level = WITHIN, "not above", "threshold", threshold
    else:
        return None
    if chance_above:
        probability = chance_above(level)
    else:
        probability = NormalDist().cdf((f.value - level) / f.se) if f.se else None
    return Standing(
        indicator="Fishing mortality F",
        status=status,
        reason=f"{side} the {name} of {level:g}",
        value=f.value,
        year=f.group.get("year"),
        unit=f.unit,
        target=target,
        threshold=threshold,
        probability=probability,
        probability_of="" if probability is None else f"F is above {level:g}",
    )
