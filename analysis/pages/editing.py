"""Save more analyses, change their settings, and ask for a run."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from analysis.methods.shared.base import Method
from analysis.methods.shared.registry import methods
from analysis.pages.results import analysis_or_404
from analysis.recompute import running, saved
from analysis.recompute.dependencies import fed_by
from fieldlog.core.pages.base import (
    ProgramRequest,
    errors_into,
    program_page,
    reporting,
    require,
    show,
)


def _form(request: ProgramRequest, method: Method, initial: dict[str, Any]) -> forms.Form:
    form = method.settings_form(request.POST or None, initial=initial)
    form.offer_names(request.program)
    form.fields = {"title": forms.CharField(max_length=100), **form.fields}
    form.fields["confidence"] = form.fields.pop("confidence")  # last
    return form


def _title_and_settings(form: forms.Form) -> tuple[str, dict[str, Any]]:
    settings = dict(form.cleaned_data)
    return settings.pop("title"), settings


@program_page
def new(request: ProgramRequest) -> HttpResponse:
    require(request.actor.analyses)
    original = saved.find(request.program, request.GET.get("copy", "").replace("\x00", ""))
    method = original.method if original else methods().get(request.GET.get("method", ""))
    if method is None:
        return show(request, "analysis/choose_method.html", methods=methods().values())
    form = _form(request, method, dict(original.settings) if original else {})
    if form.is_valid():
        with errors_into(form):
            title, settings = _title_and_settings(form)
            analysis = saved.create(request.program, request.actor, method.name, title, settings)
            return redirect("analysis", request.program.slug, analysis.name)
    return show(request, "analysis/settings.html", form=form, method=method)


@program_page
def settings(request: ProgramRequest, name: str) -> HttpResponse:
    require(request.actor.analyses)
    analysis = analysis_or_404(request, name)
    form = _form(request, analysis.method, {**analysis.settings, "title": analysis.title})
    if form.is_valid():
        with errors_into(form):
            saved.update(analysis, request.actor, *_title_and_settings(form))
            return redirect("analysis", request.program.slug, name)
    return show(
        request, "analysis/settings.html", form=form, method=analysis.method, analysis=analysis
    )


@require_POST
@program_page
def recompute(request: ProgramRequest, name: str) -> HttpResponse:
    require(request.actor.analyses)
    saved.request_run(analysis_or_404(request, name), request.actor)
    return redirect("analysis", request.program.slug, name)


@require_POST
@program_page
def cancel(request: ProgramRequest, name: str) -> HttpResponse:
    running.cancel(analysis_or_404(request, name), request.actor)
    return redirect("analysis", request.program.slug, name)


@program_page
def remove(request: ProgramRequest, name: str) -> HttpResponse:
    require(request.actor.analyses)
    analysis = analysis_or_404(request, name)
    if request.method != "POST":
        fed = fed_by(analysis, saved.of_program(request.program))
        return show(request, "analysis/remove.html", analysis=analysis, fed=fed)
    with reporting(request, f"Removed “{analysis.title}”."):
        saved.remove(analysis, request.actor)
    return redirect("dashboard", request.program.slug)
