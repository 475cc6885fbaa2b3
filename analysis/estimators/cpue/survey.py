"""Samples and their catch, checked and put in one order, ready to be summed."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.cpue.effort import (
    LATER_PASSES,
    NOT_SURVEYS,
    TIMED_GEARS,
    UNITS,
    UNTIMED_UNITS,
    has_odd_soak,
)
from analysis.estimators.shared.inputs import (
    AMOUNT,
    DAY,
    NUMBER,
    PASS,
    TEXT,
    Column,
    Rows,
    one_of,
    table,
)
from analysis.estimators.shared.results import Exclusion, NotEstimableError

NO_EFFORT = "no effort recorded"
DEFAULT_UNIT = "fish/h"
NOT_AGED, NOT_SEXED = "not aged", "unknown"
NO_PROTOCOL = "No protocol"
READINGS = ("water_temp_c", "discharge_cfs")
_OF_AGES = ("of_ages", "age_untold")


@dataclass(frozen=True)
class Survey:
    """The usable samples, by year, gear and date. The other frames name a sample by its place.

    `samples` has the `catch` of the species in hand, and whether it `counts` for that species.
    """

    samples: pd.DataFrame
    catch: pd.DataFrame  # of every species
    classes: Mapping[str, pd.DataFrame]  # by `sex` and `age`: a row for every sample
    excluded: list[Exclusion]


def read_samples(samples: Rows, **more: Column) -> tuple[pd.DataFrame, pd.Series, list[Exclusion]]:
    """From a notebook's rows: the surveys, the labels of the other samples, and their counts."""
    fished = table(
        samples,
        "samples",
        sample=TEXT,
        date=DAY,
        effort_s=AMOUNT.or_blank(),
        gear=one_of(*TIMED_GEARS, *UNTIMED_UNITS).optional(TIMED_GEARS[0]),
        purpose=one_of("survey", *NOT_SURVEYS).optional("survey"),
        **dict.fromkeys(("waterbody", "site", "stratum", "target_species"), TEXT.optional()),
        **dict.fromkeys(("protocol", "protocol_targets"), TEXT.optional()),
        effort_per=one_of(*UNITS).optional(),
        **dict.fromkeys(("soak_h", "reach_length_m", "reach_width_m"), AMOUNT.optional()),
        **dict.fromkeys(READINGS, NUMBER.optional()),
        **{"pass": PASS.optional(), **more},
    )
    others = [Exclusion(why, int((fished["purpose"] == p).sum())) for p, why in NOT_SURVEYS.items()]
    is_survey = fished["purpose"] == "survey"
    others.append(Exclusion(LATER_PASSES, int((is_survey & (fished["pass"] > 1)).sum())))
    is_survey &= ~(fished["pass"] > 1)
    surveys = fished.assign(odd_soak=has_odd_soak(fished))[is_survey]
    return surveys, fished["sample"][~is_survey], others


def read_survey(
    samples: pd.DataFrame,
    catch: pd.DataFrame,
    species: Hashable | None,
    classes: Mapping[str, pd.DataFrame] | None = None,
) -> Survey:
    """Start from the samples, so that one with no catch rows is a zero."""
    if samples.empty:
        return Survey(pd.DataFrame({"counts": []}, dtype=bool), catch, {}, [])
    _require(samples, "samples", ["sample", "date", "effort"])
    if samples["sample"].duplicated().any():
        raise NotEstimableError("Two samples have the same label, so their catch cannot be told.")
    catch = _counted(catch)

    effort, dates = samples["effort"].astype(float), pd.to_datetime(samples["date"])
    has_effort = np.isfinite(effort) & (effort > 0)
    left_out = {
        NO_EFFORT: (~has_effort).sum(),
        "no date recorded": (has_effort & dates.isna()).sum(),
        "fish with no sample": catch["count"][~catch["sample"].isin(samples["sample"])].sum(),
    }
    usable = _in_order(samples.assign(effort=effort, date=dates)[has_effort & dates.notna()])
    labels = pd.Index(usable["sample"])
    catch = catch.assign(sample=labels.get_indexer(pd.Index(catch["sample"])))
    catch = catch[catch["sample"] >= 0]
    own = _of_species(catch, species)
    usable["catch"] = np.bincount(own["sample"], own["count"], len(usable))
    # A crew that was after one species passed over the others, so their zeros mean nothing.
    usable["counts"] = usable["target_species"].isin(["", str(species)]) | (species is None)
    left_out["samples aimed at another species"] = (~usable["counts"]).sum()
    is_target = is_aimed_at(species, usable["protocol_targets"])
    left_out["samples of protocols aimed at other species"] = (usable["counts"] & ~is_target).sum()
    usable["counts"] &= is_target

    if classes is None:
        by_place = {name: t.reindex(usable.index) for name, t in _classes(own).items()}
    else:
        by_place = {name: t.set_index("sample").reindex(labels) for name, t in classes.items()}
    excluded = [Exclusion(reason, int(count)) for reason, count in left_out.items() if count]
    return Survey(usable, catch, {name: t.fillna(0) for name, t in by_place.items()}, excluded)


def targets_in(listed: str) -> list[str]:
    return [name.strip() for name in listed.split(";") if name.strip()]


def is_aimed_at(species: Hashable | None, protocol_targets: pd.Series) -> pd.Series:
    """A protocol that lists no species is aimed at all."""
    lists = protocol_targets.dropna().unique() if species is not None else ()
    others = [one for one in lists if one and str(species) not in targets_in(one)]
    return ~protocol_targets.isin(others)


def by_class(fish: pd.DataFrame, classes: Any) -> pd.DataFrame:
    """The `count` with a row for each `sample`, and a column for each class, named as text."""
    rows, samples = pd.factorize(fish["sample"], sort=True)
    columns, names = pd.factorize(classes, sort=True)
    shape = len(samples), len(names)
    counts = np.bincount(rows * shape[1] + columns, fish["count"], shape[0] * shape[1])
    return pd.DataFrame(counts.reshape(shape), samples, [str(name) for name in names], dtype=float)


def by_recorded_age(fish: pd.DataFrame) -> pd.DataFrame:
    ages = fish["age"].astype(float).fillna(-1).astype(int)
    return by_class(fish, ages).rename(columns={"-1": NOT_AGED})


def _classes(catch: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if "seen_this_season" in catch:
        catch = catch[~catch["seen_this_season"].isin([True])]
    classes = {}
    if "sex" in catch:
        classes["sex"] = by_class(catch, _text(catch, "sex", NOT_SEXED).replace("", NOT_SEXED))
    if "age" in catch:
        classes["age"] = by_recorded_age(catch)
    return classes


def _in_order(samples: pd.DataFrame) -> pd.DataFrame:
    blanks = {"gear": "", "unit": DEFAULT_UNIT, "protocol": NO_PROTOCOL}
    blanks |= dict.fromkeys(
        ("site", "waterbody", "stratum", "target_species", "protocol_targets"), ""
    )
    samples = samples[["sample", "effort", *(c for c in _OF_AGES if c in samples)]].assign(
        odd_soak=samples["odd_soak"].isin([True]) if "odd_soak" in samples else False,
        date=samples["date"].dt.normalize(),
        year=samples["date"].dt.year,
        **{name: _text(samples, name, blank) for name, blank in blanks.items()},
        **{name: samples[name].astype(float) if name in samples else np.nan for name in READINGS},
    )
    return samples.sort_values(["year", "gear", "date", "sample"], ignore_index=True)


def _text(frame: pd.DataFrame, column: str, blank: str) -> pd.Series:
    if column not in frame:
        return pd.Series(blank, frame.index, dtype=object)
    codes, values = pd.factorize(frame[column])
    names = np.array([*map(str, values), blank], dtype=object)
    return pd.Series(names[codes], frame.index, dtype=object)


def _counted(catch: pd.DataFrame) -> pd.DataFrame:
    if catch.empty:
        return pd.DataFrame({"sample": [], "count": []}, dtype=int)
    _require(catch, "catch", ["sample"])
    counts = catch["count"].astype(float).fillna(1) if "count" in catch else np.ones(len(catch))
    if not (np.isfinite(counts) & (counts >= 0) & (counts % 1 == 0)).all():
        raise NotEstimableError("Counts of fish are needed: whole numbers, zero or more.")
    catch = catch.assign(count=counts.astype(int))
    if "species" in catch:
        return catch.assign(species=catch["species"].astype(object).fillna("unknown"))
    return catch


def _of_species(catch: pd.DataFrame, species: Hashable | None) -> pd.DataFrame:
    if "species" not in catch:
        return catch
    if species is not None:
        return catch[_text(catch, "species", "") == str(species)]
    if catch["species"].nunique() > 1:
        raise NotEstimableError("The catch holds several species. Say which one to estimate.")
    return catch


def _require(frame: pd.DataFrame, name: str, columns: list[str]) -> None:
    if missing := [column for column in columns if column not in frame]:
        raise NotEstimableError(f"The {name} frame has no column {', '.join(missing)}.")
