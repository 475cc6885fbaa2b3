"""A stored run's figures, tables and files."""

from django.core.cache import cache
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404

from analysis import presenting
from analysis.methods.shared.figures import render
from analysis.pages.results import analysis_or_404, good_run_or_404
from fieldlog.core.pages.base import ProgramRequest, as_download, csv_download, program_page
from fieldlog.core.spreadsheet import csv_lines

IMAGE_TYPES = {"png": "image/png", "svg": "image/svg+xml"}


@program_page
def figure(
    request: ProgramRequest, name: str, pk: int, file_format: str, plot: str = ""
) -> HttpResponse:
    analysis = analysis_or_404(request, name)
    run = good_run_or_404(analysis, pk)
    if file_format not in IMAGE_TYPES or not run.summary.headline:
        raise Http404

    def draw() -> bytes:
        more = {p.name: p.draw for p in presenting.plots_of(analysis.method, run.result)}
        if plot and plot not in more:
            raise Http404
        return render(more[plot] if plot else analysis.method.draw, run.result, file_format)

    image = cache.get_or_set(f"figure-{run.pk}-{run.stamp}-{plot}-{file_format}", draw, None)
    response = HttpResponse(image, IMAGE_TYPES[file_format])
    response["Cache-Control"] = "private, max-age=86400"
    if "download" in request.GET:
        stem = "-".join(filter(None, [request.program.slug, name, plot]))
        return as_download(response, f"{stem}.{file_format}")
    return response


@program_page
def table(request: ProgramRequest, name: str, pk: int, table: str) -> HttpResponseBase:
    result = good_run_or_404(analysis_or_404(request, name), pk).result
    if table != presenting.ESTIMATES and table not in result.tables:
        raise Http404
    lines = csv_lines(presenting.csv_rows(result, table))
    return csv_download(f"{request.program.slug}-{name}-{table}.csv", lines)


@program_page
def file(request: ProgramRequest, name: str, pk: int, file_name: str) -> HttpResponse:
    run = good_run_or_404(analysis_or_404(request, name), pk)
    found = get_object_or_404(run.downloads, name=file_name.replace("\x00", ""))
    response = HttpResponse(bytes(found.content), "application/octet-stream")
    return as_download(response, f"{request.program.slug}-{name}-{found.name}")
