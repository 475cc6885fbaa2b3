"""Drop files, preview them, correct how they are read, import them and undo them."""

from dataclasses import replace

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from fieldlog.core.pages.base import ProgramRequest, page_of, program_page, require, show
from fieldlog.exchange.jobs import background
from fieldlog.exchange.jobs.importing import MOST_FILE_BYTES
from fieldlog.exchange.jobs.undo_plan import Plan
from fieldlog.exchange.models import BUSY, Import, SavedMapping, State
from fieldlog.exchange.pages.presenting import Shown
from fieldlog.exchange.pages.reading_form import ReadingForm
from fieldlog.exchange.readers.table import MOST_BYTES, MOST_ROWS
from fieldlog.exchange.report import Options
from fieldlog.exchange.sheets import saved_mappings
from fieldlog.exchange.uploads import kept_files, privacy

MOST_FILES = 100  # Django's own limit for one request
_MOST_WORK_SHOWN = 200
NOT_IMPORTED = (State.PREVIEWING, State.PREVIEWED, State.IMPORTING)


@program_page
def listing(request: ProgramRequest) -> HttpResponse:
    actor = request.actor
    require(actor.analyses or actor.sees_personal)
    imports = Import.objects.filter(program=request.program).select_related("user")
    waiting = background.in_loading_order(imports.filter(state__in=NOT_IMPORTED))
    page = page_of(request, imports.exclude(state__in=NOT_IMPORTED).order_by("-pk"))
    shown = [Shown(batch, actor) for batch in waiting]
    return show(
        request,
        "exchange/import_lists.html" if request.htmx else "exchange/imports.html",
        waiting=shown,
        ready=[one for one in shown if one.may_handle and one.is_ready],
        finished=[Shown(batch, actor) for batch in page],
        page=page,
        is_busy=imports.filter(state__in=BUSY).exists(),
        mappings=SavedMapping.objects.filter(program=request.program).order_by("name"),
        limits={
            "files": MOST_FILES,
            "bytes": MOST_FILE_BYTES,
            "sheet": MOST_BYTES,
            "rows": MOST_ROWS,
        },
    )


@csrf_exempt  # `_receive` checks it. The middleware would first read a body of any size.
@require_POST
@program_page
def upload(request: ProgramRequest) -> HttpResponseBase:
    require(request.actor.analyses)
    length = request.META.get("CONTENT_LENGTH") or "0"
    if length.isdecimal() and int(length) > MOST_FILE_BYTES + 2**20:
        limit = f"{MOST_FILE_BYTES // 2**30} GB"
        messages.error(request, f"That is over the limit of {limit} at a time. Nothing was kept.")
        return _to_list(request)
    return _receive(request)


@csrf_protect
def _receive(request: ProgramRequest) -> HttpResponse:
    batches = [
        background.receive(
            request.program,
            request.user,
            file.name or "file",
            file.size or 0,
            kept_files.blocks(file),
            Options(),
        )
        for file in request.FILES.getlist("files")
    ]
    if not batches:
        messages.error(request, "Choose a file first.")
    return _to(request, batches[0]) if len(batches) == 1 else _to_list(request)


@program_page
def detail(request: ProgramRequest, pk: int) -> HttpResponse:
    require(request.actor.analyses or request.actor.sees_personal)
    batch = get_object_or_404(Import, program=request.program, pk=pk)
    shown = Shown(batch, request.actor)
    if request.htmx:
        if not batch.is_busy:
            return HttpResponseClientRefresh()
        return show(request, "exchange/working.html", shown=shown)

    form = None
    if request.method == "POST":
        require(shown.may_handle)
    if batch.state == State.PREVIEWED and shown.may_handle and batch.asked_by:
        form = ReadingForm(batch, request.actor, request.POST if request.method == "POST" else None)
        if form.is_valid():
            _read_again(request, batch, form)
            return _to(request, batch)
    return show(request, "exchange/import.html", shown=shown, batch=batch, form=form)


def _read_again(request: ProgramRequest, batch: Import, form: ReadingForm) -> None:
    options = form.chosen_options()
    if (name := form.cleaned_data.get("save_as")) and form.is_same_table:
        saved_mappings.save(request.program, name, form.chosen_columns(), options.kind, options)
        messages.success(request, f"Saved the mapping “{name}”.")
    background.ask(batch, State.PREVIEWING, request.user, options)


@require_POST
@program_page
def run(request: ProgramRequest, pk: int) -> HttpResponse:
    batch = _handled(request, pk)
    _start(request, batch, skip_invalid="skip_invalid" in request.POST)
    return _to(request, batch)


@require_POST
@program_page
def run_all(request: ProgramRequest) -> HttpResponse:
    """Those that the user saw as ready, and not one that became so since."""
    require(request.actor.analyses)
    chosen = [int(pk) for pk in request.POST.getlist("import") if pk.isdecimal() and len(pk) < 18]
    batches = Import.objects.filter(program=request.program, pk__in=chosen)
    for batch in background.in_loading_order(batches):
        _start(request, _handled(request, batch.pk), skip_invalid=False)
    return _to_list(request)


def _start(request: ProgramRequest, batch: Import, skip_invalid: bool) -> None:
    if batch.report:  # It has been previewed.
        options = replace(Options(**batch.options), skip_invalid=skip_invalid)
        background.ask(batch, State.IMPORTING, request.user, options)


@program_page
def undo(request: ProgramRequest, pk: int) -> HttpResponse:
    batch = _handled(request, pk)
    if batch.state != State.DONE:
        return _to(request, batch)
    is_post, discards = request.method == "POST", "discard_later_work" in request.POST
    plan = Plan(batch) if discards or not is_post else None
    # Only the work that the user saw is discarded.
    if plan and not (is_post and request.POST["discard_later_work"] == plan.fingerprint):
        return show(
            request,
            "exchange/undo.html",
            shown=Shown(batch, request.actor),
            batch=batch,
            plan=plan,
            obstacle=plan.obstacle(),
            may_discard=not plan.obstacle(discard_later_work=True),
            worked_on=plan.worked_on[:_MOST_WORK_SHOWN],
            has_changed=is_post,
        )
    background.ask(batch, State.UNDOING, request.user, discard_later_work=discards)
    return _to(request, batch)


@require_POST
@program_page
def discard(request: ProgramRequest, pk: int) -> HttpResponse:
    batch = _handled(request, pk)
    if background.discard(batch):
        messages.success(request, f"Discarded {batch}.")
    return _to_list(request)


@require_POST
@program_page
def another_sheet(request: ProgramRequest, pk: int) -> HttpResponse:
    batch = _handled(request, pk)
    sheet = request.POST.get("sheet")
    if sheet not in batch.report.get("sheets", ()) or not kept_files.has(
        batch, kept_files.ORIGINAL
    ):
        return _to(request, batch)
    parts = kept_files.read(batch, kept_files.ORIGINAL)
    options = Options(sheet=sheet)
    copy = background.receive(
        request.program, request.user, batch.file_name, batch.size, parts, options
    )
    return _to(request, copy)


@require_POST
@program_page
def delete_mapping(request: ProgramRequest, pk: int) -> HttpResponse:
    require(request.actor.analyses)
    SavedMapping.objects.filter(program=request.program, pk=pk).delete()
    return _to_list(request)


def _handled(request: ProgramRequest, pk: int) -> Import:
    require(request.actor.analyses)
    batch = get_object_or_404(Import, program=request.program, pk=pk)
    require(privacy.may_handle(request.actor, batch))
    return batch


def _to(request: ProgramRequest, batch: Import) -> HttpResponse:
    return redirect("import", request.program.slug, batch.pk)


def _to_list(request: ProgramRequest) -> HttpResponse:
    return redirect("imports", request.program.slug)
