"""A tag on a fish in a sample is a release. Keep that release in step with the fish."""

import copy
from collections.abc import Sequence
from uuid import UUID, uuid5

from django.utils import timezone

from fieldlog.core.database import chunks
from fieldlog.core.models import Revision
from fieldlog.core.write import batches
from fieldlog.core.write.writer import Writer
from fieldlog.sampling.models import Fish
from fieldlog.tagging.kinds import RELEASES
from fieldlog.tagging.models import Release

COPIED = (
    *("species", "length_mm", "length_type", "weight_g", "sex"),
    *("tag", "tag2", "pit", "transmitter", "reward_usd"),
)


def release_id(fish: Fish) -> UUID:
    """Fixed by the fish, so exports of both kinds load as one release, in either order."""
    return uuid5(fish.uuid, "release")


def follow_fish(writer: Writer, changed: Sequence[Fish]) -> None:
    for chunk in chunks(changed):
        ids = [release_id(fish) for fish in chunk]
        existing = {r.uuid: r for r in RELEASES.records(writer.program).filter(uuid__in=ids)}
        made = []
        for fish, uuid in zip(chunk, ids, strict=True):
            release = existing.get(uuid)
            if fish.is_tagged and not (fish.recapture or fish.is_dead or fish.voided_at):
                if release:
                    _update(writer, release, _copied(fish, copy.copy(release)))
                else:
                    made.append(_copied(fish, Release(program=writer.program, uuid=uuid)))
            elif release and not release.voided_at:
                release.voided_at = timezone.now()
                writer.store(RELEASES, release, Revision.Action.VOIDED, RELEASES.dump(release))
        batches.create_all(writer, RELEASES, made)


def _copied(fish: Fish, release: Release) -> Release:
    release.fish, release.voided_at = fish, None
    sample = fish.sample
    release.date, release.site, release.water = sample.date, sample.site, sample.water
    for name in COPIED:
        setattr(release, name, getattr(fish, name))
    return release


def _update(writer: Writer, old: Release, new: Release) -> None:
    if old.voided_at:
        writer.store(RELEASES, new, Revision.Action.RESTORED, RELEASES.dump(old))
    elif old.fish_id is None or RELEASES.dump(new) != RELEASES.dump(old):
        writer.store(RELEASES, new, Revision.Action.CHANGED, RELEASES.dump(old))
