"""Tell an analysis that supposes something from one that describes the fishery as it is.

It is told when shown, and not stored with a run, since it depends on what else is saved.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from analysis.estimators.shared.checks import cautioned
from analysis.estimators.shared.results import Result
from analysis.models import Run, SavedAnalysis
from analysis.models.about import About
from fieldlog.core.models import Population, Species
from fieldlog.core.models.names import LEGAL_SIZES

MARKED = "an analyst marked it as one"
OTHER_RULE = "its size limits are not the current ones"
OTHER_RATE = "its exploitation is not the current one"

_METHOD = "per-recruit"
_LENGTHS = ("min_length_mm", "max_length_mm", "slot_min_mm", "slot_max_mm")  # as in LEGAL_SIZES
_RULE = (*_LENGTHS, "entry_age")
_ROUNDING = {**dict.fromkeys(_LENGTHS, 5), "entry_age": 0.01, "cf": 0.005}

Values = Mapping[str, Any]


def why_what_if(analysis: SavedAnalysis, run: Run | None = None) -> str:
    """Blank if it is none. Of this run, or else of the one on show."""
    if (run := run or analysis.good_run) is None:
        return MARKED * analysis.is_what_if
    return why_with(analysis, run.settings, run.about)


def why_with(analysis: SavedAnalysis, settings: Values, about: About) -> str:
    """As `why_what_if`, if it had these settings."""
    if analysis.is_what_if:
        return MARKED
    typed = {name: settings[name] for name in _ROUNDING if settings.get(name) is not None}
    if analysis.method_name != _METHOD or not typed:
        return ""
    legal, current = _legal_sizes(analysis, about), _current_fishery(analysis, about)
    if legal and _differ(typed, legal, [name for name in _LENGTHS if name in typed]):
        return OTHER_RULE
    rules = [rule for rule in (legal, current) if rule.keys() & _RULE]
    has_start = typed.keys() & {"min_length_mm", "entry_age"}
    if has_start and rules and all(_differ(typed, rule, list(_RULE)) for rule in rules):
        return OTHER_RULE
    is_other = "cf" in typed and "cf" in current and _differ(typed, current, ["cf"])
    return OTHER_RATE * is_other


def is_meant_as_what_if(analysis: SavedAnalysis) -> bool:
    """Of a what-if. A stock's own analysis can become one unawares, when the legal sizes change."""
    return analysis.is_what_if or not (analysis.is_default or analysis.population_id)


def shown_result(run: Run, what_if: str) -> Result:
    return without_verdicts(run.result) if what_if else run.result


def without_verdicts(result: Result) -> Result:
    return replace(cautioned(result, "What-if"), caution=result.caution)


def _differ(one: Values, other: Values, names: list[str]) -> bool:
    return any(
        abs(one[name] - other[name]) > _ROUNDING[name]
        if name in one and name in other
        else name in one or name in other
        for name in names
    )


def _legal_sizes(analysis: SavedAnalysis, about: About) -> Values:
    holders = (
        about.population and Population.objects.filter(pk=about.population).first(),
        Species.objects.called(analysis.program, about.species),
    )
    for holder in filter(None, holders):
        sizes = zip(_LENGTHS, (getattr(holder, name) for name in LEGAL_SIZES), strict=True)
        if found := {name: size for name, size in sizes if size is not None}:
            return found
    return {}


def _current_fishery(analysis: SavedAnalysis, about: About) -> Values:
    """As the population's own analysis has it, or else the program's, if it is of these fish."""
    live = SavedAnalysis.objects.filter(program=analysis.program_id, removed_at=None)
    live = live.filter(method_name=_METHOD, is_what_if=False).select_related("good_run")
    own = about.population and live.filter(population=about.population).first()
    own = own or live.filter(name=_METHOD).first()
    if not own or not (run := own.good_run) or not run.about.is_of_same_fish(about):
        return {}
    used = next(iter(run.result.tables.get("parameters", ())), run.settings)
    return {name: used[name] for name in _ROUNDING if used.get(name) is not None}
