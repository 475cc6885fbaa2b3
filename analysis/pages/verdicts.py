"""Where members see what each analysis says of a stock, and analysts choose the one that counts."""

from django.http import Http404, HttpResponse
from django.shortcuts import redirect

from analysis.models import SavedAnalysis
from analysis.pages.picking import address_of
from analysis.pages.results import analysis_or_404
from analysis.recompute import choosing, saved
from analysis.status.verdicts import Stocks, of_stock, verdicts
from fieldlog.core.pages.base import ProgramRequest, program_page, reporting, require, show


@program_page
def of_a_stock(request: ProgramRequest, name: str) -> HttpResponse:
    """Of the stock that the named analysis is about."""
    analysis = analysis_or_404(request, name)
    if analysis.viewed_at:
        raise Http404
    if request.method == "POST":
        require(request.actor.analyses)
        _change(request, analysis)
        return redirect("verdicts", request.program.slug, name)
    stocks = Stocks(request.program)
    analyses = of_stock(stocks, analysis)
    for one in analyses:
        one.address = address_of(one, request.program.slug)
    found, stock = verdicts(stocks, analyses), stocks.of(analysis)
    whose = (stock and stock.population) or (analysis.good_run and analysis.good_run.about)
    return show(request, "analysis/verdicts.html", verdicts=found, whose=whose)


def _change(request: ProgramRequest, analysis: SavedAnalysis) -> None:
    indicator, forgotten = request.POST.get("indicator", ""), request.POST.get("forget")
    name = (forgotten or request.POST.get("analysis", "")).replace("\x00", "")
    if not name:
        with reporting(request, "The verdict now follows the default."):
            choosing.leave_to_default(analysis, request.actor, indicator)
    elif (named := saved.find(request.program, name)) is None:
        raise Http404
    elif forgotten:
        with reporting(request, "Its last known status is off the board."):
            choosing.forget(named, request.actor, indicator)
    else:
        with reporting(request, f"The verdict now comes from “{named.title}”."):
            choosing.choose(named, request.actor, indicator)
