"""Rewards by status, their steps, the finance office's batches, and mailing labels."""

from uuid import UUID

from django.contrib import messages
from django.db.models import Exists, OuterRef, QuerySet
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme, urlencode
from django.views.decorators.http import require_POST

from fieldlog.core.database import chunks
from fieldlog.core.pages.base import ProgramRequest, csv_download, long_page_of, reporting
from fieldlog.core.write.flags import open_flags
from fieldlog.core.write.writer import as_uuid
from fieldlog.core.write.writing import writing
from fieldlog.hotline import ledger, payments
from fieldlog.hotline.kinds import REWARDS
from fieldlog.hotline.models import Angler, Reward, Status
from fieldlog.hotline.offers import dollars
from fieldlog.hotline.pages.base import hotline_page, show_section
from fieldlog.tagging.kinds import RETURNS

SECTION = "hotline-rewards"
LABELS_PER_SHEET = 30
MOST_BATCHES_SHOWN, MOST_REASONS_SHOWN = 12, 5


@hotline_page
def listing(request: ProgramRequest) -> HttpResponse:
    program, batch = request.program, request.GET.get("batch", "")
    status = request.GET.get("status", "")
    status = status if status in Status.values else Status.OWED.value
    rewards = _chosen(request) if batch else _live(request).filter(status=status)
    flags = open_flags(program).filter(kind=RETURNS.name, record_uuid=OuterRef("tag_return__uuid"))
    rewards = rewards.select_related("angler", "tag_return").annotate(flagged=Exists(flags))
    if batch:
        status = Status.APPROVED if rewards.filter(status=Status.APPROVED) else Status.PAID
    totals = payments.totals(_live(request))
    page = long_page_of(request, rewards.order_by("-pk"))
    waiting = list(payments.awaiting_batch(program).order_by("pk"))
    earlier = ledger.earlier_sendings([*waiting, *page])
    sent = ledger.sendings(program).filter(batch=batch if batch.isprintable() else "")
    return show_section(
        request,
        "rewards.html",
        SECTION,
        status=status,
        batch=batch,
        totals=totals,
        unpaid_usd=sum(total.usd for total in totals if total.status in payments.UNPAID),
        page=page,
        sent_before=earlier,
        held_back=[(one, ledger.warning(earlier[one.pk])) for one in waiting if one.pk in earlier],
        declined_since=sent.exclude(reward__batch=batch).select_related("reward") if batch else [],
        steps=payments.steps_from(status),
        to_batch=len(waiting),
        ready=sum(one.pk not in earlier for one in waiting),
        batches=payments.batches(program)[:MOST_BATCHES_SHOWN],
    )


@require_POST
@hotline_page
def take_step(request: ProgramRequest) -> HttpResponse:
    # The batch's button shares its form, and so the check number, with those for ticked rewards.
    pays_batch = "pay_batch" in request.POST
    step = payments.STEPS.get("pay" if pays_batch else request.POST.get("step", ""))
    if step is None:
        raise Http404
    with writing(request.program, request.actor) as writer:
        rewards = _chosen(request).order_by("pk")
        if pays_batch or "batch" in request.POST:
            rewards = rewards.filter(status__in=step.starts_from)
        moved, refused = payments.take_step(
            writer, rewards, step, request.POST.get("reference", "")
        )
    if moved:
        amount = dollars(sum(reward.reward_usd or 0 for reward in moved))
        noun = "reward" if len(moved) == 1 else "rewards"
        messages.success(request, f"{step.done} {len(moved)} {noun}, {amount}.")
    for earlier in list(ledger.earlier_sendings(moved).values())[:MOST_REASONS_SHOWN]:
        messages.warning(request, ledger.warning(earlier))
    if refused:
        reasons = " ".join(refused[:MOST_REASONS_SHOWN])
        messages.error(request, f"{len(refused)} not changed. {reasons}")
    if not (moved or refused):
        messages.warning(request, "Nothing changed. Tick the rewards first.")
    back = request.POST.get("next", "")
    if back.startswith("/") and url_has_allowed_host_and_scheme(back, None):
        return redirect(back)
    return redirect(SECTION, request.program.slug)


@require_POST
@hotline_page
def make_batch(request: ProgramRequest) -> HttpResponse:
    query = {"status": Status.APPROVED.value}
    done = "The batch is made. Download it for the finance office."
    with reporting(request, done), writing(request.program, request.actor) as writer:
        again = set(filter(None, map(as_uuid, request.POST.getlist("again"))))
        query = {"batch": payments.make_batch(writer, again)}
    return redirect(f"{reverse(SECTION, args=[request.program.slug])}?{urlencode(query)}")


@hotline_page
def batch_file(request: ProgramRequest) -> HttpResponseBase:
    batch = request.GET.get("batch", "")
    lines = payments.batch_lines(request.program, batch) if batch.isprintable() else None
    if lines is None:  # Not a batch of the ledger, but chosen rewards.
        rewards = _chosen(request).exclude(batch="")
        first = rewards.first()
        if first is None:
            raise Http404
        batch, lines = first.batch, payments.finance_lines(rewards)
    return csv_download(f"{request.program.slug}-rewards-{batch}.csv", lines)


@hotline_page
def labels(request: ProgramRequest) -> HttpResponse:
    """One label for each angler with a chosen reward."""
    rewards = _chosen(request)
    payees = Angler.objects.filter(pk__in=rewards.values("angler")).exclude(address="")
    return show_section(
        request,
        "labels.html",
        SECTION,
        sheets=list(chunks(payees.order_by("postal_code", "name_key"), LABELS_PER_SHEET)),
        unaddressed=rewards.exclude(angler__in=payees).order_by("pk"),
    )


def _live(request: ProgramRequest) -> QuerySet[Reward]:
    return REWARDS.records(request.program).filter(voided_at=None)


def _chosen(request: ProgramRequest) -> QuerySet[Reward]:
    """The rewards of a batch, or those ticked."""
    given = request.POST or request.GET
    if (batch := given.get("pay_batch") or given.get("batch", "")) and batch.isprintable():
        return _live(request).filter(batch=batch)
    ticked: list[UUID] = list(filter(None, map(as_uuid, given.getlist("reward"))))
    return _live(request).filter(uuid__in=ticked)
