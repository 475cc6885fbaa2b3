"""Another saved analysis's result, as an input.

The species, the waters and the filters that its reader hands on go to the source. A method's own
analysis takes them all. One that was chosen by name keeps those that it has.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from analysis.datasets import waters
from analysis.datasets.flagged import inherit
from analysis.estimators.shared.results import NotEstimableError, Result
from analysis.models import SavedAnalysis
from analysis.models.about import About
from fieldlog.core.models import Program, Species

_computing: ContextVar[tuple[str, ...]] = ContextVar("computing", default=())
_noted: ContextVar[dict[str, Any] | None] = ContextVar("noted", default=None)


@dataclass(frozen=True)
class Upstream:
    title: str
    method_name: str
    settings: Mapping[str, Any]
    result: Result  # may be not estimable


@contextmanager
def noting_sources() -> Iterator[dict[str, Any]]:
    """Gathers, by name, the analyses whose estimates are read inside the block."""
    noted: dict[str, Any] = {}
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def upstream(program: Program, name: str, *method_names: str) -> Upstream:
    """Its result for the records as this read sees them. Name it in the method's `rests_on`.

    Workers run analyses in order, so the stored result is as a rule current. If not, it is
    computed here, so that an old number never feeds a new one.
    """
    return _read(program, None, name, method_names)


def upstream_for(species: Species, program: Program, name: str, *method_names: str) -> Upstream:
    """Refuses an analysis that was saved, under a name of its own, for another species."""
    return _read(program, species, name, method_names)


def upstream_as(species: Species, program: Program, name: str | None, method_name: str) -> Upstream:
    """With no name, the method's own analysis."""
    return upstream_for(species, program, name or method_name, method_name)


def _read(
    program: Program, species: Species | None, name: str, method_names: Sequence[str]
) -> Upstream:
    scope = waters.current(program)
    analysis = _saved(scope, name)
    if method_names and analysis.method_name not in method_names:
        raise NotEstimableError(f"“{name}” is not a {' or '.join(method_names)} analysis.")
    handed = _handed(scope, species, analysis, is_usual=name == analysis.method_name)
    run = None if analysis.stale or handed != analysis.settings else analysis.good_run
    if run:
        settings, result, about = run.settings, run.result, run.about
    else:
        settings, result, about = _compute(program, analysis, handed)
    if result.estimates and not _computing.get() and (noted := _noted.get()) is not None:
        source = {"name": analysis.name, "title": analysis.title, "run": run.pk if run else None}
        noted[analysis.name] = source
    scope.add_source(about)
    inherit(result.warnings)
    return Upstream(analysis.title, analysis.method_name, settings, result)


def _saved(scope: waters.Scope, name: str) -> SavedAnalysis:
    """A population's own analysis of a method stands in for the program's."""
    live = SavedAnalysis.objects.filter(program=scope.program, removed_at=None)
    live = live.select_related("good_run", "last_run").defer("last_run__result_json")
    live = live.defer("good_run__result_json")
    with waters.aside(scope.program):
        population = scope.population if scope.chosen or scope.named_population else None
    analysis = population and live.filter(population=population, method_name=name).first()
    if not (analysis := analysis or live.filter(name=name, viewed_at=None).first()):
        raise NotEstimableError(f"This program has no analysis “{name}”.")
    return analysis


def _handed(
    scope: waters.Scope, species: Species | None, analysis: SavedAnalysis, is_usual: bool
) -> dict[str, Any]:
    """The source's settings, changed only where they choose other fish than its reader's."""
    program, method, own = scope.program, analysis.method, dict(analysis.settings)
    theirs = waters.Scope(program, {"species": None, **own})
    if species and theirs.species != species:
        if not is_usual:
            raise NotEstimableError(f"“{analysis.title}” is about {theirs.species}, not {species}.")
        own = {**method.for_another_species(own), "species": species.name}
        own.pop("population", None)
    has_waters = any(own.get(name) for name in waters.SETTINGS)
    wanted = {name: value for name in waters.SETTINGS if (value := scope.settings.get(name))}
    differ = (theirs.chosen if has_waters else None) != scope.chosen
    with waters.aside(program):
        is_all_one = differ and is_usual and not wanted and scope.population is not None
    if is_all_one or (wanted and differ and (is_usual or not has_waters)):
        if own.pop("population", None):
            own["species"] = theirs.species.name
        own = {name: value for name, value in own.items() if name != "waterbody"} | wanted
    for name, value in scope.filters.items():
        if name in method.settings_form.base_fields and (is_usual or not own.get(name)):
            own[name] = value
    return own


def _compute(
    program: Program, analysis: SavedAnalysis, given: Mapping[str, Any]
) -> tuple[Mapping[str, Any], Result, About]:
    if analysis.name in _computing.get():
        raise NotEstimableError(f"“{analysis.title}” rests on itself.")
    if analysis.method.queue == "slow":
        raise NotEstimableError(f"“{analysis.title}” has no current fit.")
    settings = analysis.method.settings_form.check(given)
    token = _computing.set((*_computing.get(), analysis.name))
    try:
        return settings, *analysis.method.computed_and_about(program, settings)
    finally:
        _computing.reset(token)
