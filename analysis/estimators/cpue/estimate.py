"""Catch per unit effort by year, one gear and protocol at a time."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.cpue import doubts
from analysis.estimators.cpue.ages import of_chosen_ages, share_of_ages
from analysis.estimators.cpue.checks import checks_of
from analysis.estimators.cpue.coverage import check_coverage
from analysis.estimators.cpue.effort import (
    NET_EFFORTS,
    TIME_UNITS,
    with_effort,
)
from analysis.estimators.cpue.grouping import groups_of, keys_of, label, series_of
from analysis.estimators.cpue.strata import stratify
from analysis.estimators.cpue.survey import (
    NOT_AGED,
    NOT_SEXED,
    Survey,
    by_class,
    by_recorded_age,
    read_samples,
    read_survey,
    targets_in,
)
from analysis.estimators.cpue.tables import Groups
from analysis.estimators.shared import catch_rates
from analysis.estimators.shared.catch_rates import Rate
from analysis.estimators.shared.checks import (
    with_checks,
)
from analysis.estimators.shared.inputs import (
    AMOUNT,
    COUNT,
    SEED,
    SEX,
    TEXT,
    Rows,
    as_label,
    table,
)
from analysis.estimators.shared.public import check_choice, public
from analysis.estimators.shared.results import Estimate, NotEstimableError, Result, Row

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
    strata_weights: Mapping[str, float] | None = None,
    compare_years: bool = True,
) -> Result:
    """CPUE from a frame of samples and a frame of what they caught.

    `samples` has `sample`, `date` and `effort`, and may have `gear`, `unit` (fish/h if absent),
    `waterbody`, `site`, `stratum`, `protocol`, `protocol_targets`, `target_species`, `odd_soak`,
    `water_temp_c` and `discharge_cfs`. For CPUE of some ages it has the catch `of_ages`, and the
    fish with their `age_untold`. `catch` has `sample`, and may have `count` (1 if blank),
    `species`, `sex`, `age` and `seen_this_season`, which keeps a recaptured fish out of the tables
    by sex and age.

    `classes` can give the catch by `sex` and by `age` instead, each as a frame with `sample` and
    a column for each class. Those counts need not be whole.
    """
    try:
        survey = read_survey(samples, catch, species, classes)
        counted = own_samples = survey.samples[survey.samples["counts"]]
        keys, excluded, notes = keys_of(counted), list(survey.excluded), list[str]()
        if is_by_age := "of_ages" in counted:
            own_samples, left_out, notes = of_chosen_ages(counted, keys)
            excluded += left_out
        strata = stratify(own_samples, keys, strata_weights or {}, confidence)
    except NotEstimableError as error:
        return Result(NAME, warnings=[str(error)])

    estimates: list[Estimate] = []
    tables: dict[str, list[Row]] = {}
    found: list[doubts.Doubt] = []
    no_interval: dict[int, list[str]] = defaultdict(list)
    labels_by_warning: dict[str, list[str]] = defaultdict(list)
    own, mixed = groups_of(strata.samples, keys, confidence)
    if not is_by_age:  # The ages of other species are not known.
        tables["by_species"] = _by_species(survey, counted, confidence)
    for name in mixed:
        labels_by_warning["Not estimable: the samples differ in their unit."].append(label(name))
    if own:
        tables |= _tables(own, survey)
        errors = tables["stratified_errors"] = []
        for name, unit, rates in _rates(own, seed, geometric_gears):
            if weighted := strata.means.get(tuple(name.values())):
                rates["mean_cpue"], df = weighted
                errors.append({**name, "se": rates["mean_cpue"].se, "df": df})
            estimates += [
                Estimate(quantity, r.value, name, r.se, r.lower, r.upper, r.n, unit)
                for quantity, r in rates.items()
            ]
            if warning := _caution(rates["mean_cpue"], species):
                labels_by_warning[warning].append(label(name))
            no_interval[name["year"]].append(warning and f"{label(name)}: {warning}")
        for name in _poorly_aged(own, tables.get("by_age", [])):
            warning = "Some fish have no age, so the table by age understates CPUE at each age."
            labels_by_warning[warning].append(label(name))
        protocols = tables["protocols"] = doubts.protocol_rows(own)
        found = [
            *doubts.odd_soaks(own),
            *doubts.among_protocols(own, protocols, species, survey.catch),
        ]
        if compare_years:
            minor: list[Row] = [series_of(row) for row in protocols if row["seldom_catches"]]
            coverage = check_coverage(own, minor, [series_of(row) for row in errors])
            tables["coverage"], found = coverage.rows, [*found, *coverage.doubts]
    tables |= {"by_stratum": strata.rows, "cautions": [row for one in found for row in one.rows()]}

    # The first warning goes on the dashboard, so those that explain a caution lead.
    found.sort(key=lambda doubt: (not doubt.leads, not doubt.years))
    warnings = list(dict.fromkeys(doubt.warning for doubt in found))
    warnings += [*notes, *strata.warnings]
    warnings += [f"{', '.join(labels)}: {text}" for text, labels in labels_by_warning.items()]
    if counted.empty:
        wanted = "" if species is None else f" that count for {species}"
        warnings.append(f"There are no samples with effort{wanted}.")
    warnings += _shorten(tables)
    filled = {name: rows for name, rows in tables.items() if rows}
    excluded = [each for each in (*excluded, *strata.excluded) if each.count]
    caution = "; ".join(dict.fromkeys(one.caution for one in found if one.years and one.leads))
    result = Result(NAME, estimates, filled, warnings, excluded, caution)
    if not own:
        return result
    lacking = no_interval[own.names[-1]["year"]]
    checks = checks_of(
        own,
        found,
        strata,
        compared=compare_years,
        uncounted=notes,
        no_interval=lacking if all(lacking) else (),
    )
    return with_checks(result, checks)


def _by_species(survey: Survey, counted: pd.DataFrame, confidence: float) -> list[Row]:
    """In the waters that the result is about."""
    samples = survey.samples
    if len(counted):
        samples = samples[samples["waterbody"].isin(["", *counted["waterbody"].unique()])]
    every, _ = groups_of(samples, keys_of(samples), confidence)
    return every.by_species(survey.catch) if every else []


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
    if mean.se is None:
        return "A stratum with one sample gives no standard error or interval."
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
    net_effort: str | None = None,
    min_age: int | None = None,
    max_age: int | None = None,
    strata_weights: Mapping[str, float] | None = None,
) -> Result:
    """Catch per unit effort, by year, gear and protocol. A sample with no catch is a zero.

    >>> samples = {"sample": ["a", "b", "c"], "date": "2024-05-06", "effort_s": 600}
    >>> catch = {"sample": ["a", "c"], "count": [6, 3]}
    >>> round(estimate_cpue(samples, catch).named("mean_cpue")[0].value, 1)
    18.0

    `samples` has `sample`, `date` and `effort_s`, and may have `gear` (electrofishing if blank),
    `purpose`, `pass`, `site`, `target_species`, `water_temp_c` and `discharge_cfs`. `catch` has
    `sample`, and may have `count`, `species`, `sex` and `age`. Name the `species` if there are
    several. A fish with none is of that one.

    `samples` may also have `waterbody`, `stratum`, `reach_length_m`, `reach_width_m`, and a
    `protocol` with its `protocol_targets` (with ; between them), `effort_per` and `soak_h`.
    `net_effort` is "set" or "24h". `min_age` and `max_age` go by recorded ages, with no key.
    """
    if net_effort is not None:
        check_choice("net_effort", net_effort, NET_EFFORTS)
    if max_age is not None and max_age < (min_age or 0):
        raise NotEstimableError("max_age cannot be below min_age.")
    check_choice("time_unit", time_unit, TIME_UNITS)
    fished, not_surveys, others = read_samples(samples)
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
    targets = [name for one in fished["protocol_targets"].dropna() for name in targets_in(one)]
    if (species is None and len(named) > 1) or (named and species not in (None, *named, *targets)):
        raise NotEstimableError(f"Set species to one of {', '.join(named)}.")
    species = species or next(iter(named), None)
    fish = fish[~fish["sample"].isin(not_surveys)]
    fish = fish.fillna({"species": species}) if species else fish.drop(columns="species")
    classes = None
    if min_age or max_age is not None:
        own = fish[fish["species"] == species] if species else fish
        share = share_of_ages(own["age"].to_numpy(float), min_age, max_age)
        for name, which in (("of_ages", share == 1), ("age_untold", np.isnan(share))):
            counts = own[which].groupby("sample")["count"].sum()
            fished[name] = counts.reindex(fished["sample"], fill_value=0).to_numpy()
        own = own[share == 1]
        by = {"sex": by_class(own, own["sex"]), "age": by_recorded_age(own)}
        classes = {name: frame.reset_index(names="sample") for name, frame in by.items()}
    result = cpue_by_year(
        with_effort(fished, time_unit, net_effort),
        fish,
        species=species,
        confidence=confidence,
        seed=SEED,
        classes=classes,
        strata_weights={as_label(name): weight for name, weight in (strata_weights or {}).items()},
    )
    return replace(result, excluded=[*others, *result.excluded])
