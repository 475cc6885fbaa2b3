from uuid import UUID

from django.db.models import Count, OuterRef, Subquery
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from fieldlog.core.models.waters import labels_of
from fieldlog.core.pages.base import ProgramRequest, long_page_of, program_page, reporting, show
from fieldlog.core.write.writing import writing
from fieldlog.tagging import individuals
from fieldlog.tagging.kinds import RELEASES, RETURNS
from fieldlog.tagging.models import Encounter


@program_page
def individual_list(request: ProgramRequest) -> HttpResponse:
    chosen = individuals.IndividualFilters(request.GET, individuals.of_program(request.program))
    found = chosen.qs if chosen.is_valid() else chosen.qs.none()
    seen = Encounter.objects.filter(individual=OuterRef("pk")).values("individual")
    found = found.annotate(times_seen=Subquery(seen.annotate(n=Count("pk")).values("n")))
    found = found.filter(release__program=request.program)  # for its index of dates
    total = None if chosen.form.has_changed() else individuals.total(request.program)
    page = long_page_of(request, found.order_by("-release__date", "-release"), total)
    sites = labels_of(one.release.site for one in page)
    return show(
        request,
        "tagging/individuals.html",
        filters=chosen.form,
        page=page,
        rows=[(one, sites.get(one.release.site_id, "")) for one in page],
        may_write=request.actor.writes(RELEASES),
    )


@program_page
def individual_detail(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    individual = get_object_or_404(individuals.of_program(request.program), release__uuid=uuid)
    return show(
        request,
        "tagging/individual.html",
        individual=individual,
        history=individuals.history(individual),
        return_tags=[tag.code for tag in individual.tags.all() if tag.type == "external"],
        may_log_return=request.actor.writes(RETURNS),
    )


@require_POST
@program_page
def confirm_other_program(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    done = "The return now counts in the program that released the fish."
    with reporting(request, done), writing(request.program, request.actor) as writer:
        tag_return = get_object_or_404(RETURNS.records(request.program), uuid=uuid)
        writer.update(RETURNS, tag_return, {"released_by": request.POST.get("released_by")})
    return redirect("record", request.program.slug, RETURNS.name, uuid)
