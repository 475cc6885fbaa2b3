"""The `movement` result: tracks, residence, monthly histories and proposed deaths."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.movement import residence, tracks
from analysis.estimators.movement.histories import ALIVE, DEAD, UNSEEN, monthly_histories
from analysis.estimators.movement.rows import frames_of
from analysis.estimators.movement.stillness import ProposedDeath, Stillness, proposed_deaths
from analysis.estimators.movement.visits import (
    NOT_PLACED,
    harvest_dates,
    heard_months,
    last_days,
    while_alive,
)
from analysis.estimators.shared.assumptions import unless
from analysis.estimators.shared.checks import (
    unchecked,
    with_checks,
)
from analysis.estimators.shared.inputs import Rows
from analysis.estimators.shared.public import public
from analysis.estimators.shared.results import Check, Estimate, NotEstimableError, Result, Row
from analysis.estimators.shared.tagged_fish import RELEASED

NAME = "movement"
MOST_TRACKS, VISITS_PER_TRACK = 24, 90
LETTERS = {ALIVE: "A", DEAD: "D", UNSEEN: "U"}


def movement(
    carriers: pd.DataFrame,
    reports: pd.DataFrame,
    visits: pd.DataFrame,
    last_month: str,
    *,
    rule: Stillness,
    show: Sequence[str] = (),
    confidence: float = 0.95,
) -> Result:
    """From the frames that `visits` describes. `show` names the transmitters to keep tracks of."""
    alive = while_alive(visits, carriers, reports)
    if alive.empty:
        raise NotEstimableError("No fish with a transmitter has been heard while it was alive.")
    carriers = carriers.sort_values("fish")
    days = residence.days_by_area(alive)
    histories = monthly_histories(
        carriers, reports, heard_months(visits), np.datetime64(last_month)
    )
    proposals = {p.fish: p for p in proposed_deaths(carriers, reports, visits, rule)}
    fish = _fish(carriers, reports, visits, histories.frame, proposals)
    counts = {
        "fish_followed": len(carriers),
        "confirmed_deaths": sum(row["status"] == "died" for row in fish.values()),
        "proposed_deaths": len(proposals),
    }
    shown = _to_show(carriers, reports, visits, proposals, show)

    def named(number: int, rows: Sequence[Row]) -> list[Row]:
        name = {key: fish[number][key] for key in ("transmitter", "released")}
        return [{**name, **row} for row in rows]

    points, events = list[Row](), list[Row]()
    for carrier in shown:
        number = carrier["fish"]
        since = proposals[number].still_since if number in proposals else None
        points += named(number, tracks.track(visits[visits["fish"] == number], VISITS_PER_TRACK))
        events += named(number, tracks.events(carrier, reports[reports["fish"] == number], since))
    unconfirmed, unplaced = unconfirmed_warnings(len(proposals)), _unplaced(visits)
    moving = _moving_after_death(carriers, reports, visits)
    warnings = [*unconfirmed, *unplaced, *moving]
    if absent := sorted(set(show) - {carrier["transmitter"] for carrier in shown}):
        warnings.append(f"There is no track to show for {', '.join(absent)}.")
    result = Result(
        NAME,
        estimates=[
            *residence.residence(days, confidence),
            *(Estimate(quantity, count, unit="fish") for quantity, count in counts.items()),
        ],
        tables={
            "proposed_deaths": [
                row
                for number, proposal in proposals.items()
                for row in named(number, [{k: v for k, v in vars(proposal).items() if k != "fish"}])
            ],
            "fish": list(fish.values()),
            "months": _months(histories.frame),
            "areas": residence.by_area(days),
            "residence_by_month": residence.by_month(days),
            "tracks": points,
            "events": events,
        },
        warnings=warnings,
        excluded=histories.excluded,
    )
    return with_checks(result, _checks(unconfirmed, unplaced, moving))


def _checks(unconfirmed: list[str], unplaced: list[str], moving: list[str]) -> Iterator[Check]:
    yield unless(
        "Fish that are heard are alive",
        unconfirmed,
        "No transmitter that stopped moving awaits a decision.",
        "That adds days where it lies. Decide each of the proposed deaths.",
    )
    yield unless("Every detection has a place", unplaced, "Each is of a deployed receiver.")
    yield unless(
        "Dead fish stay still", moving, "None moved between sites after its harvest or death."
    )
    yield unchecked(
        "Receivers hear fish in every area alike",
        "Days are counted only where a fish is heard, so thinly covered areas get too few.",
    )
    yield unchecked(
        "Fish with transmitters move like the rest",
        "Fish often fall back downstream after surgery. Look at the first weeks of the tracks.",
    )


def unconfirmed_warnings(count: int) -> list[str]:
    if not count:
        return []
    return [
        f"Transmitters that stopped moving and await an analyst's decision: {count}. Until a death "
        "is confirmed, its fish counts as alive for as long as it is heard."
    ]


def _fish(
    carriers: pd.DataFrame,
    reports: pd.DataFrame,
    visits: pd.DataFrame,
    histories: pd.DataFrame,
    proposals: dict[int, ProposedDeath],
) -> dict[int, Row]:
    final = visits.sort_values(["last", "site"]).drop_duplicates("fish", keep="last")
    last = {row["fish"]: row for row in final.to_dict("records")}
    detections = visits.groupby("fish")["detections"].sum()
    letters = histories["status"].map(LETTERS).groupby(histories["fish"]).agg("".join)
    rows: dict[int, Row] = {}
    for row in carriers.assign(harvested=harvest_dates(carriers, reports)).to_dict("records"):
        number = row["fish"]
        ends = [(row[end], end) for end in ("harvested", "died", "censored") if pd.notna(row[end])]
        unended = "stopped" if number in proposals else "at large" if number in last else "unheard"
        ended_on, status = min(ends, key=lambda end: end[0], default=(None, unended))
        history = letters.get(number, "")
        rows[number] = {
            "transmitter": row["transmitter"],
            "released": _day(row["released"]),
            "status": status,
            "ended_on": _day(ended_on),
            "last_heard": _day(last[number]["last"]) if number in last else None,
            "last_site": last[number]["site"] if number in last else None,
            "detections": int(detections.get(number, 0)),
            "followed_until": _day(row["followed_until"]),
            "history": history[: history.find("D") + 1] or history,
        }
    return rows


def _day(value: Any) -> str | None:
    return None if pd.isna(value) else f"{value:%Y-%m-%d}"


def _months(histories: pd.DataFrame) -> list[Row]:
    """A fish counts as dead in the month of its death, and then leaves."""
    dead = histories["status"] == DEAD
    histories = histories[dead.groupby(histories["fish"]).cumsum() <= 1]
    counts = histories.groupby(["month", "status"]).size().unstack(fill_value=0)
    return [
        {"month": f"{month:%Y-%m}", **{name: int(row.get(name, 0)) for name in LETTERS}}
        for month, row in counts.iterrows()
    ]


def _to_show(
    carriers: pd.DataFrame,
    reports: pd.DataFrame,
    visits: pd.DataFrame,
    proposals: dict[int, ProposedDeath],
    show: Sequence[str],
) -> list[dict[Any, Any]]:
    """By turns a fish that was caught and released, one that stopped, and another, most heard."""
    heard = carriers.assign(visits=carriers["fish"].map(visits["fish"].value_counts()))
    heard = heard.dropna(subset="visits").sort_values(["visits", "fish"], ascending=[False, True])
    if (asked_for := heard["transmitter"].isin(show)).any():
        heard = heard[asked_for]
    let_go = heard["fish"].isin(reports.loc[reports["fate"] == RELEASED, "fish"])
    kind = np.select([let_go, heard["fish"].isin(proposals)], [0, 1], 2)
    heard = heard.assign(kind=kind, turn=heard.groupby(kind).cumcount())
    return heard.sort_values(["turn", "kind"]).head(MOST_TRACKS).to_dict("records")


def _unplaced(visits: pd.DataFrame) -> list[str]:
    warnings = []
    if unplaced := int(visits.loc[visits["area"] == NOT_PLACED, "detections"].sum()):
        warnings.append(
            f"Detections on a receiver with no deployment at the time: {unplaced:,}. They show "
            "that a fish was heard, but not where. Enter the deployments to place them."
        )
    return warnings


def _moving_after_death(
    carriers: pd.DataFrame, reports: pd.DataFrame, visits: pd.DataFrame
) -> list[str]:
    warnings = []
    dead = carriers[carriers["censored"].isna()]
    ended = last_days(dead, reports).reindex(visits["fish"]).to_numpy("datetime64[s]")
    later = visits[visits["first"].dt.normalize() > ended + np.timedelta64(1, "D")]
    sites = later.groupby("fish")["site"].nunique()
    if moving := sorted(carriers.loc[carriers["fish"].isin(sites.index[sites > 1]), "transmitter"]):
        warnings.append(
            f"Fish heard at more than one site after their harvest or confirmed death: "
            f"{len(moving)}, such as {', '.join(moving[:5])}. Check the report or the decision."
        )
    return warnings


@public
def estimate_movement(
    carriers: Rows,
    detections: Rows,
    reports: Rows | None = None,
    *,
    still_days: int = Stillness.days,
    still_km: float = Stillness.within_km,
    silent_days: int = Stillness.longest_silence_days,
    tracks: Sequence[str] = (),
    confidence: float = 0.95,
) -> Result:
    """Where fish with transmitters spent their days, and which seem to have died.

    >>> carriers = [{"transmitter": "A69-1303-1", "released": "2024-03-01"}]
    >>> times = ["2024-04-01 12:00", "2024-04-02 12:00"]
    >>> heard = {"transmitter": "A69-1303-1", "time": times, "site": "Bridge"}
    >>> estimate_movement(carriers, heard).named("fish_followed")[0].value
    1

    `carriers` has a row for each `transmitter`, with the date `released`. It may have
    `high_reward`, and the dates `followed_until`, `died`, `censored` and `alive_on`. `detections`,
    without the false ones, has `transmitter`, local `time` and `site`, and may have `area` and
    `river_km`. `reports` has a row for each capture: `transmitter`, `date`, `fate`, and maybe
    `sector` and `by_fisher`.
    """
    return movement(
        *frames_of(carriers, detections, reports),
        rule=Stillness(still_days, still_km, silent_days),
        show=tracks,
        confidence=confidence,
    )
