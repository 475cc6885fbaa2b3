"""An analyst's say in the verdicts. None of it changes a result, so nothing is recomputed."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from django.db import transaction

from analysis.models import SavedAnalysis
from analysis.recompute import saved
from analysis.recompute.queue import live, lock_all
from analysis.status import changes
from analysis.status.verdicts import Stocks, of_stock, verdicts
from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import quoted, refusal


def choose(analysis: SavedAnalysis, actor: Actor, indicator: str) -> None:
    """Take its stock's verdict on the indicator from this analysis."""
    with _changing(analysis, actor) as current:
        stocks = Stocks(current.program)
        offered = {verdict.indicator for verdict in verdicts(stocks, [current])}
        if indicator not in offered:
            message = f"{quoted(current.title)} has nothing to say of {quoted(indicator)}."
            raise refusal("indicator", message)
        _unchoose(of_stock(stocks, current), indicator)
        _set(current, verdict_on=[*current.verdict_on, indicator])


def leave_to_default(analysis: SavedAnalysis, actor: Actor, indicator: str) -> None:
    """Choose none for this analysis's stock."""
    with _changing(analysis, actor) as current:
        _unchoose(of_stock(Stocks(current.program), current), indicator)


def mark_what_if(analysis: SavedAnalysis, actor: Actor, is_what_if: bool) -> None:
    with _changing(analysis, actor) as current:
        _set(current, is_what_if=is_what_if)
        if current.state == "fresh" and current.good_run:
            changes.note(current, current.good_run)


def forget(analysis: SavedAnalysis, actor: Actor, indicator: str) -> None:
    """Take a last known status off the board. A current one stays."""
    with _changing(analysis, actor) as current:
        for verdict in verdicts(Stocks(current.program), [current]):
            if verdict.indicator == indicator and not verdict.source.is_current:
                current.known_statuses.filter(indicator=indicator).delete()


@contextmanager
def _changing(analysis: SavedAnalysis, actor: Actor) -> Iterator[SavedAnalysis]:
    saved.require_analyst(actor)
    saved.refuse_a_view(analysis)
    with transaction.atomic():
        lock_all([analysis.program_id])
        current = saved.with_runs(SavedAnalysis.objects.all()).get(pk=analysis.pk)
        yield current
        changes.tell(current)
    analysis.refresh_from_db()


def _unchoose(analyses: Collection[SavedAnalysis], indicator: str) -> None:
    for analysis in analyses:
        if indicator in analysis.verdict_on:
            _set(analysis, verdict_on=[name for name in analysis.verdict_on if name != indicator])


def _set(analysis: SavedAnalysis, **values: object) -> None:
    vars(analysis).update(values)
    live().filter(pk=analysis.pk).update(**values)
