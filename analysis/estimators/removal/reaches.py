"""Passes put into depletions, and each species' catch in them.

A depletion is the samples with a pass that share a site, date, protocol and gear.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.estimators.cpue.survey import NO_PROTOCOL, is_aimed_at

DEPLETION = ["date", "waterbody", "site", "protocol", "gear"]
FEWEST_FOR_WEIGHTS = 10  # weighed fish, to weigh the others by their lengths
MOST_UNMEASURED = 0.05  # of a reach's catch, for it to have size classes
WHOLE_CATCH = -1  # in place of a size class


@dataclass(frozen=True)
class Reaches:
    depletions: pd.DataFrame  # by date. `passes` is how many run 1, 2, 3 with no `fault`.
    samples: pd.DataFrame  # those passes, each with the place of its `depletion`


def arrange(samples: pd.DataFrame) -> Reaches:
    blanks = dict.fromkeys(("waterbody", "site", "target_species", "protocol_targets"), "")
    blanks["protocol"] = NO_PROTOCOL
    samples = samples.astype(dict.fromkeys(blanks, object)).fillna(blanks).astype({"pass": int})
    samples = samples.sort_values([*DEPLETION, "pass"], ignore_index=True)
    samples["depletion"] = samples.groupby(DEPLETION, sort=False).ngroup()
    is_doubled = samples.duplicated(["depletion", "pass"], keep=False)
    is_in_turn = samples["pass"] == samples.groupby("depletion").cumcount() + 1
    is_sound = (is_in_turn & ~is_doubled).groupby(samples["depletion"]).cummin()
    sizes = ["reach_length_m", "reach_width_m"]
    samples[sizes] = samples[sizes].where(samples[sizes] > 0)
    depletions = samples.assign(passes=is_sound).groupby("depletion")
    found = depletions.agg({**dict.fromkeys([*DEPLETION, *sizes], "first"), "passes": "sum"})
    first = samples.assign(is_twice=is_doubled & is_in_turn)[~is_sound].groupby("depletion").first()
    lacks = first["is_twice"].map({True: " is entered twice", False: " is missing"})
    faults = "pass " + (found["passes"][first.index] + 1).astype(str) + lacks.astype(str)
    found = found.assign(
        fault=faults.reindex(found.index, fill_value=""),
        year=found["date"].dt.year,
        area_ha=found["reach_length_m"] * found["reach_width_m"] / 10_000,
    )
    return Reaches(found, samples[is_sound])


def catches_in(
    reaches: Reaches, fish: pd.DataFrame, species: str, breaks_mm: Sequence[float]
) -> tuple[pd.DataFrame, np.ndarray]:
    """A row for each depletion, species and size class; and beside it, the catch of each pass.

    Every species that was caught has a row. The chosen one also has its zeros, where a pass names
    it as a target or the water's passes have caught it, and it alone has size classes.
    """
    samples = reaches.samples
    place = pd.Index(samples["sample"]).get_indexer(pd.Index(fish["sample"]))
    is_kept = (place >= 0) & (fish["count"].to_numpy() > 0)
    of_sample = {n: samples[n].to_numpy()[place[is_kept]] for n in ("depletion", "pass")}
    fish = fish[is_kept].drop(columns="sample").assign(**of_sample, size_class=WHOLE_CATCH)
    water = pd.factorize(reaches.depletions["waterbody"])[0]
    fish = fish.assign(each_g=_weights(fish, water[fish["depletion"]]))

    own = fish[fish["species"] == species]
    is_named = (samples["target_species"] == species) | (samples["protocol_targets"] != "")
    is_expected = np.isin(water, water[own["depletion"]])
    is_expected[samples["depletion"][is_named]] = True
    empty = pd.DataFrame({"depletion": np.flatnonzero(is_expected), "size_class": WHOLE_CATCH})
    parts = [fish]
    if len(breaks_mm):
        unmeasured = (own["count"] * own["length_mm"].isna()).groupby(own["depletion"]).sum()
        is_told = unmeasured <= MOST_UNMEASURED * own["count"].groupby(own["depletion"]).sum()
        own = own[own["length_mm"].notna() & own["depletion"].isin(is_told.index[is_told])]
        classes = np.searchsorted(breaks_mm, own["length_mm"].round(6), side="right")
        parts.append(own.assign(size_class=classes))
        told = empty[~empty["depletion"].isin(is_told.index[~is_told])]
        empty = pd.concat([empty, *(told.assign(size_class=n) for n in range(len(breaks_mm) + 1))])
    parts.append(empty.assign(species=species, count=0, **{"pass": 1}))
    return _summed(pd.concat(parts, ignore_index=True), samples)


def _summed(fish: pd.DataFrame, samples: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    grouped = fish.groupby(["depletion", "species", "size_class"])
    cells, cell = grouped.size().index.to_frame(index=False), grouped.ngroup().to_numpy()
    cells["passes"] = _passes_aimed_at(cells, samples)
    step = fish["pass"].to_numpy(int) - 1
    count = fish["count"].to_numpy(float) * (step < cells["passes"].to_numpy()[cell])
    catches = np.zeros((len(cells), samples["pass"].to_numpy().max(initial=1)), int)
    np.add.at(catches, (cell, step), count.astype(int))
    grams = fish["each_g"].to_numpy(float)
    weighed, total_g, squares = (
        np.bincount(cell, np.nan_to_num(count * grams**power) * ~np.isnan(grams), len(cells))
        for power in range(3)
    )
    with np.errstate(all="ignore"):
        mean_g = np.where(2 * weighed >= catches.sum(axis=1), total_g / weighed, np.nan)
        spread = np.nan_to_num((squares - total_g * mean_g) / (weighed - 1), posinf=0).clip(0)
    return cells.assign(weighed=weighed, mean_g=mean_g, variance_g=spread), catches


def _passes_aimed_at(cells: pd.DataFrame, samples: pd.DataFrame) -> np.ndarray:
    """A crew that turned to one species after the second pass took only two of the others."""
    passes = np.zeros(len(cells), int)
    for species, rows in cells.groupby("species").indices.items():
        is_aimed = samples["target_species"].isin(["", species])
        is_aimed &= is_aimed_at(species, samples["protocol_targets"])
        counts = is_aimed.groupby(samples["depletion"]).cummin().groupby(samples["depletion"]).sum()
        passes[rows] = counts.reindex(cells["depletion"].to_numpy()[rows], fill_value=0)
    return passes


def _weights(fish: pd.DataFrame, water: np.ndarray) -> np.ndarray:
    """Crews weigh the larger fish, so one that was only measured is weighed by its length."""
    grams = (fish["weight_g"] / fish["count"]).to_numpy(float, copy=True)
    mm = fish["length_mm"].to_numpy(float)
    is_wanted = np.isnan(grams) & (mm > 0)
    if not is_wanted.any():
        return grams
    is_known = (grams > 0) & (mm > 0)
    for rows in map(np.asarray, fish.groupby([water, "species"]).indices.values()):
        known, wanted = rows[is_known[rows]], rows[is_wanted[rows]]
        if len(wanted) and len(known) >= FEWEST_FOR_WEIGHTS:
            grams[wanted] = np.median(grams[known] / mm[known] ** 3) * mm[wanted] ** 3
    return grams
