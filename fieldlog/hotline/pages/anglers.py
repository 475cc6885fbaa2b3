"""Find an angler, see their reports, merge their duplicates, and erase them."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from fieldlog.core.errors import refusal
from fieldlog.core.pages.base import PAGE_ROWS, ProgramRequest, long_page_of, page_of, reporting
from fieldlog.core.write.writer import as_uuid
from fieldlog.core.write.writing import writing
from fieldlog.hotline import anglers, erasure, payments
from fieldlog.hotline.kinds import ANGLERS
from fieldlog.hotline.models import Angler
from fieldlog.hotline.pages.base import hotline_page, show_section
from fieldlog.hotline.traces import Traces
from fieldlog.tagging.kinds import RETURNS

SECTION = "hotline-anglers"


class SearchForm(forms.Form):
    q = forms.CharField(
        label="Name, phone or email",
        max_length=200,
        required=False,
        widget=forms.TextInput({"autocomplete": "off"}),
    )

    @property
    def text(self) -> str:
        return self.cleaned_data["q"] if self.is_valid() else ""


@hotline_page
def listing(request: ProgramRequest) -> HttpResponse:
    form = SearchForm(request.POST or None)
    form.fields["q"].widget.attrs["autofocus"] = True
    if form.text:
        found = anglers.search(request.program, form.text)
    elif "alike" in request.GET:
        found = anglers.maybe_listed_twice(request.program)
    else:
        found = anglers.with_counts(Angler.objects.live(request.program))
    page = long_page_of(request, found)
    alike = anglers.maybe_listed_twice(request.program).count()
    return show_section(request, "anglers.html", SECTION, form=form, page=page, alike=alike)


@hotline_page
def detail(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    angler = _angler(request, uuid)
    if angler.merged_into:
        return redirect("hotline-angler", request.program.slug, angler.merged_into.uuid)
    form = SearchForm(request.POST or None)
    others = anglers.likely_duplicates(angler)
    if form.text:
        others = anglers.search(request.program, form.text).exclude(pk=angler.pk)
    last_form = angler.reports.filter(source="web").order_by("pk").last()
    returns = RETURNS.records(request.program).filter(line__report__angler=angler, voided_at=None)
    returns = returns.select_related("line__report").prefetch_related("rewards")
    return show_section(
        request,
        "angler.html",
        SECTION,
        angler=angler,
        form=form,
        others=others[:PAGE_ROWS],
        sent_otherwise=anglers.differences(angler, last_form.as_sent) if last_form else [],
        page=page_of(request, returns.order_by("-date", "-pk")),
    )


@require_POST
@hotline_page
def merge(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    with reporting(request, "Merged."), writing(request.program, request.actor) as writer:
        for other in request.POST.getlist("duplicate"):
            kept, duplicate = _angler(request, uuid), _angler(request, as_uuid(other))
            anglers.merge(writer, kept, duplicate, "its_details" in request.POST)
        if not writer.written:
            raise refusal(None, "Tick the anglers who are this same person.")
    return redirect("hotline-angler", request.program.slug, uuid)


@hotline_page
def erase(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    ticked = request.POST.getlist("match")
    if request.method == "POST":
        with writing(request.program, request.actor) as writer:
            traces = Traces(_angler(request, uuid), ticked, request.actor)
            # A ticked angler brings matches of their own, and a web report may have come since.
            shown = request.POST.get("shown")
            if shown is None or {match.key for match in traces.matches} <= set(shown.split()):
                erasure.erase(writer, traces.angler, ticked)
                messages.success(request, "The angler's details are erased. Their returns stay.")
                if left := sum(not match.is_ticked for match in traces.matches):
                    messages.info(request, f"Possible matches left as they were: {left}.")
                return redirect(SECTION, request.program.slug)
        messages.warning(request, "Nothing is erased yet: there are more possible matches.")
    else:
        traces = Traces(_angler(request, uuid), reader=request.actor)
    unpaid = [one for one in traces.rewards if not one.voided_at and one.status in payments.UNPAID]
    return show_section(
        request, "erase.html", SECTION, angler=traces.angler, traces=traces, unpaid=unpaid
    )


def _angler(request: ProgramRequest, uuid: UUID | None) -> Angler:
    return get_object_or_404(ANGLERS.records(request.program), uuid=uuid)
