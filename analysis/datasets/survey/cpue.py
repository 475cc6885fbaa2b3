"""Samples and their catch for CPUE, with everything that the settings or the rules leave out."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from django.db import Error as DatabaseFault

from analysis.datasets.base import Dataset, chosen_species
from analysis.datasets.survey.sample_cache import Season, seasons_of
from analysis.datasets.survey.samples import mixed_mesh_warnings, survey_samples
from analysis.datasets.upstream import upstream_as
from analysis.estimators.age_length.estimate import NAME as AGE_LENGTH
from analysis.estimators.age_length.estimate import thinly_aged_years
from analysis.estimators.age_length.key import StoredKey, stored_keys
from analysis.estimators.cpue.survey import by_class, by_recorded_age
from analysis.estimators.shared.results import Exclusion, NotEstimableError
from analysis.estimators.shared.wording import in_years
from fieldlog.core.models import Program, Sex, Species

ROUNDING_MM = 1e-6  # 18 inches is not exactly 457.2 mm in floating point


class Reason(IntEnum):
    """Why a fish is left out. The first that applies is given."""

    NONE, TAGGED_THAT_DAY, OTHER_SEX, OTHER_LENGTH, UNSEXED, UNMEASURED = range(6)


REASONS = {
    Reason.TAGGED_THAT_DAY: "recaptures on the day of tagging",
    Reason.OTHER_SEX: "fish of another sex",
    Reason.OTHER_LENGTH: "fish outside the length range",
    Reason.UNSEXED: "fish of unknown sex",
    Reason.UNMEASURED: "fish with no length",
}


@dataclass(frozen=True)
class Wanted:
    sex: str | None
    shortest: float | None
    longest: float | None

    def reasons(self, fish: pd.DataFrame) -> np.ndarray:
        lengths = fish["length_mm"].to_numpy()
        unsexed = (fish["sex"] == Sex.UNKNOWN.value).to_numpy()
        other_sex = (fish["sex"] != self.sex).to_numpy() & bool(self.sex)
        longest = np.inf if self.longest is None else self.longest
        outside = (lengths < (self.shortest or 0) - ROUNDING_MM) | (lengths > longest + ROUNDING_MM)
        rules = {
            Reason.OTHER_SEX: other_sex & ~unsexed,
            Reason.OTHER_LENGTH: outside,
            Reason.UNSEXED: other_sex & unsexed,
            Reason.UNMEASURED: np.isnan(lengths) & bool(self.shortest or self.longest is not None),
        }
        return np.select(list(rules.values()), list(rules), Reason.NONE)


def totals(season: Season, wanted: Wanted) -> pd.DataFrame:
    """`count` by `sample`, `species` (both primary keys), `reason` and `unlinked`."""
    fish = season.fish
    reason = np.where(fish["tagged_that_day"], Reason.TAGGED_THAT_DAY, wanted.reasons(fish))
    classes = fish.assign(reason=reason).groupby(["sample", "species", "reason", "unlinked"])
    return classes["count"].sum().reset_index()


def by_sex(season: Season, species: int, wanted: Wanted) -> pd.DataFrame:
    fish = _first_captures(season, species, wanted)
    return by_class(fish, fish["sex"])


def by_age(season: Season, species: int, wanted: Wanted, key: StoredKey | None) -> pd.DataFrame:
    """Aged fish keep their ages, and the key shares out those of the rest that it covers."""
    fish = _first_captures(season, species, wanted)
    if key is None:
        return by_recorded_age(fish)
    rows = np.where(fish["age"].isna(), key.rows_of(fish), -1)
    keyed = by_class(fish[rows >= 0], rows[rows >= 0])
    shares = key.shares().iloc[keyed.columns.astype(int)]
    # Not a matrix product, whose rounding can differ from row to row.
    shared_out = np.zeros((len(keyed), shares.shape[1]))
    for counts, row in zip(keyed.to_numpy().T, shares.to_numpy(), strict=True):
        shared_out += np.outer(counts, row)
    estimated = pd.DataFrame(shared_out, keyed.index, shares.columns)
    return by_recorded_age(fish[rows < 0]).add(estimated, fill_value=0).fillna(0)


def _first_captures(season: Season, species: int, wanted: Wanted) -> pd.DataFrame:
    fish = season.fish
    is_first = (fish["species"] == species) & ~fish["seen_this_season"]
    return fish[is_first & (wanted.reasons(fish) == Reason.NONE)]


logger = logging.getLogger(__name__)

# These fish may or may not belong under the chosen sex and lengths.
UNDECIDED = (Reason.UNSEXED, Reason.UNMEASURED)
UNDERSTATED = "are left out, so CPUE is understated."


def load_survey(program: Program, settings: Mapping[str, Any]) -> Dataset:
    species = chosen_species(program, settings)
    if not (seasons := seasons_of(program)):
        raise NotEstimableError(f"There are no samples with effort that count for {species}.")
    samples, excluded = survey_samples(program, settings, seasons)
    years = set(samples["date"].dt.year.unique())
    seasons = [season for season in seasons if season.year in years] or seasons[:1]
    wanted = Wanted(settings["sex"], settings["min_length_mm"], settings["max_length_mm"])
    catch = pd.concat([season.summary(totals, wanted) for season in seasons])

    # The estimator reports the samples that do not count, so their fish are not reported here.
    aimed_here = samples["target_species"].isna() | (samples["target_species"] == species.name)
    counted = samples[aimed_here & (samples["effort"] > 0)]
    own = catch[(catch["species"] == species.pk) & catch["sample"].isin(counted.index)]

    unknowable = _samples_with_no_fish_to_judge_by(counted, own)
    reason = "samples in a year when no fish had the sex or length that the settings need"
    excluded.append(Exclusion(reason, len(unknowable)))
    samples, own = samples.drop(index=unknowable), own[~own["sample"].isin(unknowable)]
    left_out = own.groupby("reason")["count"].sum()
    excluded += [Exclusion(text, int(left_out.get(code, 0))) for code, text in REASONS.items()]

    keys, key_warnings = _keys(program, species, settings)
    classes = {
        "by_sex": [season.summary(by_sex, species.pk, wanted) for season in seasons],
        "by_age": [
            season.summary(by_age, species.pk, wanted, keys.get(season.year)) for season in seasons
        ],
    }
    # Samples are numbered in order of date, as primary keys depend on the order of entry.
    numbers = pd.Series(np.arange(len(samples)), samples.index)
    catch = catch[(catch["reason"] == Reason.NONE) & catch["sample"].isin(samples.index)]
    names = dict(Species.objects.live(program).values_list("pk", "name"))
    frames = {
        "samples": samples.drop(columns="mesh_mm").assign(sample=numbers),
        "catch": catch[["count"]].assign(
            sample=numbers[catch["sample"]].to_numpy(), species=catch["species"].map(names)
        ),
        **{name: _joined(parts, numbers) for name, parts in classes.items()},
    }
    mixed = [] if settings["max_mesh_mm"] else mixed_mesh_warnings(counted)
    return Dataset(
        frames={name: frame.reset_index(drop=True) for name, frame in frames.items()},
        facts={"species": species.name, "keyed_years": sorted(years & set(keys))},
        excluded=excluded,
        warnings=[*mixed, *_fish_warnings(own, counted), *key_warnings],
    )


def _keys(
    program: Program, species: Species, settings: Mapping[str, Any]
) -> tuple[dict[int, StoredKey], list[str]]:
    """Each year's age-length key. Whatever is wrong with it, CPUE goes on without."""
    without = "CPUE by age has recorded ages only."
    try:
        key = upstream_as(species, program, settings.get("age_length"), AGE_LENGTH)
    except DatabaseFault:
        raise
    except NotEstimableError as reason:
        return {}, [f"{without} {reason}"]
    except Exception:
        logger.exception("The age-length key failed")
        return {}, [f"{without} The age-length key failed; see its page."]
    thin = thinly_aged_years(key.result.tables.get("by_year", ()))
    thin = [year for year in thin if year in (settings["years"] or thin)]
    warning = "CPUE by age rests mostly on length bins with no aged fish."
    keys = stored_keys(key.result, key.settings["bin_mm"], key.settings["sex"])
    return keys, [in_years(thin, warning)] if thin else []


def _joined(parts: Sequence[pd.DataFrame], numbers: pd.Series) -> pd.DataFrame:
    """A row for each sample with a catch, and a column for each class."""
    joined = pd.concat(parts).fillna(0).astype(float)
    joined = joined[joined.index.isin(numbers.index)]
    joined = joined[sorted(joined.columns[joined.any().to_numpy(bool)])]
    return joined.assign(sample=numbers[joined.index].to_numpy())


def _samples_with_no_fish_to_judge_by(samples: pd.DataFrame, catch: pd.DataFrame) -> pd.Index:
    """If a year's fish were caught but none was sexed, its female CPUE is unknown, not zero."""
    caught = catch[(catch["count"] > 0) & (catch["reason"] != Reason.TAGGED_THAT_DAY)]
    undecided = caught["reason"].isin(UNDECIDED)
    if not undecided.any():
        return samples.index[:0]
    surveys = samples.groupby([samples["date"].dt.year, "gear"]).ngroup()
    unknown = undecided.groupby(surveys[caught["sample"]].to_numpy()).all()
    return samples.index[surveys.isin(unknown.index[unknown])]


def _fish_warnings(catch: pd.DataFrame, samples: pd.DataFrame) -> list[str]:
    reason = catch["reason"]
    cases = {
        f"Fish of unknown sex {UNDERSTATED}": reason == Reason.UNSEXED,
        f"Fish with no length {UNDERSTATED}": reason == Reason.UNMEASURED,
        "Recaptures that match no release are counted as if tagged in an earlier year.": (
            catch["unlinked"] & (reason == Reason.NONE)
        ),
    }
    warnings = []
    for text, applies in cases.items():
        affected = samples.index.isin(catch["sample"][applies & (catch["count"] > 0)])
        if affected.any():
            warnings.append(in_years(samples["date"][affected].dt.year.unique(), text))
    return warnings
