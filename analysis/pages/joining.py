"""Say that pooled waters are one population."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from analysis.estimators.shared.wording import listed
from analysis.models import SavedAnalysis
from analysis.models.about import MOST_WATERS_NAMED, UNPLACED
from analysis.pages.picking import is_ours
from fieldlog.core.errors import refusal
from fieldlog.core.kinds import POPULATIONS, SPECIES, WATERBODIES
from fieldlog.core.models import Population, Program
from fieldlog.core.pages.base import ProgramRequest, program_page, reporting, require
from fieldlog.core.write.writing import writing

MOST_OFFERED = 8  # links to single waters; past that, the picker serves


@dataclass(frozen=True)
class Pooling:
    species: str
    waters: list[str]
    has_unplaced: bool = False
    managed_apart: Sequence[str] = ()  # the populations that already have some of these waters

    @property
    def in_words(self) -> str:
        few = 0 < len(self.waters) <= MOST_WATERS_NAMED
        return listed(self.waters) if few else f"{len(self.waters):,} waters"

    @property
    def offered(self) -> list[str]:
        return self.waters if len(self.waters) <= MOST_OFFERED else []


def pooling_in(analyses: Iterable[SavedAnalysis]) -> Pooling | None:
    """The waters that these results pool, for the first species that has any."""
    analyses = list(analyses)
    runs = (analysis.good_run for analysis in analyses if analysis.has_estimates)
    pooled = [run.about for run in runs if run and run.about.is_pooled]
    if not pooled:
        return None
    species = pooled[0].species
    names = {name for about in pooled if about.species == species for name in about.water_names}
    has_unplaced = any(UNPLACED in about.waters for about in pooled)
    apart = _populations_in(analyses[0].program, species, names)
    return Pooling(species, sorted(names, key=str.casefold), has_unplaced, apart)


def _populations_in(program: Program, species: str, waters: Iterable[str]) -> list[str]:
    own = POPULATIONS.records(program).filter(voided_at=None, species__name=species)
    has = {one.name: POPULATIONS.dump(one)["waterbodies"] for one in POPULATIONS.read_ahead(own)}
    return sorted(name for name, its in has.items() if not set(its or waters).isdisjoint(waters))


@require_POST
@program_page
def join(request: ProgramRequest) -> HttpResponse:
    require(request.actor.writes(POPULATIONS))
    species, names = request.POST.get("species", ""), request.POST.get("waters", "").splitlines()
    name = f"{species} of {Pooling(species, names).in_words}"[:100]
    done = f"“{name}” is now a population. Its name and reference points are under Records."
    with reporting(request, done), writing(request.program, request.actor) as writer:
        wanted: list[tuple[Any, str]] = [(SPECIES, species), *((WATERBODIES, one) for one in names)]
        if not names or not all(
            writer.find(kind, text.replace("\x00", "")) for kind, text in wanted
        ):
            raise refusal(None, "That species or one of those waters is gone. Look again.")
        fields = {"name": name, "species": species, "waterbodies": names}
        there = Population.objects.called(request.program, name)
        if not (there and writer.changes_nothing(POPULATIONS, there, fields)):  # a second click
            writer.create(POPULATIONS, fields)
    back = request.POST.get("next", "")
    return redirect(back) if is_ours(back) else redirect("dashboard", request.program.slug)
