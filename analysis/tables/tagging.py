"""Recovery matrices, and capture histories for Program MARK."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from analysis.datasets.base import chosen_species, frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.tagging.releases import linked, releases, with_release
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


def recovery_matrix(program: Program, settings: Mapping[str, str]) -> Made:
    species, left_out = chosen_species(program, settings), LeftOut()
    fish = with_first_returns(program, species, _released(program, species, left_out), left_out)
    fish = left_out.drop(fish, ~fish["external"], "fish with no external tag")
    if settings["reward"] != "any":
        other = fish["high_reward"] != (settings["reward"] == "high")
        fish = left_out.drop(fish, other, "fish with another reward")
    if fish.empty:
        raise NotEstimableError("No fish was released with such an external tag.")

    released = _periods(fish["released"], settings)
    back = fish[fish["returned"].notna()]
    periods = _span(released, _periods(back["returned_latest"], settings))
    if settings["fate"] != "any":
        back = left_out.drop(back, back["fate"] != settings["fate"], "returns with another fate")
    # "Some time in 2024", of a fish released that December, is December.
    first = _periods(back[["returned", "released"]].max(axis=1), settings)
    is_placed = first == _periods(back["returned_latest"], settings)
    cells = Counter(zip(released[back.index][is_placed], first[is_placed], strict=True))
    unplaced = Counter(released[back.index][~is_placed])

    extra = ["month_unknown"] if unplaced else []
    rows: list[list[object]] = [["release_period", "released", *map(str, periods), *extra]]
    for cohort in periods[periods <= released.max()]:
        counts = [cells[cohort, period] if period >= cohort else None for period in periods]
        size = int((released == cohort).sum())
        rows.append([str(cohort), size, *counts, *(unplaced[cohort] for _ in extra)])
    return Made(list(csv_lines(rows)), +left_out)


def capture_histories(program: Program, settings: Mapping[str, str]) -> Made:
    """L is a release or a recapture in a sample. D is a harvest, reported or found in a scan."""
    species, left_out = chosen_species(program, settings), LeftOut()
    fish = _released(program, species, left_out)
    with_dead = settings["encounters"] == "live-dead"
    seen = _encounters(program, species, fish, with_dead, left_out)
    seen = seen.assign(period=_periods(seen[["date", "released"]].max(axis=1), settings))
    vague = seen["period"] != _periods(seen["last"], settings)
    fish = left_out.drop(
        fish,
        fish.index.to_series().isin(seen["individual"][vague]),
        "fish harvested in no known month",
    )
    if fish.empty:
        raise NotEstimableError("No tagged fish has a history by month.")
    seen = seen[seen["individual"].isin(fish.index)].sort_values(["last", "harvest"])
    ended = seen["ends"].groupby(seen["individual"]).cumsum() - seen["ends"] > 0
    seen = left_out.drop(seen, ended, "encounters after the fish's death")

    released = _periods(fish["released"], settings)
    periods = _span(released, seen["period"])
    width = 2 if with_dead else 1
    if width * len(periods) > LONGEST_HISTORY:
        raise NotEstimableError(f"{len(periods)} occasions are too many for MARK. Use years.")
    places = {period: width * index for index, period in enumerate(periods)}
    ones = {individual: {places[period]} for individual, period in released.items()}
    for one in seen.to_dict("records"):
        ones[one["individual"]].add(places[one["period"]] + one["harvest"])
    lost = set(seen["individual"][seen["ends"] & ~seen["harvest"]])
    histories = Counter(
        ("".join("01"[place in marked] for place in range(width * len(periods))), one in lost)
        for one, marked in ones.items()
    )
    layout = "LDLD" if with_dead else "LLLL"
    lines = [f"/* {layout}, {len(periods)} occasions, {periods[0]} to {periods[-1]}, 1 group */\n"]
    for (history, is_lost), count in sorted(histories.items(), reverse=True):
        lines.append(f"{history} {-count if is_lost else count};\n")  # negative: lost on capture
    return Made(lines, +left_out)


def _released(program: Program, species: Species, left_out: LeftOut) -> pd.DataFrame:
    fish = releases(program, species, EVERY_FISH, left_out)
    if fish.empty:
        raise NotEstimableError(f"No {species} has been tagged and released.")
    return fish


def _encounters(
    program: Program, species: Species, fish: pd.DataFrame, with_dead: bool, left_out: LeftOut
) -> pd.DataFrame:
    """With `harvest`, and `ends` for whatever killed the fish."""
    events = [Encounter.Event.RECAPTURE]
    events += [Encounter.Event.RETURN, Encounter.Event.SCAN] if with_dead else []
    unlinked = Encounter.objects.filter(program=program, event__in=events, individual=None)
    left_out["encounters that match no single release"] += unlinked.count()
    columns = {"individual": "individual_id", "date": "date", "last": "last_date", "event": "event"}
    fates = {"reported": "tag_return__fate", "handled": "fish__fate"}
    seen = pd.concat(
        [frame_of(linked(program, species, event), **columns, **fates) for event in events],
        ignore_index=True,
    )
    seen = with_release(seen, fish, left_out, "encounters")
    alive = (seen["event"] == Encounter.Event.RETURN) & (seen["reported"] != Fate.HARVESTED)
    seen = left_out.drop(seen, alive, "returns of fish that were released, or of unknown fate")
    harvest = seen["event"] != Encounter.Event.RECAPTURE
    died = seen["handled"].isin([FishFate.KEPT, FishFate.DIED])
    return seen.assign(harvest=harvest, ends=harvest | died)


def _periods(dates: pd.Series, settings: Mapping[str, str]) -> pd.Series:
    return pd.to_datetime(dates).dt.to_period(FREQUENCIES[settings["period"]])


def _span(released: pd.Series, later: pd.Series) -> pd.PeriodIndex:
    return pd.period_range(released.min(), max([released.max(), *later]))
