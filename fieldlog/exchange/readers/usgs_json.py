"""USGS daily values as JSON: a page of the Water Data OGC API, or of the older web service."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from fieldlog.core.deferred import pd
from fieldlog.exchange.readers.device_files import Format, Source, in_chunks
from fieldlog.exchange.readers.usgs_rdb import CODE_WORDS, QUANTITIES
from fieldlog.exchange.report import FileError

MOST_BYTES = 64 * 2**20
OTHER = "other parameter or statistic"
UNITS = {"00060": ("ft^3/s", "ft3/s"), "00065": ("ft",), "00010": ("degC", "deg C")}
NO_VALUE = "-999999"


def parse(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError(f"The JSON is damaged or cut short ({error}).") from None


def rows_of(page: Any) -> list[dict[str, str]]:
    """A row for each value, with `series` to tell apart a site's series of one quantity."""
    try:
        if "features" in page:
            return [_feature(feature["properties"]) for feature in page["features"]]
        return [row for series in page["value"]["timeSeries"] for row in _older_series(series)]
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        message = f"The JSON is not USGS daily values: {error} is missing or misshapen."
        raise FileError(message) from None


def _feature(said: dict[str, Any]) -> dict[str, str]:
    codes = said["parameter_code"], said["statistic_id"]
    day = {"gauge": str(said["monitoring_location_id"]), "date": str(said["time"])}
    if len(day["date"]) > len("2024-07-01") and codes[1] != "00003" and codes not in QUANTITIES:
        raise FileError("These are instantaneous values. Download the site's daily values.")
    qualifiers = said.get("qualifier") or []
    return _row(
        {**day, "series": str(said.get("time_series_id") or said.get("timeseries_id"))},
        codes,
        said["value"],
        said.get("unit_of_measure"),
        "provisional" in str(said.get("approval_status")).lower(),
        [qualifiers] if isinstance(qualifiers, str) else qualifiers,
    )


def _older_series(series: dict[str, Any]) -> Iterator[dict[str, str]]:
    variable = series["variable"]
    codes = variable["variableCode"][0]["value"], variable["options"]["option"][0].get("optionCode")
    gauge = str(series["sourceInfo"]["siteCode"][0]["value"])
    for number, block in enumerate(series["values"]):
        for said in block["value"]:
            day = {"gauge": gauge, "date": str(said["dateTime"][:10]), "series": str(number)}
            marks = said.get("qualifiers") or []
            words = [CODE_WORDS.get(mark, mark) for mark in marks if mark not in ("A", "P")]
            unit = variable.get("unit", {}).get("unitCode")
            yield _row(day, codes, said["value"], unit, "P" in marks, words)


def _row(
    day: dict[str, str],
    codes: tuple[str, str],
    value: Any,
    unit: str | None,
    provisional: bool,
    qualifiers: list[str],
) -> dict[str, str]:
    name = QUANTITIES.get(codes)
    if name is None:
        return {**day, "skip": OTHER}
    if unit and unit not in UNITS[codes[0]]:
        raise FileError(f"Parameter {codes[0]} is in {unit!r:.40}, not in {UNITS[codes[0]][0]}.")
    return {
        **day,
        name: "" if value is None or str(value).startswith(NO_VALUE) else str(value),
        f"{name} qualifiers": " ".join(word.upper() for word in qualifiers),
        f"{name} provisional": str(provisional),
    }


def _matches(source: Source) -> bool:
    start = "".join(source.start).lstrip()
    signs = ("monitoring_location_id", "timeSeries", "numberReturned")
    return start.startswith("{") and any(sign in start for sign in signs)


def _read(source: Source) -> Iterator[pd.DataFrame]:
    if source.path.stat().st_size > MOST_BYTES:
        raise FileError(f"The file is over the limit of {MOST_BYTES // 2**20} MB for JSON.")
    page = parse("".join(source.lines()))
    rows = rows_of(page)
    if next_link(page):
        source.warnings.append("This is one page of a longer answer. Import the other pages too.")
    return in_chunks(enumerate(rows, 1))


def next_link(page: dict[str, Any]) -> str | None:
    links = page.get("links")
    for link in links if isinstance(links, list) else ():
        if isinstance(link, dict) and link.get("rel") == "next":
            return str(link.get("href"))
    return None


FORMAT = Format("USGS JSON", _matches, _read)
