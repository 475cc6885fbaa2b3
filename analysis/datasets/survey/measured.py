"""The measured survey catch that the lab's specimens were taken from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.datasets.selection import Selection, aimed_elsewhere
from analysis.datasets.survey import other_fish
from analysis.datasets.survey.fish_sums import sum_samples
from analysis.datasets.survey.sample_cache import samples_by_year
from analysis.estimators.shared.length_sums import SEXED, bin_numbers, summed
from analysis.estimators.shared.subsample import BIN_MM
from fieldlog.core.models import Program
from fieldlog.sampling.models import Gear

_SURVEY = ["year", "water", "protocol", "gear"]


def survey_lookups(path: str) -> dict[str, str]:
    """For `frame_of`: what `measured_catch` needs of the specimens at the end of this path."""
    own = {name: path + name for name in ("water", "length_type")}
    return own | {name: f"{path}fish__sample__{name}" for name in ("protocol", "gear")}


def measured_catch(program: Program, selection: Selection, specimens: pd.DataFrame) -> pd.DataFrame:
    """`count` by `length_mm`, in the surveys of these specimens' years, waters and gears.

    The specimens are of either sex. Fish that were not sexed count for the chosen sex by its share
    of their length, since a crew can seldom tell the sex of a fish that it lets go.
    """
    species, years = selection.species, set(specimens["year"].dropna())
    assert species is not None
    seasons = [
        season for season in (samples_by_year(program) if years else ()) if season.year in years
    ]
    if not seasons:
        return pd.DataFrame({"length_mm": [], "count": []})
    surveys = replace(
        selection, sex=None, surveys_only=True, aimed_elsewhere=aimed_elsewhere(program, species)
    )
    sums = sum_samples(seasons, surveys, other_fish.lab_amendments(program, species), _sum)
    catch = pd.concat(sums.parts["lengths"], ignore_index=True)
    catch = catch[_is_beside(catch, specimens)]
    if types := set(specimens["length_type"]) - {""}:
        catch = catch[catch["length_type"].isin(["", *types])]
    counts = catch["count"].astype(float)
    if selection.sex:
        counts = counts * _share_of_sex(catch, specimens, selection.sex)
    by_bin = counts.groupby(catch["bin"]).sum()
    by_bin = by_bin[by_bin > 0]
    middles = (by_bin.index.to_numpy(float) + 0.5) * BIN_MM
    return pd.DataFrame({"length_mm": middles, "count": by_bin.to_numpy()})


def _sum(fish: pd.DataFrame) -> dict[str, pd.DataFrame]:
    fish = fish.assign(bin=bin_numbers(fish["length_mm"], BIN_MM)).dropna(subset="bin")
    return {"lengths": summed(fish, [*_SURVEY, "sex", "length_type", "bin"], ["count"])}


def _is_beside(catch: pd.DataFrame, specimens: pd.DataFrame) -> np.ndarray:
    """A specimen of no sample could be from any gear."""

    def surveys(rows: pd.DataFrame, keys: list[str]) -> pd.MultiIndex:
        numbers = rows[_SURVEY[:-1]].astype(float).fillna(0)
        gears = rows["gear"].astype(object).replace("", Gear.ELECTROFISHING.value)
        return pd.MultiIndex.from_frame(numbers.assign(gear=gears)[keys])

    is_loose = specimens["gear"].isna()
    parts = (specimens[~is_loose], _SURVEY), (specimens[is_loose], _SURVEY[:2])
    return np.any([surveys(catch, keys).isin(surveys(own, keys)) for own, keys in parts], axis=0)


def _share_of_sex(catch: pd.DataFrame, specimens: pd.DataFrame, sex: str) -> pd.Series:
    """By the sexed fish of its bin: those of the catch, or else of the lab. Or else by them all."""
    in_lab = specimens.assign(bin=bin_numbers(specimens["length_mm"], BIN_MM), count=1)
    share = (catch["sex"] == sex).astype(float).where(catch["sex"].isin(SEXED))
    for rows in (catch, in_lab):
        sexed = rows[rows["sex"].isin(SEXED)]
        own = sexed["count"] * (sexed["sex"] == sex)
        by_bin = own.groupby(sexed["bin"]).sum() / sexed["count"].groupby(sexed["bin"]).sum()
        share = share.fillna(catch["bin"].map(by_bin).astype(float))
    return share.fillna(own.mean() if len(own) else 1)
