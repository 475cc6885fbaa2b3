"""A clip that is sent again stays in the shipment in which it failed. Its revisions tell which."""

import datetime as dt
from collections import defaultdict
from typing import Any, NamedTuple
from uuid import UUID

from fieldlog.core.models import Program, Revision
from fieldlog.hatchery.kinds import GENETICS
from fieldlog.hatchery.models import Genetics, Parentage


class FailedTrip(NamedTuple):
    clip: UUID
    shipment: str
    lab: str
    sent_on: dt.date | None


def failed_trips(program: Program) -> list[FailedTrip]:
    """Of live clips that are now in another shipment."""
    revisions = Revision.objects.filter(program=program, kind=GENETICS.name)
    moves = revisions.filter(version__gt=1, changes__has_key="shipment").values("record_uuid")
    moved = Genetics.objects.live(program).filter(uuid__in=moves).values("uuid")
    history = revisions.filter(record_uuid__in=moved).order_by("version")
    clips: dict[UUID, dict[str, Any]] = defaultdict(dict)
    trips = {}
    for uuid, changes in history.values_list("record_uuid", "changes"):
        clip = clips[uuid]
        # With the same date and result, a new shipment is only a correction of its name.
        goes_again = "shipment" in changes and changes.keys() & {"parentage", "sent_on"}
        if goes_again and clip.get("parentage") == Parentage.FAILED and clip.get("shipment"):
            sent_on = dt.date.fromisoformat(clip["sent_on"]) if clip.get("sent_on") else None
            trip = FailedTrip(uuid, clip["shipment"], clip.get("lab") or "", sent_on)
            trips[uuid, trip.shipment] = trip
        clip.update({name: new for name, (_, new) in changes.items()})
    return [trip for trip in trips.values() if trip.shipment != clips[trip.clip]["shipment"]]
