"""Which saved analyses feed which."""

import json
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from django.db.models import Q

from analysis.models import SavedAnalysis
from fieldlog.core.errors import RefusedError


def source_names(analysis: SavedAnalysis) -> tuple[str, ...]:
    method = analysis.method
    return _source_names(method.rests_on, method.settings_form, json.dumps(analysis.settings))


@lru_cache(maxsize=2000)  # Every write asks, and checking settings is slow.
def _source_names(rests_on: Any, form: Any, settings: str) -> tuple[str, ...]:
    try:
        return tuple(name for name in rests_on(form.check(json.loads(settings))) if name)
    except RefusedError:
        return ()  # Its run will say what is wrong with them.


def fed_by(source: SavedAnalysis, among: Iterable[SavedAnalysis]) -> list[SavedAnalysis]:
    return [
        analysis
        for analysis in among
        if analysis.program_id == source.program_id
        and any(_may_read(analysis, name, source) for name in source_names(analysis))
    ]


def _may_read(reader: SavedAnalysis, name: str, source: SavedAnalysis) -> bool:
    """A population's own analysis stands in for the program's, to those of its waters."""
    if source.population_id and name == source.method_name and reader.has_own_waters:
        return reader.population_id in (None, source.population_id)
    return name == source.name


def stored_sources(analysis: SavedAnalysis) -> Q | None:
    """Those to run first. An analysis of other fish than theirs computes its sources itself."""
    names = source_names(analysis)
    if names and analysis.population_id:
        return Q(population=analysis.population_id, method_name__in=names)
    if names and not (analysis.viewed_at or analysis.has_own_waters):
        return Q(program_id=analysis.program_id, name__in=names)
    return None


def with_all_they_feed(
    analyses: Iterable[SavedAnalysis], among: Sequence[SavedAnalysis]
) -> list[SavedAnalysis]:
    readers: dict[tuple[int, str], list[SavedAnalysis]] = {}
    for analysis in among:
        for name in source_names(analysis):
            readers.setdefault((analysis.program_id, name), []).append(analysis)
    found: dict[int, SavedAnalysis] = {}
    waiting = list(analyses)
    while waiting:
        analysis = waiting.pop()
        if analysis.pk not in found:
            found[analysis.pk] = analysis
            waiting += readers.get((analysis.program_id, analysis.name), [])
            if analysis.population_id:
                usual = readers.get((analysis.program_id, name := analysis.method_name), [])
                waiting += [reader for reader in usual if _may_read(reader, name, analysis)]
    return list(found.values())


def rests_on_itself(analysis: SavedAnalysis, among: Sequence[SavedAnalysis]) -> bool:
    among = [analysis, *(other for other in among if other.pk != analysis.pk)]
    return analysis in with_all_they_feed(fed_by(analysis, among), among)
