"""Notice that a run changed a status, and write the mail about it."""

from collections.abc import Sequence

from django.conf import settings
from django.db.models import Q
from django.urls import reverse

from analysis.estimators.shared.standing import WITHIN
from analysis.models import KnownStatus, Run, SavedAnalysis, StatusMail
from analysis.models.about import About
from analysis.status.board import ShownStanding, worst_first

Change = tuple[ShownStanding, str | None]  # and the status before


def note(analysis: SavedAnalysis, run: Run) -> None:
    """Part of the transaction that stores the run."""
    if analysis.viewed_at or not run.summary.headline:
        return
    known = dict(analysis.known_statuses.values_list("indicator", "status"))
    if dropped := known.keys() - {row["indicator"] for row in run.summary.standings}:
        analysis.known_statuses.filter(indicator__in=dropped).delete()
    changes: list[Change] = []
    for row in run.summary.standings:
        standing = ShownStanding.of(row, run.summary.caution)
        before = known.get(standing.indicator)
        if standing.status != before:
            KnownStatus.objects.update_or_create(
                analysis=analysis,
                indicator=standing.indicator,
                defaults={"status": standing.status},
            )
            if standing.status != (before or WITHIN):  # A first "within target" is no news.
                changes.append((standing, before))
    if changes and settings.MAIL_IS_CONFIGURED and not analysis.is_a_repeat():
        _write_mail(analysis, sorted(changes, key=lambda change: worst_first(change[0])))


def _write_mail(analysis: SavedAnalysis, changes: Sequence[Change]) -> None:
    program, first = analysis.program, changes[0][0]
    about = analysis.good_run.about if analysis.good_run else About()
    whose = about.population_name or (str(about) if about.where else "")
    source = f"{program.name}, {whose}" if whose else program.name
    subject = f"{source}: {first.indicator} is now “{first.status}”"
    if len(changes) > 1:
        subject += f", and {len(changes) - 1} more"
    page = reverse("analysis", args=[program.slug, analysis.name])
    choice = reverse("status-mail", args=[program.slug])
    paragraphs = [
        *(
            f"{standing.name}: {standing.status}{f' (was {before})' if before else ''}.\n"
            + ", ".join(filter(None, [standing.value, standing.detail]))
            + "."
            for standing, before in changes
        ),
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
