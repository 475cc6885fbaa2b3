"""The fish that the filters of a size, age or growth analysis choose, summed year by year."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.datasets import waters
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import AGES, CAPTURES, FISH, Selection
from analysis.datasets.survey.sample_cache import SampleYear, in_order
from analysis.estimators.shared.results import Exclusion
from analysis.estimators.shared.wording import in_years, listed
from fieldlog.sampling.models import Gear, Purpose

# Sums a frame of fish, with further arguments, into frames that have `count` and `length_type`.
Summing = Callable[..., Mapping[str, pd.DataFrame]]
OF_THE_SAMPLE = ("water", *(name for name in CAPTURES.columns if name not in ("year", "month")))


class Amendment(NamedTuple):
    """What the lab found out about a fish of a sample. None changes nothing."""

    fish: int
    age: float | None = None
    sex: str | None = None
    length_mm: float | None = None
    length_type: str | None = None
    weight_g: float | None = None


@dataclass
class FishSums:
    parts: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    left_out: LeftOut = field(default_factory=LeftOut)
    gears: dict[int, tuple[str, ...]] = field(default_factory=dict)  # by year
    fish: int = 0
    ways: set[tuple[int, int, str]] = field(default_factory=set)  # year, protocol or 0, and gear
    waters: set[float] = field(default_factory=set)

    def add(self, other: "FishSums") -> None:
        for name, frames in other.parts.items():
            self.parts[name] += frames
        self.left_out.update(other.left_out)
        self.gears |= other.gears
        self.fish += other.fish
        self.ways |= other.ways
        self.waters |= other.waters

    def frames(self, length_type: str | None) -> dict[str, pd.DataFrame]:
        """With one type of length: the one given, or else the commonest, in each `year` if the
        frames have one. A length of no recorded type is taken to be of that type."""
        waters.note(self.waters)
        frames = {name: pd.concat(parts, ignore_index=True) for name, parts in self.parts.items()}
        years = {name: rows.get("year", pd.Series(0, rows.index)) for name, rows in frames.items()}
        every = pd.concat(rows.assign(year=years[name]) for name, rows in frames.items())
        counts = every[every["length_type"] != ""].groupby(["year", "length_type"])["count"].sum()
        ranked = counts.sort_values(kind="stable").reset_index()
        commonest = dict(zip(ranked["year"], ranked["length_type"], strict=True))
        others = 0
        for name, rows in frames.items():
            used = length_type or years[name].map(lambda year: commonest.get(year, ""))
            is_other = (rows["length_type"] != "") & (rows["length_type"] != used)
            others = max(others, int(rows["count"][is_other].sum()))
            frames[name] = rows.assign(length_type=used)[~is_other]
        self.left_out["fish with another type of length"] += others
        return frames

    @property
    def excluded(self) -> list[Exclusion]:
        return sorted(self.left_out.with_zeros, key=lambda exclusion: exclusion.reason)

    def mixed_protocol_warnings(self) -> list[str]:
        years = Counter(year for year, _ in {way[:2] for way in self.ways})
        mixed = [year for year, count in years.items() if count > 1]
        text = "Fish of several protocols are pooled, though each selects for size."
        return [in_years(mixed, f"{text} Set protocol to take one.")] if mixed else []

    def mixed_gear_warnings(self, *, protocols_apart: bool = False) -> list[str]:
        by_year = self.gears
        if protocols_apart:
            by_year = {
                y: tuple(g for g in of if (y, 0, g) in self.ways) for y, of in by_year.items()
            }
        mixed = {year: gears for year, gears in by_year.items() if len(gears) > 1}
        if not mixed:
            return []
        names = sorted({Gear(gear).label.lower() for gears in mixed.values() for gear in gears})
        text = f"Fish from {listed(names)} samples are pooled, though gears select for size."
        return [in_years(mixed, f"{text} Set gear to take one.")]


def reasons_to_leave_out(fish: pd.DataFrame, selection: Selection) -> Iterator[tuple[str, Any]]:
    yield from selection.failing(CAPTURES, fish)
    if "gear" in fish:  # They are of samples.
        if selection.surveys_only:
            reason = "fish of samples that are not surveys of the species"
            yield reason, ~is_of_a_survey(fish, selection.aimed_elsewhere)
        yield "recaptures in the same year", fish["seen_this_season"]
    yield from selection.failing(FISH, fish)
    yield from selection.failing(AGES, fish)


def is_of_a_survey(fish: pd.DataFrame, aimed_elsewhere: Collection[int]) -> np.ndarray:
    """For the rows of `fish_of`."""
    return fish["is_survey"].to_numpy() & ~np.isin(fish["protocol"], list(aimed_elsewhere))


def sum_fish(
    fish: pd.DataFrame, selection: Selection, summing: Summing, *arguments: Hashable
) -> FishSums:
    sums, kept = FishSums(), fish["count"].to_numpy() > 0
    sums.left_out.update({reason: 0 for _, _, reason in FISH.reasons})
    for reason, applies in reasons_to_leave_out(fish, selection):
        dropped = kept & np.asarray(applies)
        sums.left_out[reason] += int(fish["count"].to_numpy()[dropped].sum())
        kept &= ~dropped
    fish = fish[kept]
    fish = fish.assign(length_type=fish["length_type"].where(fish["length_mm"].notna(), ""))
    sums.fish = int(fish["count"].sum())
    sums.parts.update({name: [rows] for name, rows in summing(fish, *arguments).items()})
    if "water" in fish:
        sums.waters = set(fish["water"].unique())
    if "gear" in fish and len(fish):
        described = (fish["length_mm"].notna() | fish["age"].notna()).to_numpy()
        year, gears = int(fish["year"].iloc[0]), pd.Categorical(fish["gear"])
        protocols = np.nan_to_num(fish["protocol"].to_numpy()).astype(int)
        ways = pd.unique((protocols * len(Gear) + gears.codes)[described])
        sums.ways = {(year, int(w // len(Gear)), gears.categories[w % len(Gear)]) for w in ways}
        sums.gears[year] = tuple(sorted({gear for _, _, gear in sums.ways}))
    return sums


def sum_samples(
    seasons: Iterable[SampleYear],
    selection: Selection,
    amendments: Mapping[int, Sequence[Amendment]],
    summing: Summing,
    *arguments: Hashable,
) -> FishSums:
    """`amendments` are by year, and a later one overrides an earlier."""
    sums = FishSums()
    for season in seasons:
        amended = tuple(amendments.get(season.year, ()))
        sums.add(season.summary(_sum_season, selection, amended, summing, arguments))
    return sums


def _sum_season(
    season: SampleYear,
    selection: Selection,
    amendments: Sequence[Amendment],
    summing: Summing,
    arguments: Sequence[Hashable],
) -> FishSums:
    assert selection.species is not None
    fish = fish_of(season, selection.species.pk)
    if amendments:
        found = pd.DataFrame(amendments).groupby("fish").last().reindex(pd.Index(fish["pk"]))
        for name, column in found.set_axis(fish.index).items():
            if (known := column.notna()).any():
                fish.loc[known, str(name)] = column[known].astype(fish[name].dtype)
        fish = in_order(fish)
    return sum_fish(fish, selection, summing, *arguments)


def fish_of(season: SampleYear, species: int) -> pd.DataFrame:
    """With what their samples say of them."""
    samples, fish = season.samples, season.fish[season.fish["species"] == species]
    place = samples.index.get_indexer(pd.Index(fish["sample"]))
    is_survey = samples["purpose"].isin(["", Purpose.SURVEY.value])
    is_survey &= samples["target_species"].fillna(species) == species
    days = samples["date"].to_numpy()[place]
    samples = samples.astype({"gear": "category"})
    return fish.assign(
        year=season.year,
        month=samples["date"].dt.month.to_numpy()[place],
        first_day=days,
        last_day=days,
        is_survey=is_survey.to_numpy()[place],
        **{name: samples[name].array[place] for name in OF_THE_SAMPLE},
    )
