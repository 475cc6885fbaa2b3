"""Keep samples in step with their protocols."""

from dataclasses import replace
from typing import Any

from django.db.models import F, Q

from fieldlog.core.models import Flag, Revision
from fieldlog.core.write.batches import change_all
from fieldlog.core.write.flags import Target, replace_flags
from fieldlog.core.write.writer import Writer
from fieldlog.sampling.kinds import PROTOCOLS, SAMPLES
from fieldlog.sampling.models import EffortPer, Gear

WITH_ITS_PROTOCOL = "with its protocol"  # the origin of these revisions, which are nobody's edit


def follow_protocols(writer: Writer, **kwargs: Any) -> None:
    """After a protocol's gear is corrected, or it is merged into one of another gear."""
    if any(w.kind is PROTOCOLS and w.action != Revision.Action.CREATED for w in writer.written):
        samples = SAMPLES.records(writer.program).exclude(protocol=None)
        astray = samples.exclude(gear=F("protocol__gear"))
        with writer.acting_as(replace(writer.actor, origin=WITH_ITS_PROTOCOL)):
            for gear in Gear.values:
                its = list(astray.filter(protocol__gear=gear))
                change_all(writer, SAMPLES, its, {"gear": gear})


def review_samples(writer: Writer, **kwargs: Any) -> None:
    """A protocol says what its samples need for their effort."""
    if changed := [one for one in writer.latest(PROTOCOLS).values() if one.version > 1]:
        flags = Flag.objects.filter(program=writer.program, kind=SAMPLES.name, code="no_effort")
        concerned = Q(effort_s=None) | Q(uuid__in=flags.values("record_uuid"))
        concerned |= Q(protocol__effort_per__in=(EffortPer.LENGTH, EffortPer.AREA))
        samples = SAMPLES.records(writer.program).filter(
            concerned, protocol__in=changed, voided_at=None
        )
        replace_flags(
            "values", {Target.of(SAMPLES.name, one): list(SAMPLES.review(one)) for one in samples}
        )
