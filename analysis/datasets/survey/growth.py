"""Every fish with a length and an age or a weight: in samples, in the lab, or at tagging."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from django.db.models import Q

from analysis.datasets.base import Dataset, chosen_species
from analysis.datasets.selection import Selection
from analysis.datasets.survey import other_fish
from analysis.datasets.survey.age_length import NOT_COUNTED_BACK, birth_date_of
from analysis.datasets.survey.catch_source import of_samples_only
from analysis.datasets.survey.fish_sums import FishSums, sum_fish, sum_samples
from analysis.datasets.survey.sample_cache import samples_by_year
from analysis.estimators.growth.estimate import (
    LENGTH_SUMS,
    sum_catch_by_length,
    sum_lengths_at_age,
    sum_weights,
)
from analysis.estimators.shared.birthdays import DEFAULT_BIRTH_DATE, part_of_year
from analysis.estimators.shared.length_sums import summed
from analysis.estimators.shared.results import Exclusion, NotEstimableError
from fieldlog.core.models import Program


def load_growth(program: Program, settings: Mapping[str, Any]) -> Dataset:
    species, seasons = chosen_species(program, settings), samples_by_year(program)
    of_use = Q(age__isnull=False) | Q(weight_g__isnull=False)
    specimens = other_fish.specimens_of(program, species).filter(of_use)
    specimens = other_fish.or_of_a_batch(specimens, Q(fish=None))
    if not seasons and not specimens.exists():
        raise NotEstimableError(f"No {species} has an age or a weight.")
    selection, birth_date = Selection.of(program, settings), birth_date_of(program, settings)
    returned = other_fish.carcasses(program, species, birth_date or DEFAULT_BIRTH_DATE)
    amendments = returned.amendments()
    for year, found in other_fish.lab_amendments(program, species).items():
        amendments[year] += found
    sums = sum_samples(seasons, selection, amendments, _sum, birth_date)
    sums.left_out[NOT_COUNTED_BACK] += returned.not_counted_back

    others = [returned.tagged_elsewhere]
    if specimens.exists():
        in_lab = other_fish.specimen_fish(specimens)
        # A carcass's age is used once: at tagging, if the fish was measured then.
        at_tagging = returned.fish["specimen"][returned.fish["length_mm"].notna()]
        in_lab["age"] = in_lab["age"].mask(in_lab["specimen"].isin(at_tagging))
        others.append(once := other_fish.not_in_samples(in_lab, seasons, species.pk))
        sums.left_out["specimens that repeat a fish of a sample"] += len(in_lab) - len(once)
    for fish in others:
        if name := of_samples_only(selection):
            sums.left_out[f"fish from outside samples, which have no {name}"] += len(fish)
        elif not fish.empty:
            sums.add(sum_fish(fish, selection, _sum, birth_date))
    if not sums.parts:
        name = of_samples_only(selection)
        raise NotEstimableError(f"Only fish in samples have a {name}. Clear the {name} setting.")
    return _dataset(sums, settings["length_type"], birth_date, str(species))


def _dataset(sums: FishSums, length_type: str | None, birth_date: str, species: str) -> Dataset:
    unused = pd.concat(sums.parts.pop("unused")).sum()
    catch = pd.concat(sums.parts.pop("catch"), ignore_index=True)
    frames = sums.frames(length_type)
    excluded = [*sums.excluded, *(Exclusion(str(why), int(n)) for why, n in unused.items())]
    if all(rows.empty for rows in frames.values()):
        reason = f"No {species} has an age, or a length and a weight, within the filters."
        return Dataset({}, excluded=excluded, warnings=[reason])
    used = max(kind for rows in frames.values() for kind in rows["length_type"].unique())
    frames["at_age"] = summed(frames["at_age"], ["sex", "age", "measured", "bin"], LENGTH_SUMS)
    catch = catch[catch["length_type"].isin(["", used])].astype({"year": float})
    frames["catch"] = summed(catch, ["year", "bin"], ["count", "aged"])
    return Dataset(frames, {"birth_date": birth_date, "length_type": used}, excluded)


def _sum(fish: pd.DataFrame, birth_date: str) -> dict[str, pd.DataFrame]:
    aged = fish.dropna(subset="age")
    if birth_date:
        part = part_of_year(aged["first_day"], aged["last_day"], birth_date)
        aged = aged.assign(age=aged["age"].astype(float) + part)
    measured, weighed = fish["length_mm"].notna(), fish["weight_g"].notna()
    counts = fish["count"]
    unused = {
        "fish with no length": counts[~measured].sum(),
        "measured fish with no age or weight": counts[
            measured & ~weighed & fish["age"].isna()
        ].sum(),
        "fish weighed as a batch: not in weight at length": counts[
            measured & weighed & (counts > 1)
        ].sum(),
        "aged fish whose date gives no fractional age": aged["count"][aged["age"].isna()].sum(),
    }
    return {
        "at_age": sum_lengths_at_age(aged),
        "weights": sum_weights(fish),
        "catch": sum_catch_by_length(fish),
        "unused": pd.DataFrame([unused]),
    }
