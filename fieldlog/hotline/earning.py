"""Keep rewards in step with returns, whatever route and order they and their releases came by.

A tag earns once. The first return to claim it keeps it; of several that claim it in one write,
the earliest catch.
"""

import copy
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass
from typing import Any
from uuid import UUID, uuid5

from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from fieldlog.core.database import LINKING_LOCK, chunks, hold_lock
from fieldlog.core.errors import Finding
from fieldlog.core.models import Revision
from fieldlog.core.write.flags import Target, replace_flags
from fieldlog.core.write.writer import Writer
from fieldlog.hotline.kinds import ANGLERS, REWARDS
from fieldlog.hotline.models import Angler, ReportLine, Reward, Status
from fieldlog.hotline.offers import Offer, offers_for
from fieldlog.stock.models import RewardClass, StockTag
from fieldlog.tagging.models import Encounter, Return, Tag, TagType

Action = Revision.Action
IssuedTag = tuple[int, str]  # the program that released it, and its key

NOT_EARNED = Finding(
    "reward_not_earned",
    "It was paid or sent to finance, but its return is now void or no longer has this tag.",
)


@dataclass(frozen=True)
class Claim:
    tag_return: Return
    tag: Tag
    offer: Offer | None
    angler: Angler | None

    @property
    def reward_id(self) -> UUID:
        """Fixed by the return, so exports of both kinds load as one reward, in either order."""
        return uuid5(self.tag_return.uuid, self.tag.key)


def follow_other_records(writer: Writer, **kwargs: Any) -> None:
    """Rewards also depend on tag stock, classes, anglers' names, and each other."""
    keys: set[str] = set()
    terms_changed = False
    for _, record, action, _ in writer.written:
        if isinstance(record, Reward) and action != Action.CHANGED and not record.withdrawn:
            if action != Action.CREATED or record.tag_return_id is None:
                keys.add(record.tag_key)
        elif isinstance(record, StockTag):
            keys |= {record.key, record.former_key}
        elif isinstance(record, RewardClass):
            terms_changed = True
    if terms_changed:
        returned = Encounter.objects.filter(
            individual__program=writer.program, event=Encounter.Event.RETURN
        )
        # What has gone to finance stays as it was, and that is most of a long history.
        gone = Reward.objects.filter(Q(status=Status.PAID) | ~Q(batch=""), issuer=writer.program)
        for column in ("tag_key", "tag2_key"):
            still_open = returned.exclude(Exists(gone.filter(tag_key=OuterRef(column))))
            keys.update(still_open.values_list(column, flat=True).distinct())
    for anglers in chunks(a.pk for a in writer.latest(ANGLERS).values() if a.version > 1):
        keys.update(Reward.objects.filter(angler__in=anglers).values_list("tag_key", flat=True))
    settle_tags(writer, keys - {""})


def settle_tags(writer: Writer, keys: Collection[str], **kwargs: Any) -> None:
    if not keys:
        return
    # Two programs' hotlines can take the same tag.
    hold_lock(LINKING_LOCK)
    for chunk in chunks(sorted(keys)):
        claims = _claims(chunk)
        rewards = list(Reward.objects.filter(tag_key__in=chunk).select_related("program"))
        ours = {tag for tag, made in claims.items() if _concerns(writer, tag, made)} | {
            (reward.issuer_id, reward.tag_key)
            for reward in rewards
            if writer.program.pk in (reward.program_id, reward.issuer_id)
        }
        findings: dict[Target, list[Finding]] = {}
        by_key = defaultdict(list)
        for reward in rewards:
            tag = (reward.issuer_id, reward.tag_key)
            if tag in ours and not reward.voided_at:
                reward = _follow(writer, reward, claims[tag], findings)
            by_key[reward.tag_key].append(reward)
        for tag in sorted(ours):
            _award(writer, claims[tag], by_key[tag[1]])
        replace_flags("rewards", findings)


def _concerns(writer: Writer, tag: IssuedTag, claims: Iterable[Claim]) -> bool:
    return writer.program.pk in {tag[0], *(claim.tag_return.program_id for claim in claims)}


def _claims(keys: list[str]) -> dict[IssuedTag, list[Claim]]:
    """The linked returns of each tag, earliest first."""
    claims: dict[IssuedTag, list[Claim]] = defaultdict(list)
    seen = Encounter.objects.filter(Q(tag_key__in=keys) | Q(tag2_key__in=keys))
    seen = seen.select_related("tag_return__program").order_by("date", "tag_return")
    returned = [(e, e.tag_return) for e in seen if e.tag_return and e.individual_id]
    if not returned:
        return claims
    external = Tag.objects.filter(key__in=keys, type=TagType.EXTERNAL)
    tags = {(t.individual_id, t.key): t for t in external.select_related("individual__release")}
    offers = offers_for(list(tags.values()))
    lines = ReportLine.objects.filter(tag_return__in=[one.pk for _, one in returned])
    anglers = {
        one.tag_return_id: one.report.angler for one in lines.select_related("report__angler")
    }
    for encounter, tag_return in returned:
        for key in (encounter.tag_key, encounter.tag2_key):
            if tag := tags.get((encounter.individual_id or 0, key)):
                claim = Claim(tag_return, tag, offers.get(tag.pk), anglers.get(tag_return.pk))
                claims[tag.individual.program_id, key].append(claim)
    return claims


def _follow(
    writer: Writer, old: Reward, claims: list[Claim], findings: dict[Target, list[Finding]]
) -> Reward:
    """Bring a live reward in step with its return, or withdraw it."""
    new = copy.copy(old)
    if old.tag_return_id is None:  # It was entered by itself, as an earlier payment is.
        claim = next((c for c in claims if c.tag_return.program_id == old.program_id), None)
        if claim is None:
            return old
        new.tag_return = claim.tag_return
        if claim.angler and old.angler_name.casefold() in ("", claim.angler.name.casefold()):
            new.angler = claim.angler
    else:
        claim = next((c for c in claims if c.tag_return.pk == old.tag_return_id), None)
        if claim is None and old.is_committed:
            claim = next((c for c in claims if _is_same_catch(c.tag_return, old.tag_return)), None)
            new.tag_return = claim.tag_return if claim else old.tag_return

    if old.is_committed:
        findings[Target.of(REWARDS.name, old)] = [] if claim else [NOT_EARNED]
    elif claim and (claim.offer or old.uuid != claim.reward_id or old.status == Status.APPROVED):
        _copy_claim(claim, new)
    else:
        new.voided_at, new.withdrawn = timezone.now(), True
        _store(writer, new, Action.VOIDED, old)
        return new
    moved = (new.tag_return_id, new.angler_id) != (old.tag_return_id, old.angler_id)
    if moved or REWARDS.dump(new) != REWARDS.dump(old):
        _store(writer, new, Action.CHANGED, old)
    return new


def _is_same_catch(one: Return, voided: Return | None) -> bool:
    """As when an import is undone and loaded again."""
    same = ("program_id", "tag_key", "date", "angler_key")
    return voided is not None and all(getattr(one, n) == getattr(voided, n) for n in same)


def _award(writer: Writer, claims: list[Claim], same_key: list[Reward]) -> None:
    """Give a tag that has no reward to its first claim, but not to one whose reward was voided."""
    for claim in claims:
        issuer, tag_return = claim.tag.individual.program_id, claim.tag_return
        if any(r.issuer_id == issuer and (r.is_committed or not r.voided_at) for r in same_key):
            return
        its_own = [
            reward
            for reward in same_key
            if reward.program_id == tag_return.program_id
            and (reward.tag_return_id == tag_return.pk or reward.uuid == claim.reward_id)
        ]
        if claim.offer is None or not all(reward.withdrawn for reward in its_own):
            continue
        old = its_own[0] if its_own else None
        new = copy.copy(old) or Reward(
            program=tag_return.program, uuid=claim.reward_id, status=Status.OWED
        )
        new.tag, new.issuer_id, new.tag_return = claim.tag.code, issuer, tag_return
        new.voided_at, new.withdrawn = None, False
        _copy_claim(claim, new)
        _store(writer, new, Action.RESTORED if old else Action.CREATED, old)
        return


def _copy_claim(claim: Claim, reward: Reward) -> None:
    if claim.angler or reward.angler_id:
        if reward.status == Status.APPROVED and reward.angler != claim.angler:
            # The approval was for someone else.
            reward.status, reward.approved_on, reward.approved_by = Status.OWED, None, ""
        reward.angler = claim.angler
        reward.angler_name = claim.angler.name if claim.angler else ""
    reward.erased = claim.tag_return.erased
    if claim.offer and reward.status in (Status.OWED, Status.WAITING):
        waits_anyway = reward.status == Status.WAITING and not reward.needs_tag
        for name, value in asdict(claim.offer).items():
            setattr(reward, name, value)
        reward.status = Status.WAITING if waits_anyway else reward.unapproved_status


def _store(writer: Writer, reward: Reward, action: str, old: Reward | None) -> None:
    # A release here can earn a reward in the program whose hotline took the call.
    own = reward.program_id == writer.program.pk
    keeper = writer if own else Writer(reward.program, writer.actor)
    keeper.store(REWARDS, reward, action, REWARDS.dump(old) if old else None)
