"""Notice that a verdict changed, and write the mail about it."""

from collections import defaultdict
from collections.abc import Sequence

from django.conf import settings
from django.db.models import Q
from django.urls import reverse

from analysis.estimators.shared.standing import WITHIN
from analysis.models import KnownStatus, Run, SavedAnalysis, StatusMail
from analysis.models.about import About
from analysis.status.board import standings_of
from analysis.status.verdicts import Stocks, Verdict, method_rank, of_stock, verdicts
from analysis.status.what_ifs import is_meant_as_what_if, why_what_if
from fieldlog.core.database import STATUS_LOCK, hold_lock

Change = tuple[Verdict, str | None]  # and the status before


def note(analysis: SavedAnalysis, run: Run) -> None:
    """Part of the transaction that stores the run."""
    if analysis.viewed_at or not (run.summary.standings or analysis.known_statuses.exists()):
        return
    hold_lock(STATUS_LOCK, analysis.program_id)
    is_what_if = why_what_if(analysis, run)
    standings = [] if is_what_if else standings_of(run)
    is_sound = run.summary.headline and not run.summary.caution
    if is_meant_as_what_if(analysis) if is_what_if else is_sound:
        analysis.known_statuses.exclude(indicator__in=[s.indicator for s in standings]).delete()
    for standing in standings:
        now = {name: getattr(standing, name) for name in ("status", "year", "provisional")}
        analysis.known_statuses.update_or_create(indicator=standing.indicator, defaults=now)
    tell(analysis)


def tell(analysis: SavedAnalysis) -> None:
    """Mail those verdicts of its stock that are not as they were last told."""
    hold_lock(STATUS_LOCK, analysis.program_id)  # Two workers can each finish one of a stock.
    stocks = Stocks(analysis.program)
    analyses = [one for one in of_stock(stocks, analysis) if not one.removed_at]
    news: dict[SavedAnalysis, list[Change]] = defaultdict(list)
    for verdict in verdicts(stocks, analyses):
        if not verdict.source.is_current or _may_yet_change(verdict):
            continue
        source, status = verdict.source.analysis, verdict.standing.status
        among = [analysis, *analyses]
        known = KnownStatus.objects.filter(analysis__in=among, indicator=verdict.indicator)
        told = dict(known.exclude(told="").order_by("pk").values_list("analysis", "told"))
        before = told.get(source.pk) or next(iter(told.values()), None)
        known.exclude(told=status).update(told=status)
        if status != (before or WITHIN):  # A first "within target" is no news.
            news[source].append((verdict, before))
    for source, changes in news.items() if settings.MAIL_IS_CONFIGURED else ():
        _write_mail(source, changes)


def _may_yet_change(verdict: Verdict) -> bool:
    """One write can outdate several analyses, and the quickest must not speak for the best."""
    source = verdict.source
    rivals = [] if source.is_chosen else [o.analysis for o in verdict.others if o.has_status]
    better = (one for one in rivals if method_rank(one) < method_rank(source.analysis))
    return any(one.wanted > one.settled for one in (source.analysis, *better))


def _in_words(verdict: Verdict, before: str | None) -> str:
    standing = verdict.standing
    lines = [
        f"{standing.name}: {standing.status}{f' (was {before})' if before else ''}.",
        ", ".join(filter(None, [standing.value, standing.detail])) + ".",
    ]
    lines += [
        f"“{other.analysis.title}” disagrees: {other.in_short}."
        for other in verdict.others
        if other.has_status and other.standing.status != standing.status
    ]
    return "\n".join(lines)


def _write_mail(analysis: SavedAnalysis, changes: Sequence[Change]) -> None:
    program, first = analysis.program, changes[0][0].standing
    about = analysis.good_run.about if analysis.good_run else About()
    whose = about.population_name or (str(about) if about.where else "")
    source = f"{program.name}, {whose}" if whose else program.name
    subject = f"{source}: {first.indicator} is now “{first.status}”"
    subject += " (provisional)" * first.provisional
    if len(changes) > 1:
        subject += f", and {len(changes) - 1} more"
    page = reverse("analysis", args=[program.slug, analysis.name])
    choice = reverse("status-mail", args=[program.slug])
    paragraphs = [
        *(_in_words(verdict, before) for verdict, before in changes),
        f"From “{analysis.title}”: {settings.PUBLIC_URL}{page}",
        f"To stop these emails: {settings.PUBLIC_URL}{choice}",
    ]
    is_member = Q(user__memberships__program=program) | Q(user__is_superuser=True)
    StatusMail.objects.bulk_create(
        StatusMail(
            subscription=subscription,
            subject=" ".join(subject.split()),  # A line break would end the header.
            body="\n\n".join(paragraphs),
        )
        for subscription in program.subscriptions.filter(is_member, user__is_active=True).distinct()
    )
