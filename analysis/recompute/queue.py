"""Mark analyses stale, and nudge the workers."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence

from django.db import connection, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from analysis.models import SavedAnalysis
from analysis.recompute import statewide
from analysis.recompute.dependencies import with_all_they_feed
from fieldlog.core.workers.nudging import Nudge, send_after_commit
from fieldlog.exchange.models import Import

TASK_NAME = "analysis.recompute"
NUDGE_AGAIN_AFTER = dt.timedelta(seconds=5)
TIME_FOR_EACH = dt.timedelta(seconds=0.1)
# A costly fit waits for its quiet spell, but for no more than this many of them.
MOST_QUIET_SPELLS = 10
# With no estimate to show yet, finding that there is still none is cheap.
FIRST_QUIET_S = 1
# A crew's next fish should not find in its way a population's score of analyses.
POPULATION_QUIET_S = 2


def live() -> QuerySet[SavedAnalysis]:
    return SavedAnalysis.objects.filter(removed_at=None)


def claimable() -> QuerySet[SavedAnalysis]:
    """Stale, and no worker is on it."""
    free = Q(lease_until=None) | Q(lease_until__lte=timezone.now())
    return live().filter(free, wanted__gt=F("settled"))


def due() -> QuerySet[SavedAnalysis]:
    """Claimable, and not waiting for a quiet spell or for the rest of an import."""
    importing = Import.objects.filter(is_partial=True).values("program")
    is_quiet = Q(not_before=None) | Q(not_before__lte=timezone.now())
    return claimable().filter(is_quiet).exclude(program__in=importing)


def lock_all(program_ids: Iterable[int]) -> list[SavedAnalysis]:
    """These programs' analyses, locked in one order so that writers cannot deadlock."""
    analyses = live().filter(program_id__in=program_ids)
    if connection.features.has_select_for_update:  # On SQLite a writer has the whole file.
        list(analyses.select_for_update(no_key=True).order_by("pk").values_list("pk"))
    return list(analyses.order_by("pk"))  # Read again, to see one made during the wait.


def mark_stale(
    analyses: QuerySet[SavedAnalysis],
    concerned: Callable[[SavedAnalysis], bool] = lambda analysis: True,
    requested: bool = False,
    after_quiet: bool = False,
) -> None:
    """Mark these and all that they feed, in the caller's transaction, and nudge on commit."""
    with transaction.atomic():
        among = lock_all(set(analyses.values_list("program_id", flat=True)))
        named = set(analyses.values_list("pk", flat=True))
        chosen = [analysis for analysis in among if analysis.pk in named and concerned(analysis)]
        mark_locked(chosen, among, requested, after_quiet)


def mark_locked(
    chosen: Sequence[SavedAnalysis],
    among: Sequence[SavedAnalysis],
    requested: bool = False,
    after_quiet: bool = False,
) -> None:
    """As `mark_stale`, for some of those that `lock_all` gave."""
    # The change may be to which waters they read, so until their next run it is any.
    mark_each(with_all_they_feed(chosen, among), after_quiet, reads_waters=None)
    if requested:
        live().filter(pk__in=[analysis.pk for analysis in chosen]).update(requested=F("wanted"))


def mark_each(affected: Sequence[SavedAnalysis], after_quiet: bool, **also: None) -> None:
    """Only these, which are locked."""
    if not affected:
        return
    now = timezone.now()
    marked = SavedAnalysis.objects.filter(pk__in=[analysis.pk for analysis in affected])
    marked.update(wanted=F("wanted") + 1, changed_at=now, not_before=None, **also)
    # The rows are locked, so what was read of them holds.
    if fresh := [analysis.pk for analysis in affected if analysis.wanted == analysis.settled]:
        marked.filter(pk__in=fresh).update(stale_since=now)
    waits: dict[dt.datetime, list[int]] = {}
    for analysis in affected:
        if end := after_quiet and _end_of_quiet(analysis, now):
            waits.setdefault(end, []).append(analysis.pk)
    for end, pks in waits.items():
        marked.filter(pk__in=pks).update(not_before=end)
    waiting = {pk for end, pks in waits.items() for pk in pks if end > now}
    unqueued = (a for a in affected if not a.queued_at or a.queued_at <= now - NUDGE_AGAIN_AFTER)
    if any(analysis.pk not in waiting for analysis in unqueued):
        nudge(marked)


def _end_of_quiet(analysis: SavedAnalysis, now: dt.datetime) -> dt.datetime | None:
    if analysis.is_waiting and analysis.not_before is None:
        return None  # Someone asked for it, or changed its settings.
    is_quick_view = analysis.viewed_at and analysis.method.queue == "quick"
    spell_s = 0 if is_quick_view else analysis.method.quiet_s
    if analysis.population_id and not analysis.method.is_watched:
        spell_s = max(spell_s, POPULATION_QUIET_S)
    spell_s = spell_s if analysis.has_estimates else min(spell_s, FIRST_QUIET_S)
    spell = dt.timedelta(seconds=max(spell_s, statewide.QUIET_S * analysis.spans_many_waters))
    if not spell:
        return None
    since = analysis.stale_since if analysis.wanted > analysis.settled else now
    return min(now + spell, since + MOST_QUIET_SPELLS * spell)


def nudge(among: QuerySet[SavedAnalysis], again_after: dt.timedelta = NUDGE_AGAIN_AFTER) -> None:
    """Publish a task for each of these that needs a run and has no recent task waiting."""
    now = timezone.now()
    unqueued = Q(queued_at=None) | Q(queued_at__lte=now - again_after)
    wanting = (among & due()).filter(unqueued)
    if not wanting.exists():
        return
    with transaction.atomic():
        # Never wait for a row, so the sweep cannot deadlock with a writer.
        found = list(wanting.select_for_update(no_key=True, skip_locked=True))
        live().filter(pk__in=[analysis.pk for analysis in found]).update(queued_at=now)
        found.sort(key=lambda a: (a.program_id, not a.method.is_watched, a.pk))
        send_after_commit([Nudge(TASK_NAME, a.pk, a.queue) for a in found])


def sweep() -> None:
    """Catch what a dead broker, a lost message or a killed worker left, and ended quiet spells."""
    # In a long queue the tasks are most likely still waiting, and each repeat would lengthen it.
    if waiting := due().count():
        nudge(live(), max(NUDGE_AGAIN_AFTER, waiting * TIME_FOR_EACH))
