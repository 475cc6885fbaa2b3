"""How F moves if λ, Φ or s is 10% off."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

from analysis.estimators.shared.progress import report_progress
from analysis.estimators.shared.results import Estimate, NotEstimableError
from analysis.estimators.tag_mortality.fitting import Fit, Model
from analysis.estimators.tag_retention.evidence import Known

INPUTS = {
    "Reporting rate (λ)": {"reporting"},
    "Tag retention (Φ)": {"retention"},
    "Survival of tagging (s)": {"survival"},
    "All three": {"reporting", "retention", "survival"},
}
CHANGES = {"10% lower": 0.9, "10% higher": 1.1}


@dataclass(frozen=True)
class Sensitivity:
    input: str
    change: str
    year: int
    F: float | None
    percent_change: float | None


def sensitivity(chosen: Fit, estimates_of: Callable[[Fit], list[Estimate]]) -> list[Sensitivity]:
    """Each is a new fit. No share goes above 1, and an estimated λ is held at its changed value."""

    def f_of(fit: Fit) -> dict[int, float]:
        return {e.group["year"]: e.value for e in estimates_of(fit) if e.quantity == "F"}

    base, rows, trials = f_of(chosen), [], list(product(INPUTS, CHANGES))
    for done, (name, change) in enumerate(trials):
        report_progress(done / len(trials), "Testing sensitivity")
        try:
            found = f_of(Fit(chosen.study, _changed(chosen, INPUTS[name], CHANGES[change]), chosen))
        except NotEstimableError:
            found = {}
        for year, before in base.items():
            f = found.get(year)
            percent = None if f is None else round(100 * (f / before - 1), 1) + 0.0
            rows.append(Sensitivity(name, change, year, f, percent))
    return rows


def _changed(fit: Fit, inputs: set[str], factor: float) -> Model:
    def scaled(share: float) -> Known:
        return Known(min(float(share) * factor, 1.0))

    model = fit.model
    if "reporting" in inputs:
        rates = tuple(map(scaled, fit.parameters[fit.likelihood.reporting]))
        model = replace(model, reporting=replace(model.reporting, rates=rates))
    if "retention" in inputs:
        initial = scaled(model.retention.initial.value)
        retention = replace(
            model.retention, initial=initial, covariance=0.0, wear_covariances=(0.0,) * 3
        )
        model = replace(model, retention=retention)
    if "survival" in inputs:
        model = replace(model, survival=scaled(model.survival.value))
    return model
