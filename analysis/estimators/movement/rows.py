"""A notebook's rows of fish and detections, as the frames that `visits` describes."""

import pandas as pd

from analysis.estimators.movement.visits import join_days
from analysis.estimators.shared.inputs import DAY, FLAG, NUMBER, TEXT, TIME, Rows, one_of, table
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.tagged_fish import HARVESTED, RELEASED, UNKNOWN

_PLACE = ["site", "area", "river_km"]


def frames_of(
    carriers: Rows, detections: Rows, reports: Rows | None
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, str]:
    """The carriers, reports and visits, and the last month with a detection."""
    dates = dict.fromkeys(("followed_until", "died", "censored", "alive_on"), DAY.optional())
    fish = table(
        carriers,
        "carriers",
        transmitter=TEXT,
        released=DAY,
        high_reward=FLAG.optional(False),
        **dates,
    )
    if len(twice := fish["transmitter"][fish["transmitter"].duplicated()]):
        raise NotEstimableError(
            f"`carriers` has {twice.iloc[0]} twice. Give each use its own name."
        )
    fish = fish.sort_values(["released", "transmitter"], ignore_index=True).reset_index(
        names="fish"
    )
    fish["followed_until"] = fish[["followed_until", "censored"]].min(axis=1).astype("M8[s]")
    heard = table(
        detections,
        "detections",
        transmitter=TEXT,
        time=TIME,
        site=TEXT,
        area=TEXT.optional(),
        river_km=NUMBER.optional(),
    )
    caught = table(
        reports,
        "reports",
        transmitter=TEXT,
        date=DAY,
        fate=one_of(HARVESTED, RELEASED, UNKNOWN),
        sector=TEXT.optional(""),
        by_fisher=FLAG.optional(True),
    )
    last_month = heard["time"].max()
    heard, caught = (
        rows.merge(fish[["transmitter", "fish", "released"]]).query(f"{when} >= released")
        for rows, when in ((heard, "time"), (caught, "date"))
    )
    if heard.empty:
        raise NotEstimableError("No transmitter of `carriers` was heard after its release.")
    caught = caught[["fish", "date", "fate", "sector", "by_fisher"]]
    caught = caught.sort_values(list(caught.columns), ignore_index=True)
    return fish, caught, _visits(heard), f"{last_month:%Y-%m}"


def _visits(heard: pd.DataFrame) -> pd.DataFrame:
    heard = heard.assign(area=heard["area"].fillna(heard["site"]))
    heard["place"] = heard.groupby(_PLACE, dropna=False).ngroup()
    spans = heard[["fish", "place"]].assign(first=heard["time"], last=heard["time"], detections=1)
    places = heard.drop_duplicates("place").set_index("place")[_PLACE]
    visits = join_days(spans).join(places, on="place").drop(columns="place")
    return visits.sort_values(["fish", "first", "site", "river_km"], ignore_index=True)
