"""What the records say of a method's assumptions, and what follows for its result.

A check that fails says what was seen, which way it moves the estimate, and what to do. If it can
move the headline by more than its interval allows for, it has a caution: a few words that name the
cause. A result with a caution has no verdict.
"""

from collections.abc import Iterable
from dataclasses import replace

from analysis.estimators.shared.results import Check, Result
from analysis.estimators.shared.standing import STATUS_TABLE, VERDICTS

OUTCOMES = FAILS, UNCHECKED, HOLDS = "fails", "unchecked", "holds"
# A shift of this many standard errors leaves a 95% interval holding the truth 9 times in 10.
_TOLERATED_ERRORS, _TOLERATED_SHARE = 0.65, 0.05


def holds(name: str, message: str) -> Check:
    return Check(name, HOLDS, message)


def unchecked(name: str, message: str) -> Check:
    return Check(name, UNCHECKED, message)


def fails(name: str, message: str, caution: str = "") -> Check:
    return Check(name, FAILS, message, caution)


def matters(shift: float, value: float, se: float | None) -> bool:
    """Whether an estimate's interval does not allow for this shift, and it is no trifle."""
    return abs(shift) > max(_TOLERATED_ERRORS * (se or 0.0), _TOLERATED_SHARE * abs(value))


def with_checks(result: Result, checks: Iterable[Check | None]) -> Result:
    """With these too, the failed first. What explains a caution also leads the warnings."""
    added = [check for check in checks if check]
    grave = [check for check in added if check.caution]
    leading = [check.message for check in grave]
    said = " ".join(leading)
    result = replace(
        result,
        checks=sorted([*result.checks, *added], key=lambda check: OUTCOMES.index(check.outcome)),
        warnings=[*leading, *(warning for warning in result.warnings if warning not in said)],
    )
    return cautioned(result, *(check.caution for check in grave))


def cautioned(result: Result, *cautions: str) -> Result:
    """With these cautions before its own, and then without a verdict. Blank ones do nothing."""
    if not any(cautions):
        return result
    parts = dict.fromkeys(filter(None, "; ".join([*cautions, result.caution]).split("; ")))
    tables = {
        name: [{**row, "status": None} if row.get("status") in VERDICTS else row for row in rows]
        for name, rows in result.tables.items()
        if name != STATUS_TABLE
    }
    return replace(result, caution="; ".join(parts), tables=tables)
