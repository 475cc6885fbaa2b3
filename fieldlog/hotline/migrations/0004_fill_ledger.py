"""Tell the ledger of earlier batches and payments, from each reward's history.

The history still has the batches that a declined reward had dropped out of.
"""

import datetime as dt
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

from django.db import migrations
from django.db.models import Q

CONTACT = ("phone", "email", "address", "city", "state", "postal_code")
TEXTS = ("prize", "approved_by", "batch", "reference")
AT_ONCE = 500


def fill(apps: Any, schema_editor: Any) -> None:
    ledger, model = (apps.get_model("hotline", name) for name in ("LedgerEntry", "Reward"))
    revisions = apps.get_model("core", "Revision").objects.filter(kind="rewards")
    for program in apps.get_model("core", "Program").objects.order_by("pk"):
        history = revisions.filter(program=program).select_related("user")
        batched = history.filter(changes__has_key="batch").values("record_uuid")
        gone = Q(status="paid") | ~Q(batch="") | Q(uuid__in=batched)
        rewards = model.objects.filter(gone, program=program).select_related("angler")
        rewards = list(rewards.order_by("angler_name", "angler", "pk"))
        entries: list[Any] = []
        for start in range(0, len(rewards), AT_ONCE):
            some = rewards[start : start + AT_ONCE]
            rows = history.filter(record_uuid__in=[reward.uuid for reward in some])
            rows = rows.order_by("record_uuid", "version")
            by_reward = {key: list(group) for key, group in groupby(rows, lambda r: r.record_uuid)}
            for reward in some:
                entries += entries_of(ledger, program, reward, by_reward.get(reward.uuid, []))
        save(ledger, entries)


def entries_of(ledger: Any, program: Any, reward: Any, history: list[Any]) -> list[Any]:
    """(entry, the one that it corrects), oldest first."""

    def entry(event: str, state: dict[str, Any], revision: Any) -> Any:
        at = revision.at if revision else reward.updated_at
        approved_on = state.get("approved_on")
        return ledger(
            program=program,
            reward=reward,
            event=event,
            at=at,
            on=at.astimezone(ZoneInfo(program.time_zone)).date(),
            by=(revision.user.username if revision.user else revision.source) if revision else "",
            tag=reward.tag,
            tag_key=reward.tag_key,
            reward_usd=state.get("reward_usd"),
            approved_on=approved_on and dt.date.fromisoformat(str(approved_on)),
            **{name: state.get(name) or "" for name in TEXTS},
        )

    def sending(state: dict[str, Any], revision: Any) -> Any:
        sent = entry("sent", state, revision)
        sent.made_here = bool(revision and revision.version > 1 and revision.source == "page")
        name = state.get("angler_name") or ""
        if name == reward.angler_name or name == "[erased]":
            sent.angler = reward.angler
        payee = {column: getattr(sent.angler, column, "") for column in CONTACT} | {"name": name}
        if not reward.erased and name != "[erased]":
            sent.payee = {column: text for column, text in payee.items() if text}
        return sent

    state: dict[str, Any] = {}
    batchings, paid_in = [], None
    for revision in history:
        state = state | {name: new for name, (_, new) in revision.changes.items()}
        if "batch" in revision.changes:
            batchings.append((state, revision))
        if state.get("status") == "paid" and not paid_in:
            paid_in = revision
    # The batch that it is in goes on giving the file that it gave.
    if not batchings or (batchings[-1][0].get("batch") or "") != reward.batch:
        batchings.append((vars(reward), None))
    elif reward.batch:
        then, revision = batchings[-1]
        batchings[-1] = (vars(reward) | {"reference": then.get("reference")}, revision)

    entries: list[Any] = []
    sent: dict[str, Any] = {}
    standing = earlier = None
    for state, revision in batchings:
        if standing:
            withdrawal = entry("withdrawn", state, revision)
            withdrawal.batch, withdrawal.reward_usd = standing.batch, standing.reward_usd
            entries.append((withdrawal, standing))
            earlier, standing = standing, None
        if batch := state.get("batch"):
            if batch in sent:  # Put back in a batch by hand: it never left that file.
                standing = sent[batch]
                entries = [pair for pair in entries if pair[1] is not standing]
            else:
                standing = sent[batch] = sending(state, revision)
                entries.append((standing, earlier))
    if reward.status == "paid":
        payment = entry("paid", vars(reward), paid_in)
        payment.on, payment.by = reward.paid_on, reward.paid_by
        entries.append((payment, None))
    return entries


def save(ledger: Any, entries: list[Any]) -> None:
    ledger.objects.bulk_create([entry for entry, _ in entries], batch_size=AT_ONCE)
    for entry, corrected in entries:
        if corrected:
            ledger.objects.filter(pk=entry.pk).update(corrects=corrected.pk)


class Migration(migrations.Migration):
    dependencies = [("hotline", "0003_ledger")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
