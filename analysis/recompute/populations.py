"""Each population's own analyses, one of each method.

They follow the settings of the program's analyses, but for those that an analyst changes in them.
A population of the program's species in all its waters needs none: the program's are its own.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from django.utils import timezone

from analysis.models import SavedAnalysis
from analysis.recompute.queue import live
from fieldlog.core.models import Population, Program, Species, Waterbody
from fieldlog.core.models.waters import as_merged

KINDS_FOLLOWED = frozenset({"populations", "waterbodies", "program"})
WHICH_FISH = ("species", "waterbody", "population")


def follow(program_id: int) -> None:
    """Make, rename, remove and bring back. The caller marks them stale."""
    own = SavedAnalysis.objects.filter(program_id=program_id, population__isnull=False)
    own.filter(removed_at=None, population__voided_at__isnull=False).update(
        removed_at=timezone.now()
    )
    populations = Population.objects.filter(program_id=program_id, voided_at=None)
    if not (populations := populations.select_related("species")):
        return
    program = Program.objects.get(pk=program_id)
    waters = set(Waterbody.objects.live(program).values_list("pk", flat=True))
    defaults = [a for a in live().filter(program=program, population=None) if a.is_default]
    have = {(analysis.population_id, analysis.method_name): analysis for analysis in own}
    with_own = {population for population, _ in have}
    new = []
    for population in populations:
        if population.pk not in with_own and _is_the_programs(population, program, waters):
            continue
        for default in defaults:
            if "population" not in default.method.settings_form.base_fields:
                continue
            title = f"{default.method.title}: {population}"[:100]
            if analysis := have.get((population.pk, default.method_name)):
                _bring_up_to_date(analysis, population, title)
            else:
                new.append(
                    SavedAnalysis(
                        program=program,
                        population=population,
                        name=f"{default.method_name}--{population.uuid.hex[-12:]}",
                        title=title,
                        method_name=default.method_name,
                        settings=_inherited(default, default.settings, population),
                    )
                )
    SavedAnalysis.objects.bulk_create(new)


def pass_on(default: SavedAnalysis, before: Mapping[str, Any]) -> Iterator[SavedAnalysis]:
    """Give a change in a default analysis's settings to the populations'. Yields those changed."""
    own = live().filter(program=default.program_id, method_name=default.method_name)
    for analysis in own.exclude(population=None).select_related("population__species"):
        assert analysis.population is not None
        old, new = (_inherited(default, s, analysis.population) for s in (before, default.settings))
        values = {
            name: (new if analysis.settings.get(name) == old.get(name) else analysis.settings).get(
                name
            )
            for name in {**analysis.settings, **new}
        }
        settings = {name: value for name, value in values.items() if value is not None}
        if settings != analysis.settings:
            analysis.settings = settings
            analysis.save(update_fields=["settings"])
            yield analysis


def pinned(settings: Mapping[str, Any], population: Population) -> dict[str, Any]:
    kept = {name: value for name, value in settings.items() if name not in WHICH_FISH}
    return {**kept, "population": population.name}


def _is_the_programs(population: Population, program: Program, waters: set[int]) -> bool:
    if population.species_id != program.species_id:
        return False
    listed = {water.pk for water in as_merged(Waterbody, population.waterbodies)}
    return not listed or listed >= waters


def _inherited(
    default: SavedAnalysis, settings: Mapping[str, Any], population: Population
) -> dict[str, Any]:
    program = default.program
    named = settings.get("species")
    species = Species.objects.called(program, named) if named else program.species
    if species != population.species:
        settings = default.method.for_another_species(settings)
    return pinned({name: value for name, value in settings.items() if name != "site"}, population)


def _bring_up_to_date(analysis: SavedAnalysis, population: Population, title: str) -> None:
    settings = pinned(analysis.settings, population)
    if analysis.removed_at or (analysis.title, analysis.settings) != (title, settings):
        row = SavedAnalysis.objects.filter(pk=analysis.pk)
        row.update(removed_at=None, title=title, settings=settings)
