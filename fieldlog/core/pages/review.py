"""Flagged records, and the changes from devices that did not apply cleanly."""

from collections import defaultdict
from collections.abc import Sequence
from uuid import UUID

from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.views.decorators.http import require_POST

from fieldlog.core.models import Flag, Program, Record
from fieldlog.core.pages.base import ProgramRequest, page_of, program_page, require, show
from fieldlog.core.pages.sent_changes import cards
from fieldlog.core.records.registry import KINDS
from fieldlog.core.sync.receiving import open_records
from fieldlog.core.write.flags import open_flags


@program_page
def queue(request: ProgramRequest) -> HttpResponse:
    program, actor = request.program, request.actor
    flags = open_flags(program).filter(kind__in=[k.name for k in KINDS.values() if actor.reads(k)])
    causes = list(flags.values("code").annotate(count=Count("pk")).order_by("code"))
    cause = next((c["code"] for c in causes if c["code"] == request.GET.get("cause")), None)
    flag_page = page_of(request, (flags.filter(code=cause) if cause else flags).order_by("-pk"))
    records = _flagged_records(program, flag_page)
    changes = page_of(request, open_records(program).select_related("user").order_by("pk"), "sent")
    return show(
        request,
        "core/review.html",
        causes=causes,
        cause=cause,
        page=flag_page,
        flags=[
            {
                "flag": flag,
                "kind": KINDS[flag.kind],
                "record": records[flag.kind, flag.record_uuid],
                "may_accept": actor.writes(KINDS[flag.kind]),
            }
            for flag in flag_page
        ],
        change_page=changes,
        changes=cards(request, list(changes)),
    )


@require_POST
@program_page
def accept_flag(request: ProgramRequest, pk: int) -> HttpResponse:
    flag = get_object_or_404(Flag, program=request.program, pk=pk)
    require(request.actor.writes(KINDS[flag.kind]))
    still_open = open_flags(request.program).filter(pk=pk)
    still_open.update(accepted_at=timezone.now(), accepted_by=request.user)
    if "from_record" in request.POST:
        return redirect("record", request.program.slug, flag.kind, flag.record_uuid)
    return redirect("review", request.program.slug)


def _flagged_records(program: Program, flags: Sequence[Flag]) -> dict[tuple[str, UUID], Record]:
    uuids = defaultdict(list)
    for flag in flags:
        uuids[flag.kind].append(flag.record_uuid)
    return {
        (kind, record.uuid): record
        for kind in uuids
        for record in KINDS[kind].records(program).filter(uuid__in=uuids[kind])
    }
