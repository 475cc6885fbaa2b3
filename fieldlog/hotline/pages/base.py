"""What the hotline's pages share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.utils.cache import add_never_cache_headers

from fieldlog.core.models import Program
from fieldlog.core.pages.base import ProgramRequest, program_page, require, show
from fieldlog.core.write.flags import open_flags
from fieldlog.hotline import attributed, public
from fieldlog.tagging.kinds import RETURNS
from fieldlog.tagging.models import Return

UNMATCHED = (
    "unmatched_tag",
    "tag_elsewhere",
    "ambiguous_tag",
    "unknown_second_tag",
    attributed.SENT_BACK,
)


def hotline_page(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """For the hotline and managers, and kept out of caches: these pages name anglers."""

    @program_page
    @wraps(view)
    def inside(request: ProgramRequest, **route: Any) -> HttpResponseBase:
        require(request.actor.sees_personal)
        response = view(request, **route)
        add_never_cache_headers(response)
        return response

    return inside


def queued_returns(program: Program, unmatched: bool) -> QuerySet[Return]:
    """Those with an open flag: that no one fish fits, or else of any other cause."""
    flags = open_flags(program).filter(kind=RETURNS.name)
    flags = flags.filter(code__in=UNMATCHED) if unmatched else flags.exclude(code__in=UNMATCHED)
    return RETURNS.records(program).filter(uuid__in=flags.values("record_uuid"))


def show_section(
    request: ProgramRequest, template: str, section: str, **context: Any
) -> HttpResponse:
    """A page under the hotline's own row of links, with `section` lit."""
    program = request.program
    sections = [
        ("hotline-desk", "Desk", 0),
        ("hotline-web", "From the web", public.waiting(program).count()),
        ("hotline-unmatched", "Unmatched", queued_returns(program, unmatched=True).count()),
        ("hotline-flagged", "Flagged", queued_returns(program, unmatched=False).count()),
        ("hotline-rewards", "Rewards", 0),
        ("hotline-anglers", "Anglers", 0),
    ]
    if section == "hotline-attributed" or attributed.returns_to(program).exists():
        sections.insert(4, ("hotline-attributed", "From other programs", 0))
    return show(request, f"hotline/{template}", sections=sections, section=section, **context)
