"""What a method's queries hand to its estimator."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from django.db import connection
from django.db.models import QuerySet

from analysis.estimators.shared.inputs import Inputs
from analysis.estimators.shared.results import Exclusion, NotEstimableError, plain
from analysis.models.about import About
from fieldlog.core.models import CodedName, Population, Program, Species

Named = TypeVar("Named", bound=CodedName)

_found: ContextVar[dict[Any, CodedName] | None] = ContextVar("found", default=None)


@dataclass(frozen=True)
class Dataset(Inputs):
    excluded: Sequence[Exclusion] = ()
    warnings: Sequence[str] = ()
    # What the analysis's last run left to speed this one. Not an input, so not fingerprinted.
    head_start: Mapping[str, Any] = field(default_factory=dict)
    about: About = field(default_factory=About)  # Nor is this.

    def fingerprint(self) -> str:
        """Equal for equal inputs, whatever the order of their rows."""
        notes = [self.facts, [asdict(exclusion) for exclusion in self.excluded], self.warnings]
        digest = hashlib.sha256(json.dumps(plain(notes), sort_keys=True).encode())
        for name, frame in sorted(self.frames.items()):
            digest.update(repr((name, list(frame.columns))).encode())
            if not frame.empty:
                rows = pd.util.hash_pandas_object(frame, index=False)
                digest.update(rows.sort_values().to_numpy().tobytes())
        return digest.hexdigest()


def frame_of(rows: QuerySet[Any], **columns: str) -> pd.DataFrame:
    """One query as a frame: `frame_of(samples, site="site__name")`."""
    return pd.DataFrame(list(rows.values_list(*columns.values())), columns=list(columns))


def numbers_of(rows: QuerySet[Any, Any], dtype: type = float) -> np.ndarray:
    """Straight from the cursor: converting each row through the ORM takes longer than the query."""
    with connection.cursor() as cursor:
        cursor.execute(*rows.query.sql_with_params())
        return np.array(cursor.fetchall(), dtype=dtype)


@contextmanager
def remembering_names() -> Iterator[None]:
    """For one read of the database, in which a name cannot change."""
    token = _found.set({} if (outer := _found.get()) is None else outer)
    try:
        yield
    finally:
        _found.reset(token)


def named(model: type[Named], program: Program, name: str) -> Named:
    """The species, water or other record that a setting names."""
    found, key = _found.get(), (model, program.pk, name)
    found = {} if found is None else found
    if (record := found.get(key) or model.objects.called(program, name)) is None:
        raise NotEstimableError(f"This program has no {model._meta.verbose_name} “{name}”.")
    return cast(Named, found.setdefault(key, record))


def chosen_species(program: Program, settings: Mapping[str, Any]) -> Species:
    species = named(Species, program, settings["species"]) if settings["species"] else None
    if name := settings.get("population"):
        population = named(Population, program, name)
        if species not in (None, population.species):
            raise NotEstimableError(f"“{population}” is of {population.species}, not {species}.")
        return population.species
    if species:
        return species
    assert program.species is not None
    return program.species
