"""Recovery matrices, and capture histories for Program MARK."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import NamedTuple

import pandas as pd
from django.db.models import Q

from analysis.datasets.base import chosen_species, frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.tagging.releases import Releases, linked, with_release
from analysis.datasets.tagging.returns import with_first_returns
from analysis.estimators.shared.results import NotEstimableError
from fieldlog.core.models import Program, Species
from fieldlog.core.spreadsheet import csv_lines
from fieldlog.exchange.exports.tables import Made
from fieldlog.sampling.models import FishFate
from fieldlog.tagging.models import Encounter, Fate

EVERY_FISH = dict.fromkeys(("site", "sex", "batches", "min_length_mm", "max_length_mm"))
FREQUENCIES = {"year": "Y", "month": "M"}
LONGEST_HISTORY = 230  # MARK reads lines of 240 characters at most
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


def capture_histories(program: Program, settings: Mapping[str, str]) -> Made:
    """L is a release or a recapture in a sample. D is a harvest, reported or found in a scan."""
    species, left_out = chosen_species(program, settings), LeftOut()
    with_dead = settings["encounters"] == "live-dead"
    # Each history as its 1s, by period and whether it is the D, and whether the fish was lost.
    alike = Counter[tuple[frozenset[tuple[pd.Period, bool]], bool]]()
    cohorts, later = set[pd.Period](), set[pd.Period]()
    for part in _released(program, species, left_out):
        seen = _encounters(program, species, part, with_dead, left_out)
        seen = seen.assign(period=_periods(seen[["date", "released"]].max(axis=1), settings))
        vague = seen["period"] != _periods(seen["last"], settings)
        fish = left_out.drop(
            part.fish,
            part.fish.index.to_series().isin(seen["individual"][vague]),
            "fish harvested in no known month",
        )
        seen = seen[seen["individual"].isin(fish.index)].sort_values(["last", "harvest"])
        ended = seen["ends"].groupby(seen["individual"]).cumsum() - seen["ends"] > 0
        seen = left_out.drop(seen, ended, "encounters after the fish's death")

        released = _periods(fish["released"], settings)
        cohorts.update(released.unique())
        later.update(seen["period"].unique())
        ones = {individual: {(period, False)} for individual, period in released.items()}
        for one in seen[["individual", "period", "harvest"]].to_dict("records"):
            ones[one["individual"]].add((one["period"], one["harvest"]))
        lost = set(seen["individual"][seen["ends"] & ~seen["harvest"]])
        alike.update((frozenset(marked), one in lost) for one, marked in ones.items())
    if not alike:
        raise NotEstimableError("No tagged fish has a history by month.")

    periods, width = _span(cohorts, later), 2 if with_dead else 1
    if width * len(periods) > LONGEST_HISTORY:
        raise NotEstimableError(f"{len(periods)} occasions are too many for MARK. Use years.")
    places = list(product(periods, (False, True)[:width]))
    histories = (
        ("".join("01"[place in marked] for place in places), is_lost, count)
        for (marked, is_lost), count in alike.items()
    )
    layout = "LDLD" if with_dead else "LLLL"
    lines = [f"/* {layout}, {len(periods)} occasions, {periods[0]} to {periods[-1]}, 1 group */\n"]
    for history, is_lost, count in sorted(histories, reverse=True):
        lines.append(f"{history} {-count if is_lost else count};\n")  # negative: lost on capture
    return Made(lines, +left_out)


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


def _encounters(
    program: Program, species: Species, part: _Part, with_dead: bool, left_out: LeftOut
) -> pd.DataFrame:
    """With `harvest`, and `ends` for whatever killed the fish."""
    events = [Encounter.Event.RECAPTURE]
    events += [Encounter.Event.RETURN, Encounter.Event.SCAN] if with_dead else []
    unlinked = Encounter.objects.filter(program=program, event__in=events, individual=None)
    left_out["encounters that match no single release"] += part.is_first and unlinked.count()
    columns = {"individual": "individual_id", "date": "date", "last": "last_date", "event": "event"}
    fates = {"reported": "tag_return__fate", "handled": "fish__fate"}
    seen = pd.concat(
        [
            frame_of(linked(program, species, event, part.encounters), **columns, **fates)
            for event in events
        ],
        ignore_index=True,
    )
    seen = with_release(seen, part.fish, left_out, "encounters")
    alive = (seen["event"] == Encounter.Event.RETURN) & (seen["reported"] != Fate.HARVESTED)
    seen = left_out.drop(seen, alive, "returns of fish that were released, or of unknown fate")
    harvest = seen["event"] != Encounter.Event.RECAPTURE
    died = seen["handled"].isin([FishFate.KEPT, FishFate.DIED])
    return seen.assign(harvest=harvest, ends=harvest | died)


def _periods(dates: pd.Series, settings: Mapping[str, str]) -> pd.Series:
    return pd.to_datetime(dates).dt.to_period(FREQUENCIES[settings["period"]])


def _span(released: Collection[pd.Period], later: Collection[pd.Period]) -> pd.PeriodIndex:
    return pd.period_range(min(released), max([*released, *later]))
