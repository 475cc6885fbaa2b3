"""Each tag of a batch release is a release. Keep those releases in step with the batch."""

from typing import Any
from uuid import UUID, uuid5

from django.utils import timezone

from fieldlog.core import codes
from fieldlog.core.database import chunks
from fieldlog.core.write import batches
from fieldlog.core.write.writer import Writer
from fieldlog.stock.kinds import BATCH_RELEASES
from fieldlog.stock.models import BatchCopy, BatchMember, BatchRelease
from fieldlog.tagging.kinds import RELEASES
from fieldlog.tagging.models import Release

COPIED = ("date", "water", "site", "species", "reward_usd")


def follow_batches(writer: Writer, **kwargs: Any) -> None:
    for batch in writer.latest(BATCH_RELEASES).values():
        _follow(writer, batch)


def _follow(writer: Writer, batch: BatchRelease) -> None:
    tags = [] if batch.voided_at else batch.tags()
    # Ids are fixed by the batch, so exports of both kinds load as one release, in either order.
    wanted = {uuid5(batch.uuid, codes.tag_key(tag)): tag for tag in tags}
    members = BatchMember.objects.filter(batch=batch)
    dropped = set(members.filter(dropped=True).values_list("release_id", flat=True))
    releases = list(RELEASES.records(writer.program).filter(batch_member__batch=batch))

    _pass_on_corrections(writer, batch, releases)
    leaving = [r for r in releases if r.uuid not in wanted and not r.voided_at]
    # A release that someone voided by itself stays void.
    returning = [r for r in releases if r.uuid in wanted and r.pk in dropped]
    for group, voided_at in ((leaving, timezone.now()), (returning, None)):
        batches.change_all(writer, RELEASES, group, {"voided_at": voided_at})
        for chunk in chunks(group):
            members.filter(release__in=chunk).update(dropped=bool(voided_at))

    known = {release.uuid for release in releases}
    _add(writer, batch, {uuid: tag for uuid, tag in wanted.items() if uuid not in known})
    copied = {"version": batch.version, "values": _values_of(batch)}
    BatchCopy.objects.update_or_create(batch=batch, defaults=copied)


def _add(writer: Writer, batch: BatchRelease, tags: dict[UUID, str]) -> None:
    stored = Release.objects.filter(program=writer.program)
    loaded = {r.uuid: r for chunk in chunks(tags) for r in stored.filter(uuid__in=chunk)}
    values = {name: getattr(batch, name) for name in COPIED}
    made = [
        Release(program=writer.program, uuid=uuid, tag=tag, **values)
        for uuid, tag in tags.items()
        if uuid not in loaded
    ]
    batches.create_all(writer, RELEASES, made)
    BatchMember.objects.bulk_create(
        (BatchMember(batch_id=batch.pk, release_id=r.pk) for r in (*loaded.values(), *made)),
        batch_size=1000,
    )


def _pass_on_corrections(writer: Writer, batch: BatchRelease, releases: list[Release]) -> None:
    """A release that was corrected by itself keeps its own value."""
    before = BatchCopy.objects.filter(batch=batch).values_list("values", flat=True).first()
    now = _values_of(batch)
    for name in COPIED:
        if before and before.get(name) != now[name]:
            following = [r for r in releases if _values_of(r)[name] == before.get(name)]
            batches.change_all(writer, RELEASES, following, {name: getattr(batch, name)})


def _values_of(record: BatchRelease | Release) -> dict[str, Any]:
    return {
        "date": record.date.isoformat(),
        "water": None if record.site_id else record.water_id,  # A site brings its own.
        "site": record.site_id,
        "species": record.species_id,
        "reward_usd": record.reward_usd,
    }
