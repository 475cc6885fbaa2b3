"""A tag history from PTAGIS: a row for each event at which a PIT tag was read."""

from __future__ import annotations

from collections.abc import Iterator

from fieldlog.core.deferred import pd
from fieldlog.exchange.readers.device_files import Format, Source
from fieldlog.exchange.readers.device_tables import Layout

_LAYOUT = Layout(
    {
        "time": ["Event Date Time Value", "Event Date Time"],
        "pit": ["Tag Code", "Tag"],
        "reader": ["Event Site Code Value", "Event Site Code"],
        "antenna": ["Antenna ID", "Antenna"],
        "event": ["Event Type Name", "Event Type"],
    },
    required=("time", "pit", "reader"),
)


def _read(source: Source) -> Iterator[pd.DataFrame]:
    source.usual_date_order = "mdy"
    for cells in _LAYOUT.read(source):
        if "event" in cells and not cells["event"].str.strip().isin(["Observation", ""]).all():
            source.warnings.append(
                "Marks, recaptures and recoveries are stored as reads, like the observations. "
                "They make no releases or returns. To store the handled fish too, import the "
                "file again with --kind fish."
            )
        # Or a fish-house scan at the same hour would count them as its hits.
        yield cells.assign(stationary="true")


FORMAT = Format("PTAGIS tag history", lambda source: bool(_LAYOUT.header(source)), _read)
