"""Effort, composition, catch rates, sizes and condition, for every water, protocol and species."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.cpue.effort import NET_EFFORTS, TIME_UNITS, with_effort
from analysis.estimators.cpue.survey import read_samples, targets_in
from analysis.estimators.shared.checks import with_checks
from analysis.estimators.shared.inputs import AMOUNT, COUNT, TEXT, Rows, one_of, table
from analysis.estimators.shared.public import check_choice, public
from analysis.estimators.shared.results import (
    Exclusion,
    NotEstimableError,
    Result,
)
from analysis.estimators.size_structure.classes import CLASS_FIELDS, EQUATION_FIELDS, Standards
from analysis.estimators.size_structure.library import library_standards
from analysis.estimators.standard_survey import by_site, every_survey
from analysis.estimators.standard_survey.catches import LENGTH_TYPES, Catches, StandardsOf, arrange
from analysis.estimators.standard_survey.checks import ODD_SOAKS, checks_of, has_odd_soaks
from analysis.estimators.standard_survey.figures import Figures
from analysis.estimators.standard_survey.listing import Listing
from analysis.estimators.standard_survey.reuse import of_some, up_to_date

NAME = "survey"
BIN_MM = 10
MOST_ESTIMATES, MOST_LENGTH_ROWS = 30_000, 15_000
# Past this, to spare memory, only the surveys that are listed have all their figures kept.
MOST_FISH_IN_FULL = 300_000
FEWEST_OF_WEIGHED_SPECIES = 0.5  # as a share of the catch, for shares by weight
_SERIES = ["waterbody", "protocol", "gear", "unit"]


@public
def estimate_survey(
    samples: Rows,
    catch: Rows,
    *,
    species: str | None = None,
    standards: Mapping[str, Mapping[str, float]] | None = None,
    time_unit: str = "hour",
    net_effort: str | None = None,
    bin_mm: float = BIN_MM,
    confidence: float = 0.95,
) -> Result:
    """The standard survey of every water, year, protocol and species.

    >>> samples = {"sample": ["a", "b"], "date": "2024-05-06", "effort_s": 600}
    >>> catch = {"sample": ["a", "a", "b"], "species": "Bluegill", "length_mm": [90, 160, 170]}
    >>> result = estimate_survey(samples, catch)
    >>> [round(result.named(quantity)[0].value) for quantity in ("mean_cpue", "psd")]
    [9, 67]

    `samples` is as for `estimate_cpue`, and may have a `water_type`. `catch` has `sample` and
    `species`, and may have `count`, `length_mm`, `length_type` and `weight_g`. A species takes
    the library's standards, unless `standards` has its own, like {"Sauger": {"stock_mm": 200}}.
    """
    if net_effort is not None:
        check_choice("net_effort", net_effort, NET_EFFORTS)
    check_choice("time_unit", time_unit, TIME_UNITS)
    fished, others, excluded = read_samples(
        samples, water_type=TEXT.optional(), mesh_mm=AMOUNT.optional()
    )
    fish = table(
        catch,
        "catch",
        sample=TEXT,
        species=TEXT,
        count=COUNT,
        length_type=one_of(*LENGTH_TYPES[1:]).optional(""),
        **dict.fromkeys(("length_mm", "weight_g"), AMOUNT.optional()),
    )
    if fished["sample"].duplicated().any():
        raise NotEstimableError("Two samples have the same label, so their catch cannot be told.")
    fish = fish[~fish["sample"].isin(others)]
    places = pd.Index(fished["sample"]).get_indexer(pd.Index(fish["sample"]))
    excluded.append(Exclusion("fish with no sample", int(fish["count"][places < 0].sum())))
    names = sorted({*fish["species"], *species_aimed_at(fished)})
    fish = fish.assign(
        sample=places,
        species=pd.Index(names).get_indexer(pd.Index(fish["species"])),
        length_type=pd.Index(LENGTH_TYPES).get_indexer(pd.Index(fish["length_type"])),
    )[places >= 0]
    own = {name: _own_standards(name, given) for name, given in (standards or {}).items()}
    result = survey_of(
        arrange(
            with_effort(fished.assign(seconds=fished["effort_s"]), time_unit, net_effort),
            fish,
            names,
        ),
        lambda name, water_type: own.get(name) or library_standards(name, water_type),
        bin_mm,
        confidence,
        species,
    )
    return replace(result, excluded=[*excluded, *result.excluded])


def species_aimed_at(samples: pd.DataFrame) -> set[str]:
    lists = samples["protocol_targets"].dropna().unique()
    return {*samples["target_species"].dropna(), *(n for one in lists for n in targets_in(one))}


def _own_standards(species: str, given: Mapping[str, Any]) -> Standards:
    known = (*CLASS_FIELDS, *EQUATION_FIELDS)
    if unknown := [name for name in given if name not in known]:
        raise NotEstimableError(f"{species} has no {unknown[0]}. There are {', '.join(known)}.")
    if not (found := Standards(**given)).classes_rise:
        raise NotEstimableError(f"The lengths of {species} must rise from stock to trophy.")
    return found


def survey_of(
    catches: Catches,
    standards_of: StandardsOf,
    bin_mm: float = BIN_MM,
    confidence: float = 0.95,
    only: str | None = None,
) -> Result:
    """With `only` one species, its shares are still of the whole catch."""
    if catches.samples.empty:
        raise NotEstimableError("There are no survey samples.")
    is_brief = len(catches.fish) > MOST_FISH_IN_FULL
    figures = up_to_date(catches, standards_of, bin_mm, confidence, is_brief)
    series = catches.surveys.groupby(_SERIES).ngroup().to_numpy()
    is_known = np.zeros((series.max() + 1, len(catches.species)), bool)
    is_known[series[figures.species["survey"]], figures.species["species"]] = True
    surveys = catches.surveys.assign(
        catch=np.bincount(figures.species["survey"], figures.species["catch"], len(series)).astype(
            int
        ),
        caution=np.where(has_odd_soaks(catches.surveys), ODD_SOAKS, ""),
    )

    def completed(found: Figures, among: np.ndarray) -> Figures:
        rows = _with_shares(_with_zeros(catches, found.species, is_known[series], among))
        is_wanted = np.array([only in (None, name) for name in catches.species], bool)
        rows, classes, lengths = (
            frame[is_wanted[frame["species"]] & among[frame["survey"]]].reset_index(drop=True)
            for frame in (rows, found.classes, found.lengths)
        )
        return Figures(rows, classes.assign(row=_places_in(rows, classes)), lengths)

    whole = completed(figures, np.ones(len(surveys), bool))
    rows, listing = whole.species, Listing(catches, surveys, standards_of)
    per_row = 2 + (rows["catch"] > 0) * 3 + rows["has_classes"] * 14
    estimates, bins = (
        np.bincount(rows["survey"], n, len(surveys)) for n in (per_row, rows["bins"])
    )
    listed = _latest_within(surveys, estimates, MOST_ESTIMATES)
    with_lengths = listed & _latest_within(surveys, bins, MOST_LENGTH_ROWS)
    for place in np.flatnonzero(listed).tolist():
        listing.add_survey(place)
    if rows.empty:
        return Result(NAME, [], dict(listing.tables), [f"The samples caught no {only or 'fish'}."])
    if is_brief:
        figures = of_some(catches, np.flatnonzero(listed), standards_of, bin_mm, confidence)
    shown = whole if listed.all() and not is_brief else completed(figures, listed)
    listing.add_species(shown.species, shown.classes)
    listing.add_lengths(shown.lengths[with_lengths[shown.lengths["survey"]]], bin_mm)
    unfished = int((~catches.samples["has_effort"]).sum())
    result = Result(
        NAME,
        listing.estimates,
        dict(listing.tables),
        list(_warnings(listed, with_lengths)),
        [Exclusion("samples with no effort: in no catch rate", unfished)] if unfished else [],
        files={
            every_survey.FILE: every_survey.as_file(surveys, rows, whole.classes, catches.species),
            by_site.FILE: by_site.as_file(catches, surveys, rows),
        },
    )
    return with_checks(result, checks_of(surveys, rows, catches.species))


def _with_zeros(
    catches: Catches, caught: pd.DataFrame, is_known: np.ndarray, among: np.ndarray
) -> pd.DataFrame:
    """And with each species that one of these surveys aimed at, or that `is_known` in its water.

    In order of survey, and then of catch.
    """
    is_absent = is_known | catches.targets
    aimed = catches.samples[catches.samples["target"] >= 0]
    is_absent[aimed["survey"], aimed["target"]] = True
    is_absent[caught["survey"], caught["species"]] = False
    survey, species = np.nonzero(is_absent & among[:, None])
    samples = catches.samples_counting(survey, species)
    zeros = pd.DataFrame({"survey": survey, "species": species, "samples": samples})[samples > 0]
    zeros = zeros.assign(
        **dict.fromkeys(("catch", "measured", "weighed", "mean_cpue", "length_type", "bins"), 0),
        mean_cpue_se=np.where(zeros["samples"] > 1, 0, np.nan),
        has_classes=False,
        wr_in_doubt=False,
    )
    zeros = zeros.astype({name: caught[name].dtype for name in zeros if name in caught})
    rows = pd.concat([caught, zeros], ignore_index=True)
    rows = rows.take(np.lexsort([rows["species"], -rows["catch"], rows["survey"]]))
    rows["is_known_here"] = is_known[rows["survey"], rows["species"]]
    return rows.reset_index(drop=True)


def _with_shares(rows: pd.DataFrame) -> pd.DataFrame:
    """The share by weight is among the species that were weighed, if they are most of the catch."""

    def total(values: pd.Series) -> np.ndarray:
        return np.bincount(rows["survey"], values.fillna(0))[rows["survey"]]

    fish, of_weighed = total(rows["catch"]), total(rows["catch"] * rows["weight_g"].notna())
    rows["share"] = rows["catch"] / fish
    rows["weight_share"] = (rows["weight_g"] / total(rows["weight_g"])).where(
        of_weighed >= FEWEST_OF_WEIGHED_SPECIES * fish
    )
    return rows


def _places_in(rows: pd.DataFrame, parts: pd.DataFrame) -> np.ndarray:
    width = int(rows["species"].to_numpy().max(initial=0)) + 1
    own, wanted = (pd.Index(f["survey"].astype(int) * width + f["species"]) for f in (rows, parts))
    return own.get_indexer(wanted)


def _latest_within(surveys: pd.DataFrame, sizes: np.ndarray, most: int) -> np.ndarray:
    """Which surveys fit: each water's latest first, then the ones before. One year always does."""
    age = surveys.groupby("waterbody")["year"].rank(method="dense", ascending=False).to_numpy()
    water = pd.factorize(surveys["waterbody"], sort=True)[0]
    order = np.lexsort([water, -surveys["year"].to_numpy(), age])
    first = surveys.iloc[order[0]]
    fits = (surveys["waterbody"] == first["waterbody"]) & (surveys["year"] == first["year"])
    return fits.to_numpy() | (np.cumsum(sizes[order]) <= most)[np.argsort(order)]


def _warnings(listed: np.ndarray, with_lengths: np.ndarray) -> Iterator[str]:
    rest = "Choose a waterbody or years for the rest, or open a water's page."
    if not listed.all():
        yield (
            f"Of {len(listed):,} surveys, this lists the latest {listed.sum():,}, since one result "
            f"holds {MOST_ESTIMATES:,} estimates. {rest} Waters has a download of them all."
        )
    if with_lengths.sum() < listed.sum():
        yield f"Length frequencies are listed for the latest {with_lengths.sum():,} surveys. {rest}"
