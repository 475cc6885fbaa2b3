"""What was sent to finance or paid, as entries that are added and never changed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from django.db.models import QuerySet

from fieldlog.core.database import chunks
from fieldlog.core.errors import Finding
from fieldlog.core.models import Program
from fieldlog.core.models.record import name_key
from fieldlog.core.write.flags import Target, replace_flags
from fieldlog.core.write.writer import Writer
from fieldlog.hotline.details import names_alike
from fieldlog.hotline.kinds import CONTACT, REWARDS
from fieldlog.hotline.models import Angler, LedgerEntry, Reward, Status
from fieldlog.tagging.models import Return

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
    one for about the same payee and day whose return was voided, perhaps to be entered anew.
    """
    settled = (Status.PAID, Status.DECLINED)
    unpaid = [one for one in rewards if one.status not in settled and not one.voided_at]
    if not unpaid:
        return {}
    by_tag, by_return = {}, {}
    withdrawals = LedgerEntry.objects.filter(event=Event.WITHDRAWN).order_by("pk")
    for entry in withdrawals.select_related("reward", "corrects"):
        by_tag[entry.reward.issuer_id, entry.reward.tag_key] = entry.corrects
        if entry.reward.voided_at and entry.reward.tag_return_id:
            by_return[entry.reward.tag_return_id] = entry.corrects
    for_void = _payments_for_void_returns({reward.program_id for reward in unpaid})
    found = {}
    for reward in unpaid:
        earlier = by_tag.get((reward.issuer_id, reward.tag_key))
        earlier = earlier or by_return.get(reward.tag_return_id or 0)
        alike = (entry for entry in for_void if _may_be_entered_anew(entry.reward, reward))
        earlier = earlier or next(alike, None)
        if earlier:
            found[reward.pk] = earlier
    return found


def _payments_for_void_returns(programs: set[int]) -> list[LedgerEntry]:
    """The latest first."""
    void = Return.objects.filter(program__in=programs, voided_at__isnull=False)
    entries = LedgerEntry.objects.filter(
        reward__tag_return__in=void, event__in=(Event.SENT, Event.PAID)
    )
    return list(entries.select_related("reward__tag_return").order_by("-pk"))


def _may_be_entered_anew(old: Reward, new: Reward) -> bool:
    """Whoever mended the tag may have mended the day, or the spelling of the name, too."""
    if not old.angler_name or old.program_id != new.program_id:
        return False
    is_same_name = name_key(old.angler_name) == name_key(new.angler_name)
    if not (is_same_name or names_alike(old.angler_name, new.angler_name)):
        return False
    was, now = old.tag_return, new.tag_return  # After the names, since it may take a query.
    if not (was and now) or now.voided_at:
        return False
    if was.date == now.date:
        return True
    return is_same_name and now.pk > was.pk and abs((now.date - was.date).days) <= MISTAKEN_DAYS


def warning(earlier: LedgerEntry) -> str:
    went = (
        "was paid" if earlier.event == Event.PAID else f"went to finance in batch {earlier.batch}"
    )
    return (
        f"A reward for {earlier.tag}, which may be this very catch, {went}. "
        "Ask the finance office before it is sent again."
    )
