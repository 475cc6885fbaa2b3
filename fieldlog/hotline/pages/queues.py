"""Returns that need a person: the unmatched, the improbable, and those from other programs."""

from uuid import UUID

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from fieldlog.core.pages.base import ProgramRequest, reporting
from fieldlog.core.write.flags import accept_flags, open_flags
from fieldlog.core.write.history import flags_by_record
from fieldlog.core.write.writing import writing
from fieldlog.hotline import attributed, lookup
from fieldlog.hotline.pages.base import UNMATCHED, hotline_page, queued_returns, show_section
from fieldlog.tagging.kinds import RETURNS

PAGE_RETURNS = 15  # each unmatched one takes a look-up


@hotline_page
def queue(request: ProgramRequest, unmatched: bool) -> HttpResponse:
    program = request.program
    returns = queued_returns(program, unmatched).order_by("-pk")
    page = Paginator(returns, PAGE_RETURNS).get_page(request.GET.get("page"))
    flags = flags_by_record(program, RETURNS, page)
    found = lookup.suggestions(program, list(page)) if unmatched else {}
    rows = [
        {
            "catch": one,
            "flags": [flag for flag in flags[one.uuid] if (flag.code in UNMATCHED) == unmatched],
            "found": found.get(one.pk),
        }
        for one in page
    ]
    return show_section(
        request, "queue.html", _route(unmatched), page=page, rows=rows, unmatched=unmatched
    )


@require_POST
@hotline_page
def settle(request: ProgramRequest, uuid: UUID, unmatched: bool) -> HttpResponse:
    """Take a near match or another program's fish, or with neither, accept the return as it is."""
    program = request.program
    fields = {
        name: request.POST[name] for name in ("tag", "tag2", "released_by") if name in request.POST
    }
    done = "The return is corrected." if fields else "Accepted as it is."
    with reporting(request, done), writing(program, request.actor) as writer:
        catch = get_object_or_404(RETURNS.records(program), uuid=uuid)
        if fields:
            writer.update(RETURNS, catch, fields)
        else:
            flags = open_flags(program).filter(kind=RETURNS.name, record_uuid=uuid)
            flags = (flags.filter if unmatched else flags.exclude)(code__in=UNMATCHED)
            accept_flags(writer, flags)
    return redirect(_route(unmatched), program.slug)


@hotline_page
def from_other_programs(request: ProgramRequest) -> HttpResponse:
    """Without the angler, the place or the notes, which are the other program's to keep."""
    returns = attributed.returns_to(request.program).order_by("-updated_at", "-pk")
    returns = returns.select_related("program", "encounter__individual__release__species")
    pages = Paginator(returns.prefetch_related("rewards"), PAGE_RETURNS)
    page = pages.get_page(request.GET.get("page"))
    return show_section(request, "attributed.html", "hotline-attributed", page=page)


@require_POST
@hotline_page
def send_back(request: ProgramRequest, taken_by: str, uuid: UUID) -> HttpResponse:
    program = request.program
    catch = get_object_or_404(attributed.returns_to(program), program__slug=taken_by, uuid=uuid)
    with reporting(request, f"{catch.tag} went back to “{taken_by}”, and no longer counts here."):
        attributed.send_back(program, request.actor, catch)
    return redirect("hotline-attributed", program.slug)


def _route(unmatched: bool) -> str:
    return "hotline-unmatched" if unmatched else "hotline-flagged"
