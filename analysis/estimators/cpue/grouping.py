"""What is kept apart: years, gears and protocols. A series is one gear and protocol, over years."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.cpue.survey import NO_PROTOCOL
from analysis.estimators.cpue.tables import Groups
from analysis.estimators.shared.results import Row

SERIES_KEYS = ("gear", "protocol")


def keys_of(samples: pd.DataFrame) -> list[str]:
    """The gear and the protocol are named only among several."""
    if samples.empty:
        return ["year"]
    kinds = set(zip(samples["gear"].to_numpy(), samples["protocol"].to_numpy(), strict=True))
    gears, protocols = {gear for gear, _ in kinds}, {name for _, name in kinds} - {NO_PROTOCOL}
    several = {"gear": len(gears) > 1, "protocol": len(protocols) > 1 or len(kinds) > len(gears)}
    return ["year", *(key for key in SERIES_KEYS if several[key])]


def groups_of(
    samples: pd.DataFrame, keys: list[str], confidence: float
) -> tuple[Groups | None, list[Row]]:
    """Each group with one unit, and the others. A year's protocols go by their catch."""
    if samples.empty:
        return None, []
    grouped = samples.groupby(keys)
    units, codes = grouped["unit"].agg(["first", "nunique"]), grouped.ngroup().to_numpy()
    names: list[Any] = units.reset_index()[keys].to_dict("records")
    is_one = (units["nunique"] == 1).to_numpy()
    mixed = [name for name, one in zip(names, is_one, strict=True) if not one]
    order = np.flatnonzero(is_one).tolist()
    if not order:
        return None, mixed
    if "protocol" in keys:
        catch = np.bincount(codes, samples["catch"])
        order.sort(key=lambda code: (names[code]["year"], -catch[code]))
    places = np.full(len(names), -1)
    places[order] = range(len(order))
    rows = np.argsort(places[codes], kind="stable")[np.count_nonzero(~is_one[codes]) :]
    ordered = [names[code] for code in order], list(units["first"].iloc[order])
    return Groups(samples.iloc[rows], places[codes][rows], *ordered, confidence), mixed


def series_of(group: Mapping[str, Any]) -> dict[str, Any]:
    return {key: group[key] for key in SERIES_KEYS if key in group}


def places_by_series(groups: Groups) -> list[tuple[Row, np.ndarray]]:
    """Each series, with which of the samples are its own."""
    series = [series_of(name) for name in groups.names]
    first = np.array([series.index(one) for one in series])
    return [(series[code], first[groups.codes] == code) for code in np.unique(first)]


def label(group: Mapping[Any, Any]) -> str:
    """Like `2022 trap net`."""
    parts = in_short(group).items()
    return " ".join(
        str(v).replace("_", " ") if key == "gear" else str(v) for key, v in parts
    ).strip()


def in_short(group: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """A protocol has one gear, so its name is enough."""
    is_named = group.get("protocol", NO_PROTOCOL) != NO_PROTOCOL
    return {key: value for key, value in group.items() if not (is_named and key == "gear")}


def opening(series: Mapping[str, Any]) -> str:
    """What a warning about one series among several starts with."""
    text = label(series)
    return f"{text[0].upper()}{text[1:]}: " if text else ""
