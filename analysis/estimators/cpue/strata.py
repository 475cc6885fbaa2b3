"""The mean of a stratified survey."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.estimators.cpue.grouping import groups_of, label, series_of
from analysis.estimators.shared.catch_rates import Rate, gamma_limits
from analysis.estimators.shared.results import Exclusion, NotEstimableError, Row
from analysis.estimators.shared.wording import listed, some_of

UNWEIGHTED = "Set strata_weights to weight them by their size."
NO_MEAN = "so there is no stratified mean."
NOT_IN_A_STRATUM = "samples in no stratum that has a weight"


@dataclass
class Strata:
    samples: pd.DataFrame  # those that give an estimate
    rows: list[Row] = field(default_factory=list)
    # The mean and its degrees of freedom, by the values of its group.
    means: dict[tuple[object, ...], tuple[Rate, float | None]] = field(default_factory=dict)
    excluded: list[Exclusion] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def stratify(
    samples: pd.DataFrame, keys: list[str], weights: Mapping[str, float], confidence: float
) -> Strata:
    """Weights hold for each series that has strata. Others keep their plain mean."""
    shares = _shares(weights)
    typed = sorted(set(samples["stratum"].unique()) - {""}) if len(samples) else []
    if not typed:
        unused = ["No sample has a stratum, so the weights are not used."]
        return Strata(samples, warnings=unused if shares and len(samples) else [])
    spelled = {_key(name): name for name in (*reversed(typed), *shares)}
    samples = samples.assign(
        stratum=samples["stratum"].map({"": "", **{name: spelled[_key(name)] for name in typed}})
    )
    groups, _ = groups_of(samples, keys, confidence)
    found = Strata(samples, groups.by_stratum() if groups else [])
    if not shares:
        if len(spelled) > 1:
            names = some_of(sorted(spelled.values()))
            found.warnings = [f"Every sample counts alike in the strata ({names}). {UNWEIGHTED}"]
        return found

    found.rows = [{**row, "weight": shares.get(row["stratum"])} for row in found.rows]
    stratified = [series_of(row) for row in found.rows if row["stratum"]]
    by_group: dict[tuple[object, ...], list[Row]] = defaultdict(list)
    for row in found.rows:
        by_group[tuple(row[key] for key in keys)].append(row)
    plain, labels = [], defaultdict(list)
    for group, rows in by_group.items():
        weighted, name = [row for row in rows if row["weight"]], dict(zip(keys, group, strict=True))
        if series_of(name) not in stratified:
            plain.append(group)
            labels["No sample has a stratum, so the mean is not weighted."].append(label(name))
        elif lacking := sorted(shares.keys() - {row["stratum"] for row in weighted}):
            labels[f"No sample is in the stratum {listed(lacking)}, {NO_MEAN}"].append(label(name))
        else:
            found.means[group] = stratified_mean(weighted, confidence)
            if len(weighted) < len(rows):
                labels[f"{NOT_IN_A_STRATUM.capitalize()} are left out."].append(label(name))
    found.warnings = [f"{', '.join(names)}: {text}" for text, names in labels.items()]

    own = pd.MultiIndex.from_frame(samples[keys])
    is_plain, is_whole = own.isin(plain), own.isin(list(found.means))
    has_weight = samples["stratum"].isin(shares).to_numpy()
    found.samples = samples[is_plain | is_whole & has_weight]
    found.excluded = [
        Exclusion(NOT_IN_A_STRATUM, int((~is_plain & ~has_weight).sum())),
        Exclusion("samples in a year that lacks a stratum", int((has_weight & ~is_whole).sum())),
    ]
    return found


def stratified_mean(strata: Sequence[Row], confidence: float) -> tuple[Rate, float | None]:
    """With Satterthwaite's degrees of freedom. A stratum of one sample leaves the error unknown."""
    weight, mean, se, n = (
        np.array([row[column] for row in strata], dtype=float)
        for column in ("weight", "mean_cpue", "se", "samples")
    )
    value, parts = float((weight * mean).sum()), (weight * se) ** 2
    if not (variance := float(parts.sum())) > 0:
        return Rate(value, int(n.sum()), 0.0 if variance == 0 else None), None
    df = variance**2 / float((parts**2 / (n - 1)).sum())
    # The interval of a plain mean with this error and these degrees of freedom.
    size = np.array([df + 1 if df >= 2 - 1e-9 else 2])
    limits = gamma_limits(np.array([value]), variance * size * (size - 1), size, confidence)
    return Rate(value, int(n.sum()), *(float(limit[0]) for limit in limits)), df


def _shares(weights: Mapping[str, float]) -> dict[str, float]:
    """Areas will do as weights."""
    if not all(isinstance(w, int | float) and 0 < w < math.inf for w in weights.values()):
        raise NotEstimableError("Each of strata_weights must be a number above zero.")
    if len({_key(name) for name in weights} - {""}) < len(weights):
        raise NotEstimableError("Name each stratum once in strata_weights.")
    return {name: weight / math.fsum(weights.values()) for name, weight in weights.items()}


def _key(name: str) -> str:
    return " ".join(name.split()).casefold()
