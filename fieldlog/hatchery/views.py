from functools import cache
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils.text import slugify

from fieldlog.core.models import Species
from fieldlog.core.models.record import name_key
from fieldlog.core.pages.base import (
    PAGE_ROWS,
    ProgramRequest,
    csv_download,
    errors_into,
    page_of,
    program_page,
    require,
    show,
)
from fieldlog.core.spreadsheet import csv_lines
from fieldlog.core.write.writing import writing
from fieldlog.hatchery import shipments
from fieldlog.hatchery.kinds import BROODSTOCK, GENETICS, STOCKINGS
from fieldlog.hatchery.year_classes import year_classes
from fieldlog.lab.kinds import SPECIMENS
from fieldlog.stock import ranges
from fieldlog.stock.typed_lists import spelled_as_before, split_codes
from fieldlog.stock.uploads import text_of


class SendForm(forms.Form):
    shipment = forms.CharField(max_length=100, help_text="A name for the box, like 2024-A.")
    lab = forms.CharField(max_length=100, required=False)
    sent_on = forms.CharField(required=False, widget=forms.DateInput({"type": "date"}))
    vials = forms.CharField(
        widget=forms.Textarea({"rows": 10}),
        help_text="Labels on their own lines, or with commas between. Take out any that stay.",
    )

    def clean_shipment(self) -> str:
        return " ".join(self.cleaned_data["shipment"].split())


class ResultsForm(forms.Form):
    file = forms.FileField(
        label="Results",
        help_text="The manifest as CSV, with parentage filled in: hatchery, no_match or failed.",
    )


class ShipmentName(forms.Form):
    name = forms.CharField()


@program_page
def overview(request: ProgramRequest) -> HttpResponse:
    program = request.program
    used = {
        pk
        for kind in (STOCKINGS, BROODSTOCK)
        for pk in kind.model.objects.live(program).values_list("species", flat=True).distinct()
    }
    return show(
        request,
        "hatchery/overview.html",
        waiting=shipments.waiting(program).count(),
        page=Paginator(shipments.as_sent(program), PAGE_ROWS).get_page(request.GET.get("page")),
        by_species=[
            (species, list(year_classes(program, species).items())[::-1])
            for species in Species.objects.filter(pk__in=used).order_by("name_key")
        ],
        may_write=request.actor.writes(GENETICS),
    )


@program_page
def send(request: ProgramRequest) -> HttpResponse:
    require(request.actor.writes(GENETICS))
    vials = shipments.waiting(request.program).values_list("name", flat=True)
    initial = {
        "sent_on": request.program.today(),
        "vials": "\n".join(vials[: shipments.MOST_CLIPS]),
    }
    form = SendForm(request.POST if request.method == "POST" else None, initial=initial)
    if form.is_valid():
        with errors_into(form):
            about = dict(form.cleaned_data)
            labels = _labels(request, about.pop("vials"))
            names = (row["shipment"] for row in shipments.as_sent(request.program))
            about["shipment"] = spelled_as_before(about["shipment"], names)
            with writing(request.program, request.actor) as writer:
                count = shipments.send(writer, labels, about)
            messages.success(request, f"{count:,} clip{pluralize(count)} recorded as sent.")
            if new := [str(w.record) for w in writer.written if w.implied and w.kind is SPECIMENS]:
                messages.warning(request, f"No fish has these labels yet: {ranges.in_words(new)}.")
            return _to_shipment(request, about["shipment"])
    return show(request, "hatchery/send.html", form=form, most=shipments.MOST_CLIPS)


@program_page
def shipment(request: ProgramRequest) -> HttpResponse:
    name = _shipment_name(request)
    form = ResultsForm(*((request.POST, request.FILES) if request.method == "POST" else ()))
    require(not form.is_bound or request.actor.writes(GENETICS))
    if form.is_valid():
        with errors_into(form):
            text = text_of(form.cleaned_data["file"], "file")
            with writing(request.program, request.actor) as writer:
                count = shipments.take_results(writer, name, text)
            messages.success(request, f"{count:,} result{pluralize(count)} saved.")
            return _to_shipment(request, name)
    return show(
        request,
        "hatchery/shipment.html",
        totals=next(row for row in shipments.as_sent(request.program) if row["shipment"] == name),
        page=page_of(request, shipments.clips_of(request.program, name)),
        form=form,
        may_write=request.actor.writes(GENETICS),
    )


@program_page
def manifest(request: ProgramRequest) -> HttpResponseBase:
    name = _shipment_name(request)
    rows = shipments.manifest(shipments.clips_of(request.program, name))
    return csv_download(f"{request.program.slug}-clips-{slugify(name)}.csv", csv_lines(rows))


def _labels(request: ProgramRequest, typed: str) -> list[str]:
    specimens = SPECIMENS.model.objects.live(request.program)
    odd = specimens.filter(name_key__regex="[ ,;]").values_list("name_key", flat=True)
    known = cache(lambda: set(odd))
    return split_codes(typed, "vials", lambda label: name_key(label) in known())


def _shipment_name(request: ProgramRequest) -> str:
    given = ShipmentName(request.GET)
    name: str = given.cleaned_data["name"] if given.is_valid() else ""
    if not name or not shipments.clips_of(request.program, name).exists():
        raise Http404
    return name


def _to_shipment(request: ProgramRequest, name: str) -> HttpResponse:
    address = reverse("hatchery-shipment", args=[request.program.slug])
    return redirect(f"{address}?{urlencode({'name': name})}")
