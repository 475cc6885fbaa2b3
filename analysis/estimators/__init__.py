"""Fieldlog's estimators, for a notebook. They need no database, and nothing here imports Django.

>>> from analysis.estimators import estimate_catch_curve
>>> rows = {"year": 2024, "age": [3, 4, 5, 6], "count": [80, 40, 20, 10]}
>>> estimate_catch_curve(rows, first_age=3).to_frame()["quantity"].tolist()
['Z', 'A']

There is one `estimate_*` for each analysis. Each takes rows (a frame, a list of dicts, or a dict
of columns) and the analysis's settings by name, and returns the `Result` that its page shows. If
it cannot, it raises `NotEstimableError` with the reason. docs/python.md has more.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.estimators.age_length.estimate import estimate_age_length
    from analysis.estimators.age_precision import estimate_age_precision
    from analysis.estimators.catch_curve.estimate import estimate_catch_curve
    from analysis.estimators.cohort import estimate_cohort
    from analysis.estimators.cpue.estimate import estimate_cpue
    from analysis.estimators.creel.estimate import estimate_creel
    from analysis.estimators.exploitation import estimate_exploitation
    from analysis.estimators.growth.estimate import estimate_growth
    from analysis.estimators.harvest_reduction.estimate import estimate_harvest_reduction
    from analysis.estimators.hatchery import estimate_hatchery
    from analysis.estimators.integrated_mortality.estimate import estimate_integrated_mortality
    from analysis.estimators.mark_recapture.estimate import estimate_mark_recapture
    from analysis.estimators.maturity import estimate_maturity
    from analysis.estimators.movement.estimate import estimate_movement
    from analysis.estimators.natural_mortality.estimate import estimate_natural_mortality
    from analysis.estimators.per_recruit.assessment import estimate_per_recruit
    from analysis.estimators.removal.estimate import estimate_removal
    from analysis.estimators.replacement.estimate import estimate_replacement
    from analysis.estimators.reporting_rate.estimate import estimate_reporting_rate
    from analysis.estimators.shared.results import (
        Check,
        Estimate,
        Exclusion,
        NotEstimableError,
        Result,
    )
    from analysis.estimators.size_structure.estimate import estimate_size_structure
    from analysis.estimators.size_structure.library import library_standards
    from analysis.estimators.standard_survey.estimate import estimate_survey
    from analysis.estimators.study_plan.estimate import estimate_study_plan
    from analysis.estimators.survival.estimate import estimate_survival
    from analysis.estimators.sustainability.estimate import estimate_sustainability
    from analysis.estimators.tag_mortality.estimate import estimate_tag_mortality
    from analysis.estimators.tag_retention.estimate import estimate_tag_retention

# Each is imported when first used, so that the server starts without SciPy.
_HOMES = {
    "Check": "shared.results",
    "Estimate": "shared.results",
    "Exclusion": "shared.results",
    "NotEstimableError": "shared.results",
    "Result": "shared.results",
    "estimate_age_length": "age_length.estimate",
    "estimate_age_precision": "age_precision",
    "estimate_catch_curve": "catch_curve.estimate",
    "estimate_cohort": "cohort",
    "estimate_cpue": "cpue.estimate",
    "estimate_creel": "creel.estimate",
    "estimate_exploitation": "exploitation",
    "estimate_growth": "growth.estimate",
    "estimate_harvest_reduction": "harvest_reduction.estimate",
    "estimate_hatchery": "hatchery",
    "estimate_integrated_mortality": "integrated_mortality.estimate",
    "estimate_mark_recapture": "mark_recapture.estimate",
    "estimate_maturity": "maturity",
    "estimate_movement": "movement.estimate",
    "estimate_natural_mortality": "natural_mortality.estimate",
    "estimate_per_recruit": "per_recruit.assessment",
    "estimate_removal": "removal.estimate",
    "estimate_replacement": "replacement.estimate",
    "estimate_reporting_rate": "reporting_rate.estimate",
    "estimate_size_structure": "size_structure.estimate",
    "estimate_study_plan": "study_plan.estimate",
    "estimate_survey": "standard_survey.estimate",
    "estimate_survival": "survival.estimate",
    "estimate_sustainability": "sustainability.estimate",
    "estimate_tag_mortality": "tag_mortality.estimate",
    "estimate_tag_retention": "tag_retention.estimate",
    "library_standards": "size_structure.library",
}
__all__ = [
    "Check",
    "Estimate",
    "Exclusion",
    "NotEstimableError",
    "Result",
    "estimate_age_length",
    "estimate_age_precision",
    "estimate_catch_curve",
    "estimate_cohort",
    "estimate_cpue",
    "estimate_creel",
    "estimate_exploitation",
    "estimate_growth",
    "estimate_harvest_reduction",
    "estimate_hatchery",
    "estimate_integrated_mortality",
    "estimate_mark_recapture",
    "estimate_maturity",
    "estimate_movement",
    "estimate_natural_mortality",
    "estimate_per_recruit",
    "estimate_removal",
    "estimate_replacement",
    "estimate_reporting_rate",
    "estimate_size_structure",
    "estimate_study_plan",
    "estimate_survey",
    "estimate_survival",
    "estimate_sustainability",
    "estimate_tag_mortality",
    "estimate_tag_retention",
    "library_standards",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
