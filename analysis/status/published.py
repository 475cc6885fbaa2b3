"""Verdicts as plain data, which the API gives, a frozen year keeps and a report prints."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.utils.text import capfirst

from analysis.models import SavedAnalysis
from analysis.models.about import MOST_WATERS_NAMED
from analysis.status.verdicts import NO_VERDICT, Opinion, Stocks, Verdict, verdicts
from fieldlog.core.models import Program


def of_year(program: Program, analyses: Sequence[SavedAnalysis], year: int) -> list[dict[str, Any]]:
    return [as_json(verdict) for verdict in verdicts(Stocks(program), analyses, year)]


def as_json(verdict: Verdict) -> dict[str, Any]:
    run, population = verdict.source.analysis.good_run, verdict.stock.population
    assert run is not None
    return {
        "indicator": verdict.indicator,
        "species": run.about.species,
        "population": population.name if population else None,
        "waterbodies": list(run.about.water_names),
        **_opinion(verdict.source),
        "chosen": verdict.source.is_chosen,
        "disputed": verdict.is_disputed,
        "others": [_opinion(other) for other in verdict.others],
    }


def _opinion(opinion: Opinion) -> dict[str, Any]:
    standing, analysis = opinion.standing, opinion.analysis
    return {
        "analysis": analysis.name,
        "title": analysis.title,
        "status": standing.status if opinion.has_status else None,
        "last_known": opinion.has_status and not opinion.is_current,
        "provisional": standing.provisional,
        "year": standing.year,
        "period": standing.when,
        **{name: standing.row.get(name) for name in ("value", "unit", "probability")},
        "shown": standing.value,
        "reason": standing.detail,
        "stale": analysis.stale,
    }


def in_words(verdict: Mapping[str, Any]) -> list[str]:
    """Its status, its indicator and period, its analysis and fish, its value, and why."""
    waters = verdict["waterbodies"]
    where = ", ".join(waters) if len(waters) <= MOST_WATERS_NAMED else f"{len(waters):,} waters"
    whose = verdict["population"] or (where and f"{verdict['species']}, {where}")
    source = verdict["title"] if whose in verdict["title"] else f"{verdict['title']} ({whose})"
    why = [str(capfirst(verdict["reason"])), "Out of date" * verdict["stale"]]
    for other in verdict["others"]:
        said = ", ".join(filter(None, [other["period"], other["shown"]]))
        said = said if other["status"] and not other["last_known"] else other["reason"]
        differs = verdict["status"] and other["status"] not in (None, verdict["status"])
        status = other["status"] or NO_VERDICT
        why.append(f"“{other['title']}”{' disagrees' * bool(differs)}: {status} ({said})")
    # The report's own year goes without saying.
    period = verdict["period"] if verdict["period"] != str(verdict["year"]) else ""
    return [
        str(capfirst(verdict["status"] or NO_VERDICT)),
        ", ".join(filter(None, [verdict["indicator"], period])),
        source,
        verdict["shown"],
        ". ".join(filter(None, why)) + ".",
    ]
