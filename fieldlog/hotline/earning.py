"""Keep rewards in step with returns, whatever route and order they and their releases came by.

A tag earns once. The first return to claim it keeps it; of several that claim it in one write,
the earliest catch. Money that has gone stays with its catch, whatever tag that turns out to have.
"""

import copy
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass
from typing import Any
from uuid import UUID, uuid4, uuid5

from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from fieldlog.core import codes
from fieldlog.core.database import LINKING_LOCK, chunks, hold_lock
from fieldlog.core.errors import Finding
from fieldlog.core.models import Revision
from fieldlog.core.write.flags import Target, replace_flags
from fieldlog.core.write.writer import Writer
from fieldlog.hotline import ledger
from fieldlog.hotline.details import names_alike
from fieldlog.hotline.kinds import ANGLERS, REWARDS
from fieldlog.hotline.models import Angler, ReportLine, Reward, Status
from fieldlog.hotline.offers import Offer, offers_for, worth
from fieldlog.stock.models import RewardClass, StockTag
from fieldlog.tagging.models import Encounter, Return, Tag, TagType

Action = Revision.Action
IssuedTag = tuple[int, str]  # the program that released it, and its key

NOT_EARNED = Finding(
    "reward_not_earned",
    "It was paid or sent to finance, but its return is now void or no longer has this tag.",
)
_PAID_TWICE = Finding(
    "reward_paid_twice",
    "Its return was corrected to a tag whose reward had already been paid or sent to finance.",
)
_TAG_COLUMNS = ("individual__program", "key", "code")
_COMMITTED = Q(status=Status.PAID) | ~Q(batch="")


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
        elif isinstance(record, Reward) and record.status == Status.DECLINED:
            keys.add(record.tag_key)  # Out of its batch, it follows its return again.
        elif isinstance(record, StockTag):
            keys |= {record.key, record.former_key}
        elif isinstance(record, RewardClass):
            terms_changed = True
    if terms_changed:
        returned = Encounter.objects.filter(
            individual__program=writer.program, event=Encounter.Event.RETURN
        )
        # What has gone to finance stays as it was, and that is most of a long history.
        gone = Reward.objects.filter(_COMMITTED, issuer=writer.program, holds_tag=True)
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
    for chunk in chunks(sorted({*keys, *_move_payments(writer, keys)})):
        claims = _claims(chunk)
        rewards = list(Reward.objects.filter(tag_key__in=chunk).select_related("program"))
        rewards.sort(key=lambda reward: reward.pk)
        ours = {tag for tag, made in claims.items() if _concerns(writer, tag, made)} | {
            (reward.issuer_id, reward.tag_key)
            for reward in rewards
            if writer.program.pk in (reward.program_id, reward.issuer_id)
        }
        by_key = defaultdict(list)
        for reward in rewards:
            tag = (reward.issuer_id, reward.tag_key)
            if tag in ours and not reward.voided_at:
                reward = _follow(writer, reward, claims[tag])
            by_key[reward.tag_key].append(reward)
        findings: dict[Target, list[Finding]] = {}
        taken_ids = _ids_of_moved(claim for tag in ours for claim in claims[tag])
        for tag in sorted(ours):
            live = [r for r in by_key[tag[1]] if r.issuer_id == tag[0] and not r.voided_at]
            _keep_one_holder(writer, live)
            _award(writer, claims[tag], by_key[tag[1]], taken_ids)
            for reward in (r for r in by_key[tag[1]] if r.issuer_id == tag[0]):
                if reward.is_committed or reward.status == Status.DECLINED:
                    findings[Target.of(REWARDS.name, reward)] = _review(reward, claims[tag])
        replace_flags("rewards", findings)


def _move_payments(writer: Writer, keys: Collection[str]) -> set[str]:
    """Give money that has gone the tag that its return now has. Returns the keys to settle."""
    gone = Reward.objects.filter(_COMMITTED).select_related("tag_return")
    corrected = {}
    for chunk in chunks(keys):
        seen = Encounter.objects.filter(Q(tag_key__in=chunk) | Q(tag2_key__in=chunk))
        of_returns = gone.filter(tag_return__in=seen.values("tag_return"))
        for reward in (*gone.filter(tag_key__in=chunk), *of_returns):
            catch = reward.tag_return
            is_ours = writer.program.pk in (reward.program_id, reward.issuer_id)
            if catch and is_ours and (reward.issuer_id, reward.tag_key) not in _tags_of(catch):
                corrected[catch.pk] = catch
    return {key for _, catch in sorted(corrected.items()) for key in _move_to(writer, catch)}


def _tags_of(catch: Return) -> dict[IssuedTag, str]:
    home = catch.released_by_id or catch.program_id
    return {(home, codes.tag_key(code)): code for code in (catch.tag, catch.tag2) if code}


def _move_to(writer: Writer, catch: Return) -> set[str]:
    listed = _tags_of(catch)
    live = catch.rewards.filter(voided_at=None).select_related("program").order_by("pk")
    rewards = [((reward.issuer_id, reward.tag_key), reward) for reward in live]
    its_fish = Tag.objects.filter(individual__encounters__tag_return=catch, type=TagType.EXTERNAL)
    on_fish = {(pk, key): code for pk, key, code in its_fish.values_list(*_TAG_COLUMNS)}
    paid_for = {tag for tag, reward in rewards if reward.is_committed}
    free = [tag for tag in listed if tag not in paid_for]
    free.sort(key=lambda tag: (tag in dict(rewards), tag not in on_fish))
    for tag, old in rewards:
        if not old.is_committed or tag in listed:
            continue
        if _is_anothers(old, catch):
            detached = copy.copy(old)
            detached.tag_return = None
            _store(writer, detached, Action.CHANGED, old)
        elif free:
            target, new = free.pop(0), copy.copy(old)
            new.issuer_id, new.tag = target[0], on_fish.get(target, listed[target])
            new.moved, new.holds_tag = True, False  # until `_keep_one_holder` has seen the others
            _store(writer, new, Action.CHANGED, old)
        elif on_fish and tag not in on_fish:  # The tag is still out there, on another fish.
            _hold(old, False)
    return {key for _, key in (*listed, *paid_for)}


def _is_anothers(reward: Reward, catch: Return) -> bool:
    """A payment that was entered by itself met its return by the tag alone."""
    names = reward.angler_name, catch.angler_name
    return reward.angler_id is None and all(names) and not names_alike(*names)


def _hold(reward: Reward, holds_tag: bool) -> None:
    if reward.holds_tag != holds_tag:
        reward.holds_tag = holds_tag
        Reward.objects.filter(pk=reward.pk).update(holds_tag=holds_tag)


def _claim_of(reward: Reward, claims: list[Claim]) -> Claim | None:
    return next((c for c in claims if c.tag_return.pk == reward.tag_return_id), None)


def _keep_one_holder(writer: Writer, live: list[Reward]) -> None:
    """Of a tag's rewards, money that has gone comes first. An unsent one makes way for it."""
    if all(reward.holds_tag for reward in live):
        return
    rivals = [
        reward
        for reward in live
        if reward.holds_tag
        or (reward.tag_return and (reward.issuer_id, reward.tag_key) in _tags_of(reward.tag_return))
    ]
    rivals.sort(key=lambda reward: (not reward.is_committed, not reward.holds_tag))
    for reward in rivals[1:]:
        if not reward.is_committed:
            _withdraw(writer, reward)
    if rivals:
        _hold(rivals[0], True)


def _withdraw(writer: Writer, reward: Reward) -> None:
    before = copy.copy(reward)
    reward.voided_at, reward.withdrawn = timezone.now(), True
    _store(writer, reward, Action.VOIDED, before)


def _review(reward: Reward, claims: list[Claim]) -> list[Finding]:
    if not (reward.is_committed and reward.tag_return_id):
        return []
    claim = _claim_of(reward, claims)
    if claim is None:
        return [NOT_EARNED]
    if not reward.holds_tag:
        return [_PAID_TWICE]
    gone, due = worth(reward.reward_usd, reward.prize), str(claim.offer or "nothing")
    if reward.moved and gone != due:
        message = f"It was for {gone}, but its corrected tag earns {due}."
        return [Finding("reward_other_amount", message)]
    return []


def _ids_of_moved(claims: Iterable[Claim]) -> set[UUID]:
    """A reward keeps the id that its first tag gave it."""
    ids = {claim.reward_id: claim.tag_return.program_id for claim in claims}
    moved = Reward.objects.filter(program__in=set(ids.values()), moved=True)
    return {
        uuid
        for chunk in chunks(ids)
        for uuid in moved.filter(uuid__in=chunk).values_list("uuid", flat=True)
    }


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


def _follow(writer: Writer, old: Reward, claims: list[Claim]) -> Reward:
    """Bring a live reward in step with its return, or withdraw it."""
    new = copy.copy(old)
    if old.tag_return_id is None:  # It was entered by itself, as an earlier payment is.
        ours = [c for c in claims if c.tag_return.program_id == old.program_id]
        claim = min(ours, key=lambda c: _is_anothers(old, c.tag_return), default=None)
        if claim is None:
            return old
        new.tag_return = claim.tag_return
        if claim.angler and old.angler_name.casefold() in ("", claim.angler.name.casefold()):
            new.angler = claim.angler
    else:
        claim = _claim_of(old, claims)
        if claim is None and old.is_committed and old.holds_tag:
            claim = next((c for c in claims if _is_same_catch(c.tag_return, old.tag_return)), None)
            new.tag_return = claim.tag_return if claim else old.tag_return

    if not old.is_committed:
        if not claim or not (
            claim.offer or old.uuid != claim.reward_id or old.status == Status.APPROVED
        ):
            _withdraw(writer, new)
            return new
        _copy_claim(claim, new)
    relinked = (new.tag_return_id, new.angler_id) != (old.tag_return_id, old.angler_id)
    if relinked or REWARDS.dump(new) != REWARDS.dump(old):
        _store(writer, new, Action.CHANGED, old)
    return new


def _is_same_catch(one: Return, voided: Return | None) -> bool:
    """As when an import is undone and loaded again."""
    same = ("program_id", "tag_key", "date", "angler_key")
    return voided is not None and all(getattr(one, n) == getattr(voided, n) for n in same)


def _award(
    writer: Writer, claims: list[Claim], same_key: list[Reward], taken_ids: set[UUID]
) -> None:
    """Give a tag that has no reward to its first claim, but not to one whose reward was voided."""
    for claim in claims:
        issuer, tag_return = claim.tag.individual.program_id, claim.tag_return
        held = (r for r in same_key if r.holds_tag and (r.is_committed or not r.voided_at))
        if any(reward.issuer_id == issuer for reward in held):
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
        uuid = uuid4() if claim.reward_id in taken_ids else claim.reward_id
        new = copy.copy(old) or Reward(program=tag_return.program, uuid=uuid, status=Status.OWED)
        new.tag, new.issuer_id, new.tag_return = claim.tag.code, issuer, tag_return
        new.voided_at, new.withdrawn, new.holds_tag = None, False, True
        _copy_claim(claim, new)
        if not old:
            _keep_declined(tag_return, new)
        _store(writer, new, Action.RESTORED if old else Action.CREATED, old)
        return


def _keep_declined(catch: Return, new: Reward) -> None:
    """It was the catch that someone declined, whatever tag that turns out to have."""
    earlier = catch.rewards.order_by("-updated_at") if catch.version > 1 else ()
    former = next((r for r in earlier if (r.issuer_id, r.tag_key) not in _tags_of(catch)), None)
    if former and former.status == Status.DECLINED:
        for name in ("status", "declined_on", "declined_by", "notes"):
            setattr(new, name, getattr(former, name))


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
    if not own:
        ledger.record(keeper, [reward])
