"""Parameters that a model takes from other analyses unless they are set."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from analysis.datasets.upstream import Upstream, upstream_for
from analysis.estimators.growth.estimate import loose_curve_warning
from analysis.estimators.natural_mortality.estimate import GROWTH_CURVE
from analysis.estimators.shared.assumptions import as_facts, borrowed, unless
from analysis.estimators.shared.results import Check, Estimate, NotEstimableError
from fieldlog.core.models import Program, Species


class Borrower:
    """Fetches results about one species, and keeps what is found of their assumptions."""

    def __init__(self, program: Program, species: Species) -> None:
        self.program, self.species = program, species
        self._cautions: dict[str, str] = {}  # by title
        self.checks: list[Check] = []

    def result(self, name: str, *method_names: str, remedy: str = "") -> Upstream:
        """`remedy` ends the message if there is no such analysis of this species."""
        try:
            source = upstream_for(self.species, self.program, name, *method_names)
        except NotEstimableError as reason:
            raise NotEstimableError(f"{reason} {remedy}".strip()) from None
        self.add_caution(source.result.caution, source.title)
        return source

    def for_year(self, source: Upstream, quantity: str, year: int | None, remedy: str) -> Estimate:
        """A caution is about the latest year, so an earlier one brings its own too."""
        found = estimate_for_year(source, quantity, year, remedy)
        for row in source.result.tables.get("by_year", ()):
            if row["year"] == found.group["year"]:
                self.add_caution(row.get("caution", ""), source.title)
        return found

    def add_caution(self, caution: str, title: str = "An input") -> None:
        self._cautions[title] = _joined([self._cautions.get(title, ""), caution])

    @property
    def caution(self) -> str:
        return _joined([*self._cautions.values(), *(check.caution for check in self.checks)])

    def check_curve(self, growth: Upstream, is_loose: bool, advice: str) -> None:
        loose = (
            f"The curve of “{growth.title}” is poorly determined, and this model carries it to "
            "older fish."
        )
        fine = f"It is that of “{growth.title}”."
        self.checks.append(unless(GROWTH_CURVE, [loose] * is_loose, fine, advice, LOOSE_CURVE))

    @property
    def facts(self) -> dict[str, Any]:
        return as_facts([*self.checks, borrowed(self._cautions)])


def _joined(cautions: Iterable[str]) -> str:
    return "; ".join(sorted({part for caution in cautions for part in caution.split("; ") if part}))


def estimate_for_year(source: Upstream, quantity: str, year: int | None, remedy: str) -> Estimate:
    """The whole fishery's estimate for that year, or else for the last."""
    by_year = {e.group["year"]: e for e in source.result.named(quantity) if [*e.group] == ["year"]}
    if found := by_year.get(year or max(by_year, default=None)):
        return found
    when = f" for {year}" if year else ""
    raise NotEstimableError(f"“{source.title}” gives no {quantity}{when}. {remedy}")


CURVE, WEIGHTS = ("linf", "k", "t0"), ("lw_a", "lw_b")
LOOSE_CURVE = "Growth curve poorly determined"


@dataclass(frozen=True)
class FittedGrowth:
    sex: str | None  # as the result's groups and tables have it
    values: Mapping[str, float]
    oldest_age: int  # 0 if no fish was aged
    is_loose: bool
    length_type: str | None

    @classmethod
    def of(cls, growth: Upstream, sex: str | None = None) -> Self:
        """An analysis of one sex names none in its result."""
        own, result = None if growth.settings["sex"] == sex else sex, growth.result
        ages = (row["oldest_age"] for row in result.tables.get("ages", ()) if row["sex"] == own)
        return cls(
            own,
            {e.quantity: e.value for e in result.estimates if e.group.get("sex") == own},
            max(ages, default=0),
            loose_curve_warning(own) in result.warnings,
            next((row["length_type"] for row in result.tables.get("basis", ())), None),
        )
