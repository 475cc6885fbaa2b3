"""Add, show and remove the photos of a gonad."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.views.decorators.http import require_POST

from fieldlog.core.errors import refusal
from fieldlog.core.pages.base import ProgramRequest, program_page, reporting, require
from fieldlog.core.write.writing import writing
from fieldlog.lab import photos
from fieldlog.lab.kinds import GONADS
from fieldlog.lab.models import Gonad, GonadPhoto


@require_POST
@program_page
def add(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    require(request.actor.writes(GONADS))
    gonad = get_object_or_404(Gonad.objects.live(request.program), uuid=uuid)
    with reporting(request, "Photo added."):
        if not (uploads := request.FILES.getlist("photo")):
            raise refusal("photo", "Choose a photo first.")
        image = photos.as_jpeg(uploads[0])
        with writing(request.program, request.actor):
            if gonad.photos.filter(removed_at=None).count() >= photos.MOST_PER_GONAD:
                message = f"A gonad can have {photos.MOST_PER_GONAD} photos. Remove one first."
                raise refusal("photo", message)
            GonadPhoto.objects.create(gonad=gonad, image=image, added_by=request.user)
    return redirect("record", request.program.slug, GONADS.name, uuid)


@program_page
def serve(request: ProgramRequest, pk: int) -> HttpResponse:
    image = bytes(_photo(request, pk).image)
    return HttpResponse(image, "image/jpeg", headers={"Cache-Control": "private, no-cache"})


@require_POST
@program_page
def remove(request: ProgramRequest, pk: int) -> HttpResponse:
    require(request.actor.writes(GONADS))
    photo = _photo(request, pk)
    with reporting(request, "Photo removed."):
        GonadPhoto.objects.filter(pk=pk).update(removed_at=timezone.now())
    return redirect("record", request.program.slug, GONADS.name, photo.gonad.uuid)


def _photo(request: ProgramRequest, pk: int) -> GonadPhoto:
    return get_object_or_404(GonadPhoto, pk=pk, gonad__program=request.program, removed_at=None)
