"""Keep the tally of detections, which no list could count in time."""

from collections.abc import Mapping
from typing import Any

from fieldlog.core.lists import row_counts
from fieldlog.telemetry.detections import DETECTIONS
from fieldlog.telemetry.models import Detection


def follow_detections(changed: Mapping[int, set[str]], **kwargs: Any) -> None:
    for program_id, kinds in changed.items():
        if DETECTIONS.name in kinds:
            row_counts.recount(program_id, Detection)
