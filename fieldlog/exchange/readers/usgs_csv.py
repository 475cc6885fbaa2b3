"""USGS daily values as the Water Data OGC API writes them in CSV: a row for each value."""

import re
from collections.abc import Iterator

from fieldlog.exchange.readers import usgs_json
from fieldlog.exchange.readers.device_files import Format, Source, in_chunks
from fieldlog.exchange.readers.device_tables import Layout

_REQUIRED = ("monitoring_location_id", "parameter_code", "statistic_id", "time", "value")
_OPTIONAL = ("time_series_id", "unit_of_measure", "approval_status", "qualifier")
_LAYOUT = Layout({name: [name] for name in (*_REQUIRED, *_OPTIONAL)}, required=_REQUIRED)


def _rows(source: Source) -> Iterator[tuple[int, dict[str, str]]]:
    for cells in _LAYOUT.read(source):
        for number, said in zip(cells.index, cells.to_dict("records"), strict=True):
            if said["monitoring_location_id"]:
                # A spreadsheet drops the codes' leading zeros.
                said |= {n: said[n].strip().zfill(5) for n in ("parameter_code", "statistic_id")}
                words = re.findall(r"\w+", said.get("qualifier", ""))
                said["qualifier"] = [word for word in words if word not in ("NA", "None", "null")]
                (row,) = usgs_json.rows_of({"features": [{"properties": said}]})
                yield number, row | ({"skip": said["skip"]} if said.get("skip") else {})


FORMAT = Format(
    "USGS CSV", lambda source: bool(_LAYOUT.header(source)), lambda source: in_chunks(_rows(source))
)
