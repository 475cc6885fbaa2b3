"""Samples and their catch for CPUE, with everything that the settings or the rules leave out."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from django.db import Error as DatabaseFault
from django.utils.text import capfirst

from analysis.datasets import waters
from analysis.datasets.base import Dataset, chosen_species
from analysis.datasets.left_out import LeftOut
from analysis.datasets.own_conditions import NOT_RECORDED
from analysis.datasets.selection import FISH, Miss, Selection
from analysis.datasets.survey.sample_cache import SampleYear, samples_by_year
from analysis.datasets.survey.samples import mixed_mesh_warnings, survey_samples
from analysis.datasets.upstream import upstream_as
from analysis.estimators.age_length.estimate import NAME as AGE_LENGTH
from analysis.estimators.age_length.estimate import thinly_aged_years
from analysis.estimators.age_length.key import StoredKey, stored_keys
from analysis.estimators.cpue.ages import UNDERSTATED as UNDERSTATED
from analysis.estimators.cpue.ages import share_of_ages
from analysis.estimators.cpue.checks import CATCHABILITY, COUNTED
from analysis.estimators.cpue.survey import NOT_AGED, by_class, by_recorded_age, is_aimed_at
from analysis.estimators.shared.assumptions import (
    SOURCES,
    as_facts,
    borrowed,
)
from analysis.estimators.shared.checks import (
    fails,
)
from analysis.estimators.shared.results import Check, Exclusion, NotEstimableError
from analysis.estimators.shared.wording import in_years
from analysis.models.about import POOLED
from fieldlog.core.models import Program, Species

TAGGED_THAT_DAY = "recaptures on the day of tagging"
# These fish may or may not belong under the chosen sex and lengths.
_UNDECIDED = list(dict.fromkeys(why for _, miss, why in FISH.reasons if miss is Miss.BLANK))
_OFTEN_BLANK = ("waterbody", "stratum", "protocol", "protocol_targets")

Ages = tuple[int | None, int | None]  # the youngest and the oldest

logger = logging.getLogger(__name__)


def catch_by_reason(season: SampleYear, selection: Selection) -> pd.DataFrame:
    """`count` by `sample`, `species` (primary keys), `unlinked` and the `reason` to leave out."""
    fish = season.fish
    tests = [(TAGGED_THAT_DAY, fish["tagged_that_day"].to_numpy()), *selection.failing(FISH, fish)]
    reasons, fails = zip(*tests, strict=True)
    first = np.select(fails, range(1, len(fails) + 1), 0)
    classes = fish.assign(reason=first).groupby(["sample", "species", "reason", "unlinked"])
    catch = classes["count"].sum().reset_index()
    return catch.assign(reason=np.array(["", *reasons])[catch["reason"]])


def catch_by_sex(season: SampleYear, species: int, selection: Selection) -> pd.DataFrame:
    fish = _first_captures(season, species, selection)
    return by_class(fish, fish["sex"])


def catch_by_age(
    season: SampleYear, species: int, selection: Selection, key: StoredKey | None
) -> pd.DataFrame:
    """Aged fish keep their ages, and the key shares out those of the rest that it covers."""
    fish = _first_captures(season, species, selection)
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


def catch_of_ages(
    season: SampleYear, species: int, selection: Selection, key: StoredKey | None, ages: Ages
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each sample's catch `of_ages` and with its `age_untold`; and the first of those by sex."""
    fish = season.fish
    is_own = (fish["species"] == species) & ~fish["tagged_that_day"]
    fish = fish[is_own & selection.passes(FISH, fish)]
    share = share_of_ages(fish["age"].to_numpy(float), *ages)
    if key is not None:
        within = share_of_ages(np.array(key.ages, dtype=float), *ages)
        by_row = np.append((key.shares().to_numpy() * within).sum(axis=1), np.nan)
        share = np.where(np.isnan(share), by_row[key.rows_of(fish)], share)
    counts = fish["count"].to_numpy()
    sums = pd.DataFrame(
        {"of_ages": counts * np.nan_to_num(share), "age_untold": counts * np.isnan(share)}
    )
    first = fish.assign(count=sums["of_ages"].to_numpy())[~fish["seen_this_season"]]
    return sums.groupby(fish["sample"].to_numpy()).sum(), by_class(first, first["sex"])


def _first_captures(season: SampleYear, species: int, selection: Selection) -> pd.DataFrame:
    fish = season.fish
    is_first = (fish["species"] == species) & ~fish["seen_this_season"]
    return fish[is_first & selection.passes(FISH, fish)]


def load_survey(program: Program, settings: Mapping[str, Any]) -> Dataset:
    species = chosen_species(program, settings)
    if not (seasons := samples_by_year(program)):
        raise NotEstimableError(f"There are no samples with effort that count for {species}.")
    samples, excluded = survey_samples(program, settings, seasons)
    years = set(samples["date"].dt.year.unique())
    seasons = [season for season in seasons if season.year in years] or seasons[:1]
    wanted = Selection.of(program, settings).bearing_on(FISH)
    catch = pd.concat([season.summary(catch_by_reason, wanted) for season in seasons])

    # The estimator reports the samples that do not count, so their fish are not reported here.
    aimed_here = samples["target_species"].isna() | (samples["target_species"] == species.name)
    aimed_here &= is_aimed_at(species.name, samples["protocol_targets"])
    counted = samples[aimed_here & (samples["effort"] > 0)]
    own = catch[(catch["species"] == species.pk) & catch["sample"].isin(counted.index)]

    unknowable = _samples_with_no_fish_to_judge_by(counted, own)
    reason = "samples in a year when no fish had the sex or length that the settings need"
    reason = reason.replace("sex or length", "values") if wanted.own_fields else reason
    excluded.append(Exclusion(reason, len(unknowable)))
    samples, own = samples.drop(index=unknowable), own[~own["sample"].isin(unknowable)]
    left_out = LeftOut({TAGGED_THAT_DAY: 0, **{reason: 0 for _, _, reason in FISH.reasons}})
    for why, count in own[own["reason"] != ""].groupby("reason")["count"].sum().items():
        left_out[str(why)] = int(count)
    excluded += left_out.with_zeros

    waters.note(counted["water"].drop(index=unknowable).unique())

    ages = settings.get("min_age") or None, settings.get("max_age")
    is_by_age = ages != (None, None)
    keys, key_warnings, of_key = _keys(program, species, settings, years, is_by_age)
    by_age = [s.summary(catch_by_age, species.pk, wanted, keys.get(s.year)) for s in seasons]
    if is_by_age:
        of_ages = [
            s.summary(catch_of_ages, species.pk, wanted, keys.get(s.year), ages) for s in seasons
        ]
        sums = pd.concat([sums for sums, _ in of_ages]).astype(float)
        samples = samples.join(sums.reindex(samples.index, fill_value=0))
        by_sex, by_age = [part for _, part in of_ages], [_within(part, ages) for part in by_age]
    else:
        by_sex = [season.summary(catch_by_sex, species.pk, wanted) for season in seasons]
    classes = {"by_sex": by_sex, "by_age": by_age}
    unused = ["mesh_mm", "water", *(name for name in _OFTEN_BLANK if samples[name].isna().all())]
    # Samples are numbered in order of date, as primary keys depend on the order of entry.
    numbers = pd.Series(np.arange(len(samples)), samples.index)
    catch = catch[(catch["reason"] == "") & catch["sample"].isin(samples.index)]
    names = dict(Species.objects.live(program).values_list("pk", "name"))
    frames = {
        "samples": samples.drop(columns=unused).assign(sample=numbers),
        "catch": catch[["count"]].assign(
            sample=numbers[catch["sample"]].to_numpy(), species=catch["species"].map(names)
        ),
        **{name: _joined(parts, numbers) for name, parts in classes.items()},
    }
    mixed = [] if settings["max_mesh_mm"] else mixed_mesh_warnings(counted)
    doubts = _fish_warnings(own, counted)
    found = [of_key]
    if mixed:
        found.append(fails(CATCHABILITY, " ".join(mixed)))
    if understated := [text for text in doubts if text.endswith(UNDERSTATED)]:
        found.append(fails(COUNTED, " ".join([*understated, "Record it, or clear that setting."])))
    return Dataset(
        frames={name: frame.reset_index(drop=True) for name, frame in frames.items()},
        facts={
            "species": species.name,
            "keyed_years": sorted(keys),
            **as_facts(found),
            "compare_years": True,
        },
        excluded=excluded,
        warnings=[*mixed, *doubts, *key_warnings],
    )


def _keys(
    program: Program,
    species: Species,
    settings: Mapping[str, Any],
    years: set[int],
    is_by_age: bool,
) -> tuple[dict[int, StoredKey], list[str], Check | None]:
    """These years' age-length keys. Whatever is wrong with them, CPUE goes on without.

    They are part of the estimate, with their waters and caution, only if it `is_by_age`.
    """
    without = "CPUE by age has recorded ages only."
    try:
        with waters.aside(program) as of_key:
            key = upstream_as(species, program, settings.get("age_length"), AGE_LENGTH)
    except DatabaseFault:
        raise
    except NotEstimableError as reason:
        return {}, [f"{without} {reason}"], None
    except Exception:
        logger.exception("The age-length key failed")
        return {}, [f"{without} The age-length key failed; see its page."], None
    waters.note(of_key if is_by_age else ())
    thin = thinly_aged_years(key.result.tables.get("by_year", ()))
    thin = [year for year in thin if year in (settings["years"] or thin)]
    warning = "CPUE by age rests mostly on length bins with no aged fish."
    keys = stored_keys(key.result, key.settings["bin_mm"], key.settings["sex"])
    keys = {year: one for year, one in keys.items() if year in years}
    warnings, caution = (
        [in_years(thin, warning)] if thin else [],
        key.result.caution if keys else "",
    )
    if is_by_age and caution:
        text = f"The age-length key has a caution ({caution}); see its page."
        return keys, warnings, fails(SOURCES, text, caution)
    if POOLED in caution and not waters.current(program).is_pooled:
        warnings.append(
            "The table by age uses a key that pools several waters, whose fish may grow "
            "differently. Choose the waterbody to use its own key."
        )
    elif keys and of_key and of_key.isdisjoint(waters.current(program).covered):
        warnings.append(f"The table by age uses “{key.title}”, which is the key of another water.")
    return keys, warnings, borrowed({key.title: ""}) if is_by_age and keys else None


def _within(by_age: pd.DataFrame, ages: Ages) -> pd.DataFrame:
    known = by_age.columns.drop(NOT_AGED, errors="ignore")
    return by_age[known[share_of_ages(np.array(known, dtype=float), *ages) == 1]]


def _joined(parts: Sequence[pd.DataFrame], numbers: pd.Series) -> pd.DataFrame:
    """A row for each sample with a catch, and a column for each class."""
    joined = pd.concat(parts).fillna(0).astype(float)
    joined = joined[joined.index.isin(numbers.index)]
    joined = joined[sorted(joined.columns[joined.any().to_numpy(bool)])]
    return joined.assign(sample=numbers[joined.index].to_numpy())


def _samples_with_no_fish_to_judge_by(samples: pd.DataFrame, catch: pd.DataFrame) -> pd.Index:
    """If a year's fish were caught but none was sexed, its female CPUE is unknown, not zero."""
    caught = catch[(catch["count"] > 0) & (catch["reason"] != TAGGED_THAT_DAY)]
    undecided = caught["reason"].isin(_undecided_in(caught))
    if not undecided.any():
        return samples.index[:0]
    surveys = samples.groupby([samples["date"].dt.year, "gear", "protocol"], dropna=False).ngroup()
    unknown = undecided.groupby(surveys[caught["sample"]].to_numpy()).all()
    return samples.index[surveys.isin(unknown.index[unknown])]


def is_undecided(reason: str) -> bool:
    """Whether the fish left out for this reason might have belonged."""
    return reason in _UNDECIDED or reason.endswith(NOT_RECORDED)


def _undecided_in(catch: pd.DataFrame) -> list[str]:
    own = (why for why in catch["reason"].unique() if why.endswith(NOT_RECORDED))
    return [*_UNDECIDED, *sorted(own)]


def _fish_warnings(catch: pd.DataFrame, samples: pd.DataFrame) -> list[str]:
    reason = catch["reason"]
    cases = {
        **{f"{capfirst(why)} {UNDERSTATED}": reason == why for why in _undecided_in(catch)},
        "Recaptures that match no release are counted as if tagged in an earlier year.": (
            catch["unlinked"] & (reason == "")
        ),
    }
    warnings = []
    for text, applies in cases.items():
        affected = samples.index.isin(catch["sample"][applies & (catch["count"] > 0)])
        if affected.any():
            warnings.append(in_years(samples["date"][affected].dt.year.unique(), text))
    return warnings
