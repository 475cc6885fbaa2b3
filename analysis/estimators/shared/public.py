"""What every public estimator does: it tidies and checks its settings, and fails in one way."""

import inspect
import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec

import numpy as np
import pandas as pd

from analysis.estimators.shared.inputs import ESTIMATE, LEAST_SHARE, Rows, Settings
from analysis.estimators.shared.results import NotEstimableError, Result

Arguments = ParamSpec("Arguments")
_SHARE, _RATE = (0, 1), (0, math.inf)
# For a setting of this name, in whichever estimator.
_LIMITS = {
    "confidence": (0.5, 0.999),
    "bin_mm": (1, 1000),
    "cut_pct": (1, 99),
    **dict.fromkeys(("first_month", "year_start"), (1, 12)),
    **dict.fromkeys(("simulations", "draws", "study_years", "recent_years"), (1, math.inf)),
    "lift_days": (1, 7),
    **dict.fromkeys(("reporting_rate", "retention", "pit_retention"), (LEAST_SHARE, 1)),
    **dict.fromkeys(("tagging_survival", "adult_survival"), (LEAST_SHARE, 1)),
    **dict.fromkeys(("hooking_mortality", "release_mortality", "scanned_share"), _SHARE),
    **dict.fromkeys(("maturity", "maturity_at_age", "female_share", "early_survival"), _SHARE),
    **dict.fromkeys(("cf", "cm", "release_cf", "regulations_cf"), (0, 0.999)),
    **dict.fromkeys(("reporting_rate_se", "retention_se", "tagging_survival_se"), _SHARE),
    **dict.fromkeys(("hooking_mortality_se", "pit_retention_se"), _SHARE),
    "m_se": _RATE,
    "survival": (0.001, 0.999),
    **dict.fromkeys(("m", "f", "k", "linf", "max_age", "fecundity", "weights_g"), _RATE),
}
# Settings that take several values, of which one alone will do.
_LISTS = {
    *("survival", "early_survival", "adult_survival", "survival_ratios", "fecundity", "maturity"),
    *("weights_g", "female_weights_g", "female_share", "weight_at_age", "maturity_at_age"),
    *("reference_years", "unmarked", "lift_days", "tracks", "regulations"),
    *("candidate_m", "m_breaks", "catch_ages", "period_starts", "seasons", "z_above"),
    "size_breaks_mm",
}
_WHOLE = {
    *("year", "first_age", "first_month", "year_start", "marked_from", "recent_years"),
    *("simulations", "draws", "study_years", "still_days", "silent_days"),
    *("reference_years", "unmarked", "lift_days", "m_breaks", "catch_ages"),
}
_WRITTEN_LIKE = {
    **dict.fromkeys(("start", "end"), (r"\d{4}-(0[1-9]|1[0-2])", "2024-07")),
    **dict.fromkeys(("opens", "closes", "birth_date"), (r"\d\d-\d\d", "02-20")),
    "today": (r"\d{4}-\d\d-\d\d", "2024-07-01"),
}


def public(estimate: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """It returns estimates or raises NotEstimableError, whatever went wrong within."""
    signature = inspect.signature(estimate)

    @wraps(estimate)
    def checked(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        call = signature.bind(*args, **options)
        for name, value in call.arguments.items():
            if (parameter := signature.parameters[name]).kind is parameter.VAR_KEYWORD:
                call.arguments[name] = {key: _tidy(key, each) for key, each in value.items()}
            elif parameter.annotation not in (Rows, Rows | None):
                call.arguments[name] = _tidy(name, value)
        try:
            result = estimate(*call.args, **call.kwargs)
        except NotEstimableError:
            raise
        except ValueError as error:
            raise NotEstimableError(str(error)) from error
        if not result.estimates:
            raise NotEstimableError(" ".join(result.warnings) or "These rows give no estimate.")
        return replace(result, excluded=[each for each in result.excluded if each.count])

    return checked


def _tidy(name: str, value: Any) -> Any:
    """In Python's own types, however NumPy or pandas held it."""
    if isinstance(value, np.ndarray | pd.Series | pd.Index | range | tuple | list | set):
        return [_checked(name, each) for each in value]
    if value is None:
        return [] if name in _LISTS else None
    return [_checked(name, value)] if name in _LISTS else _checked(name, value)


def _checked(name: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if name in _WRITTEN_LIKE:
        pattern, example = _WRITTEN_LIKE[name]
        if not re.fullmatch(pattern, str(value)):
            raise NotEstimableError(f"{name} is {value!r}. Write it like {example}.")
        return str(value)
    if (name in _LIMITS or name in _WHOLE) and value != ESTIMATE:
        low, high = _LIMITS.get(name, (0, math.inf))
        if not (isinstance(value, Real) and low <= float(value) <= high):
            most = "or more" if high == math.inf else f"to {high:g}"
            raise NotEstimableError(f"{name} is {value!r}. It must be a number, {low:g} {most}.")
        if name in _WHOLE or (name == "max_age" and float(value).is_integer()):
            if not float(value).is_integer():
                raise NotEstimableError(f"{name} is {value!r}. It must be a whole number.")
            return int(float(value))
    return value


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if value not in choices:
        raise NotEstimableError(f"{name} is {value!r}. It must be one of {', '.join(choices)}.")


def check_names(settings: Settings, known: Collection[str]) -> None:
    if unknown := [name for name in settings if name not in known]:
        raise NotEstimableError(f"There is no setting {unknown[0]}. They are {', '.join(known)}.")
