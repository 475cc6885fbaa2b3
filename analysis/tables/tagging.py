"""Recovery matrices."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import pandas as pd
from django.db.models import Q

from analysis.datasets.base import chosen_species
from analysis.datasets.left_out import LeftOut
from analysis.datasets.tagging.releases import Releases
from analysis.datasets.tagging.returns import with_first_returns
from analysis.estimators.shared.results import NotEstimableError
from fieldlog.core.models import Program, Species
from fieldlog.core.spreadsheet import csv_lines
from fieldlog.exchange.exports.tables import Made

EVERY_FISH = dict.fromkeys(("site", "sex", "batches", "min_length_mm", "max_length_mm"))
FREQUENCIES = {"year": "Y", "month": "M"}
_FISH_AT_ONCE = 10_000


class _Part(NamedTuple):
    fish: pd.DataFrame
    encounters: Q  # which are theirs
    is_first: bool  # With it are counted the encounters of no fish at all.


def recovery_matrix(program: Program, settings: Mapping[str, str]) -> Made:
    species, left_out = chosen_species(program, settings), LeftOut()
    sizes, unplaced, latest = Counter[pd.Period](), Counter[pd.Period](), set[pd.Period]()
    cells = Counter[tuple[pd.Period, pd.Period]]()
    for fish, theirs, is_first in _released(program, species, left_out):
        fish = with_first_returns(program, species, fish, left_out, theirs, is_first)
        fish = left_out.drop(fish, ~fish["external"], "fish with no external tag")
        if settings["reward"] != "any":
            other = fish["high_reward"] != (settings["reward"] == "high")
            fish = left_out.drop(fish, other, "fish with another reward")
        released = _periods(fish["released"], settings)
        sizes.update(released)
        back = fish[fish["returned"].notna()]
        latest.update(_periods(back["returned_latest"], settings))
        if settings["fate"] != "any":
            other = back["fate"] != settings["fate"]
            back = left_out.drop(back, other, "returns with another fate")
        # "Some time in 2024", of a fish released that December, is December.
        first = _periods(back[["returned", "released"]].max(axis=1), settings)
        is_placed = first == _periods(back["returned_latest"], settings)
        cells.update(zip(released[back.index][is_placed], first[is_placed], strict=True))
        unplaced.update(released[back.index][~is_placed])
    if not sizes:
        raise NotEstimableError("No fish was released with such an external tag.")

    periods, extra = _span(sizes, latest), ["month_unknown"] if unplaced else []
    rows: list[list[object]] = [["release_period", "released", *map(str, periods), *extra]]
    for cohort in periods[periods <= max(sizes)]:
        counts = [cells[cohort, period] if period >= cohort else None for period in periods]
        rows.append([str(cohort), sizes[cohort], *counts, *(unplaced[cohort] for _ in extra)])
    return Made(list(csv_lines(rows)), +left_out)


def _released(program: Program, species: Species, left_out: LeftOut) -> Iterator[_Part]:
    """Some at a time, so that memory does not grow with the study."""
    found, has_any = Releases(program, species, EVERY_FISH), False
    ids, last = found.all.order_by("pk").values_list("pk", flat=True), 0
    while some := list(ids.filter(pk__gt=last)[:_FISH_AT_ONCE]):
        among = Q(pk__gt=last, pk__lte=some[-1])
        found.chosen(found.pooled(among), left_out)
        fish = found.singly(among)
        yield _Part(fish, Q(individual__gt=last, individual__lte=some[-1]), not last)
        has_any, last = has_any or not fish.empty, some[-1]
    if not has_any:
        raise NotEstimableError(f"No {species} has been tagged and released.")


def _periods(dates: pd.Series, settings: Mapping[str, str]) -> pd.Series:
    return pd.to_datetime(dates).dt.to_period(FREQUENCIES[settings["period"]])


def _span(released: Collection[pd.Period], later: Collection[pd.Period]) -> pd.PeriodIndex:
    return pd.period_range(min(released), max([*released, *later]))
