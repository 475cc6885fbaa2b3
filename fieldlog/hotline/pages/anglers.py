"""Find an angler, see their reports, merge their duplicates, and erase them."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from fieldlog.core.pages.base import PAGE_ROWS, ProgramRequest, long_page_of, page_of, reporting
from fieldlog.core.write.writer import as_uuid
from fieldlog.core.write.writing import writing
from fieldlog.hotline import anglers, erasure, payments
from fieldlog.hotline.kinds import ANGLERS
from fieldlog.hotline.models import Angler
from fieldlog.hotline.pages.base import hotline_page, show_section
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
    else:
        found = anglers.with_counts(Angler.objects.live(request.program))
    page = long_page_of(request, found)
    return show_section(request, "anglers.html", SECTION, form=form, page=page)


@hotline_page
def detail(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    angler = _angler(request, uuid)
    if angler.merged_into:
        return redirect("hotline-angler", request.program.slug, angler.merged_into.uuid)
    form = SearchForm(request.POST or None)
    others = anglers.likely_duplicates(angler)
    if form.text:
        others = anglers.search(request.program, form.text).exclude(pk=angler.pk)
    returns = RETURNS.records(request.program).filter(line__report__angler=angler, voided_at=None)
    returns = returns.select_related("line__report").prefetch_related("rewards")
    return show_section(
        request,
        "angler.html",
        SECTION,
        angler=angler,
        form=form,
        others=others[:PAGE_ROWS],
        page=page_of(request, returns.order_by("-date", "-pk")),
    )


@require_POST
@hotline_page
def merge(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    with reporting(request, "Merged."), writing(request.program, request.actor) as writer:
        duplicate = _angler(request, as_uuid(request.POST.get("duplicate")))
        anglers.merge(writer, _angler(request, uuid), duplicate)
    return redirect("hotline-angler", request.program.slug, uuid)


@hotline_page
def erase(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    if request.method == "POST":
        with writing(request.program, request.actor) as writer:
            erasure.erase(writer, _angler(request, uuid))
        messages.success(request, "The angler's details are erased. Their returns stay.")
        return redirect(SECTION, request.program.slug)
    angler = _angler(request, uuid)
    angler = angler.merged_into or angler
    return show_section(
        request,
        "erase.html",
        SECTION,
        angler=angler,
        unpaid=angler.rewards.filter(voided_at=None, status__in=payments.UNPAID),
        others=anglers.likely_duplicates(angler)[:PAGE_ROWS],
    )


def _angler(request: ProgramRequest, uuid: UUID | None) -> Angler:
    return get_object_or_404(ANGLERS.records(request.program), uuid=uuid)
