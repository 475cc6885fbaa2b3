"""Saved analyses and their runs."""

import json
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from analysis.estimators.shared.results import Result
from analysis.models.about import About
from analysis.models.summaries import Summary, summarise
from fieldlog import __version__
from fieldlog.core.models import Population, Program

if TYPE_CHECKING:
    from analysis.methods.shared.base import Method

# What sped a run's fit, and what it left for the next. A file named with a dot is no download.
HEAD_START_USED, HEAD_START_LEFT = ".head-start-used", ".head-start-left"


class SavedAnalysis(models.Model):
    """A method with settings, kept current.

    Each change that concerns it raises `wanted`. A run notes the `wanted` it saw and on finishing
    raises `settled` to that. So the database alone says what is still to do.
    """

    program = models.ForeignKey(Program, models.PROTECT, related_name="analyses")
    name = models.SlugField(max_length=60)
    title = models.CharField(max_length=100)
    method_name = models.CharField(max_length=60)
    settings = models.JSONField(default=dict, help_text="Those that differ from the defaults.")
    removed_at = models.DateTimeField(null=True)
    population = models.ForeignKey(
        Population, models.PROTECT, null=True, related_name="+", help_text="If it is one's own."
    )
    set_apart = models.JSONField(default=list, help_text="Its settings that follow no other's.")
    is_what_if = models.BooleanField(default=False, help_text="As an analyst marked it.")
    verdict_on = models.JSONField(default=list, help_text="The indicators it was chosen to judge.")
    viewed_at = models.DateTimeField(null=True, help_text="If it is an unsaved view.")
    reads_waters = models.JSONField(null=True, help_text="If known: those that can change it.")
    spans_many_waters = models.BooleanField(default=False, help_text="All of a large program's.")

    wanted = models.PositiveBigIntegerField(default=0)
    settled = models.PositiveBigIntegerField(default=0)
    requested = models.PositiveBigIntegerField(default=0, help_text="`wanted` when last asked for.")
    changed_at = models.DateTimeField(default=timezone.now)
    stale_since = models.DateTimeField(default=timezone.now, help_text="If it is stale.")
    not_before = models.DateTimeField(null=True, help_text="The end of its quiet spell.")
    queued_at = models.DateTimeField(null=True)
    lease = models.UUIDField(null=True, help_text="Held by the worker that is running it.")
    lease_until = models.DateTimeField(null=True)
    attempts = models.PositiveSmallIntegerField(default=0, help_text="Begun but not finished.")
    progress = models.FloatField(null=True, help_text="The share done, if the fit says.")
    progress_step = models.CharField(max_length=100, blank=True)
    has_estimates = models.BooleanField(default=False)

    last_run = models.ForeignKey("Run", models.PROTECT, null=True, related_name="+")
    good_run = models.ForeignKey("Run", models.PROTECT, null=True, related_name="+")

    address = ""  # of its page, with the picks of the page that links to it

    class Meta:
        constraints = [
            models.UniqueConstraint(
                "program", "name", condition=Q(removed_at=None), name="analysis_one_per_name"
            ),
            models.CheckConstraint(
                condition=Q(settled__lte=F("wanted")), name="analysis_settled_follows_wanted"
            ),
        ]

    def __str__(self) -> str:
        return self.title

    @property
    def method(self) -> "Method":
        # SciPy and pandas load only where needed.
        from analysis.methods.shared.registry import methods

        return methods()[self.method_name]

    @property
    def is_default(self) -> bool:
        return self.name == self.method_name

    @property
    def queue(self) -> str:
        return "slow" if self.spans_many_waters else self.method.queue

    @property
    def has_own_waters(self) -> bool:
        return "waterbody" in self.settings or "population" in self.settings

    def reads_any_of(self, waters: set[int]) -> bool:
        return self.reads_waters is None or not waters.isdisjoint(self.reads_waters)

    def is_a_repeat(self) -> bool:
        """Whether it is the program's analysis, but of a population that has its own."""
        population = self.good_run.about.population if self.good_run else None
        own = SavedAnalysis.objects.filter(population=population, removed_at=None)
        return bool(self.is_default and population and own.exists())

    @property
    def public_name(self) -> str:
        """A view, or a population's analysis, is reached through the program's own."""
        return self.method_name if self.viewed_at or self.population_id else self.name

    @property
    def short_title(self) -> str:
        return self.method.title if self.population_id else self.title

    @property
    def is_running(self) -> bool:
        return self.lease_until is not None and self.lease_until > timezone.now()

    @property
    def error(self) -> str:
        return self.last_run.error if self.last_run else ""

    @property
    def state(self) -> str:
        if self.wanted > self.settled:
            return "running" if self.is_running else "waiting"
        if self.last_run and self.last_run.cancelled:
            return "cancelled"
        return "failed" if self.error else "fresh"

    @property
    def is_waiting(self) -> bool:
        """Unlike `state`, it reads no run."""
        return self.wanted > self.settled and not self.is_running

    @property
    def awaits_quiet(self) -> bool:
        return self.is_waiting and bool(self.not_before and self.not_before > timezone.now())

    @property
    def can_be_cancelled(self) -> bool:
        return self.wanted > self.settled and self.method.queue == "slow"

    @property
    def stale(self) -> bool:
        """Whether the result on show may not reflect the records and settings."""
        return self.state != "fresh"


class Run(models.Model):
    analysis = models.ForeignKey(SavedAnalysis, models.PROTECT, related_name="runs")
    started_at = models.DateTimeField()
    finished_at = models.DateTimeField(default=timezone.now)
    requested = models.BooleanField(default=False, help_text="Someone asked for it.")
    settings = models.JSONField()
    fingerprint = models.CharField(max_length=64, blank=True)
    software_version = models.CharField(max_length=30)
    seed = models.BigIntegerField()
    last_revision_id = models.BigIntegerField(help_text="It saw the program's revisions to here.")
    record_changes = models.JSONField(default=list, help_text="Since the good run before it.")
    # Text, because PostgreSQL's JSON type would reorder the columns of tables.
    result_json = models.TextField(blank=True)
    stored_summary = models.JSONField(null=True)
    stored_about = models.JSONField(null=True)
    sources = models.JSONField(default=list, help_text="The other analyses' results that it read.")
    error = models.TextField(blank=True)
    cancelled = models.BooleanField(default=False)

    unsaved_files: Mapping[str, bytes] = {}

    def __str__(self) -> str:
        return f"Run {self.pk}"

    @cached_property
    def result(self) -> Result:
        return Result.from_json(json.loads(self.result_json))

    @cached_property
    def summary(self) -> Summary:
        if self.stored_summary is None:
            return summarise(self.analysis.method, self.result)
        return Summary.from_json(self.stored_summary)

    @cached_property
    def about(self) -> About:
        about = About.from_json(self.stored_about or {})
        if about.species:
            return about
        return About(self.settings.get("species") or str(self.analysis.program.species))

    @property
    def is_of_this_version(self) -> bool:
        """A run from before results had checks is not, whatever version it names."""
        is_checked = bool(self.error) or "failed_checks" in (self.stored_summary or ())
        return self.software_version == __version__ and is_checked

    @property
    def downloads(self) -> "models.QuerySet[RunFile]":
        return self.files.exclude(name__startswith=".").defer("content")

    def head_start(self, which: str) -> dict[str, Any]:
        file = self.files.filter(name=which).first()
        return json.loads(bytes(file.content)) if file else {}

    @property
    def seconds(self) -> float:
        return (self.finished_at - self.started_at).total_seconds()

    @property
    def stamp(self) -> str:
        """For caches: ids start again in a new or restored database, and this does not."""
        return f"{self.finished_at.timestamp():.6f}"

    @property
    def confidence_text(self) -> str:
        return f"{self.settings['confidence'] * 100:g}%"


class RunFile(models.Model):
    """Something large that a run made, such as a sampler's draws."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="files")
    name = models.CharField(max_length=100)
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint("run", "name", name="analysis_file_once")]

    def __str__(self) -> str:
        return self.name
