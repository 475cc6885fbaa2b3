"""The Great Lakes network's detection export, and other tables that split a transmitter's code."""

from __future__ import annotations

from fieldlog.core.deferred import pd
from fieldlog.core.spreadsheet import MISSING_CODES
from fieldlog.exchange.readers.device_files import bare_digits
from fieldlog.exchange.readers.device_tables import Layout


def _whole_codes(cells: pd.DataFrame) -> pd.DataFrame:
    pairs = list(zip(cells["code_space"].tolist(), cells["id"].tolist(), strict=True))
    codes = {pair: _code(*(part.strip() for part in pair)) for pair in set(pairs)}
    return cells.assign(transmitter=pd.Series([codes[p] for p in pairs], cells.index, object))


def _code(space: str, number: str) -> str:
    missing = any(not part or part.casefold() in MISSING_CODES for part in (space, number))
    if number.startswith(f"{space}-"):  # whole already
        return number
    return "" if missing else f"{space}-{bare_digits(number)}"


FORMAT = Layout(
    {
        "time": ["detection_timestamp_utc"],
        "code_space": ["transmitter_codespace"],
        "id": ["transmitter_id"],
        "receiver": ["receiver_sn"],
        "station": ["station"],
        "sensor_value": ["sensor_value"],
        "sensor_unit": ["sensor_unit"],
        "latitude": ["deploy_lat"],
        "longitude": ["deploy_long"],
    },
    required=("time", "code_space", "id", "receiver"),
    finish=_whole_codes,
).format("GLATOS detections")

_TIMES = ("Timestamp", "Date and time", "Date time", "Detected at", "Detection time", "Time")
SPLIT_CODES = Layout(
    {
        "time": [f"{heading}{zone}" for heading in _TIMES for zone in (" UTC", "")],
        "date": ["Date UTC", "Date"],
        "code_space": ["Code space", "Tag code space", "Transmitter code space"],
        "id": ["Signal", "Transmitter ID", "Transmitter", "Tag ID code", "Tag ID", "ID"],
        "receiver": ["Receiver", "Receiver SN", "Receiver serial"],
        **{
            name: [name]
            for name in ("station", "sensor_value", "sensor_unit", "latitude", "longitude")
        },
    },
    required=("time", "code_space", "id", "receiver"),
    finish=_whole_codes,
).own_format("Detections with a code space and an ID")
