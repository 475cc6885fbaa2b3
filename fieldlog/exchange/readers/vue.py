"""Innovasea VUE's exports: detections, and the receiver's event log that looks like them."""

from __future__ import annotations

from collections.abc import Iterator

from fieldlog.core.deferred import pd
from fieldlog.exchange.readers.device_files import Format, Source
from fieldlog.exchange.readers.device_tables import Layout

TIME = ["Date and Time (UTC)"]

DETECTIONS = Layout(
    {
        "time": [*TIME, "Time (UTC)"],
        "date": ["Date (UTC)"],
        "receiver": ["Receiver"],
        "transmitter": ["Transmitter"],
        "sensor_value": ["Sensor Value"],
        "sensor_unit": ["Sensor Unit"],
        "station": ["Station Name"],
        "latitude": ["Latitude"],
        "longitude": ["Longitude"],
    },
    required=("time", "receiver", "transmitter"),
).format("VUE detections")

_EVENTS = Layout(
    {
        "time": [*TIME, "Date/Time"],
        "receiver": ["Receiver"],
        "event": ["Description"],
        "data": ["Data"],
    },
    required=("time", "receiver", "event", "data"),
)


def _say_what_it_is(source: Source) -> Iterator[pd.DataFrame]:
    source.warnings.append(
        "This is a receiver's event log from VUE, and holds no detections. "
        "Export the detections from VUE and import that file."
    )
    return iter(())


EVENTS = Format("VUE event log", lambda source: bool(_EVENTS.header(source)), _say_what_it_is)
