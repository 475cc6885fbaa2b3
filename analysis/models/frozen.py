"""Results as they were published."""

from django.db import models
from django.utils import timezone

from analysis.models.runs import Run
from fieldlog.core.models import Program


class FrozenYear(models.Model):
    """Never changed. Freezing the year again makes another edition."""

    program = models.ForeignKey(Program, models.PROTECT, related_name="frozen_years")
    year = models.PositiveSmallIntegerField()
    edition = models.PositiveSmallIntegerField()
    note = models.CharField(max_length=200, blank=True)
    frozen_at = models.DateTimeField(default=timezone.now)
    frozen_by = models.CharField(max_length=150)
    verdicts = models.JSONField(
        null=True, help_text="As published. Null if each analysis still gave its own."
    )

    class Meta:
        ordering = ["-year", "-edition"]
        constraints = [
            models.UniqueConstraint("program", "year", "edition", name="analysis_edition_once")
        ]

    def __str__(self) -> str:
        return str(self.year) if self.edition == 1 else f"{self.year}, edition {self.edition}"

    def runs_in_order(self) -> "models.QuerySet[FrozenRun]":
        return self.runs.defer("bundle").select_related("run__analysis").order_by("pk")


class FrozenRun(models.Model):
    frozen_year = models.ForeignKey(FrozenYear, models.PROTECT, related_name="runs")
    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    title = models.CharField(max_length=100)
    species = models.CharField(max_length=100)
    what_if = models.CharField(max_length=100, blank=True, help_text="Why it was one.")
    bundle = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint("frozen_year", "run", name="analysis_frozen_once")]

    def __str__(self) -> str:
        return self.title

    @property
    def file_name(self) -> str:
        frozen = self.frozen_year
        edition = f"-edition-{frozen.edition}" if frozen.edition > 1 else ""
        return f"{frozen.program.slug}-{frozen.year}{edition}-{self.run.analysis.name}.zip"
