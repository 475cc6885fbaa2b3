"""Capture histories for Program MARK, on the occasions that `survival` uses."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np
import pandas as pd

from analysis.datasets import waters
from analysis.datasets.base import chosen_species, frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.survey.sample_cache import read_samples
from analysis.datasets.tagging.live_captures import live_captures
from analysis.datasets.tagging.releases import linked, with_release
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.survival.histories import histories_of
from analysis.estimators.survival.occasions import (
    PERIODS,
    Occasions,
    day_numbers,
    find_occasions,
    in_years,
)
from analysis.models.about import POOLED
from fieldlog.core.models import Program, Species
from fieldlog.exchange.exports.tables import LinesOnDisk, Made
from fieldlog.tagging.models import Encounter, Fate

LONGEST_LINE, LONGEST_HISTORY = 240, 230  # MARK reads lines of 240 characters at most
MOST_GROUPS = 50
COVARIATES = {"length": ["length_mm"], "weight": ["weight_g"]}
COVARIATES["length-and-weight"] = ["length_mm", "weight_g"]
_CODES = ("tag", "pit", "tag2", "transmitter")  # The first that a fish has is its id.


def capture_histories(program: Program, settings: Mapping[str, str]) -> Made:
    """L is a release or a recapture in a sample. D is a harvest, reported or found in a scan."""
    settings = {"occasions": "", "groups": "none", "covariates": "none", "ids": "no", **settings}
    species, left_out = chosen_species(program, settings), LeftOut()
    with_dead, with_ids = settings["encounters"] == "live-dead", settings["ids"] == "yes"
    covariates = COVARIATES.get(settings["covariates"], [])
    more = {*_CODES * with_ids, *{"sex", "weight_g"} & {settings["groups"], *covariates}}
    chosen = {"species": settings["species"]}
    found = live_captures(
        program, chosen, read_samples(program), left_out, **{n: f"release__{n}" for n in more}
    )
    fish, captures, when = (
        found.releases,
        found.captures,
        settings["occasions"] or settings["period"],
    )
    events = [Encounter.Event.RECAPTURE] + [
        Encounter.Event.RETURN,
        Encounter.Event.SCAN,
    ] * with_dead
    unlinked = Encounter.objects.filter(program=program, event__in=events, individual=None)
    left_out["encounters that match no single release"] += unlinked.count()

    occasions = find_occasions(when, captures, found.samples["date"])
    if with_dead:
        harvests = _harvests(program, species, fish, captures, left_out)
        is_late = captures["date"] > harvests["last"].reindex(captures["fish"]).to_numpy()
        captures = left_out.drop(captures, is_late, "encounters after the fish's death")
        if when in PERIODS and not occasions.is_sampled.any():
            occasions = _every_period(when, pd.concat([captures["date"], harvests["last"]]))
    if (1 + with_dead) * len(occasions) > LONGEST_HISTORY:
        raise NotEstimableError(f"{len(occasions)} occasions are too many for MARK. Use years.")
    histories = histories_of(captures, occasions, left_out)
    last = histories.drop_duplicates("fish", keep="last").set_index("fish")
    fish = fish.loc[last.index].assign(lost=last["lost"], last_seen=last["occasion"])
    marks = np.full((len(fish), len(occasions), 1 + with_dead), ord("0"), np.uint8)
    marks[fish.index.get_indexer(pd.Index(histories["fish"])), histories["occasion"], 0] += 1
    days, is_vague = np.diff(occasions.middle), np.zeros(len(fish), bool)
    if with_dead:
        harvests = harvests[harvests.index.isin(fish.index)]
        rows = fish.index.get_indexer(harvests.index)
        places, is_vague[rows] = _intervals_of(harvests, fish["last_seen"].iloc[rows], occasions)
        marks[rows, places, 1] += 1
        # The last interval is as long as the one before, or longer if a harvest needs that.
        end = day_numbers(harvests["last"]).max(initial=0) - occasions.middle[-1]
        days = np.append(days, max(end, days[-1] if len(days) else _days_in(when)))

    fish["history"] = marks.reshape(len(fish), -1).view(f"S{marks[0].size}").ravel()
    fish = left_out.drop(fish, is_vague, "fish harvested in no known month")
    for name in covariates:  # MARK takes no blanks.
        fish = left_out.drop(
            fish, fish[name].isna(), f"fish with no {name.split('_')[0]} at release"
        )
    if fish.empty:
        reasons = "; ".join(reason for reason in +left_out if reason.startswith("fish"))
        raise NotEstimableError(f"No tagged fish has a history. Left out: {reasons}.")
    numbers, groups = pd.factorize(_groups(program, fish, settings["groups"]), sort=True)
    if len(groups) > MOST_GROUPS:
        raise NotEstimableError(f"{len(groups)} groups is more than the limit of {MOST_GROUPS}.")

    notes = [
        f"{'LDLD' if with_dead else 'LLLL'}, {len(occasions)} occasions, {occasions.names[0]} to "
        f"{occasions.names[-1]}, {len(groups)} group{'s' * (len(groups) > 1)}"
    ]
    is_plain = not (with_ids or covariates or settings["groups"] != "none")
    if not (is_plain and when in PERIODS and _is_regular(occasions, days / _days_in(when))):
        notes += _about(occasions, days)
    notes += [f"Groups: {', '.join(groups)}"] * (settings["groups"] != "none")
    waters.note(fish["water"].unique())
    if settings["groups"] != "waterbody" and waters.current(program).is_pooled:
        notes.append(f"{POOLED}: choose a waterbody, or make the waters groups")
    notes += [f"Covariates, at release: {', '.join(covariates)}"] * bool(covariates)
    head = (f"/* {_inert(part)} */\n" for note in notes for part in textwrap.wrap(note, 200))
    lines = _lines(fish.assign(group=numbers), len(groups), covariates, with_ids)
    keep = LinesOnDisk if with_ids or covariates else list  # They make a line of each fish.
    return Made(keep(chain(head, lines)), +left_out)


def _harvests(
    program: Program, species: Species, fish: pd.DataFrame, alive: pd.DataFrame, left_out: LeftOut
) -> pd.DataFrame:
    """Each fish's first, by individual, from `date` to `last`."""
    found = linked(program, species, Encounter.Event.RETURN)
    found |= linked(program, species, Encounter.Event.SCAN)
    rows = frame_of(
        found, individual="individual_id", date="date", last="last_date", fate="tag_return__fate"
    )
    rows = with_release(rows, fish["date"].to_frame("released"), left_out, "encounters")
    is_alive = rows["fate"].notna() & (rows["fate"] != Fate.HARVESTED)
    rows = left_out.drop(rows, is_alive, "returns of fish that were released, or of unknown fate")
    rows = rows.sort_values("last")
    lost_on = alive[alive["lost"]].groupby("fish")["date"].min().reindex(rows["individual"])
    is_dead = rows["individual"].duplicated() | (rows["last"] >= lost_on.to_numpy())
    return left_out.drop(rows, is_dead, "encounters after the fish's death").set_index("individual")


def _intervals_of(
    harvests: pd.DataFrame, last_seen: pd.Series, occasions: Occasions
) -> tuple[np.ndarray, np.ndarray]:
    """The occasion that each harvest follows, and whether its date is too vague to say."""
    days = [day_numbers(harvests[name]) for name in ("date", "last")]
    earliest, latest = (
        np.maximum(np.searchsorted(occasions.began, each, side="right") - 1, last_seen.to_numpy())
        for each in days
    )
    # "Some time in 2024" is taken to follow the sampling of 2024.
    return latest, (earliest != latest) & (days[0] < occasions.first[latest])


def _every_period(period: str, dates: pd.Series) -> Occasions:
    """With no sampling at all it is a study of recoveries, which go on in every period."""
    first, last = np.array([dates.min(), dates.max()], PERIODS[period])
    starts = pd.Series(np.arange(first, last + 1).astype("datetime64[s]"))
    return find_occasions(period, pd.DataFrame({"date": starts, "caught": False}), starts[:0])


def _days_in(period: str) -> float:
    return 365.25 / (12 if period == "month" else 1)


def _is_regular(occasions: Occasions, periods: np.ndarray) -> bool:
    """Whether MARK's own intervals of 1 will do, so that the first line says all."""
    is_unbroken = (occasions.first[1:] == occasions.last[:-1] + 1).all()
    is_alike = occasions.is_sampled[1:-1].all() or not occasions.is_sampled.any()
    return bool(is_unbroken and is_alike and (abs(periods - 1) < 0.1).all())


def _about(occasions: Occasions, days: np.ndarray) -> Iterator[str]:
    yield f"Occasions: {' '.join(occasions.names)}"
    yield f"Intervals in years: {' '.join(f'{years:.4g}' for years in in_years(days))}"
    if blind := [str(place + 1) for place in np.flatnonzero(~occasions.is_sampled) if place]:
        yield f"No sampling, so fix p at 0, on occasions: {' '.join(blind)}"


def _groups(program: Program, fish: pd.DataFrame, by: str) -> pd.Series:
    if by == "waterbody":
        return (
            fish["water"].map(waters.current(program).names).astype(object).fillna("no waterbody")
        )
    if by == "site":
        return fish["site"].map(waters.site_names(program)).astype(object).fillna("no site")
    if by == "origin":
        return fish["in_batch"].map({True: "batch release", False: "other"})
    return fish["sex"].replace("", "unknown") if by == "sex" else pd.Series("all", fish.index)


def _inert(text: str) -> str:
    """A name cannot end its comment, or its line."""
    return re.sub(r"[*;\s]", " ", text)


def _lines(fish: pd.DataFrame, groups: int, covariates: list[str], with_ids: bool) -> Iterator[str]:
    """Fish that are alike share a line, unless each has its id."""
    alike = ["history", "lost", "group", *covariates]
    if with_ids:
        codes = (next(filter(None, row)) for row in fish[list(_CODES)].itertuples(index=False))
        rows = fish[alike].assign(id=[f"/* {_inert(code)} */ " for code in codes], count=1)
    else:
        rows = fish.assign(id="").groupby([*alike, "id"]).size().reset_index()
    order = [*alike, "id"]
    rows = rows.sort_values(order, ascending=[name not in ("history", "lost") for name in order])
    for history, is_lost, group, *values, name, count in rows.itertuples(index=False):
        counts = [0] * groups
        counts[group] = -count if is_lost else count  # negative: lost on capture
        numbers = [*map(str, counts), *(f"{value:g}" for value in values)]
        line = f"{name}{history.decode()} {' '.join(numbers)};"
        if len(line) > LONGEST_LINE:
            raise NotEstimableError(
                "The lines are too long for MARK. Use fewer occasions or groups."
            )
        yield f"{line}\n"
