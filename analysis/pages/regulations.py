"""The regulation explorer: one rule beside the current one, from a stored run's parameters."""

import hashlib

from django.http import Http404, HttpResponse
from django.urls import path
from django_htmx.http import replace_url

from analysis.pages.results import analysis_or_404
from fieldlog.core.pages.base import ProgramRequest, program_page, show


@program_page
def explore(request: ProgramRequest, name: str) -> HttpResponse:
    from analysis.pages import regulation_explorer  # which loads SciPy

    analysis = analysis_or_404(request, name)
    if analysis.method_name != "per-recruit":
        raise Http404
    typed = request.GET.copy()
    seen = typed.pop("seen", [""])
    state = repr((analysis.state, analysis.good_run_id, typed.urlencode()))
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
    )
    return replace_url(response, f"{request.path}?{typed.urlencode()}") if is_part else response


ROUTES = [path("analyses/<slug:name>/regulations/", explore, name="regulation-explorer")]
