"""The queries behind `seasons`: samples, their fish, and whose the recaptures are."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import Case, When

from analysis.datasets.base import frame_of, numbers_of
from fieldlog.core.database import chunks
from fieldlog.core.models import LengthType, Program, Sex
from fieldlog.sampling.models import Fish, Gear, Sample
from fieldlog.tagging.models import Encounter

# The first of each stands for a blank too.
SEXES = pd.CategoricalDtype([Sex.UNKNOWN.value, Sex.FEMALE.value, Sex.MALE.value])
LENGTH_TYPES = pd.CategoricalDtype(["", *LengthType.values])

SAMPLE_NUMBERS = ("effort_s", "mesh_mm", "water_temp_c", "discharge_cfs")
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
    """Live samples by primary key. `site` and `target_species` are primary keys too."""
    live = Sample.objects.live(program)
    parts = [live] if pks is None else [live.filter(pk__in=chunk) for chunk in chunks(pks)]
    own = {name: name for name in ("pk", "date", "gear", "purpose", *SAMPLE_NUMBERS)}
    keys = {"label": "name", "site": "site_id", "target_species": "target_species_id"}
    samples = pd.concat([frame_of(part, **own, **keys) for part in parts or [live.none()]])
    samples = samples.astype(
        {"pk": int, **dict.fromkeys((*SAMPLE_NUMBERS, "target_species"), float)}
    )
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
    links = frame_of(
        Encounter.objects.filter(program=program, fish__isnull=False, individual__isnull=False),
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
