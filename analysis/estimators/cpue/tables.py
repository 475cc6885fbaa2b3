"""The tables behind each year's CPUE with each gear: by week, day, site, species, sex and age."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.cpue.survey import READINGS, targets_in
from analysis.estimators.shared.catch_rates import gamma_limits
from analysis.estimators.shared.results import Row

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Groups:
    """Samples in order, split by year, gear and protocol."""

    samples: pd.DataFrame  # indexed by place in the survey
    codes: np.ndarray  # each sample's group
    names: Sequence[Mapping[str, Any]]
    units: Sequence[str]
    confidence: float

    def column(self, name: str) -> np.ndarray:
        return self.samples[name].to_numpy()

    def whole(self) -> list[Row]:
        return self._by("group", np.zeros(len(self.codes), int), [""])

    def by_week(self) -> list[Row]:
        """Calendar weeks, each named by its Monday."""
        days = self.column("date").astype("datetime64[D]")
        return self._by_date("week_of", days - self.samples["date"].dt.day_of_week.to_numpy())

    def by_day(self) -> list[Row]:
        return self._by_date("date", self.column("date").astype("datetime64[D]"))

    def by_site(self) -> list[Row]:
        codes, sites = _naturally_ordered(self.samples["site"])
        return self._by("site", codes, [site or None for site in sites]) if any(sites) else []

    def by_stratum(self) -> list[Row]:
        codes, strata = _naturally_ordered(self.samples["stratum"])
        return self._by("stratum", codes, [stratum or None for stratum in strata])

    def by_species(self, catch: pd.DataFrame) -> list[Row]:
        """Each species over the samples that count for it."""
        if "species" not in catch:
            return []
        catch = catch[catch["sample"].isin(self.samples.index)]
        codes, names = _naturally_ordered(catch["species"])
        # One count for each sample and species, in the samples' order.
        place = self.samples.index.get_indexer(pd.Index(catch["sample"]))
        pairs, pair = np.unique(place * len(names) + codes, return_inverse=True)
        place, species = np.divmod(pairs, max(len(names), 1))
        cells, cell = np.unique(self.codes[place] * len(names) + species, return_inverse=True)

        # Samples with the same targets count for the same species.
        (own, owns), (listed, lists) = (
            pd.factorize(self.column(name)) for name in ("target_species", "protocol_targets")
        )
        aims, aim = np.unique(own * len(lists) + listed, return_inverse=True)
        labels = np.array([str(name) for name in names], dtype=object)
        counts_for = np.ones((len(aims), len(names)), bool)
        for row, one, several in zip(counts_for, *np.divmod(aims, len(lists)), strict=True):
            for targets in filter(any, ([owns[one]], targets_in(lists[several]))):
                row &= np.isin(labels, targets)
        effort = self.column("effort")

        def total(values: np.ndarray) -> np.ndarray:
            by_aim = np.bincount(self.codes * len(aims) + aim, values, len(self.names) * len(aims))
            group, kind = np.divmod(cells, max(len(names), 1))
            return np.asarray((by_aim.reshape(-1, len(aims))[group] * counts_for.T[kind]).sum(1))

        counts = np.bincount(pair, catch["count"]) * counts_for[aim[place], species]
        samples = total(np.ones(len(effort)))
        rates = self._rates(cell, counts, effort[place], samples, total(effort))
        return [row for row in self._rows("species", names, cells, rates) if row["samples"]]

    def by_class(self, column: str, catch: pd.DataFrame, unknown: str) -> list[Row]:
        """Fish of `unknown` class keep a row of their own, so that the rows add up to the catch."""
        names = sorted(catch.columns, key=_natural_order)
        counts = catch[names].to_numpy(dtype=float)[self.samples.index]
        place, kind = np.nonzero(counts)
        cell, effort = self.codes[place] * len(names) + kind, self.column("effort")
        cells = np.arange(len(self.names) * len(names))
        samples, efforts = (
            np.repeat(np.bincount(self.codes, weights), len(names)) for weights in (None, effort)
        )
        rates = self._rates(cell, counts[place, kind], effort[place], samples, efforts)
        caught = rates["catch"].reshape(len(self.names), len(names)) > 0
        is_known = np.array([name != unknown for name in names], dtype=bool)
        shown = (caught & caught[:, is_known].any(axis=1, keepdims=True)).ravel()
        values = [int(name) if name.isdecimal() else name for name in names]
        return self._rows(column, values, cells[shown], {k: v[shown] for k, v in rates.items()})

    def _by_date(self, column: str, days: np.ndarray) -> list[Row]:
        distinct, codes = np.unique(days, return_inverse=True)
        return self._by(column, codes, distinct.astype(str).tolist())

    def _by(self, column: str, codes: np.ndarray, values: Sequence[Any]) -> list[Row]:
        cells, cell = np.unique(self.codes * len(values) + codes, return_inverse=True)
        effort = self.column("effort")
        totals = np.bincount(cell), np.bincount(cell, effort)
        rates = self._rates(cell, self.column("catch"), effort, *totals)
        readings = {name: pd.Series(self.column(name)).groupby(cell).mean() for name in READINGS}
        return self._rows(
            column, values, cells, rates, {k: v.to_numpy() for k, v in readings.items()}
        )

    def _rates(
        self,
        cell: np.ndarray,
        catch: np.ndarray,
        effort: np.ndarray,
        samples: np.ndarray,
        total_effort: np.ndarray,
    ) -> Columns:
        """The first three have an entry for a sample in a cell. Zeros need no entry."""
        caught, size = catch > 0, len(samples)
        cell, catch, rate = cell[caught], catch[caught], catch[caught] / effort[caught]
        empty = samples - np.bincount(cell, minlength=size)
        total = np.bincount(cell, catch, size)
        with np.errstate(all="ignore"):
            mean = np.bincount(cell, rate, size) / samples
            squares = np.bincount(cell, (rate - mean[cell]) ** 2, size) + empty * mean**2
            se, lower, upper = gamma_limits(mean, squares, samples, self.confidence)
            return {
                "samples": samples.astype(int),
                "empty_samples": empty.astype(int),
                "effort": total_effort,
                "catch": total if (total % 1).any() else total.astype(int),
                "mean_cpue": mean,
                "se": se,
                "lower": lower,
                "upper": upper,
                "pooled_cpue": total / total_effort,
            }

    def _rows(
        self,
        column: str,
        values: Sequence[Any],
        cells: np.ndarray,
        rates: Columns,
        readings: Columns | None = None,
    ) -> list[Row]:
        groups, places = (part.tolist() for part in np.divmod(cells, max(len(values), 1)))
        columns = {
            **{key: [self.names[group][key] for group in groups] for key in self.names[0]},
            column: [values[place] for place in places],
            **{name: _listed(numbers) for name, numbers in rates.items()},
            "unit": [self.units[group] for group in groups],
            **{name: _listed(numbers) for name, numbers in (readings or {}).items()},
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _listed(numbers: np.ndarray) -> list[Any]:
    """With None for NaN."""
    values = numbers.astype(object)
    values[np.isnan(numbers)] = None
    return list(values)


def _naturally_ordered(names: pd.Series) -> tuple[np.ndarray, list[Any]]:
    codes, distinct = pd.factorize(names)
    order = sorted(range(len(distinct)), key=lambda code: _natural_order(str(distinct[code])))
    return np.argsort(order)[codes], distinct[order].tolist()


def _natural_order(name: str) -> list[Any]:
    """Numbers first and by size, so that age 10 follows age 9, and Station 10 Station 9."""
    parts = re.split(r"(\d+)", name)
    return [(int(part), part) if place % 2 else part for place, part in enumerate(parts)]
