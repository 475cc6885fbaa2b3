"""The dashboard: status, then the headline estimates, then the rest by subject."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.conf import settings
from django.http import HttpResponse

from analysis.methods.shared.base import Subject
from analysis.models import Run, SavedAnalysis
from analysis.pages.polling import is_unchanged, live_context
from analysis.presenting import Shown
from analysis.recompute import saved
from analysis.status.board import board
from fieldlog.core.pages.base import ProgramRequest, program_page, show

# Each place goes to the first of its methods that has an estimate.
HEADLINE_PLACES = (
    ("cpue",),
    ("integrated-mortality", "tag-mortality", "catch-curve"),
    ("reporting-rate",),
    ("tag-retention",),
)


@dataclass(frozen=True)
class Card:
    analysis: SavedAnalysis
    run: Run

    @property
    def headline(self) -> list[Shown]:
        return [Shown.of(self.analysis.method, estimate) for estimate in self.run.summary.headline]


@program_page
def dashboard(request: ProgramRequest) -> HttpResponse:
    analyses = saved.of_program(request.program)
    live = live_context(analyses)
    if is_unchanged(request, live):
        return HttpResponse(status=204)
    cards, without = [], []
    for analysis in analyses:
        if analysis.good_run and analysis.good_run.summary.headline:
            cards.append(Card(analysis, analysis.good_run))
        else:
            without.append(analysis)
    headlines = _headlines(cards)
    rest = [card for card in cards if card not in headlines]
    subjects = {s: [card for card in rest if card.analysis.method.subject == s] for s in Subject}
    return show(
        request,
        "analysis/dashboard_live.html" if request.htmx else "analysis/dashboard.html",
        board=board(analyses),
        cards=headlines,
        subjects=[(subject.value, some) for subject, some in subjects.items() if some],
        # A failure, or a first fit under way, is not to be folded out of sight.
        troubled=[a for a in without if a.error or a.progress is not None],
        without=[a for a in without if not a.error and a.progress is None],
        has_estimates=bool(cards),
        mail_is_configured=settings.MAIL_IS_CONFIGURED,
        **live,
    )


def _headlines(cards: Sequence[Card]) -> list[Card]:
    places = (
        [card for name in names for card in cards if card.analysis.method_name == name]
        for names in HEADLINE_PLACES
    )
    trusted_first = (sorted(p, key=lambda card: bool(card.run.summary.caution)) for p in places)
    return [place[0] for place in trusted_first if place]
