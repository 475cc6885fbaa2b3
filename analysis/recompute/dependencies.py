"""Which saved analyses feed which."""

import json
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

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
        if analysis.program_id == source.program_id and source.name in source_names(analysis)
    ]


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
    return list(found.values())


def rests_on_itself(analysis: SavedAnalysis, among: Sequence[SavedAnalysis]) -> bool:
    among = [analysis, *(other for other in among if other.pk != analysis.pk)]
    return analysis in with_all_they_feed(fed_by(analysis, among), among)
