"""What was sent to finance or paid, as entries that are added and never changed."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from fieldlog.core.database import chunks
from fieldlog.core.errors import Finding
from fieldlog.core.models import Program
from fieldlog.core.models.record import name_key
from fieldlog.core.write.flags import Target, replace_flags
from fieldlog.core.write.writer import Writer
from fieldlog.hotline.details import names_alike
from fieldlog.hotline.kinds import CONTACT, REWARDS
from fieldlog.hotline.models import Angler, LedgerEntry, Reward, Status
from fieldlog.tagging.models import Encounter, Return

Event = LedgerEntry.Event
MISTAKEN_DAYS = 31  # a slip in the day, or of one month


def sendings(program: Program) -> QuerySet[LedgerEntry]:
    """The lines of every finance file, in their order."""
    return LedgerEntry.objects.filter(program=program, event=Event.SENT).order_by("pk")


def follow_rewards(writer: Writer, **kwargs: Any) -> None:
    record(writer, writer.latest(REWARDS).values())


def record(writer: Writer, rewards: Iterable[Reward], made_here: bool = False) -> None:
    """Add what the ledger does not yet say of these rewards, and flag those sent before."""
    for chunk in chunks(rewards):
        entries = defaultdict(list)
        older = [reward for reward in chunk if reward.version > 1]
        for entry in LedgerEntry.objects.filter(reward__in=older).order_by("pk"):
            entries[entry.reward_id].append(entry)
        earlier = earlier_sendings(chunk)
        payees = Angler.objects.in_bulk({r.angler_id for r in chunk if r.batch and r.angler_id})
        new = []
        for reward in chunk:
            for entry in _missing(writer, reward, entries[reward.pk]):
                if entry.event == Event.SENT:
                    entry.made_here, entry.corrects = made_here, earlier.get(reward.pk)
                    entry.angler_id = reward.angler_id
                    entry.payee = payee_of(reward, payees.get(reward.angler_id))
                new.append(entry)
        LedgerEntry.objects.bulk_create(new)
        findings: dict[Target, list[Finding]] = {Target.of(REWARDS.name, r): [] for r in older}
        for reward in (one for one in chunk if one.pk in earlier):
            doubt = Finding("reward_sent_before", warning(earlier[reward.pk]))
            findings[Target.of(REWARDS.name, reward)] = [doubt]
        replace_flags("ledger", findings)


def _missing(writer: Writer, reward: Reward, entries: list[LedgerEntry]) -> Iterator[LedgerEntry]:
    batching = [entry for entry in entries if entry.event in (Event.SENT, Event.WITHDRAWN)]
    sent = batching[-1] if batching and batching[-1].event == Event.SENT else None
    paid = any(entry.event == Event.PAID for entry in entries)
    if sent and sent.batch != reward.batch:
        withdrawal = _entry(writer, reward, Event.WITHDRAWN, sent)
        withdrawal.batch, withdrawal.reward_usd = sent.batch, sent.reward_usd
        yield withdrawal
        sent = None
    if (sent or paid) and entries[-1].tag_key != reward.tag_key:
        yield _entry(writer, reward, Event.MOVED, entries[-1])
    if reward.batch and not sent:
        yield _entry(writer, reward, Event.SENT)
    if reward.status == Status.PAID and not paid:
        payment = _entry(writer, reward, Event.PAID)
        payment.by, payment.on = reward.paid_by, reward.paid_on
        yield payment


def note_reference(writer: Writer, reward: Reward) -> None:
    """A paid reward's reference was corrected."""
    payments = reward.ledger.filter(event__in=(Event.PAID, Event.REFERENCE))
    _entry(writer, reward, Event.REFERENCE, payments.order_by("pk").last()).save()


def _entry(
    writer: Writer, reward: Reward, event: str, corrects: LedgerEntry | None = None
) -> LedgerEntry:
    entry = LedgerEntry(
        program_id=reward.program_id,
        reward=reward,
        event=event,
        corrects=corrects,
        on=writer.program.today(),
        by=writer.actor.user.username if writer.actor.user else writer.actor.source,
    )
    for name in LedgerEntry.OF_REWARD:
        setattr(entry, name, getattr(reward, name))
    return entry


def payee_of(reward: Reward, angler: Angler | None) -> dict[str, str]:
    details = {name: getattr(angler, name, "") for name in CONTACT} | {"name": reward.angler_name}
    return {name: text for name, text in details.items() if text and not reward.erased}


def earlier_sendings(rewards: Collection[Reward]) -> dict[int, LedgerEntry]:
    """By primary key, for unpaid rewards whose money the finance office may have sent already.

    That is a reward for the same tag or catch that was declined after it went in a batch, or
    one for about the same payee and day that its return no longer earns: the catch may have
    been entered anew.
    """
    settled = (Status.PAID, Status.DECLINED)
    unpaid = [one for one in rewards if one.status not in settled and not one.voided_at]
    if not unpaid:
        return {}
    by_tag, by_return = {}, {}
    programs = {reward.program_id for reward in unpaid}
    ours = Q(program__in=programs) | Q(reward__issuer__in={reward.issuer_id for reward in unpaid})
    withdrawals = LedgerEntry.objects.filter(ours, event=Event.WITHDRAWN).order_by("pk")
    for entry in withdrawals.select_related("reward", "corrects"):
        by_tag[entry.reward.issuer_id, entry.reward.tag_key] = entry.corrects
        if entry.reward.voided_at and entry.reward.tag_return_id:
            by_return[entry.reward.tag_return_id] = entry.corrects
    found = dict(_entered_anew(unpaid, programs))
    for reward in unpaid:
        earlier = by_tag.get((reward.issuer_id, reward.tag_key))
        if earlier := earlier or by_return.get(reward.tag_return_id or 0):
            found[reward.pk] = earlier
    return found


def _entered_anew(rewards: list[Reward], programs: set[int]) -> Iterator[tuple[int, LedgerEntry]]:
    """Each reward's primary key, with the latest unearned payment that may be for its catch."""
    days: dict[int | None, dt.date] = {}
    for chunk in chunks(reward.tag_return_id for reward in rewards if reward.tag_return_id):
        days.update(Return.objects.filter(pk__in=chunk, voided_at=None).values_list("pk", "date"))
    if not days:
        return
    by_day, unearned = defaultdict(list), set()
    for entry in _unearned_payments(programs, min(days.values()), max(days.values())):
        by_day[entry.program_id, entry.caught].append(entry)
        unearned.add(entry.reward_id)
    for reward in rewards if unearned else ():
        if reward.pk in unearned or not (day := days.get(reward.tag_return_id)):
            continue
        alike = [
            entry
            for apart in range(-MISTAKEN_DAYS, MISTAKEN_DAYS + 1)
            for entry in by_day.get((reward.program_id, day + dt.timedelta(apart)), ())
            if _may_be_entered_anew(entry.reward, reward, is_same_day=not apart)
        ]
        if alike:
            yield reward.pk, max(alike, key=lambda entry: entry.pk)


def _unearned_payments(programs: set[int], first: dt.date, last: dt.date) -> QuerySet[Any]:
    """For catches of about these days, whose return is void or is of no fish with that tag."""
    key, slip = OuterRef("reward__tag_key"), dt.timedelta(MISTAKEN_DAYS)
    earning = Encounter.objects.filter(
        Q(tag_key=key) | Q(tag2_key=key),
        tag_return=OuterRef("reward__tag_return"),
        tag_return__voided_at=None,
        individual__tags__key=key,
    )
    catches = Return.objects.filter(program__in=programs, date__range=(first - slip, last + slip))
    entries = LedgerEntry.objects.filter(
        ~Exists(earning), reward__tag_return__in=catches, event__in=(Event.SENT, Event.PAID)
    )
    return entries.select_related("reward").annotate(caught=F("reward__tag_return__date"))


def _may_be_entered_anew(old: Reward, new: Reward, is_same_day: bool) -> bool:
    """Whoever mended the tag may have mended the day, or the spelling of the name, too."""
    if not old.angler_name:
        return False
    is_same_name = name_key(old.angler_name) == name_key(new.angler_name)
    if is_same_day:
        return is_same_name or names_alike(old.angler_name, new.angler_name)
    return is_same_name and (new.tag_return_id or 0) > (old.tag_return_id or 0)


def warning(earlier: LedgerEntry) -> str:
    went = (
        "was paid" if earlier.event == Event.PAID else f"went to finance in batch {earlier.batch}"
    )
    return (
        f"A reward for {earlier.tag}, which may be this very catch, {went}. "
        "Ask the finance office before it is sent again."
    )
