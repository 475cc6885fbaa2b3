from django.http import HttpResponse

from fieldlog.core.pages.base import ProgramRequest, program_page, show
from fieldlog.telemetry import maps
from fieldlog.telemetry.detections import DETECTIONS
from fieldlog.telemetry.pit_reads import PIT_READS


@program_page
def detections(request: ProgramRequest) -> HttpResponse:
    return DETECTIONS.page(request, "telemetry/detections.html")


@program_page
def receiver_map(request: ProgramRequest) -> HttpResponse:
    return show(request, "telemetry/receiver_map.html", drawing=maps.of_receivers(request.program))


@program_page
def pit_reads(request: ProgramRequest) -> HttpResponse:
    return PIT_READS.page(request, "telemetry/pit_reads.html")
