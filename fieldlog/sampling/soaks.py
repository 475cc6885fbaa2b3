"""Flag the net sets that are far from their protocol's usual soak.

The usual soak is of every water, so no result reads these flags while they are open. CPUE judges
a set by its own water, and asks only whether someone has accepted it.
"""

from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet

from fieldlog.core.errors import Finding, quoted
from fieldlog.core.models import Flag, Program, Revision
from fieldlog.core.write.flags import SOAK, Target, replace_flags
from fieldlog.core.write.writer import Writer
from fieldlog.sampling.kinds import PROTOCOLS, SAMPLES
from fieldlog.sampling.models import SOAKED_GEARS, Protocol, Purpose, Sample

FAR_SOAK_RATIO = 1.75  # Half or twice the usual soak is far; a long night is not.
OVERNIGHT_H = (6, 96)
FEWEST_SETS = 3


def usual_soak_h(hours: Sequence[float]) -> float | None:
    """A whole survey can be entered as one hour, so a quarter that are overnight outvote it."""
    overnight = [h for h in hours if OVERNIGHT_H[0] <= h <= OVERNIGHT_H[1]]
    if len(hours) < FEWEST_SETS:
        return None
    return median(overnight if 4 * len(overnight) >= len(hours) else hours)


def flag_soaks(writer: Writer, **kwargs: Any) -> None:
    written = [w for w in writer.written if w.kind is SAMPLES]
    changed = {w.record.uuid for w in written if w.action != Revision.Action.CREATED}
    samples = writer.latest(SAMPLES).values()
    concerned = {s.protocol_id for s in samples if s.protocol_id and s.gear in SOAKED_GEARS}
    concerned |= writer.latest(PROTOCOLS).keys()
    if not concerned and not changed:
        return
    flags = _flags(writer.program)
    judged = changed & set(flags.values_list("record_uuid", flat=True)) if changed else set()
    protocols = list(Protocol.objects.filter(pk__in=concerned)) if concerned else []
    found = dict(far for protocol in protocols for far in _far_sets(protocol))
    if protocols:
        flagged = Sample.objects.filter(
            protocol__in=protocols, uuid__in=flags.filter(accepted_at=None).values("record_uuid")
        )
        judged.update(flagged.values_list("uuid", flat=True))
        # What was accepted stays so until the set itself is changed.
        accepted = set(flags.exclude(accepted_at=None).values_list("record_uuid", flat=True))
        judged |= found.keys() - accepted
    replace_flags(
        SOAK,
        {
            Target(writer.program.pk, SAMPLES.name, uuid): [found[uuid]] if uuid in found else []
            for uuid in judged
        },
    )


def with_accepted_soak(program: Program) -> list[int]:
    """Samples, by primary key."""
    accepted = _flags(program).exclude(accepted_at=None).values("record_uuid")
    return list(Sample.objects.live(program).filter(uuid__in=accepted).values_list("pk", flat=True))


def _flags(program: Program) -> QuerySet[Flag]:
    return Flag.objects.filter(program=program, kind=SAMPLES.name, checker=SOAK)


def _far_sets(protocol: Protocol) -> Iterator[tuple[UUID, Finding]]:
    sets = Sample.objects.filter(
        protocol=protocol,
        voided_at=None,
        gear__in=SOAKED_GEARS,
        purpose__in=("", Purpose.SURVEY),
        effort_s__gt=0,
    )
    times: Any = sets.values_list("effort_s", flat=True)
    if not (usual := protocol.soak_h or usual_soak_h([seconds / 3600 for seconds in times])):
        return
    usual_s = usual * 3600
    far = Q(effort_s__lt=usual_s / FAR_SOAK_RATIO) | Q(effort_s__gt=usual_s * FAR_SOAK_RATIO)
    for uuid, seconds in sets.filter(far).values_list("uuid", "effort_s"):
        hours = (seconds or 0) / 3600
        side = "shorter" if hours < usual else "longer"
        message = f"A soak of {hours:.3g} h is far {side} than is usual for {quoted(protocol)}."
        yield uuid, Finding("odd_soak", message)
