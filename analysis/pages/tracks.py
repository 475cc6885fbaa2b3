"""Each fish's track, where an analyst confirms a death or censors a transmitter."""

import datetime as dt
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse

from analysis.estimators.shared.results import Result, Row
from analysis.methods.shared.figures import render
from analysis.models import SavedAnalysis
from analysis.pages.results import analysis_or_404
from fieldlog.core.errors import refusal
from fieldlog.core.pages.base import (
    PAGE_ROWS,
    ProgramRequest,
    errors_into,
    program_page,
    require,
    show,
)
from fieldlog.core.write.writing import writing
from fieldlog.telemetry import maps
from fieldlog.telemetry.carriers import Carrier, as_heard, carriers
from fieldlog.telemetry.kinds import DECISIONS
from fieldlog.telemetry.models import Decision, Verdict

VISITS_ON_PAGE = 1500
SAVED = {
    Verdict.DIED.value: "The death of {} is confirmed.",
    Verdict.CENSORED.value: "{} is censored.",
    Verdict.ALIVE.value: "{} is held to be alive.",
    "": "The decision on {} is withdrawn.",
}


class DecisionForm(forms.Form):
    decision = forms.ChoiceField(
        label="What became of it",
        choices=[
            ("", ""),
            (Verdict.DIED.value, "It died on this date"),
            (Verdict.CENSORED.value, "Censor it after this date"),
            (Verdict.ALIVE.value, "It was still alive on this date"),
        ],
        help_text="Censor a transmitter that failed or was shed, or a fish that left the array.",
    )
    date = forms.DateField(widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))
    notes = forms.CharField(required=False, max_length=4000, widget=forms.Textarea({"rows": 2}))

    def __init__(self, carrier: Carrier, today: dt.date, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.first = carrier.released
        self.last = carrier.moved_on - dt.timedelta(days=1) if carrier.moved_on else today

    def clean_date(self) -> dt.date:
        date: dt.date = self.cleaned_data["date"]
        if not self.first <= date <= self.last:
            raise forms.ValidationError(
                f"Give a day from {self.first} to {self.last}, when this fish had the transmitter."
            )
        return date


@program_page
def tracks(request: ProgramRequest, name: str) -> HttpResponse:
    analysis = _movement_or_404(request, name)
    run = analysis.good_run
    tables = run.result.tables if run else {}
    # The analysis may wait behind a long fit, so decisions are read as they stand now.
    decided = {_key(c): c.decision for c in carriers(request.program)} if tables else {}

    def listed(table: str) -> list[dict[str, Any]]:
        rows = [(row, (row["transmitter"], row["released"])) for row in tables.get(table, ())]
        return [{**row, "decision": decided[key]} for row, key in rows if key in decided]

    proposed = [row for row in listed("proposed_deaths") if not _settles(row["decision"], row)]
    wanted = request.GET.get("transmitter", "").strip()
    fish = [row for row in listed("fish") if wanted.upper() in row["transmitter"].upper()]
    page = Paginator(fish, PAGE_ROWS).get_page(request.GET.get("page"))
    template = "analysis/tools/tracks.html"
    return show(request, template, analysis=analysis, proposed=proposed, page=page, wanted=wanted)


@program_page
def track(request: ProgramRequest, name: str) -> HttpResponse:
    analysis, carrier = _movement_or_404(request, name), _carrier_or_404(request)
    today, decision = request.program.today(), carrier.decision
    form = None
    if request.method == "POST":
        require(request.actor.writes(DECISIONS))
        withdraws = "withdraw" in request.POST
        form = DecisionForm(carrier, today, request.POST)
        if withdraws or form.is_valid():
            fields = {} if withdraws else form.cleaned_data
            with errors_into(form):
                _decide(request, fields)
                saved = SAVED[fields.get("decision", "")]
                messages.success(request, saved.format(carrier.transmitter))
                return redirect("tracks", request.program.slug, name)
    story = _story(analysis, carrier)
    if form is None:
        since = story["proposal"] and story["proposal"].still_since
        initial = DECISIONS.dump(decision) if decision else {"date": since or story["last_heard"]}
        form = DecisionForm(carrier, today, initial=initial)
    query = urlencode({"transmitter": carrier.transmitter, "released": carrier.released})
    return show(
        request,
        "analysis/tools/track.html",
        analysis=analysis,
        carrier=carrier,
        form=form,
        shown=_stamp(decision),
        figure_url=f"{reverse('track-figure', args=[request.program.slug, name])}?{query}",
        may_decide=request.actor.writes(DECISIONS),
        drawing=maps.of_track(request.program, story["visits"].to_dict("records")),
        **story,
    )


@program_page
def figure(request: ProgramRequest, name: str) -> HttpResponse:
    from analysis.methods.movement.figures import draw_tracks

    carrier = _carrier_or_404(request)
    story = _story(_movement_or_404(request, name), carrier)
    fish = {"transmitter": carrier.transmitter, "released": carrier.released}
    tables = {table: [{**fish, **row} for row in story[table]] for table in ("tracks", "events")}
    return HttpResponse(render(draw_tracks, Result("", tables=tables), "svg"), "image/svg+xml")


def _decide(request: ProgramRequest, fields: Row) -> None:
    """Make, change or, with no fields, withdraw the fish's decision."""
    with writing(request.program, request.actor) as writer:
        carrier = _carrier_or_404(request)
        standing = carrier.decision
        if fields:
            fields = {**fields, "date": str(fields["date"]), "transmitter": carrier.transmitter}
        if not (standing or fields):
            return
        if standing and fields and all(str(getattr(standing, k)) == v for k, v in fields.items()):
            return  # a second click
        if request.POST.get("shown", "") != _stamp(standing):
            message = "Someone else has just changed this decision. Save again to replace theirs."
            raise refusal(None, message, "conflict")
        if standing is None:
            writer.create(DECISIONS, fields)
        elif fields:
            writer.update(DECISIONS, standing, fields)
        else:
            writer.void(DECISIONS, standing)


def _story(analysis: SavedAnalysis, carrier: Carrier) -> dict[str, Any]:
    """One fish, from the records as they are now."""
    from analysis.datasets.telemetry.movement import tracking
    from analysis.estimators.movement import residence, tracks
    from analysis.estimators.movement.stillness import proposed_deaths
    from analysis.estimators.movement.visits import while_alive
    from analysis.methods.movement import stillness

    found = tracking(analysis.program, [carrier])
    rule = stillness(analysis.method.settings_form.check(analysis.settings))
    proposal = next(iter(proposed_deaths(found.carriers, found.reports, found.visits, rule)), None)
    days = residence.days_by_area(while_alive(found.visits, found.carriers, found.reports))
    row: Any = found.carriers.iloc[0]
    return {
        "proposal": proposal,
        "visits": found.visits,
        "tracks": tracks.track(found.visits, VISITS_ON_PAGE),
        "events": tracks.events(row, found.reports, proposal and proposal.still_since),
        "captures": found.reports.to_dict("records"),
        "areas": sorted(residence.by_area(days), key=lambda area: -area["fish_days"]),
        "detections": int(found.visits["detections"].sum()),
        "last_heard": found.visits["last"].max().date() if len(found.visits) else None,
    }


def _movement_or_404(request: ProgramRequest, name: str) -> SavedAnalysis:
    analysis = analysis_or_404(request, name)
    if analysis.method_name != "movement":
        raise Http404
    return analysis


def _carrier_or_404(request: ProgramRequest) -> Carrier:
    for carrier in carriers(request.program, as_heard(request.GET.get("transmitter", ""))):
        if str(carrier.released) == request.GET.get("released"):
            return carrier
    raise Http404


def _key(carrier: Carrier) -> tuple[str, str]:
    return carrier.transmitter, str(carrier.released)


def _stamp(decision: Decision | None) -> str:
    return f"{decision.uuid} {decision.version}" if decision else ""


def _settles(decision: Decision | None, proposal: Row) -> bool:
    """Whether a decision came after the proposal was made, and answers it."""
    if decision is None:
        return False
    return decision.decision != Verdict.ALIVE or str(decision.date) > proposal["still_since"]


ROUTES = [
    path("analyses/<slug:name>/tracks/", tracks, name="tracks"),
    path("analyses/<slug:name>/track/", track, name="track"),
    path("analyses/<slug:name>/track.svg", figure, name="track-figure"),
]
