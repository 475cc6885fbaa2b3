"""A detection is false when its transmitter has no other on that receiver near it in time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldlog.core.deferred import pd
from fieldlog.core.models import Program, Revision
from fieldlog.core.write.writer import Writer
from fieldlog.telemetry.kinds import TRANSMITTERS
from fieldlog.telemetry.models import Detection, Transmitter
from fieldlog.telemetry.storing import Span, later, run

DELAYS = 30
USUAL_DELAY_S = 120
TABLE = Detection._meta.db_table


class FalseDetections:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.delays = dict(Transmitter.objects.live(program).values_list("name", "nominal_delay_s"))

    def window_s(self, transmitter: str) -> int:
        return int(round(DELAYS * (self.delays.get(transmitter) or USUAL_DELAY_S), 6))

    def suspects(self, rows: pd.DataFrame) -> NDArray[np.bool_]:
        """Those with no neighbour among these rows. Only they need looking up once stored."""
        transmitters, names = pd.factorize(rows["transmitter"])
        receivers, _ = pd.factorize(rows["receiver"])
        seconds = rows["time"].to_numpy("datetime64[s]").astype(np.int64)
        order = np.lexsort((seconds, receivers, transmitters))
        windows = np.array([self.window_s(name) for name in names])[transmitters[order]]
        same_pair = (np.diff(transmitters[order]) == 0) & (np.diff(receivers[order]) == 0)
        close = same_pair & (np.diff(seconds[order]) <= windows[1:])
        alone = np.ones(len(rows), bool)
        alone[order[1:][close]] = alone[order[:-1][close]] = False
        return alone

    def recheck(
        self, transmitters: Iterable[str], span: Span | None = None, only_flagged: bool = False
    ) -> int:
        """Set the flags right in and around the span. Added rows can only clear a flag."""
        changed = 0
        for transmitter in sorted(transmitters):
            window = self.window_s(transmitter)
            # Ordered, so that no planner takes the LIMIT as a reason to read the table in turn.
            neighbour = f"""
                SELECT 1 FROM {TABLE} other
                WHERE other.program_id = {TABLE}.program_id
                  AND other.transmitter = {TABLE}.transmitter
                  AND other.time >= {later(f"{TABLE}.time", -window)}
                  AND other.time <= {later(f"{TABLE}.time", window)}
                  AND other.receiver = {TABLE}.receiver AND other.id <> {TABLE}.id
                ORDER BY other.time LIMIT 1"""
            changed += run(
                f"""UPDATE {TABLE} SET false_detection = NOT false_detection
                WHERE program_id = %s AND transmitter = %s
                  {"AND time BETWEEN %s AND %s" if span else ""}
                  {"AND false_detection" if only_flagged else ""}
                  AND false_detection <> (({neighbour}) IS NULL)""",
                [self.program.pk, transmitter, *(span.widened(window + 60) if span else ())],
            )
        return changed


def follow_transmitters(writer: Writer, **kwargs: Any) -> None:
    """A changed delay moves the window, for the code that the record had and the one it has."""
    written = writer.latest(TRANSMITTERS).values()
    names = {transmitter.name for transmitter in written}
    for edited in (transmitter for transmitter in written if transmitter.version > 1):
        revisions = Revision.objects.filter(
            program=writer.program, kind=TRANSMITTERS.name, record_uuid=edited.uuid
        )
        for changes in revisions.values_list("changes", flat=True):
            names.update(filter(None, changes.get("transmitter", ())))
    if names and FalseDetections(writer.program).recheck(names):
        writer.affected[writer.program.pk].add("detections")
