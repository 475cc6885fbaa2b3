"""Which changes a reward allows, by any route, and the note of who made each step and when."""

from typing import Any

from django.db.models import Q

from fieldlog.core import codes
from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import refusal
from fieldlog.hotline.models import LedgerEntry, Reward, Status

STEPS = ("tag_received", "approved", "paid", "declined")
TERMS = ("reward_usd", "prize", "reward_class", "needs_tag", "angler_name")


def check(actor: Actor, old: Reward | None, new: Reward) -> None:
    # Declining takes a reward out of its batch.
    leaves_batch = old and old.batch and new.status == Status.DECLINED
    if new.batch and new.status not in (Status.APPROVED, Status.PAID) and not leaves_batch:
        raise refusal("status", "A reward in a finance batch is approved, paid or declined.")
    if new.batch and not (old and old.batch):
        _refuse_closed_batch(new)
    if old is None:
        return
    if codes.tag_key(new.tag) != old.tag_key:
        raise refusal("tag", "A reward stays with its tag. Correct the return instead.")
    if old.batch and new.batch != old.batch:
        raise refusal("batch", f"It already went to the finance office, in batch {old.batch}.")
    if old.batch and new.status == Status.APPROVED and new.reward_usd != old.reward_usd:
        raise refusal("reward_usd", f"The finance office has its amount, in batch {old.batch}.")
    if actor.source == "import":
        return  # A file tells of steps that were taken elsewhere.

    for name in TERMS:
        if getattr(old, name) == getattr(new, name):
            continue
        if old.status == Status.APPROVED:
            raise refusal(name, "It was approved as it stands.")
        if old.tag_return_id:
            raise refusal(name, "This follows the return and the tag's class. Correct those.")
    if new.status == old.status:
        return
    if new.status == Status.PAID and old.status != Status.APPROVED:
        raise refusal("status", "Approve it before it is paid.")
    if new.status == Status.APPROVED:
        if new.needs_tag and not new.tag_received_on:
            raise refusal("status", "The tag itself has not been received.")
        if not new.angler_name:
            raise refusal("status", "It has no payee. Give the angler a name first.")


def _refuse_closed_batch(reward: Reward) -> None:
    """A batch from elsewhere can be entered reward by reward. One made here is whole."""
    lines = LedgerEntry.objects.filter(
        program=reward.program_id, batch=reward.batch, event=LedgerEntry.Event.SENT
    )
    if lines.filter(Q(made_here=True) | Q(reward=reward.pk)).exists():
        message = f"Batch {reward.batch} has gone to the finance office, and cannot change."
        raise refusal("batch", message)


def keep_batched(instance: Reward, **kwargs: Any) -> None:
    """Before a save. Voided, it would leave the totals while finance still paid it."""
    if instance.voided_at and instance.batch:
        message = f"It went to the finance office, in batch {instance.batch}. Decline it first."
        raise refusal(None, message, "in_use")


def stamp(actor: Actor, old: Reward | None, new: Reward) -> None:
    """A reward that was entered or imported with its past keeps the names and dates given."""
    if new.status == Status.DECLINED:
        new.batch = ""
    if old is None or actor.source == "import":
        return
    who = actor.user.username if actor.user else actor.source
    if new.tag_received_on and not old.tag_received_on:
        new.tag_received_by = who
    if new.status == old.status:
        return
    if old.status == Status.DECLINED:
        new.declined_on, new.declined_by = None, ""
    if new.status in (Status.OWED, Status.WAITING):
        new.approved_on, new.approved_by = None, ""
    else:
        setattr(new, f"{new.status}_by", who)
        if getattr(new, f"{new.status}_on") == getattr(old, f"{new.status}_on"):
            setattr(new, f"{new.status}_on", new.program.today())
