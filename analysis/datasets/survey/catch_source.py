"""Which fish stand for the catch whose sizes and ages are described."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from django.db import models
from django.db.models import Q

from analysis.datasets.selection import CAPTURES, Selection, aimed_elsewhere
from analysis.datasets.survey import other_fish
from analysis.datasets.survey.fish_sums import (
    FishSums,
    Summing,
    fish_of,
    is_of_a_survey,
    sum_fish,
    sum_samples,
)
from analysis.datasets.survey.other_fish import NO_CATCH_RECORD, Carcasses
from analysis.datasets.survey.sample_cache import SampleYear
from analysis.estimators.shared.assumptions import unless
from analysis.estimators.shared.catch_checks import (
    FROM_A_SURVEY,
    ONE_GEAR,
)
from analysis.estimators.shared.checks import (
    fails,
    holds,
    unchecked,
)
from analysis.estimators.shared.results import Check, NotEstimableError
from fieldlog.core.models import Program, Species


class Catch(models.TextChoices):
    SURVEYS = "surveys", "Fish in survey samples"
    SAMPLES = "samples", "Fish in samples of any purpose"
    TAGGED = "tagged", "Tagged fish, as they were at tagging"
    SCANS = "scans", "Harvested fish measured at scans"
    SPECIMENS = "specimens", "Lab specimens with no catch record"


def first_catch(program: Program, species: Species, seasons: Sequence[SampleYear]) -> Catch | None:
    """The first that has a measured, aged or sexed fish, whatever the filters choose."""
    elsewhere = aimed_elsewhere(program, species)
    for catch in (Catch.SURVEYS, Catch.SAMPLES):
        if any(catch in s.summary(_catches_with_fish, species.pk, elsewhere) for s in seasons):
            return catch
    measured = Q(length_mm__isnull=False)
    others = {
        Catch.TAGGED: other_fish.releases_of(program, species),
        Catch.SCANS: other_fish.scanned_of(program, species),
        Catch.SPECIMENS: other_fish.specimens_of(program, species).filter(NO_CATCH_RECORD),
    }
    return next((catch for catch, fish in others.items() if fish.filter(measured).exists()), None)


def stand_in_warnings(catch: Catch, asked_for: str | None) -> list[str]:
    if asked_for or catch == Catch.SURVEYS:
        return []
    return [
        f"No survey has measured fish, so this describes {catch.label.lower()}. They stand for "
        "the whole catch only if they were taken at random."
    ]


def source_check(catch: Catch, asked_for: str | None, caution: str = "") -> Check:
    """A stand-in that nobody asked for fails, if there is a `caution` to give it."""
    if catch == Catch.SURVEYS:
        return holds(FROM_A_SURVEY.name, "They are the measured fish of the survey samples.")
    if not (warnings := stand_in_warnings(catch, asked_for)):
        return FROM_A_SURVEY
    name = FROM_A_SURVEY.name
    return fails(name, warnings[0], caution) if caution else unchecked(name, warnings[0])


def gear_check(sums: FishSums, mixed: Sequence[str], caution: str) -> Check:
    one = "No year's fish are from a mixture." if sums.ways else ONE_GEAR
    return unless(ONE_GEAR.name, mixed, one, caution=caution)


def sum_catch(
    program: Program,
    species: Species,
    seasons: Sequence[SampleYear],
    catch: Catch,
    selection: Selection,
    returned: Carcasses | None,
    summing: Summing,
    *arguments: Hashable,
) -> FishSums:
    if catch in (Catch.SURVEYS, Catch.SAMPLES):
        if catch == Catch.SURVEYS:
            elsewhere = aimed_elsewhere(program, species)
            selection = replace(selection, surveys_only=True, aimed_elsewhere=elsewhere)
        if not seasons:
            raise NotEstimableError("There are no samples.")
        amendments = returned.amendments() if returned else {}
        return sum_samples(seasons, selection, amendments, summing, *arguments)
    if name := of_samples_only(selection):
        raise NotEstimableError(f"Only fish in samples have a {name}. Clear the {name} setting.")
    if catch == Catch.TAGGED:
        fish = other_fish.tagged_fish(other_fish.releases_of(program, species), returned)
    elif catch == Catch.SCANS:
        fish = other_fish.scanned_fish(program, species)
    else:
        specimens = other_fish.specimens_of(program, species)
        fish = other_fish.specimen_fish(specimens.filter(NO_CATCH_RECORD))
    dated = fish.dropna(subset="year").astype({"year": int})
    sums = sum_fish(dated, selection, summing, *arguments)
    sums.left_out["fish with no date"] += len(fish) - len(dated)
    return sums


def of_samples_only(selection: Selection) -> str | None:
    """A filter that is set, and that no other fish can pass."""
    return next((name for name in CAPTURES.some_lack if getattr(selection, name)), None)


def _catches_with_fish(season: SampleYear, species: int, elsewhere: frozenset[int]) -> set[Catch]:
    fish = fish_of(season, species)
    described = fish["length_mm"].notna() | fish["age"].notna() | (fish["sex"] != "unknown")
    return {
        Catch.SURVEYS if is_survey else Catch.SAMPLES
        for is_survey in set(is_of_a_survey(fish, elsewhere)[described & (fish["count"] > 0)])
    }
