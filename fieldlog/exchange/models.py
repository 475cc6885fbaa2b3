from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from fieldlog.core.constraints import one_of
from fieldlog.core.models import Program, Revision


class State(models.TextChoices):
    PREVIEWING = "previewing", "Checking"
    PREVIEWED = "previewed", "Not imported yet"
    IMPORTING = "importing", "Importing"
    DONE = "done", "Imported"
    UNDOING = "undoing", "Undoing"
    UNDONE = "undone", "Undone"


BUSY = (State.PREVIEWING, State.IMPORTING, State.UNDOING)


class Import(models.Model):
    """A file, from its upload to its undoing."""

    program = models.ForeignKey(Program, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=30, blank=True)
    file_name = models.CharField(max_length=255)
    digest = models.CharField(max_length=64, help_text="Of its cells and the values set.")
    at = models.DateTimeField(default=timezone.now)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    state = models.CharField(max_length=10, choices=State, default=State.DONE)
    options = models.JSONField(default=dict)
    report = models.JSONField(default=dict)
    size = models.PositiveBigIntegerField(default=0, help_text="Of the file, in bytes.")
    personal = models.BooleanField(default=False, help_text="It may hold anglers' details.")
    erased = models.BooleanField(default=False, help_text="Its copies went with an angler's.")
    # Its revisions are a range of the program's: those of its rows, and then those of the records
    # that were derived from them. If it took turns, they are those in the range with its number.
    took_turns = models.BooleanField(default=False, db_default=False)
    is_partial = models.BooleanField(
        default=False, db_default=False, help_text="Only some of it is written, or undone."
    )
    reached = models.JSONField(
        default=list, db_default=[], help_text="The programs whose tagged fish it bears on."
    )
    after_revision = models.PositiveBigIntegerField(default=0)
    last_row_revision = models.PositiveBigIntegerField(default=0)
    last_revision = models.PositiveBigIntegerField(default=0)
    replaced = models.JSONField(default=list, help_text="The earlier imports that it corrects.")
    undone_at = models.DateTimeField(null=True)
    # Work for a worker: who asked, how often it was started, and why it failed.
    asked_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    asked_at = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveSmallIntegerField(default=0)
    started_at = models.DateTimeField(null=True)
    failure = models.TextField(blank=True)
    discards_later_work = models.BooleanField(
        default=False, db_default=False, help_text="When it is undone."
    )

    class Meta:
        constraints = [one_of("state", State.values)]
        indexes = [models.Index(fields=["state"], name="exchange_import_state")]

    def __str__(self) -> str:
        return self.file_name

    @property
    def is_busy(self) -> bool:
        return self.state in BUSY

    def is_repeat(self) -> bool:
        """Whether these very cells were imported before."""
        same = Import.objects.filter(program=self.program, state=State.DONE, digest=self.digest)
        return same.exclude(pk=self.pk).exists()

    def revisions(self, derived: bool = False) -> models.QuerySet[Revision]:
        # A tablet's held change can land in the same transaction, and a merge is undone whole.
        return self._revisions(derived).exclude(source__in=("sync", "merge"))

    def derived_revisions(self) -> models.QuerySet[Revision]:
        every = self.revisions(derived=True)
        if self.took_turns:
            return every.filter(is_derived=True)
        return every.filter(pk__gt=self.last_row_revision)

    def wrote(self, revision: Revision) -> bool:
        is_within = self.after_revision < revision.pk <= self.last_revision
        is_marked = not self.took_turns or revision.import_number == self.pk
        return is_within and is_marked and revision.source != "sync"

    def others_since(self) -> models.QuerySet[Revision]:
        """The revisions since it began that it did not write."""
        since = Revision.objects.filter(program_id=self.program_id, pk__gt=self.after_revision)
        own = Q(import_number=self.pk) if self.took_turns else Q(pk__lte=self.last_revision)
        return since.filter(~own | Q(source="sync"))

    def merges(self) -> models.QuerySet[Revision]:
        """The voiding of each name that it merged into one of its own."""
        merged = self._revisions(derived=False).filter(source="merge", kind=self.kind)
        return merged.filter(action=Revision.Action.VOIDED)

    def _revisions(self, derived: bool) -> models.QuerySet[Revision]:
        last = self.last_revision if derived else self.last_row_revision
        within = Revision.objects.filter(
            program_id=self.program_id, pk__gt=self.after_revision, pk__lte=last
        )
        if not self.took_turns:
            return within
        return within.filter(Q() if derived else Q(is_derived=False), import_number=self.pk)


class Trace(models.Model):
    """What undoing needs to know of an import of records, and its revisions do not tell."""

    batch = models.OneToOneField(Import, models.CASCADE, related_name="+")
    listed = models.JSONField(
        default=dict, help_text="The earlier records that it has rows for: {kind: runs of keys}."
    )
    former_keys = models.JSONField(default=dict, help_text="The import keys that it overwrote.")
    accepted_flags = models.JSONField(default=list, help_text="Those that went with its changes.")

    def __str__(self) -> str:
        return f"Trace of {self.batch}"


class FilePart(models.Model):
    """A compressed piece of a kept file. In the database, every worker and backup has it."""

    class Copy(models.TextChoices):
        ORIGINAL = "original"
        REFUSED = "refused"

    batch = models.ForeignKey(Import, models.CASCADE, related_name="parts", db_index=False)
    copy = models.CharField(max_length=10, choices=Copy)
    position = models.PositiveIntegerField()
    data = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint("batch", "copy", "position", name="exchange_filepart_once")
        ]

    def __str__(self) -> str:
        return f"{self.copy} {self.position}"


class Pulse(models.Model):
    """A worker's progress, written on a second connection while its transaction is open."""

    # No foreign key, which would wait on the import's own row.
    batch_id = models.BigIntegerField(primary_key=True)
    share = models.FloatField()
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.share:.0%}"


class SavedMapping(models.Model):
    """How to read the files that have one set of headings."""

    program = models.ForeignKey(Program, models.PROTECT, related_name="+", db_index=False)
    name = models.CharField(max_length=100)
    headings = models.JSONField()
    signature = models.CharField(max_length=64, help_text="Of the headings, however spelled.")
    options = models.JSONField()

    class Meta:
        constraints = [
            models.UniqueConstraint("program", "signature", name="exchange_savedmapping_once")
        ]

    def __str__(self) -> str:
        return self.name
