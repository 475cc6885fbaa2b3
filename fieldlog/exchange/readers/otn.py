"""The Ocean Tracking Network's detection extracts, in the present layout and the older one."""

from __future__ import annotations

from fieldlog.core.deferred import pd
from fieldlog.exchange.readers.device_tables import Layout


def _without_releases(cells: pd.DataFrame) -> pd.DataFrame:
    released = cells["receiver"].str.strip().str.lower() == "release"
    return cells.assign(skip=released.map({True: "release, not a detection", False: ""}))


FORMAT = Layout(
    {
        "time": ["dateCollectedUTC", "datecollected"],
        "transmitter": ["tagName", "fieldnumber"],
        "receiver": ["receiver", "rcvrSerial", "collectornumber"],
        "station": ["station"],
        "sensor_value": ["sensorValue"],
        "sensor_unit": ["sensorUnit"],
        "latitude": ["decimalLatitude", "latitude"],
        "longitude": ["decimalLongitude", "longitude"],
    },
    required=("time", "transmitter", "receiver"),
    finish=_without_releases,
).format("OTN detection extract")
