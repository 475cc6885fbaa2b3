"""Move rewards from owed to paid, batch them for the finance office, and add them up."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count

from django.db.models import Count, Max, Q, QuerySet, Sum

from fieldlog.core.errors import RefusedError, refusal
from fieldlog.core.models import Program, Revision
from fieldlog.core.spreadsheet import csv_lines
from fieldlog.core.write.writer import Writer
from fieldlog.hotline.kinds import CONTACT, REWARDS
from fieldlog.hotline.models import Reward, Status


@dataclass(frozen=True)
class Step:
    name: str
    label: str
    done: str
    starts_from: tuple[str, ...]
    status: str


UNPAID = (Status.OWED, Status.WAITING, Status.APPROVED)
STEPS = {
    step.name: step
    for step in (
        Step("receive", "Tag received", "Tag received for", (Status.WAITING,), Status.OWED),
        Step("approve", "Approve", "Approved", (Status.OWED,), Status.APPROVED),
        Step("pay", "Mark paid", "Paid", (Status.APPROVED,), Status.PAID),
        Step("decline", "Decline", "Declined", UNPAID, Status.DECLINED),
        Step("reopen", "Reopen", "Reopened", (Status.DECLINED,), Status.OWED),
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
            moved.append(writer.update(REWARDS, reward, fields))
        except RefusedError as error:
            refused.append(f"{reward.tag}: {error.problems[0].message}")
    return moved, refused


def awaiting_batch(program: Program) -> QuerySet[Reward]:
    """Approved money that the finance office has not been told of. A hat needs no check."""
    approved = REWARDS.records(program).filter(voided_at=None, status=Status.APPROVED)
    return approved.filter(batch="", reward_usd__gt=0, erased=False)


def make_batch(writer: Writer) -> str:
    """A reward goes into one batch only, so no two files ask for the same payment."""
    writer.authorize(REWARDS)
    rewards = list(awaiting_batch(writer.program))
    if not rewards:
        raise refusal(None, "No approved reward is waiting for the finance office.")
    # From the revisions, because a batch whose rewards were all declined has left no other trace.
    day = f"{writer.program.today():%Y%m%d}"
    history = Revision.objects.filter(program=writer.program, kind=REWARDS.name)
    batched = history.filter(changes__has_key="batch").values_list("changes", flat=True)
    used = {changes["batch"][1] for changes in batched}
    label = next(f"{day}-{n}" for n in count(1) if f"{day}-{n}" not in used)
    for reward in rewards:
        writer.update(REWARDS, reward, {"batch": label})
    return label


def batches(program: Program) -> QuerySet[Reward, dict[str, object]]:
    sent = Reward.objects.live(program).exclude(batch="").values("batch")
    return sent.annotate(  # type: ignore[return-value]
        count=Count("pk"),
        usd=Sum("reward_usd"),
        unpaid=Count("pk", filter=Q(status=Status.APPROVED)),
        latest=Max("updated_at"),
    ).order_by("-unpaid", "-latest")


def finance_lines(rewards: QuerySet[Reward]) -> Iterator[str]:
    own = ("batch", "tag", "reward_usd", "status", "approved_on", "approved_by", "angler_name")
    rows = (
        [
            str(reward.uuid),
            *(REWARDS.by_name[name].dump(reward) for name in own),
            *(getattr(reward.angler, name, "") for name in CONTACT[1:]),
        ]
        for reward in rewards.select_related("angler").order_by("angler_name", "angler", "pk")
    )
    return csv_lines([["id", *own, *CONTACT[1:]], *rows])


def totals(rewards: QuerySet[Reward]) -> list[Total]:
    """One for each status."""
    sums = rewards.values("status").annotate(
        count=Count("*"), usd=Sum("reward_usd"), prizes=Count("prize", filter=~Q(prize=""))
    )
    found = {
        row["status"]: (row["count"], round(row["usd"] or 0, 2), row["prizes"]) for row in sums
    }
    return [Total(value, label, *found.get(value, (0, 0, 0))) for value, label in Status.choices]
