"""A program's samples and fish, year by year, kept between runs.

Every change to a sample, a fish or a release has a revision, and a program's revision ids rise in
the order of commit. So a process that holds the seasons as of one revision need only read again
the samples that later revisions touch. The other seasons stay, with what was worked out from them.
Each choice of waters has seasons of its own, so one lake is read without the rest.
"""

import threading
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar
from uuid import UUID

import numpy as np
import pandas as pd
from django.db.models import Case, When

from analysis.datasets import waters
from analysis.datasets.base import frame_of, numbers_of
from fieldlog.core.database import chunks
from fieldlog.core.models import LengthType, Program, Revision, Sex
from fieldlog.core.write.history import in_commit_order
from fieldlog.sampling.kinds import FISH, SAMPLES
from fieldlog.sampling.models import Fish, Gear, Sample
from fieldlog.tagging.models import Encounter

Summary = TypeVar("Summary")

# A program with fewer rows and fewer years is as quickly read again.
FEWEST_ROWS_KEPT, FEWEST_YEARS_KEPT = 2_000, 8
MOST_ROWS_KEPT = 4_000_000  # in all, at about 60 bytes each; the program in hand always stays
MOST_KEPT = 500  # programs and choices of waters, since each year has a cost beyond its rows
MOST_CHANGES = 20_000  # Past this, everything is read again.
MOST_SUMMARIES = 32
MOST_SAMPLES_AT_ONCE = 3000
MARK = ("pk", "at", "record_uuid")  # Ids alone come round again in a restored database.


@dataclass(frozen=True, eq=False)
class SampleYear:
    """One calendar year. Its frames are shared, so they are never changed in place.

    The order of their rows does not depend on the order of entry, and so neither does any sum.
    """

    year: int
    samples: pd.DataFrame
    fish: pd.DataFrame  # with `tagged_that_day`, `seen_this_season` and `unlinked`
    links: pd.DataFrame  # of its recaptures
    _summaries: dict[Hashable, Any] = field(default_factory=dict)

    def summary(self, work: Callable[..., Summary], *arguments: Hashable) -> Summary:
        """`work(self, *arguments)`, worked out once. It must depend on nothing else."""
        key = (work, arguments)
        if (found := self._summaries.pop(key, None)) is None:
            found = work(self, *arguments)
        with _lock:
            self._summaries[key] = found
            for oldest in list(self._summaries)[:-MOST_SUMMARIES]:
                self._summaries.pop(oldest, None)
        return found


@dataclass(frozen=True)
class _Kept:
    mark: tuple[Any, ...]  # of the program's last revision
    seasons: Sequence[SampleYear]

    @cached_property
    def rows(self) -> int:
        return sum(len(season.samples) + len(season.fish) for season in self.seasons)


_Key = tuple[UUID, waters.Waters | None]
_kept: dict[_Key, _Kept] = {}  # the least recently used first
_lock = threading.Lock()


def samples_by_year(program: Program) -> Sequence[SampleYear]:
    """Each year that has a live sample, in order, as this read of the database sees it."""
    mark = in_commit_order(program).order_by("-pk").values_list(*MARK).first()
    kept = _kept.get(key := (program.uuid, waters.chosen()))
    if kept is None or kept.mark != mark:
        touched = _touched_samples(program, kept) if kept else None
        earlier = kept.seasons if kept and touched is not None else ()
        kept = _Kept(mark or (), _brought_up_to_date(program, earlier, touched))
    _keep(key, kept)
    return kept.seasons


def forget() -> None:
    with _lock:
        _kept.clear()


def _keep(key: _Key, kept: _Kept) -> None:
    with _lock:
        _kept.pop(key, None)
        if kept.mark and (kept.rows >= FEWEST_ROWS_KEPT or len(kept.seasons) >= FEWEST_YEARS_KEPT):
            rows = sum(one.rows for one in (kept, *_kept.values()))
            while _kept and (rows > MOST_ROWS_KEPT or len(_kept) >= MOST_KEPT):
                rows -= _kept.pop(next(iter(_kept))).rows
            _kept[key] = kept


def _touched_samples(program: Program, kept: _Kept) -> set[int] | None:
    """Those changed since, or that a changed fish is or was in. None if that is not known."""
    revisions = Revision.objects.filter(program=program)
    if not revisions.filter(**dict(zip(MARK, kept.mark, strict=True))).exists():
        return None
    later = revisions.filter(pk__gt=kept.mark[0], kind__in=(SAMPLES.name, FISH.name))
    changes = list(later.values_list("kind", "record_uuid")[: MOST_CHANGES + 1])
    if len(changes) > MOST_CHANGES:
        return None
    touched: set[int] = set()
    for uuids in chunks({uuid for kind, uuid in changes if kind == SAMPLES.name}):
        samples = Sample.objects.filter(program=program, uuid__in=uuids)
        touched.update(samples.values_list("pk", flat=True))
    fish: dict[int, int] = {}
    for uuids in chunks({uuid for kind, uuid in changes if kind == FISH.name}):
        fish.update(
            Fish.objects.filter(program=program, uuid__in=uuids).values_list("pk", "sample")
        )
    for season in kept.seasons if fish else ():
        moved = np.isin(season.fish["pk"], list(fish))
        touched.update(season.fish["sample"].to_numpy()[moved].tolist())
    return touched | set(fish.values())


def _brought_up_to_date(
    program: Program, earlier: Sequence[SampleYear], touched: Collection[int] | None
) -> list[SampleYear]:
    """With `touched` None, every sample is read."""
    fresh, gone = read_samples(program, touched), list(touched or ())
    standing = {season.year: season for season in earlier}
    parts: dict[int, list[tuple[pd.DataFrame, pd.DataFrame]]] = {}
    # One water's fish are read at once, and a state's a year at a time, to spare memory.
    at_once = read_fish(fresh.index.tolist()) if len(fresh) <= MOST_SAMPLES_AT_ONCE else None
    for year, samples in fresh.groupby(fresh["date"].dt.year.to_numpy()):
        if at_once is None:
            fish = read_fish(samples.index.tolist())
        else:
            fish = at_once[np.isin(at_once["sample"], samples.index)]
        parts[int(str(year))] = [(samples, fish)]
    for season in earlier:
        stays = ~season.samples.index.isin(gone)
        if season.year in parts or not stays.all():
            del standing[season.year]
            if stays.any():
                fish = season.fish[~season.fish["sample"].isin(gone)]
                parts.setdefault(season.year, []).append((season.samples[stays], fish))
    if not parts and not standing:
        return []

    links = read_links(program)
    seasons = [
        season
        if links.reindex(season.links.index).equals(season.links)
        else _season(season.year, season.samples, season.fish, links)
        for season in standing.values()
    ]
    while parts:
        year, both = parts.popitem()
        samples, fish = both[0] if len(both) == 1 else map(pd.concat, zip(*both, strict=True))
        seasons.append(_season(year, samples, fish, links))
    return sorted(seasons, key=lambda season: season.year)


def _season(
    year: int, samples: pd.DataFrame, fish: pd.DataFrame, links: pd.DataFrame
) -> SampleYear:
    """A fish is seen again once it has been tagged or caught in the year."""
    samples = samples.sort_values(["date", "label"])
    fish = in_order(fish)
    if not fish["recapture"].any():
        none = dict.fromkeys(("tagged_that_day", "seen_this_season", "unlinked"), False)
        return SampleYear(year, samples, fish.assign(**none), links.iloc[:0])
    again = fish[fish["recapture"]]
    links = links.reindex(pd.Index(again["pk"]))
    again = again.assign(
        place=samples.index.get_indexer(pd.Index(again["sample"])),
        individual=links["individual"].to_numpy(),
        tagged_on=links["tagged_on"].to_numpy(),
    ).sort_values(["place", "sex", "age", "species", "length_type"], kind="stable")
    linked = again["individual"].notna()
    seen = linked & (again.duplicated("individual") | (again["tagged_on"].dt.year == year))
    flags = {
        "tagged_that_day": again["tagged_on"] == samples["date"].to_numpy()[again["place"]],
        "seen_this_season": seen,
        "unlinked": ~linked,
    }
    columns = {name: flag.reindex(fish.index, fill_value=False) for name, flag in flags.items()}
    return SampleYear(year, samples, fish.assign(**columns), links)


def in_order(fish: pd.DataFrame) -> pd.DataFrame:
    """Rows that tie add the same to any sum of lengths or weights."""
    order = np.lexsort([fish[name] for name in ("count", "weight_g", "length_mm")])
    return fish.take(order).reset_index(drop=True)


# The first of each stands for a blank too.
SEXES = pd.CategoricalDtype([Sex.UNKNOWN.value, Sex.FEMALE.value, Sex.MALE.value])
LENGTH_TYPES = pd.CategoricalDtype(["", *LengthType.values])

SAMPLE_NUMBERS = (
    *("effort_s", "mesh_mm", "water_temp_c", "discharge_cfs"),
    *("pass_number", "reach_length_m", "reach_width_m"),
)
REFERENCES = ("target_species", "water", "protocol")  # that can be blank
FISH_TYPES = {
    "pk": "int64",
    "sample": "int64",
    "species": "int64",
    "count": "int64",
    "length_mm": "float64",
    "weight_g": "float64",
    "age": "float32",
}


def read_samples(program: Program, pks: Collection[int] | None = None) -> pd.DataFrame:
    """Live samples by primary key. `site` and the `REFERENCES` are primary keys too."""
    live = waters.here(Sample.objects.live(program))
    parts = [live] if pks is None else [live.filter(pk__in=chunk) for chunk in chunks(pks)]
    own = {name: name for name in ("pk", "date", "gear", "purpose", "stratum", *SAMPLE_NUMBERS)}
    keys = {"label": "name", "site": "site_id", **{name: f"{name}_id" for name in REFERENCES}}
    samples = pd.concat([frame_of(part, **own, **keys) for part in parts or [live.none()]])
    samples = samples.astype({"pk": int, **dict.fromkeys((*SAMPLE_NUMBERS, *REFERENCES), float)})
    return samples.set_index("pk").assign(
        date=lambda rows: as_days(rows["date"]),
        # A sample has no gear only while it has no time; given one, it would be electrofishing.
        gear=lambda rows: rows["gear"].replace("", Gear.ELECTROFISHING.value),
    )


def read_fish(samples: Iterable[int]) -> pd.DataFrame:
    """The live fish of these samples."""
    fields: tuple[Any, ...] = (
        *FISH_TYPES,
        "recapture",
        _code("sex", SEXES.categories),
        _code("length_type", LENGTH_TYPES.categories),
    )
    parts = [
        numbers_of(Fish.objects.filter(sample__in=chunk, voided_at=None).values_list(*fields))
        for chunk in chunks(samples, 500)
    ]
    table = np.concatenate([part.reshape(-1, len(fields)) for part in (np.empty(0), *parts)])
    *plain, recapture, sex, length_type = table.T
    types = zip(FISH_TYPES.items(), plain, strict=True)
    return pd.DataFrame({name: column.astype(kind) for (name, kind), column in types}).assign(
        recapture=recapture.astype(bool),
        sex=pd.Categorical.from_codes(sex.astype(int), dtype=SEXES),
        length_type=pd.Categorical.from_codes(length_type.astype(int), dtype=LENGTH_TYPES),
    )


def read_links(program: Program) -> pd.DataFrame:
    """For each recapture that matches a release, by the fish's primary key."""
    linked = Encounter.objects.filter(program=program, fish__isnull=False, individual__isnull=False)
    links = frame_of(
        waters.here(linked, "fish__sample__"),
        fish="fish_id",
        individual="individual_id",
        tagged_on="individual__release__date",
    )
    links = links.astype({"fish": int, "individual": float}).set_index("fish")
    return links.assign(tagged_on=as_days(links["tagged_on"]))


def as_days(dates: pd.Series) -> pd.Series:
    return pd.to_datetime(dates).astype("datetime64[s]")


def _code(field: str, values: Sequence[str] | pd.Index) -> Case:
    cases = (When(**{field: value}, then=code) for code, value in enumerate(values) if code)
    return Case(*cases, default=0)
