"""Keep samples in step with their protocols."""

from typing import Any

from django.db.models import F

from fieldlog.core.models import Revision
from fieldlog.core.write.batches import change_all
from fieldlog.core.write.writer import Writer
from fieldlog.sampling.kinds import PROTOCOLS, SAMPLES
from fieldlog.sampling.models import Gear


def follow_protocols(writer: Writer, **kwargs: Any) -> None:
    """After a protocol's gear is corrected, or it is merged into one of another gear."""
    if any(w.kind is PROTOCOLS and w.action != Revision.Action.CREATED for w in writer.written):
        samples = SAMPLES.records(writer.program).exclude(protocol=None)
        astray = samples.exclude(gear=F("protocol__gear"))
        for gear in Gear.values:
            change_all(writer, SAMPLES, list(astray.filter(protocol__gear=gear)), {"gear": gear})
