"""The public's form, the manager's switch for it, and the staff's queue of what it took."""

from uuid import uuid5

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from fieldlog.core.accounts.throttling import client_address
from fieldlog.core.pages.base import (
    ProgramRequest,
    errors_into,
    page_of,
    program_page,
    require,
    show,
)
from fieldlog.core.write.writer import as_uuid
from fieldlog.core.write.writing import writing
from fieldlog.hotline import public
from fieldlog.hotline.models import PublicForm, PublicReport
from fieldlog.hotline.pages.base import hotline_page, show_section
from fieldlog.hotline.pages.forms import PublicCatchForm, PublicContactForm, PublicFormSettings
from fieldlog.maps.models import BaseMap
from fieldlog.maps.views import shoreline_of

State = public.State


@never_cache
def form(request: HttpRequest, slug: str) -> HttpResponse:
    """While it is off, the answer is the same as for a program that does not exist."""
    opened = get_object_or_404(PublicForm, program__slug=slug, is_open=True)
    data = request.POST if request.method == "POST" else None
    catch, contact = PublicCatchForm(data, program=opened.program), PublicContactForm(data)
    status = 200
    if all([catch.is_valid(), contact.is_valid()]):
        with errors_into(catch):
            # The same form with another fish, as after Back, is another report.
            typed = repr((catch.cleaned_data, contact.values))
            uuid = uuid5(contact.cleaned_data["call_id"], typed)
            sender = public.sender_of(client_address(request) or "")
            public.receive(opened.program, uuid, sender, catch.cleaned_data, contact.values)
            return redirect(f"{request.path}?sent")
        status = 429
    context = {
        "opened": opened,
        "catch": catch,
        "contact": contact,
        "has_map": not BaseMap.of(opened.program).is_blank,
        "thanks": data is None and "sent" in request.GET,
    }
    response = render(request, "hotline/public_form.html", context, status=status)
    if status == 429:
        response["Retry-After"] = int(public.WINDOW.total_seconds())
    return response


def shoreline(request: HttpRequest, slug: str) -> HttpResponse:
    opened = get_object_or_404(PublicForm, program__slug=slug, is_open=True)
    return shoreline_of(request, opened.program)


@program_page
def setup(request: ProgramRequest) -> HttpResponse:
    require(request.actor.manages)
    program = request.program
    data = request.POST if request.method == "POST" else None
    form = PublicFormSettings(data, instance=PublicForm.objects.filter(program=program).first())
    if form.is_valid():
        PublicForm.objects.update_or_create(program=program, defaults=form.cleaned_data)
        state = "on" if form.cleaned_data["is_open"] else "off"
        messages.success(request, f"The public form is {state}.")
        return redirect(request.path)
    address = request.build_absolute_uri(reverse("public-form", args=[program.slug]))
    return show(request, "hotline/public_setup.html", form=form, address=address, limits=public)


@hotline_page
def queue(request: ProgramRequest) -> HttpResponse:
    dismissed = "dismissed" in request.GET
    state = State.DISMISSED if dismissed else State.WAITING
    entries = PublicReport.objects.filter(program=request.program, state=state)
    return show_section(
        request,
        "web_queue.html",
        "hotline-web",
        page=page_of(request, entries.order_by("-pk" if dismissed else "pk")),
        dismissed=dismissed,
        is_open=PublicForm.objects.filter(program=request.program, is_open=True).exists(),
    )


@require_POST
@hotline_page
def dismiss(request: ProgramRequest) -> HttpResponse:
    """Set reports aside. With `erase`, their senders' details go too."""
    ticked = filter(None, map(as_uuid, request.POST.getlist("entry")))
    entries = PublicReport.objects.filter(program=request.program, uuid__in=list(ticked))
    erase = "erase" in request.POST
    with writing(request.program, request.actor):
        entries = entries.exclude(state=State.CONFIRMED)
        for entry in entries:
            if erase:
                public.forget_sender(entry)
            public.settle(entry, request.actor, State.DISMISSED)
    done = "Dismissed and erased" if erase else "Dismissed"
    messages.success(request, f"{done}: {len(entries)}.")
    return redirect("hotline-web", request.program.slug)
