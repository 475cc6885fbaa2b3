"""Catch per unit effort by year, one gear at a time."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.cpue.effort import (
    NOT_SURVEYS,
    TIME_UNITS,
    TIMED_GEARS,
    UNTIMED_UNITS,
    with_effort,
)
from analysis.estimators.cpue.survey import NOT_AGED, NOT_SEXED, Survey, read_survey
from analysis.estimators.cpue.tables import Groups
from analysis.estimators.shared import catch_rates
from analysis.estimators.shared.catch_rates import Rate
from analysis.estimators.shared.inputs import (
    AMOUNT,
    COUNT,
    DAY,
    NUMBER,
    SEED,
    SEX,
    TEXT,
    Rows,
    as_label,
    one_of,
    table,
)
from analysis.estimators.shared.public import check_choice, public
from analysis.estimators.shared.results import Estimate, Exclusion, NotEstimableError, Result, Row

NAME = "cpue"
NOTABLE_SHARE_NOT_AGED = 0.05
MOST_ROWS = 5000  # in a table; its earliest years go first


def cpue_by_year(
    samples: pd.DataFrame,
    catch: pd.DataFrame,
    *,
    species: Hashable | None = None,
    confidence: float = 0.95,
    seed: int = 0,
    geometric_gears: Collection[str] = ("seine",),
    classes: Mapping[str, pd.DataFrame] | None = None,
) -> Result:
    """CPUE from a frame of samples and a frame of what they caught.

    `samples` has `sample`, `date` and `effort`, and may have `gear`, `unit` (fish/h if absent),
    `site`, `target_species`, `water_temp_c` and `discharge_cfs`. `catch` has `sample`, and may
    have `count` (1 if blank), `species`, `sex`, `age` and `seen_this_season`, which keeps a
    recaptured fish out of the tables by sex and age.

    `classes` can give the catch by `sex` and by `age` instead, each as a frame with `sample` and
    a column for each class. Those counts need not be whole.
    """
    try:
        survey = read_survey(samples, catch, species, classes)
    except NotEstimableError as error:
        return Result(NAME, warnings=[str(error)])

    estimates: list[Estimate] = []
    tables: dict[str, list[Row]] = {}
    labels_by_warning: dict[str, list[str]] = defaultdict(list)
    own_samples = survey.samples[survey.samples["counts"]]
    every, _ = _groups(survey.samples, confidence)
    own, mixed = _groups(own_samples, confidence)
    if every:
        tables["by_species"] = every.by_species(survey.catch)
    for name in mixed:
        labels_by_warning["Not estimable: the samples differ in their unit."].append(_label(name))
    if own:
        tables |= _tables(own, survey)
        for name, unit, rates in _rates(own, seed, geometric_gears):
            estimates += [
                Estimate(quantity, r.value, name, r.se, r.lower, r.upper, r.n, unit)
                for quantity, r in rates.items()
            ]
            if warning := _caution(rates["mean_cpue"], species):
                labels_by_warning[warning].append(_label(name))
        for name in _poorly_aged(own, tables.get("by_age", [])):
            warning = "Some fish have no age, so the table by age understates CPUE at each age."
            labels_by_warning[warning].append(_label(name))

    warnings = [f"{', '.join(labels)}: {text}" for text, labels in labels_by_warning.items()]
    if own_samples.empty:
        wanted = "" if species is None else f" that count for {species}"
        warnings.append(f"There are no samples with effort{wanted}.")
    warnings += _shorten(tables)
    filled = {name: rows for name, rows in tables.items() if rows}
    return Result(NAME, estimates, filled, warnings, survey.excluded)


def _groups(samples: pd.DataFrame, confidence: float) -> tuple[Groups | None, list[Row]]:
    """Each year and gear with one unit, and the others. The gear is named only among several."""
    if samples.empty:
        return None, []
    keys = ["year", "gear"] if samples["gear"].nunique() > 1 else ["year"]
    grouped = samples.groupby(keys)
    units, codes = grouped["unit"].agg(["first", "nunique"]), grouped.ngroup().to_numpy()
    names: list[Any] = units.reset_index()[keys].to_dict("records")
    is_one = (units["nunique"] == 1).to_numpy()
    mixed = [name for name, one in zip(names, is_one, strict=True) if not one]
    if not is_one.any():
        return None, mixed
    kept = is_one[codes]
    codes = (is_one.cumsum() - 1)[codes[kept]]
    names = [name for name in names if name not in mixed]
    return Groups(samples[kept], codes, names, list(units["first"][is_one]), confidence), mixed


def _label(name: Row) -> str:
    return " ".join(map(str, name.values())).replace("_", " ").strip()


def _rates(
    groups: Groups, seed: int, geometric_gears: Collection[str]
) -> Iterator[tuple[Row, str, dict[str, Rate]]]:
    confidence, starts = groups.confidence, np.flatnonzero(np.diff(groups.codes)) + 1
    columns = (np.split(groups.column(c), starts) for c in ("catch", "effort", "date", "gear"))
    for name, row, catch, effort, dates, gears in zip(
        groups.names, groups.whole(), *columns, strict=True
    ):
        day = np.unique(dates, return_inverse=True)[1]
        per_day = np.bincount(day, catch) / np.bincount(day, effort)
        peak = day == per_day.argmax()
        rates = {
            "mean_cpue": Rate(*(row[c] for c in ("mean_cpue", "samples", "se", "lower", "upper"))),
            "pooled_cpue": catch_rates.pooled_rate(catch, effort, confidence),
            "mean_daily_cpue": catch_rates.bootstrap_mean_rate(per_day, confidence, seed),
            "peak_daily_cpue": catch_rates.pooled_rate(catch[peak], effort[peak], confidence),
        }
        if gears[0] in geometric_gears:
            rates["geometric_mean_cpue"] = catch_rates.geometric_mean_rate(
                catch / effort, confidence
            )
        yield name, row["unit"], rates


def _tables(groups: Groups, survey: Survey) -> dict[str, list[Row]]:
    tables = {"by_week": groups.by_week(), "by_day": groups.by_day(), "by_site": groups.by_site()}
    for column, unknown in (("sex", NOT_SEXED), ("age", NOT_AGED)):
        if column in survey.classes:
            tables[f"by_{column}"] = groups.by_class(column, survey.classes[column], unknown)
    counts = groups.samples.groupby(["gear", "unit"]).size().reset_index(name="samples")
    gears: list[Any] = counts[counts["gear"] != ""].to_dict("records")
    return {**tables, "gears": gears}


def _caution(mean: Rate, species: Hashable | None) -> str:
    if mean.value == 0:
        caught = "Nothing was" if species is None else f"No {species} were"
        return f"{caught} counted, so CPUE is zero and has no interval."
    if mean.n == 1:
        return "One sample gives no standard error or interval."
    return "" if mean.se else "Every sample has the same catch rate, so there is no interval."


def _poorly_aged(groups: Groups, by_age: list[Row]) -> Iterator[Row]:
    """In each group's rows, the fish with no age come last."""
    totals: dict[tuple[Any, ...], float] = defaultdict(float)
    for row in by_age:
        name = {key: row[key] for key in groups.names[0]}
        totals[group := tuple(name.values())] += row["catch"]
        if row["age"] == NOT_AGED and row["catch"] > NOTABLE_SHARE_NOT_AGED * totals[group]:
            yield name


def _shorten(tables: dict[str, list[Row]]) -> Iterator[str]:
    for name, rows in tables.items():
        if len(rows) > MOST_ROWS and rows[0]["year"] < rows[-1]["year"]:
            first = min(rows[-MOST_ROWS - 1]["year"] + 1, rows[-1]["year"])
            tables[name] = [row for row in rows if row["year"] >= first]
            yield (
                f"The table {name.replace('_', ' ')} starts in {first}, to stay near "
                f"{MOST_ROWS:,} rows. Set years to see earlier ones."
            )


@public
def estimate_cpue(
    samples: Rows,
    catch: Rows,
    *,
    species: str | None = None,
    time_unit: str = "hour",
    confidence: float = 0.95,
) -> Result:
    """Catch per unit effort, by year and gear. A sample with no catch is a zero.

    >>> samples = {"sample": ["a", "b", "c"], "date": "2024-05-06", "effort_s": 600}
    >>> catch = {"sample": ["a", "c"], "count": [6, 3]}
    >>> round(estimate_cpue(samples, catch).named("mean_cpue")[0].value, 1)
    18.0

    `samples` has `sample`, `date` and `effort_s`, and may have `gear` (electrofishing if blank),
    `purpose`, `site`, `target_species`, `water_temp_c` and `discharge_cfs`. `catch` has `sample`,
    and may have `count`, `species`, `sex` and `age`. Name the `species` if there are several. A
    fish with none is of that one.
    """
    check_choice("time_unit", time_unit, TIME_UNITS)
    fished = table(
        samples,
        "samples",
        sample=TEXT,
        date=DAY,
        effort_s=AMOUNT.or_blank(),
        gear=one_of(*TIMED_GEARS, *UNTIMED_UNITS).optional(TIMED_GEARS[0]),
        purpose=one_of("survey", *NOT_SURVEYS).optional("survey"),
        site=TEXT.optional(),
        target_species=TEXT.optional(),
        water_temp_c=NUMBER.optional(),
        discharge_cfs=NUMBER.optional(),
    )
    fish = table(
        catch,
        "catch",
        sample=TEXT,
        count=COUNT,
        species=TEXT.optional(),
        sex=SEX,
        age=AMOUNT.optional(),
    )
    species = None if species is None else as_label(species)
    named = sorted({*fish["species"].dropna(), *fished["target_species"].dropna()})
    if (species is None and len(named) > 1) or (named and species not in (None, *named)):
        raise NotEstimableError(f"Set species to one of {', '.join(named)}.")
    species = species or next(iter(named), None)
    others = [Exclusion(why, int((fished["purpose"] == p).sum())) for p, why in NOT_SURVEYS.items()]
    is_survey = fished["purpose"] == "survey"
    fish = fish[~fish["sample"].isin(fished["sample"][~is_survey])]
    result = cpue_by_year(
        with_effort(fished[is_survey], time_unit),
        fish.fillna({"species": species}) if species else fish.drop(columns="species"),
        species=species,
        confidence=confidence,
        seed=SEED,
    )
    return replace(result, excluded=[*others, *result.excluded])
