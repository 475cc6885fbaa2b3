"""Records, blank templates, analysts' tables and kept files, as downloads."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import PurePath
from typing import Any

from django.contrib import messages
from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from fieldlog.core.database import chunks, consistent_read
from fieldlog.core.errors import RefusedError
from fieldlog.core.pages.base import (
    ProgramRequest,
    as_download,
    csv_download,
    program_page,
    require,
    show,
)
from fieldlog.core.pages.records import filtered
from fieldlog.core.records.own_fields import is_idle
from fieldlog.core.records.registry import KINDS
from fieldlog.core.spreadsheet import csv_lines
from fieldlog.exchange.devices import DEVICE_KINDS
from fieldlog.exchange.devices.places import placed_device_rows
from fieldlog.exchange.exports import geojson
from fieldlog.exchange.exports.records import Rows, export_rows, write_workbook
from fieldlog.exchange.exports.tables import ANALYST_TABLES, LinesOnDisk
from fieldlog.exchange.models import Import
from fieldlog.exchange.uploads import kept_files, privacy

WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@program_page
def index(request: ProgramRequest) -> HttpResponse:
    slug = request.program.slug
    kinds: list[tuple[Any, str]] = [
        *(
            (k, reverse("records", args=[slug, n]))
            for n, k in KINDS.items()
            if request.actor.reads(k)
        ),
        *((device, reverse(device.list_route, args=[slug])) for device in DEVICE_KINDS.values()),
    ]
    kinds.sort(key=lambda entry: entry[0].title)
    return show(request, "exchange/downloads.html", kinds=kinds, tables=ANALYST_TABLES.values())


@program_page
def records(request: ProgramRequest, name: str, suffix: str) -> HttpResponseBase:
    """The list page's records. Void ones stay out, or an import would bring them to life."""
    try:
        if device := DEVICE_KINDS.get(name):
            found = device.export_rows(request.program, request.GET.dict())
            rows: Rows = chain([device.header], found)
        elif name in KINDS:
            _, chosen = filtered(request, KINDS[name])
            kind = KINDS[name].of(request.program)
            rows = export_rows(kind, chosen.filter(voided_at=None), request.actor.sees_personal)
        else:
            raise Http404
        return _download(request, f"{request.program.slug}-{name}", suffix, name, rows)
    except RefusedError as error:
        return _refused(request, error)


@program_page
def places(request: ProgramRequest, name: str) -> HttpResponseBase:
    """The same records as GeoJSON. A failure breaks the connection, so clients know."""
    if name not in (*KINDS, *DEVICE_KINDS):
        raise Http404
    try:
        if device := DEVICE_KINDS.get(name):
            placed = placed_device_rows(device, request.program, request.GET.dict())
        else:
            live = filtered(request, KINDS[name])[1].filter(voided_at=None)
            kind = KINDS[name].of(request.program)
            placed = geojson.placed_records(kind, live, request.actor.sees_personal)
        geojson.refuse_without_places(DEVICE_KINDS.get(name) or KINDS[name])
    except RefusedError as error:
        return _refused(request, error)

    def blocks() -> Iterator[str]:
        with consistent_read():
            yield from map("".join, chunks(geojson.geojson_lines(placed, Counter())))

    response = StreamingHttpResponse(blocks(), "application/geo+json")
    return as_download(response, f"{request.program.slug}-{name}.geojson")


@program_page
def template(request: ProgramRequest, name: str, suffix: str) -> HttpResponseBase:
    if suffix not in ("csv", "xlsx") or name not in (*KINDS, *DEVICE_KINDS):
        raise Http404
    if name in KINDS:
        require(request.actor.reads(KINDS[name]))
        visible = KINDS[name].of(request.program).visible_columns(request.actor.sees_personal)
        header = [column.name for column in visible if not is_idle(column, None)]
    else:
        header = list(DEVICE_KINDS[name].header)
    return _download(request, f"{name}-template", suffix, name, [header])


@program_page
def table(request: ProgramRequest, name: str) -> HttpResponseBase:
    if name not in ANALYST_TABLES:
        raise Http404
    chosen, settings = ANALYST_TABLES[name], request.GET.dict()
    only_checks = settings.pop("check", None) is not None
    try:
        made = chosen.make(request.program, settings)
    except RefusedError as error:
        return _refused(request, error)
    if only_checks:
        left_out = "; ".join(f"{reason}: {count:,}" for reason, count in made.left_out.items())
        messages.info(request, f"Left out of the {chosen.title.lower()}: {left_out or 'nothing'}.")
        return redirect("downloads", request.program.slug)
    # No byte-order mark: R would make it part of the first column's name, and MARK would stop.
    content_type = "text/csv" if chosen.suffix == "csv" else "text/plain"
    blocks = map("".join, chunks(made.lines))
    sending = StreamingHttpResponse if isinstance(made.lines, LinesOnDisk) else HttpResponse
    response = sending(blocks, f"{content_type}; charset=utf-8")
    return as_download(response, f"{request.program.slug}-{name}.{chosen.suffix}")


@program_page
def kept_file(request: ProgramRequest, pk: int, copy: str) -> HttpResponseBase:
    batch = get_object_or_404(Import, program=request.program, pk=pk)
    require(privacy.may_open(request.actor, batch))
    if not kept_files.has(batch, copy):
        raise Http404
    name = batch.file_name
    if copy == kept_files.REFUSED:
        name = f"{PurePath(name).stem}-refused.csv"
    response = StreamingHttpResponse(kept_files.read(batch, copy), "application/octet-stream")
    return as_download(response, "".join(filter(str.isprintable, name)))


def _download(
    request: ProgramRequest, stem: str, suffix: str, name: str, rows: Rows
) -> HttpResponseBase:
    if suffix == "csv":
        return csv_download(f"{stem}.csv", csv_lines(rows))
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    with consistent_read():
        write_workbook(file, name, rows, KINDS[name].of(request.program) if name in KINDS else None)
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=f"{stem}.xlsx", content_type=WORKBOOK)


def _refused(request: ProgramRequest, error: RefusedError) -> HttpResponse:
    require(not error.has("forbidden"))
    messages.error(request, str(error))
    return redirect("downloads", request.program.slug)
