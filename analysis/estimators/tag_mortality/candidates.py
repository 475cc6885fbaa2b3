"""Other models of the same returns, their Akaike weights, and the average over them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.estimators.shared.progress import report_progress
from analysis.estimators.shared.results import Estimate, NotEstimableError
from analysis.estimators.tag_mortality.cells import Floats
from analysis.estimators.tag_mortality.fitting import Fit, Model
from analysis.estimators.tag_mortality.reporting import Reporting
from analysis.estimators.tag_mortality.residuals import Residuals
from analysis.estimators.tag_mortality.years import with_limits

MOST_YEARS_OF_M = 10  # a longer study has no candidate with an M for each year
_NEGLIGIBLE = 0.01  # models with less weight than this in all may lack a quantity


@dataclass(frozen=True)
class CandidateSet:
    """Beside the chosen model: one estimated M, an M for each year, and these."""

    fixed_m: Sequence[float] = ()
    non_mixing: bool = True  # each of them also with its own first-period F


@dataclass(frozen=True)
class Candidate:
    model: str
    parameters: int | None = None
    log_likelihood: float | None = None
    AIC: float | None = None
    QAIC: float | None = None
    delta: float | None = None
    weight: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Comparison:
    candidates: list[Candidate]  # the best first
    f_by_model: dict[str, list[Estimate]]
    averaged: list[Estimate]
    c_hat: float


def akaike_weights(criteria: Sequence[float]) -> Floats:
    relative = np.exp(-(np.array(criteria) - min(criteria)) / 2)
    return relative / relative.sum()


def average(values: Floats, errors: Floats, weights: Floats) -> tuple[float, float]:
    """The weighted mean, with the standard error Σ w·√(var + (value − mean)²)."""
    mean = float(weights @ values)
    return mean, float(weights @ np.hypot(errors, values - mean))


def compare(
    chosen: Fit,
    models: Sequence[Model],
    n_rates: int,
    estimates_of: Callable[[Fit, float], list[Estimate]],
    confidence: float,
) -> Comparison:
    """`estimates_of` takes a fit and ĉ, which comes from the model with the most parameters."""
    fits, failed = {name_of(chosen.model): chosen}, []
    for done, model in enumerate(models):
        report_progress(done / len(models), "Comparing models")
        try:
            fits[name_of(model)] = Fit(chosen.study, model, start=chosen)
        except NotEstimableError:
            failed.append(Candidate(name_of(model), note="did not converge"))
    sizes = {name: n_parameters(fit, n_rates) for name, fit in fits.items()}
    fullest = max(fits, key=lambda name: (sizes[name], fits[name].log_likelihood))
    dispersion = Residuals(fits[fullest]).dispersion()
    c_hat = dispersion.c_hat if dispersion else 1.0

    estimates = {name: estimates_of(fit, c_hat) for name, fit in fits.items()}
    wanted = _spans_of_f(estimates[name_of(chosen.model)])
    qaic = {
        name: -2 * fit.log_likelihood / c_hat + 2 * (sizes[name] + (c_hat > 1))
        for name, fit in fits.items()
    }
    usable = [name for name in fits if wanted <= _spans_of_f(estimates[name])]
    weights = dict(zip(usable, akaike_weights([qaic[n] for n in usable]).tolist(), strict=True))
    best = min(qaic[name] for name in usable)
    rows = [
        Candidate(
            name,
            sizes[name],
            fit.log_likelihood,
            2 * sizes[name] - 2 * fit.log_likelihood,
            qaic[name],
            qaic[name] - best if name in weights else None,
            weights.get(name),
            "chosen" if fit is chosen else "" if name in weights else "has no F for some year",
        )
        for name, fit in sorted(fits.items(), key=lambda p: (p[0] not in weights, qaic[p[0]]))
    ]
    averaged = _averaged([estimates[n] for n in usable], list(weights.values()), confidence)
    f = {name: [e for e in estimates[name] if e.quantity == "F"] for name in usable}
    return Comparison([*rows, *failed], f, averaged, c_hat)


def other_models(chosen: Fit, wanted: CandidateSet, one_rate: Reporting) -> list[Model]:
    """`one_rate` is the chosen model's reporting, with its estimated rates made one."""
    base, years = chosen.model, np.unique(chosen.study.periods.years).tolist()
    models = [base, replace(base, m=None, m_breaks=())]
    if len(years) <= MOST_YEARS_OF_M:
        models.append(replace(base, m=None, m_breaks=years[1:]))
    models += [replace(base, m=m, m_breaks=(), m_se=0.0) for m in wanted.fixed_m]
    models.append(replace(base, reporting=one_rate))
    if wanted.non_mixing:
        models += [replace(model, non_mixing=not base.non_mixing) for model in models]
    return list({name_of(model): model for model in models}.values())[1:]


def name_of(model: Model) -> str:
    if model.m is not None:
        parts = [f"M fixed at {model.m:g}"]
    elif model.m_breaks:
        parts = [f"M changes in {', '.join(map(str, model.m_breaks))}"]
    else:
        parts = ["One estimated M"]
    if (rates := model.reporting.rates.count(None)) > 1:
        parts.append(f"{rates} reporting rates")
    return "; ".join(parts + ["non-mixing"] * model.non_mixing)


def n_parameters(fit: Fit, n_rates: int) -> int:
    return n_rates + int(fit.estimated[fit.likelihood.rates.stop :].sum())


def _spans_of_f(estimates: list[Estimate]) -> set[tuple[int, str]]:
    return {(e.group["year"], e.unit) for e in estimates if e.quantity == "F"}


def _averaged(
    estimates: list[list[Estimate]], weights: list[float], confidence: float
) -> list[Estimate]:
    """For the years of the first model."""
    by_model = [{(e.group["year"], e.quantity): e for e in some} for some in estimates]
    averaged = []
    for year, _ in sorted(_spans_of_f(estimates[0])):
        for key in ((year, quantity) for quantity in ("F", "M", "Z", "u")):
            pairs = [(m[key], w) for m, w in zip(by_model, weights, strict=True) if key in m]
            shares = np.array([weight for _, weight in pairs])
            if shares.sum() > 1 - _NEGLIGIBLE:
                values, errors = np.array([(e.value, e.se or 0.0) for e, _ in pairs]).T
                value, se = average(values, errors, shares / shares.sum())
                averaged.append(with_limits(replace(pairs[0][0], value=value, se=se), confidence))
    return averaged
