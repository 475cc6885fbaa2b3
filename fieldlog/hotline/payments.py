"""Move rewards from owed to paid, batch them for the finance office, and add them up."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any
from uuid import UUID

from django.db.models import Count, F, Max, Q, QuerySet, Sum

from fieldlog.core.errors import RefusedError, refusal
from fieldlog.core.models import Program, Revision
from fieldlog.core.spreadsheet import csv_lines
from fieldlog.core.write.writer import Writer
from fieldlog.hotline import earning, ledger
from fieldlog.hotline.kinds import CONTACT, REWARDS
from fieldlog.hotline.models import LedgerEntry, Reward, Status


@dataclass(frozen=True)
class Step:
    name: str
    label: str
    done: str
    starts_from: tuple[str, ...]
    status: str


_TERMS = ("batch", "tag", "reward_usd", "status", "approved_on", "approved_by")
_HEADER = ("id", *_TERMS, "angler_name", *CONTACT[1:])
UNPAID = (Status.OWED, Status.WAITING, Status.APPROVED)
STEPS = {
    step.name: step
    for step in (
        Step("receive", "Tag received", "Tag received for", (Status.WAITING,), Status.OWED),
        Step("approve", "Approve", "Approved", (Status.OWED,), Status.APPROVED),
        Step("pay", "Mark paid", "Paid", (Status.APPROVED,), Status.PAID),
        Step("decline", "Decline", "Declined", UNPAID, Status.DECLINED),
        Step("reopen", "Reopen", "Reopened", (Status.DECLINED,), Status.OWED),
        Step("correct", "Correct the check no.", "Corrected", (Status.PAID,), Status.PAID),
    )
}


@dataclass(frozen=True)
class Total:
    status: str
    label: str
    count: int
    usd: float
    prizes: int


def steps_from(status: str) -> list[Step]:
    return [step for step in STEPS.values() if status in step.starts_from]


def take_step(
    writer: Writer, rewards: Iterable[Reward], step: Step, reference: str = ""
) -> tuple[list[Reward], list[str]]:
    """The rewards that moved, and why each of the others did not."""
    writer.authorize(REWARDS)
    fields = {"status": step.status}
    if step.name == "receive":
        fields["tag_received_on"] = writer.program.today().isoformat()
    if step.name == "pay" and reference:
        fields["reference"] = reference
    moved, refused = [], []
    for reward in rewards:
        try:
            if reward.status not in step.starts_from:
                raise refusal(None, f"It is {reward.get_status_display().lower()}.")
            if step.name == "correct":
                moved.append(_correct_reference(writer, reward, reference))
            else:
                moved.append(writer.update(REWARDS, reward, fields))
        except RefusedError as error:
            refused.append(f"{reward.tag}: {error.problems[0].message}")
    return moved, refused


def _correct_reference(writer: Writer, reward: Reward, reference: str) -> Reward:
    """The ledger keeps the old one."""
    corrected = writer.edited(REWARDS, reward, {"reference": reference})
    if corrected.reference in ("", reward.reference):
        raise refusal("reference", "Type the new check number.")
    writer.store(REWARDS, corrected, Revision.Action.CHANGED, REWARDS.dump(reward))
    ledger.note_reference(writer, corrected)
    return corrected


def awaiting_batch(program: Program) -> QuerySet[Reward]:
    """Approved money that the finance office has not been told of. A hat needs no check."""
    approved = REWARDS.records(program).filter(voided_at=None, status=Status.APPROVED)
    return approved.filter(batch="", reward_usd__gt=0, erased=False)


def make_batch(writer: Writer, again: Collection[UUID] = ()) -> str:
    """A reward that finance may have had before is left out, unless its id is in `again`."""
    writer.authorize(REWARDS)
    program = writer.program
    earning.settle_tags(writer, set(awaiting_batch(program).values_list("tag_key", flat=True)))
    waiting = list(awaiting_batch(program).order_by("angler_name", "angler", "pk"))
    earlier = ledger.earlier_sendings(waiting)
    rewards = [reward for reward in waiting if reward.pk not in earlier or reward.uuid in again]
    if waiting and not rewards:
        message = f"{ledger.warning(earlier[waiting[0].pk])} To send it, tick it first."
        raise refusal(None, message, "sent_before")
    if not rewards:
        raise refusal(None, "No approved reward is waiting for the finance office.")
    day = f"{program.today():%Y%m%d}"
    used = set(ledger.sendings(program).filter(batch__startswith=day).values_list("batch"))
    label = next(f"{day}-{n}" for n in count(1) if (f"{day}-{n}",) not in used)
    batched = [writer.update(REWARDS, reward, {"batch": label}) for reward in rewards]
    ledger.record(writer, batched, made_here=True)
    return label


def batches(program: Program) -> QuerySet[LedgerEntry, dict[str, object]]:
    """Each as it was sent, with how many of its rewards are unpaid, or were declined since."""
    still_in = Q(reward__batch=F("batch"))
    sent = ledger.sendings(program).values("batch")
    return sent.annotate(  # type: ignore[return-value]
        count=Count("pk"),
        usd=Sum("reward_usd"),
        unpaid=Count("pk", filter=still_in & Q(reward__status=Status.APPROVED)),
        declined=Count("pk") - Count("pk", filter=still_in),
        latest=Max("at"),
    ).order_by("-unpaid", "-latest")


def batch_lines(program: Program, batch: str) -> Iterator[str] | None:
    """The batch's file, the same at every download. None if there is no such batch."""
    entries = list(
        ledger.sendings(program).filter(batch=batch).select_related("reward", "corrects")
    )
    rows = [_row(one.reward, one, Status.APPROVED, one.payee) for one in entries]
    if not any(entry.corrects for entry in entries):
        return csv_lines([_HEADER, *rows]) if rows else None
    for row, entry in zip(rows, entries, strict=True):
        row.append(entry.corrects and (entry.corrects.batch or f"paid as {entry.corrects.tag}"))
    return csv_lines([[*_HEADER, "sent_before_in"], *rows])


def finance_lines(rewards: QuerySet[Reward]) -> Iterator[str]:
    """Any rewards as they stand now, in the columns of a batch's file."""
    rewards = rewards.select_related("angler").order_by("angler_name", "angler", "pk")
    rows = (_row(one, one, one.status, ledger.payee_of(one, one.angler)) for one in rewards)
    return csv_lines([_HEADER, *rows])


def _row(reward: Reward, terms: Any, status: str, payee: Mapping[str, str]) -> list[object]:
    """`terms` is the reward, or its ledger entry."""
    dumped = (str(status) if n == "status" else REWARDS.by_name[n].dump(terms) for n in _TERMS)
    return [str(reward.uuid), *dumped, *(payee.get(name, "") for name in CONTACT)]


def totals(rewards: QuerySet[Reward]) -> list[Total]:
    """One for each status."""
    sums = rewards.values("status").annotate(
        count=Count("*"), usd=Sum("reward_usd"), prizes=Count("prize", filter=~Q(prize=""))
    )
    found = {
        row["status"]: (row["count"], round(row["usd"] or 0, 2), row["prizes"]) for row in sums
    }
    return [Total(value, label, *found.get(value, (0, 0, 0))) for value, label in Status.choices]
