"""The inputs of a per-recruit model: settings, and for the rest the results of other analyses."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from analysis.datasets import waters
from analysis.datasets.base import Dataset, chosen_species
from analysis.datasets.population.borrowing import (
    CURVE,
    WEIGHTS,
    Borrower,
    FittedGrowth,
)
from analysis.datasets.upstream import Upstream
from analysis.estimators.per_recruit.assessment import large_from
from analysis.estimators.per_recruit.checks import (
    MEASURED_M,
    ONE_CURVE,
    WHOLE_YEAR,
    life_span_check,
)
from analysis.estimators.per_recruit.checks import MOST_OUTLIVING as MOST_OUTLIVING
from analysis.estimators.per_recruit.model import conditional
from analysis.estimators.per_recruit.rules import OLDEST_AGE, Rule
from analysis.estimators.shared.assumptions import (
    YEAR_IS_OVER,
    unless,
)
from analysis.estimators.shared.checks import (
    FAILS,
    fails,
    holds,
)
from analysis.estimators.shared.results import Estimate, NotEstimableError
from analysis.estimators.shared.standing import STATUS_TABLE
from analysis.estimators.shared.wording import listed
from fieldlog.core.models import Program

LEGAL_SIZES = {
    "min_length_mm": "legal_min_mm",
    "max_length_mm": "legal_max_mm",
    "slot_min_mm": "slot_min_mm",
    "slot_max_mm": "slot_max_mm",
}
PARAMETERS = (
    *LEGAL_SIZES,
    *("entry_age", "cf", "cm", "release_cf", *CURVE, *WEIGHTS, "max_age", "large_mm"),
    *("maturity_age", "maturity_length_mm", "maturity_slope"),
    *("fecundity_intercept", "fecundity_slope", "target_spr", "threshold_spr"),
)
OF_SPECIES = "the species"


def rests_on(settings: Mapping[str, Any]) -> list[str]:
    sources = {
        "growth": bool(_unset_growth(settings)),
        "maturity": not _maturity_is_set(settings),
        "mortality": settings["cf"] is None or settings["cm"] is None,
        "natural_mortality": settings["cm"] is None,
    }
    return [settings[name] for name, is_used in sources.items() if is_used]


def load(program: Program, settings: Mapping[str, Any]) -> Dataset:
    inputs = Inputs(program, settings)
    inputs.add_growth()
    inputs.add_rule()
    inputs.add_mortality()
    inputs.check_life_span()
    inputs.add_maturity()
    inputs.add_yardsticks()
    rows = [(name, *inputs.known[name]) for name in PARAMETERS if name in inputs.known]
    return Dataset(
        {"parameters": pd.DataFrame(rows, columns=["parameter", "value", "source"])},
        {
            "errors": inputs.errors,
            "year": inputs.year,
            "is_provisional": inputs.is_provisional,
            **inputs.borrower.facts,
        },
        warnings=inputs.warnings,
    )


def _maturity_is_set(settings: Mapping[str, Any]) -> bool:
    return settings["maturity_age"] is not None or bool(settings["maturity_at_age"])


def _unset_growth(settings: Mapping[str, Any]) -> list[str]:
    needed = [*CURVE, *WEIGHTS, "max_age"]
    if settings["weight_at_age"]:
        lengths = [settings[name] for name in (*LEGAL_SIZES, "large_mm", "fecundity_slope")]
        by_age_alone = (
            settings["entry_age"] is not None
            and all(length is None for length in lengths)
            and not any(Rule.parse(text).lengths for text in settings["regulations"])
        )
        needed = [] if by_age_alone else [*CURVE]
    return [name for name in needed if settings[name] is None]


class Inputs:
    """Gathers each parameter with its source, and the errors of those that were estimated."""

    def __init__(self, program: Program, settings: Mapping[str, Any]) -> None:
        self.program, self.settings = program, settings
        self.species = chosen_species(program, settings)
        self.borrower = Borrower(program, self.species)
        self.known: dict[str, tuple[float, str]] = {}
        self.errors: list[dict[str, float]] = []
        self.warnings: list[str] = []
        self.year: int | None = None
        self.is_provisional = False
        self.checks = self.borrower.checks
        for name in PARAMETERS:
            self.offer(name, settings.get(name), "set")

    def offer(self, name: str, value: float | None, source: str) -> None:
        """The first offer stands."""
        if value is not None:
            self.known.setdefault(name, (float(value), source))

    def add_growth(self) -> None:
        if weights := self.settings["weight_at_age"]:
            self.offer("max_age", max(1, len(weights) - 1), "the weights at age")
        if not (unset := _unset_growth(self.settings)):
            return
        remedy = f"Set {', '.join(unset)}."
        growth = self.borrower.result(self.settings["growth"], "growth", remedy=remedy)
        fit = FittedGrowth.of(growth, self.settings["sex"])
        fitted = {**fit.values, "max_age": min(fit.oldest_age, OLDEST_AGE)}
        for name in unset:
            if name in fitted and (name != "max_age" or fitted[name]):
                self.offer(name, fitted[name], growth.title)
            elif name in WEIGHTS:
                self.offer(name, getattr(self.species, name), OF_SPECIES)
        if missing := [name for name in unset if name not in self.known]:
            raise NotEstimableError(
                f"“{growth.title}” gives no {', '.join(missing)}. Set what is missing, or enter "
                "fish with ages, lengths and weights."
            )
        mixed = []
        for names in (CURVE, WEIGHTS):
            if all(name in unset and name in fitted for name in names):
                self._add_correlated(growth, names, fit.sex)
            elif 0 < len(set(names) & set(unset)) < len(names):
                mixed.append(
                    f"{listed(names)} belong together, but only some are set. Set all or none."
                )
        self.checks.append(
            unless(ONE_CURVE, mixed, "No curve is set in part.", caution="Parts of two curves")
        )
        if fit.length_type not in (None, "total") and {*CURVE, *WEIGHTS} & set(unset):
            self.warnings.append(
                f"“{growth.title}” is in {fit.length_type} lengths. The limits must be too."
            )
        if set(CURVE) & set(unset):
            advice = "Set linf, k and t0 to see how much that matters."
            self.borrower.check_curve(growth, fit.is_loose, advice)
        if "max_age" in unset:
            self.warnings.append(
                f"The greatest age is that of the oldest fish aged, {fitted['max_age']:g}. If fish "
                "would live longer unfished, SPR is lower than shown: set max_age."
            )

    def _add_correlated(self, growth: Upstream, names: Sequence[str], sex: str | None) -> None:
        matrix = np.zeros((len(names), len(names)))
        for row in growth.result.tables.get("covariance", ()):
            if row["sex"] == sex and row["first"] in names and row["second"] in names:
                i, j = names.index(row["first"]), names.index(row["second"])
                matrix[i, j] = matrix[j, i] = row["covariance"] or 0
        variances, directions = np.linalg.eigh(matrix)
        self.errors += [
            dict(zip(names, (math.sqrt(variance) * direction).tolist(), strict=True))
            for variance, direction in zip(variances, directions.T, strict=True)
            if variance > 0
        ]

    def add_rule(self) -> None:
        if Rule.of(self.settings).has_start:
            return
        sizes, whose = waters.legal_sizes(self.program, self.species)
        if sizes["legal_min_mm"] is None:
            raise NotEstimableError(
                f"{self.species} has no minimum legal length. Enter one, or set min_length_mm "
                "(with no limit, the length from which fish are kept) or entry_age."
            )
        for name, column in LEGAL_SIZES.items():
            self.offer(name, sizes[column], whose)

    def add_mortality(self) -> None:
        name, methods = self.settings["mortality"], ("catch-curve", "tag-mortality")
        if "cf" in self.known:
            source = None
            if "cm" not in self.known:
                with suppress(NotEstimableError):
                    source = self.borrower.result(name, *methods)
            self._natural_mortality(source, self.settings["year"])
            return
        source = self.borrower.result(name, *methods, remedy="Set cf.")
        # A catch curve measures Z, so F is whatever M leaves of it. Tags measure F itself.
        is_total = source.method_name == "catch-curve"
        rate = self.borrower.for_year(
            source, "Z" if is_total else "F", self.settings["year"], "Set cf."
        )
        self.year = rate.group["year"]
        m_error = self._natural_mortality(source, self.year)
        m = -math.log1p(-self.known["cm"][0])
        f = rate.value - m if is_total else rate.value
        if f <= 0:
            raise NotEstimableError(
                f"Z for {self.year} ({rate.value:.3f}) is not above M ({m:.3f}), which leaves no "
                "fishing mortality. Check M, or set cf."
            )
        how = "Z − M" if is_total else "F"
        self.offer("cf", conditional(f), f"{source.title}, {how} for {self.year}")
        if rate.se:
            self.errors.append({"cf": math.exp(-f) * rate.se})
        if m_error and is_total:
            m_error["cf"] = -math.exp(m - f) * m_error["cm"]
        part = (
            f"F for {self.year} is {rate.unit} only. If there is fishing in the other months, "
            "SPR is lower than shown."
        )
        faults, whole = [part] * (rate.unit != "per year"), f"It is that of {self.year}."
        self.checks.append(unless(WHOLE_YEAR, faults, whole, "Set cf.", "F for part of a year"))
        self._check_year(source)

    def _check_year(self, source: Upstream) -> None:
        """A year that its own analysis will not yet judge is no ground for a better verdict."""
        rows = source.result.tables.get(STATUS_TABLE, ())
        is_final = any(row["year"] == self.year and not row.get("provisional") for row in rows)
        is_open = any(c.name == YEAR_IS_OVER and c.outcome == FAILS for c in source.result.checks)
        is_latest = all(e.group.get("year", 0) <= self.year for e in source.result.estimates)
        self.is_provisional = not is_final and (
            bool(rows) or (is_latest and is_open) or self.year == self.program.today().year
        )

    def _natural_mortality(self, source: Upstream | None, year: int | None) -> dict[str, float]:
        """Finds cm, and returns its error, if it has one."""
        if "cm" in self.known:
            return self._error_of_m(-math.log1p(-self.known["cm"][0]), self.settings["m_se"])
        estimates = source.result.named("M") if source else []
        found = [each for each in estimates if year in (None, each.group.get("year"))]
        if source and isinstance(assumed := source.settings.get("m"), float | int):
            found = found or [Estimate("M", assumed, se=source.settings.get("m_se"))]
        elif source and found:
            self.checks.append(holds(MEASURED_M, f"“{source.title}” estimates it."))
        if not (source and found):
            name = self.settings["natural_mortality"]
            source = self.borrower.result(name, "natural-mortality", remedy="Set cm.")
            found = source.result.named("M")[:1]
            text = (
                f"M is from “{source.title}”, a rule of thumb. Set cm to see how much it matters."
            )
            self.checks.append(fails(MEASURED_M, text, "M by rule of thumb"))
        if not found or not 0.001 <= conditional((m := found[-1]).value) <= 0.999:
            raise NotEstimableError(f"“{source.title}” gives no usable M. Set cm.")
        self.offer("cm", conditional(m.value), source.title)
        return self._error_of_m(m.value, m.se)

    def _error_of_m(self, m: float, se: float | None) -> dict[str, float]:
        if not se:
            return {}
        self.errors.append({"cm": math.exp(-m) * se})
        return self.errors[-1]

    def check_life_span(self) -> None:
        """A fished stock's oldest fish is young, and stopping there overstates SPR."""
        is_assumed = self.settings["max_age"] is not None or self.settings["weight_at_age"]
        if not is_assumed:
            cm, max_age = self.known["cm"][0], self.known["max_age"][0]
            self.checks.append(life_span_check(cm, max_age, "Greatest age may be too low"))

    def add_maturity(self) -> None:
        if _maturity_is_set(self.settings):
            return
        try:
            maturity = self.borrower.result(self.settings["maturity"], "maturity")
        except NotEstimableError as reason:
            self.warnings.append(f"There is no SPR. {reason} Set maturity_age.")
            return
        slopes = {row["against"]: row["slope"] for row in maturity.result.tables.get("curves", ())}
        curves = [("A50", "maturity_age", "age"), ("L50", "maturity_length_mm", "length")]
        for quantity, name, against in curves[: 2 if "linf" in self.known else 1]:
            for midpoint in maturity.result.named(quantity):
                self.offer(name, midpoint.value, maturity.title)
                self.offer("maturity_slope", slopes[against], maturity.title)
                self.errors.append({name: midpoint.se or 0})
                return
        self.warnings.append(f"There is no SPR: “{maturity.title}” has no curve. Set maturity_age.")

    def add_yardsticks(self) -> None:
        points = waters.reference_points(self.program, self.species)
        self.offer("target_spr", points.target_spr, points.spr_from)
        if all(name in self.known for name in CURVE):
            self.offer("large_mm", self.species.memorable_mm, OF_SPECIES)
            self.offer("large_mm", large_from(self.known["linf"][0]), "80% of L∞")
