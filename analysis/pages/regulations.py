"""The regulation explorer: one rule beside the current one, from a stored run's parameters."""

import hashlib

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.views.decorators.http import require_POST
from django_htmx.http import replace_url

from analysis.models import SavedAnalysis
from analysis.pages.results import analysis_or_404
from fieldlog.core.errors import RefusedError
from fieldlog.core.pages.base import ProgramRequest, program_page, require, show


def _per_recruit(request: ProgramRequest, name: str) -> SavedAnalysis:
    analysis = analysis_or_404(request, name)
    if analysis.method_name != "per-recruit":
        raise Http404
    return analysis


@program_page
def explore(request: ProgramRequest, name: str) -> HttpResponse:
    from analysis.pages import regulation_explorer, regulations_kept  # which load SciPy

    analysis = _per_recruit(request, name)
    typed = request.GET.copy()
    seen = typed.pop("seen", [""])
    state = repr((analysis.state, analysis.good_run_id, analysis.settings, typed.urlencode()))
    signature = hashlib.sha256(state.encode()).hexdigest()[:16]
    is_part = bool(request.htmx) and not request.htmx.history_restore_request
    if is_part and signature in seen:
        return HttpResponse(status=204)

    run, form, comparison = analysis.good_run, None, None
    if run and run.result.estimates:
        form = regulation_explorer.RuleForm(run, typed)
        comparison = regulation_explorer.compare(form) if form.is_valid() else None
    response = show(
        request,
        f"analysis/tools/regulations{'_result' if is_part else ''}.html",
        analysis=analysis,
        run=run,
        form=form,
        comparison=comparison,
        signature=signature,
        query=typed.urlencode(),
        may_keep=request.actor.analyses and not analysis.viewed_at,
        **(regulations_kept.context(analysis, form) if form else {}),
    )
    return replace_url(response, f"{request.path}?{typed.urlencode()}") if is_part else response


@require_POST
@program_page
def keep(request: ProgramRequest, name: str) -> HttpResponse:
    """Keep a rule or remove one, and go back to what was on show."""
    from analysis.pages import regulations_kept

    require(request.actor.analyses)
    analysis, sent = _per_recruit(request, name), request.POST
    try:
        if "remove" in sent:
            done = regulations_kept.remove(analysis, request.actor, sent["remove"])
        else:
            done = regulations_kept.keep(analysis, request.actor, sent.get("keep", ""))
        messages.success(request, done)
    except RefusedError as error:
        messages.error(request, " ".join(problem.message for problem in error.problems))
    page = reverse("regulation-explorer", args=[request.program.slug, name])
    return redirect(f"{page}?{request.GET.urlencode()}")


ROUTES = [
    path("analyses/<slug:name>/regulations/", explore, name="regulation-explorer"),
    path("analyses/<slug:name>/regulations/kept/", keep, name="regulation-keep"),
]
