"""A species' catch at age, with its reference points for F and Z.

A year's catch-at-age rows come first. A year with none takes what its age-length key gives.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from django.db.models import Sum

from analysis.datasets import waters
from analysis.datasets.base import Dataset, chosen_species, frame_of
from analysis.datasets.flagged import disinherit
from analysis.datasets.selection import CATCH_AT_AGE, Selection
from analysis.datasets.upstream import Upstream, upstream_as
from analysis.estimators.age_length.estimate import NAME as AGE_LENGTH
from analysis.estimators.shared.assumptions import as_facts, borrowed
from analysis.estimators.shared.results import Exclusion, NotEstimableError, Result
from analysis.estimators.shared.wording import in_years
from analysis.models.about import POOLED
from fieldlog.core.models import Program, Species
from fieldlog.lab.models import CatchAtAge

RECORDS, KEY = "catch-at-age", AGE_LENGTH
FROM_KEY = ["year", "age", "count", "aged", "from_model"]


def load_catch_at_age(program: Program, settings: Mapping[str, Any]) -> Dataset:
    species, source = chosen_species(program, settings), settings.get("source")
    scope = waters.current(program)
    if scope.filters and source == RECORDS:
        lacked = next(iter(scope.filters))
        raise NotEstimableError(f"Catch-at-age records have no {lacked}. Clear that setting.")
    source = KEY if scope.filters else source
    records = waters.here(CatchAtAge.objects.live(program)).filter(species=species)
    records = records.none() if source == KEY else records
    totals = records.values("year", "age").annotate(fish=Sum("count"))
    rows = frame_of(totals, year="year", age="age", count="fish")
    with waters.aside(program) as of_key:
        read = (
            _no_key() if source == RECORDS else _key(program, species, settings.get("age_length"))
        )
    key, cautions = read.result, {}
    warnings = [w for w in key.warnings if not w.startswith(POOLED)]
    if "catch_at_age" in key.tables:
        keyed = pd.DataFrame(list(key.tables["catch_at_age"]), columns=FROM_KEY)
        keyed = keyed[~keyed["year"].isin(rows["year"])]
        if not keyed.empty:
            rows = keyed if rows.empty else pd.concat([rows, keyed], ignore_index=True)
    if rows.empty:
        why = warnings if source == KEY or settings.get("age_length") else []
        raise NotEstimableError(" ".join([f"There is no catch at age for {species}.", *why]))
    chosen = rows[Selection.of(program, settings).passes(CATCH_AT_AGE, rows)]
    if chosen.empty:
        raise NotEstimableError(f"There is no catch at age for {species} in the chosen years.")

    if "aged" in chosen and chosen["aged"].notna().any():
        years = chosen["year"][chosen["aged"].notna()].astype(int)
        note = in_years(years, "The catch at age comes from the age-length key.")
        warnings = [note, *(f"From the key: {warning}" for warning in warnings)]
        cautions[read.title] = key.caution
        waters.note(of_key)
    elif not settings.get("age_length"):
        warnings = []
        disinherit()
    waters.note_of(records.filter(year__in=set(chosen["year"].tolist())))
    points, today = waters.reference_points(program, species), program.today()
    is_open = chosen["year"].max() == today.year and today.month <= max(settings["months"] or [12])
    return Dataset(
        frames={"catch_at_age": chosen},
        facts={
            "target_f": points.target_f,
            "threshold_f": points.threshold_f,
            "threshold_z": points.threshold_z,
            "open_year": today.year if is_open else None,
            **as_facts([borrowed(cautions)]),
        },
        excluded=[
            Exclusion("fish in other years", round(rows["count"].sum() - chosen["count"].sum()))
        ],
        warnings=warnings,
    )


def _key(program: Program, species: Species, name: str | None) -> Upstream:
    try:
        return upstream_as(species, program, name, KEY)
    except NotEstimableError as reason:
        return _no_key(str(reason))


def _no_key(*reasons: str) -> Upstream:
    return Upstream(KEY, KEY, {}, Result(KEY, warnings=list(reasons)))
