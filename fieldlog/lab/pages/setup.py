"""The lab's protocol and maturity scales."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.dates import MONTHS_3
from django.utils.text import capfirst
from django.views.decorators.http import require_POST

from fieldlog.core.pages.base import ProgramRequest, program_page, reporting, require, show
from fieldlog.core.write.writing import writing
from fieldlog.lab import flounder_scales, protocol
from fieldlog.lab.models import LabProtocol, Scale
from fieldlog.lab.staging import Scales


class ProtocolForm(forms.Form):
    second_read_pct = forms.FloatField(
        label="Share read twice (%)",
        min_value=0,
        max_value=100,
        help_text="Drawn at random as first reads are saved.",
    )
    maturity_months = forms.TypedMultipleChoiceField(
        label="Months in which maturity can be told",
        choices=[(number, capfirst(name)) for number, name in MONTHS_3.items()],
        coerce=int,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="The maturity analysis uses fish caught in these. With none ticked, it uses all.",
    )
    birth_date = protocol.BirthDateField(
        required=False,
        help_text="The month and day on which fish turn a year older, like 02-01. With it, growth "
        "uses fractional ages.",
    )


@program_page
def edit(request: ProgramRequest) -> HttpResponse:
    require(request.actor.manages)
    program = request.program
    current, scales = LabProtocol.of(program), Scales(program)
    initial = {name: getattr(current, name) for name in ProtocolForm.base_fields}
    form = ProtocolForm(request.POST or None, initial=initial)
    if form.is_valid():
        with writing(program, request.actor) as writer:
            protocol.set_protocol(writer, **form.cleaned_data)
        messages.success(request, "Saved the lab's protocol.")
        return redirect("lab-setup", program.slug)
    return show(
        request,
        "lab/setup.html",
        form=form,
        scales=[(scale.label, scales.stages(scale)) for scale in Scale],
        revisions=protocol.revisions(program),
    )


@require_POST
@program_page
def add_flounder_scales(request: ProgramRequest) -> HttpResponse:
    require(request.actor.manages)
    done = "Added the flounder scales. For flounder, tick October and November too."
    with reporting(request, done), writing(request.program, request.actor) as writer:
        flounder_scales.add_flounder_scales(writer)
    return redirect("lab-setup", request.program.slug)
