"""The catch by length and age, and the aged fish from elsewhere that add to its key."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis.datasets.base import Dataset, chosen_species
from analysis.datasets.selection import Selection
from analysis.datasets.survey import other_fish
from analysis.datasets.survey.catch_source import (
    Catch,
    first_catch,
    gear_check,
    source_check,
    sum_catch,
)
from analysis.datasets.survey.fish_sums import sum_fish
from analysis.datasets.survey.other_fish import NO_CATCH_RECORD
from analysis.datasets.survey.sample_cache import SampleYear, samples_by_year
from analysis.estimators.age_length.estimate import sum_ages
from analysis.estimators.shared.assumptions import as_facts
from analysis.estimators.shared.birthdays import DEFAULT_BIRTH_DATE
from analysis.estimators.shared.results import NotEstimableError
from fieldlog.core.models import Program
from fieldlog.lab.models import LabProtocol

NOT_COUNTED_BACK = "carcasses whose age cannot be counted back to their tagging"


def load_age_length(program: Program, settings: Mapping[str, Any]) -> Dataset:
    species, seasons = chosen_species(program, settings), samples_by_year(program)
    aged = other_fish.specimens_of(program, species).filter(age__isnull=False)
    if not any(season.summary(_has_ages, species.pk) for season in seasons) and not aged.exists():
        raise NotEstimableError(f"No {species} has an age.")
    catch = (
        Catch(settings["catch"]) if settings["catch"] else first_catch(program, species, seasons)
    )
    if catch is None:
        raise NotEstimableError(f"No {species} has a length.")

    selection, bin_mm = Selection.of(program, settings), settings["bin_mm"]
    birth_date = birth_date_of(program, settings) or DEFAULT_BIRTH_DATE
    returned = other_fish.carcasses(program, species, birth_date)
    sums = sum_catch(program, species, seasons, catch, selection, returned, _sum, bin_mm)
    sums.left_out[NOT_COUNTED_BACK] += returned.not_counted_back
    if not sums.fish:
        reason = f"The filters leave no {species}."
        return Dataset({}, excluded=sums.excluded, warnings=[reason])
    gears = sums.mixed_gear_warnings()
    mixed = gears or sums.mixed_protocol_warnings()
    found = [
        source_check(catch, settings["catch"], "Ages not from a survey"),
        gear_check(sums, mixed, "Gears pooled" if gears else "Protocols pooled"),
    ]
    warnings = []

    in_samples = catch in (Catch.SURVEYS, Catch.SAMPLES)
    extra = [returned.tagged_elsewhere] if in_samples else []
    loose = other_fish.or_of_a_batch(aged.filter(length_mm__isnull=False), NO_CATCH_RECORD)
    if catch != Catch.SPECIMENS and loose.exists():
        specimens = other_fish.specimen_fish(loose)
        sums.left_out["fish with no date"] += int(specimens["year"].isna().sum())
        specimens = specimens.dropna(subset="year")
        extra.append(other_fish.not_in_samples(specimens, seasons, species.pk))
    if extra := [fish for fish in extra if not fish.empty]:
        fish = pd.concat(extra, ignore_index=True).astype({"year": int}).assign(in_catch=False)
        for_key = sum_fish(fish, selection, _sum, bin_mm)
        sums.add(for_key)
        if for_key.fish:
            warnings.append(
                f"Aged fish from outside the catch ({for_key.fish:,}) are in their year's key. "
                "They should be of the same season."
            )
    frames = sums.frames(settings["length_type"])
    return Dataset(frames, as_facts(found), sums.excluded, warnings)


def birth_date_of(program: Program, settings: Mapping[str, Any]) -> str:
    """Blank if neither the analysis nor the program has one."""
    return settings["birth_date"] or LabProtocol.of(program).birth_date


def _has_ages(season: SampleYear, species: int) -> bool:
    return bool(season.fish["age"][season.fish["species"] == species].notna().any())


def _sum(fish: pd.DataFrame, bin_mm: float) -> dict[str, pd.DataFrame]:
    return {"fish": sum_ages(fish, bin_mm)}
