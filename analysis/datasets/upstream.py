"""Another saved analysis's result, as an input."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from analysis.datasets.base import chosen_species
from analysis.datasets.flagged import inherit
from analysis.estimators.shared.results import NotEstimableError, Result
from analysis.models import SavedAnalysis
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
    found = _current(program, name, *method_names)
    inherit(found.result.warnings)
    return found


def _current(program: Program, name: str, *method_names: str) -> Upstream:
    analysis = _saved(program, name)
    if method_names and analysis.method_name not in method_names:
        raise NotEstimableError(f"“{name}” is not a {' or '.join(method_names)} analysis.")
    run = None if analysis.stale else analysis.good_run
    settings, result = (run.settings, run.result) if run else _compute(program, analysis)
    if result.estimates and not _computing.get() and (noted := _noted.get()) is not None:
        noted[name] = {"name": name, "title": analysis.title, "run": run.pk if run else None}
    return Upstream(analysis.title, analysis.method_name, settings, result)


def _saved(program: Program, name: str) -> SavedAnalysis:
    live = SavedAnalysis.objects.filter(program=program, removed_at=None)
    analysis = live.select_related("good_run").filter(name=name).first()
    if analysis is None:
        raise NotEstimableError(f"This program has no analysis “{name}”.")
    return analysis


def _compute(program: Program, analysis: SavedAnalysis) -> tuple[Mapping[str, Any], Result]:
    if analysis.name in _computing.get():
        raise NotEstimableError(f"“{analysis.title}” rests on itself.")
    if analysis.method.queue == "slow":
        raise NotEstimableError(f"“{analysis.title}” has no current fit.")
    settings = analysis.method.settings_form.check(analysis.settings)
    token = _computing.set((*_computing.get(), analysis.name))
    try:
        return settings, analysis.method.computed(program, settings)
    finally:
        _computing.reset(token)


def upstream_for(species: Species, program: Program, name: str, *method_names: str) -> Upstream:
    """Refuses an analysis of another species."""
    found = upstream(program, name, *method_names)
    if (theirs := chosen_species(program, found.settings)) != species:
        raise NotEstimableError(f"“{found.title}” is about {theirs}, not {species}.")
    return found


def upstream_as(species: Species, program: Program, name: str | None, method_name: str) -> Upstream:
    """With no name, the method's own analysis, worked out for this species if it has another."""
    if name:
        return upstream_for(species, program, name, method_name)
    found = _current(program, method_name, method_name)
    if chosen_species(program, found.settings) != species:
        settings = {**found.settings, "species": species.name}
        result = _saved(program, method_name).method.computed(program, settings)
        found = Upstream(found.title, method_name, settings, result)
    inherit(found.result.warnings)
    return found
