"""What it takes to mail each change of status once."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from analysis.models.runs import SavedAnalysis
from fieldlog.core.models import Program

# Those that judge a rate. The more evidence one weighs, the earlier it comes.
METHODS_IN_ORDER = (
    "integrated-mortality",
    "tag-mortality",
    "catch-curve",
    "per-recruit",
)


class KnownStatus(models.Model):
    """An indicator's last status. It outlasts a run with no estimate or with a caution."""

    analysis = models.ForeignKey(SavedAnalysis, models.PROTECT, related_name="known_statuses")
    indicator = models.TextField()
    status = models.CharField(max_length=20)
    year = models.SmallIntegerField(null=True)
    provisional = models.BooleanField(default=False)
    told = models.CharField(
        max_length=20, blank=True, help_text="Its stock's verdict, from any analysis, as last told."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint("analysis", "indicator", name="analysis_one_known_status")
        ]

    def __str__(self) -> str:
        return f"{self.indicator}: {self.status}"


class Subscription(models.Model):
    program = models.ForeignKey(Program, models.PROTECT, related_name="subscriptions")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    address = models.EmailField()

    class Meta:
        constraints = [models.UniqueConstraint("program", "user", name="analysis_subscribed_once")]

    def __str__(self) -> str:
        return self.address


class StatusMail(models.Model):
    """Made in the transaction that stores the run, and deleted once it is sent."""

    subscription = models.ForeignKey(Subscription, models.CASCADE, related_name="+")
    subject = models.TextField()
    body = models.TextField()
    send_after = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveSmallIntegerField(default=0)

    def __str__(self) -> str:
        return self.subject
