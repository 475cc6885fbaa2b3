"""Take a call: look the tag up as it is typed, save the report, and say what to tell the caller."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from uuid import UUID

from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from fieldlog.core.accounts.access import programs_of
from fieldlog.core.codes import tag_key
from fieldlog.core.errors import refusal
from fieldlog.core.models import Program, Site
from fieldlog.core.pages.base import ProgramRequest, errors_into
from fieldlog.core.records.columns import Reference
from fieldlog.core.write.history import flags_by_record
from fieldlog.core.write.writer import Writer
from fieldlog.core.write.writing import writing
from fieldlog.hotline import anglers, calls, lookup, public, story
from fieldlog.hotline.details import FREE_TEXT
from fieldlog.hotline.kinds import ANGLERS, CONTACT
from fieldlog.hotline.models import PublicReport, Report, Reward
from fieldlog.hotline.pages.base import hotline_page, show_section
from fieldlog.hotline.pages.forms import MOST_FISH, CatchForm, CatchForms, ContactForm
from fieldlog.maps.drawing import Drawing
from fieldlog.maps.models import BaseMap
from fieldlog.maps.positions import has_positions, site_positions
from fieldlog.tagging.kinds import RETURNS
from fieldlog.tagging.models import Individual, Return

MOST_ANGLERS_OFFERED = 6


@hotline_page
def desk(request: ProgramRequest, uuid: UUID | None = None) -> HttpResponse:
    """With `uuid`, the form starts from what a member of the public sent."""
    sent = uuid and get_object_or_404(PublicReport, program=request.program, uuid=uuid)
    data = request.POST if request.method == "POST" else None
    contact = ContactForm(data, initial=sent.contact if sent else None)
    first = public.for_all_staff(sent) if sent else {"tag": request.GET.get("tag", "")}
    catches = CatchForms(
        data,
        prefix="fish",
        # A bound form compares with its initial values to tell whether it was left empty.
        initial=[first] if data is None else None,
        form_kwargs={"program": request.program, "sent_on": sent and public.sent_on(sent)},
    )
    if all([contact.is_valid(), catches.is_valid()]):
        filled = [form for form in catches if form.cleaned_data]
        with errors_into(contact):
            try:
                with writing(request.program, request.actor) as writer:
                    report = _save(writer, contact, filled, uuid)
                return redirect("hotline-report", request.program.slug, report.uuid)
            except calls.FishRefusedError as error:
                for problem in error.problems:
                    filled[error.position].refuse(problem.field, problem.message)
    return show_section(
        request,
        "desk.html",
        "hotline-web" if sent else "hotline-desk",
        contact=contact,
        catches=catches,
        sent=sent,
        their_words=public.free_text(sent) if sent else {},
        choices=_choices(request.program, sent.contact) if sent else None,
        most_fish=MOST_FISH,
        has_map=not BaseMap.of(request.program).is_blank or has_positions(request.program),
    )


@hotline_page
def landmarks(request: ProgramRequest) -> HttpResponse:
    """The sites, for the desk's map."""
    found, sites = Drawing({"quiet": "A site"}), Site.objects.live(request.program)
    positions = site_positions(sites)
    for pk, name, water in sites.values_list("pk", "name", "water__name"):
        if pk in positions:
            found.mark(positions[pk], "quiet", f"{name}, {water}" if water else name, name=name)
    return JsonResponse(found.as_json())


def _save(writer: Writer, contact: ContactForm, filled: list[Any], web_id: UUID | None) -> Report:
    angler = None
    if chosen := contact.cleaned_data["angler"]:
        angler = ANGLERS.records(writer.program).filter(uuid=chosen).first()
        angler = angler and (angler.merged_into or angler)
        if angler is None or angler.voided_at:
            raise refusal("name", "The angler that you chose is gone. Type the name again.")
    source = "web" if web_id else "desk"
    catches = [form.values for form in filled]
    entry = PublicReport.objects.get(program=writer.program, uuid=web_id) if web_id else None
    for catch in catches:
        if entry and catch.get("notes") == entry.catch.get("notes"):
            catch.pop("notes", None)  # The sender's own words are for the hotline alone.
    call_id = contact.cleaned_data["call_id"]
    day = public.sent_on(entry) if entry else writer.program.today()
    report = calls.take_report(writer, call_id, catches, contact.values, angler, source, day)
    if entry and writer.written:
        Report.objects.filter(pk=report.pk).update(as_sent=public.as_sent(entry))
        public.settle(entry, writer.actor, public.State.CONFIRMED)
    return report


@require_POST
@hotline_page
def fish_panel(request: ProgramRequest) -> HttpResponse:
    """What is known of one fish, from as much of its form as has been typed."""
    form = CatchForm(request.POST, program=request.program)
    form.is_valid()
    catch = Return(program=request.program)
    for name, text in form.values.items():
        column = RETURNS.by_name[name]
        if not isinstance(column, Reference):
            with suppress(ValueError):
                column.assign(catch, column.read(text, name, request.program.zone))
    found = lookup.look_up(catch, set(programs_of(request.user))) if catch.tag else None
    return render(request, "hotline/fish_panel.html", {"found": found, "catch": catch})


@require_POST
@hotline_page
def angler_choices(request: ProgramRequest) -> HttpResponse:
    """A POST, like every search for an angler, so that no log of addresses holds a name."""
    form = ContactForm(request.POST)
    form.is_valid()
    typed = {name: form.cleaned_data.get(name, "") for name in CONTACT}
    context = {"choices": _choices(request.program, typed, form.cleaned_data.get("angler"))}
    return render(request, "hotline/angler_choices.html", context)


def _choices(
    program: Program, typed: Mapping[str, str], chosen: UUID | None = None
) -> dict[str, Any]:
    """The anglers that the caller may be, or how the chosen one differs from what is typed."""
    if angler := chosen and ANGLERS.records(program).filter(uuid=chosen).first():
        return {"chosen": angler, "differences": anglers.differences(angler, typed)}
    texts = (typed.get(name, "") for name in ("phone", "name", "email"))
    found = list(
        anglers.search(program, *(t for t in texts if len(t) > 1))[: MOST_ANGLERS_OFFERED + 1]
    )
    return {
        "offered": [(one, anglers.filled_in(one, typed)) for one in found[:MOST_ANGLERS_OFFERED]],
        "more": len(found) > MOST_ANGLERS_OFFERED,
    }


@hotline_page
def report(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    taken = get_object_or_404(Report, program=request.program, uuid=uuid)
    returns = list(RETURNS.records(request.program).filter(line__report=taken).order_by("pk"))
    flags = flags_by_record(request.program, RETURNS, returns)
    rewards = Reward.objects.filter(tag_return__in=returns, voided_at=None).order_by("pk")
    fish = [
        {
            **_told(request, one),
            "flags": flags[one.uuid],
            "rewards": [reward for reward in rewards if reward.tag_return_id == one.pk],
        }
        for one in returns
    ]
    angler = taken.angler if taken.angler and not taken.angler.voided_at else None
    return show_section(
        request,
        "report.html",
        "hotline-desk",
        report=taken,
        more_from_the_web=taken.source == "web" and public.waiting(request.program).exists(),
        fish=fish,
        their_words={name: taken.as_sent[name] for name in FREE_TEXT if name in taken.as_sent},
        differences=anglers.differences(angler, taken.as_sent) if angler else [],
        others=anglers.likely_duplicates(angler)[:MOST_ANGLERS_OFFERED] if angler else [],
    )


@hotline_page
def certificate(request: ProgramRequest, uuid: UUID) -> HttpResponse:
    live = RETURNS.records(request.program).filter(voided_at=None)
    catch = get_object_or_404(live, uuid=uuid)
    report = Report.objects.filter(lines__tag_return=catch).first()
    angler = report and report.angler
    told = _told(request, catch)
    tags = _as_released(catch, told["individual"])
    return show_section(
        request, "certificate.html", "hotline-desk", angler=angler, tags=tags, **told
    )


def _as_released(catch: Return, fish: Individual | None) -> list[str]:
    """The angler has the tag, which reads RD1020 though the desk typed rd 1020."""
    codes = {tag.key: tag.code for tag in fish.tags.all()} if fish else {}
    return [codes.get(tag_key(typed), typed) for typed in (catch.tag, catch.tag2) if typed]


def _told(request: ProgramRequest, catch: Return) -> dict[str, Any]:
    """Another program's release is told only to its members."""
    visible = Individual.objects.filter(program__in=programs_of(request.user))
    fish = visible.filter(encounters__tag_return=catch).select_related("release__site").first()
    return {
        "catch": catch,
        "individual": fish,
        "release": fish and fish.release,
        "story": fish and story.tell(fish.release, catch),
    }
