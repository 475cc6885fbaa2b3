"""Ways to word a check, and the checks that only the loader of a method's records can make.

An estimator lists every assumption of its method. Where its rows cannot tell, it says unchecked,
and a dataset that can tell puts its own check of that name in its place.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

from analysis.estimators.shared.checks import fails, holds, unchecked, with_checks
from analysis.estimators.shared.results import Check, Result

SOURCES = "The results it rests on have no caution"
YEAR_IS_OVER = "The latest year is over"


def unless(
    name: str, faults: Iterable[str], otherwise: str | Check, advice: str = "", caution: str = ""
) -> Check:
    """It fails with any fault. Otherwise it holds with those words, or is that check."""
    if seen := [fault for fault in dict.fromkeys(faults) if fault]:
        return fails(name, " ".join([*seen, advice]).strip(), caution)
    return holds(name, otherwise) if isinstance(otherwise, str) else otherwise


def borrowed(cautions: Mapping[str, str] | None = None) -> Check:
    """From the caution, or a blank, of each analysis that was read, by its title."""
    if not cautions:
        return unchecked(SOURCES, "No input was taken from another analysis.")
    parts = {part for caution in cautions.values() for part in caution.split("; ") if part}
    return unless(
        SOURCES,
        (f"“{title}” has a caution ({caution})." for title, caution in cautions.items() if caution),
        f"It rests on {', '.join(f'“{title}”' for title in cautions)}.",
        "Its error carries into this result. The checks on its page say which way, and what to do.",
        "; ".join(sorted(parts)),
    )


def as_facts(found: Iterable[Check | None]) -> dict[str, Any]:
    return {"checks": [asdict(check) for check in found if check]}


def found_in(facts: Mapping[str, Any]) -> list[Check]:
    if caution := facts.get("caution"):  # All that a bundle from before there were checks has.
        return [borrowed({"An input": caution})]
    return [Check(**check) for check in facts.get("checks", ())]


def with_found(result: Result, found: Iterable[Check]) -> Result:
    """With these in place of its own checks of the same names."""
    by_name = {check.name: check for check in found}
    if not result.estimates:
        # The reason why there is no estimate stays first, and nothing else is claimed of it.
        grave = [check for check in by_name.values() if check.caution]
        warnings = [*result.warnings, *(check.message for check in grave if check.name != SOURCES)]
        return replace(with_checks(result, grave), warnings=warnings)
    own = [check for check in result.checks if check.name not in by_name]
    return with_checks(replace(result, checks=own), by_name.values())
