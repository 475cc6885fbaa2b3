from typing import Any

from django.conf import settings
from django.db import models

from fieldlog.core.constraints import Between, body_size, one_live_per, one_of, or_zero
from fieldlog.core.models import (
    InWater,
    LengthType,
    NamedRecord,
    Precision,
    Program,
    Record,
    Sex,
    Site,
    Species,
)
from fieldlog.core.models.record import void_records
from fieldlog.harvest.models import ScannedFish
from fieldlog.sampling.models import Fish
from fieldlog.tagging.models import Return

Catch = Fish | ScannedFish | Return


class Ageing(models.TextChoices):
    """How far a specimen's own reads have come."""

    UNREAD = "unread", "Not read"
    WAITING = "waiting", "Waiting for a second read"
    DISPUTED = "disputed", "The reads disagree"
    SINGLE = "single", "Read once"
    AGREED = "agreed", "The reads agree"
    DECIDED = "decided", "Decided"


class Scale(models.TextChoices):
    MACROSCOPIC = "macroscopic"
    HISTOLOGICAL = "histological"


class Structure(models.TextChoices):
    SCALE = "scale"
    OTOLITH = "otolith"
    SPINE = "spine"
    FIN_RAY = "fin_ray", "Fin ray"
    OTHER = "other"


class LabProtocol(models.Model):
    """A program with no row has the defaults."""

    program = models.OneToOneField(Program, models.PROTECT, related_name="+")
    second_read_pct = models.FloatField(
        "share read twice (%)", default=20, help_text="Drawn at random as first reads are saved."
    )
    maturity_months = models.JSONField(default=list)
    birth_date = models.CharField(max_length=5, blank=True, default="", help_text="MM-DD.")

    class Meta:
        constraints = [Between("second_read_pct", 0, 100)]

    def __str__(self) -> str:
        return f"Lab protocol of {self.program}"

    @classmethod
    def of(cls, program: Program) -> "LabProtocol":
        return cls.objects.filter(program=program).first() or cls(program=program)


class Body(models.Model):
    """What is known of the fish itself."""

    date = models.DateField(
        "date caught", null=True, help_text="Like 2024-07-15, or 2024-07 for a month."
    )
    date_precision = models.CharField(max_length=5, choices=Precision, blank=True)
    length_mm = models.FloatField("length (mm)", null=True)
    length_type = models.CharField(max_length=10, choices=LengthType, blank=True)
    weight_g = models.FloatField("weight (g)", null=True)
    sex = models.CharField(max_length=10, choices=Sex, blank=True)
    age = models.PositiveSmallIntegerField(
        null=True, help_text="Enter it only for a fish aged elsewhere. Reads replace it."
    )

    class Meta:
        abstract = True
        constraints = [
            *body_size(),
            Between("age", 0, 250),
            one_of("sex", ["", *Sex.values]),
            one_of("length_type", ["", *LengthType.values]),
            one_of("date_precision", ["", *Precision.values]),
        ]


class FromCatch(models.Model):
    """A link to the record of a fish's capture: one of three, or none."""

    fish = models.ForeignKey(Fish, models.PROTECT, null=True, related_name="%(class)ss")
    scanned_fish = models.ForeignKey(
        ScannedFish, models.PROTECT, null=True, related_name="%(class)ss"
    )
    tag_return = models.ForeignKey(Return, models.PROTECT, null=True, related_name="%(class)ss")

    class Meta:
        abstract = True

    @property
    def catch(self) -> Catch | None:
        return self.fish or self.scanned_fish or self.tag_return

    @property
    def catch_ids(self) -> tuple[int | None, int | None, int | None]:
        return self.fish_id, self.scanned_fish_id, self.tag_return_id


class Specimen(InWater, NamedRecord, Body, FromCatch):  # noqa: DJ008
    """What reached the lab under one label. A fish with an envelope and a vial has two.

    `age` is the fish's final age, whichever of its specimens was read. `settling` keeps it, and
    whatever the lab left blank, in step with the readings and the catch.
    """

    name = models.CharField("specimen", max_length=100, help_text="Its envelope or vial label.")
    species = models.ForeignKey(
        Species, models.PROTECT, related_name="+", help_text="Blank is the program's species."
    )
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="+")
    known_age = models.PositiveSmallIntegerField(
        null=True, help_text="From a hatchery mark or parentage, to check readers against."
    )
    second_read = models.BooleanField(
        default=False, help_text="It needs one. A random share is drawn at the first read."
    )
    unreadable = models.BooleanField(default=False, help_text="It cannot be aged.")
    no_age = models.BooleanField(
        default=False, db_default=False, help_text="It was settled that its reads give no age."
    )
    no_gonad = models.BooleanField(default=False, help_text="There is none to stage.")

    ageing = models.CharField(max_length=10, choices=Ageing, default=Ageing.UNREAD)
    entered_age = models.PositiveSmallIntegerField(null=True)
    draw_made = models.BooleanField(default=False)
    is_vial = models.BooleanField(default=False, help_text="A fin clip, with nothing to read.")
    made_by_label = models.BooleanField(default=False)
    copied = models.JSONField(default=dict, help_text="The values that came from other records.")

    class Meta:
        constraints = [
            *NamedRecord.Meta.constraints,
            *Body.Meta.constraints,
            Between("known_age", 0, 250),
        ]
        indexes = [
            void_records(),
            models.Index(fields=["program", "ageing"], name="lab_specimen_by_ageing"),
            models.Index(fields=["program", "name_key"], name="lab_specimen_by_label"),
        ]

    def own(self, field: str) -> Any:
        """Its sex or weight if that was entered on it, and not copied from another record."""
        value = getattr(self, field)
        return None if value in (self.copied.get(field), "", Sex.UNKNOWN) else value


class Label(FromCatch):
    """An envelope or vial label on a live catch record. Derived, so that it can be looked up."""

    program = models.ForeignKey(Program, models.PROTECT, related_name="+", db_index=False)
    name = models.CharField(max_length=100)
    name_key = models.CharField(max_length=300)
    is_vial = models.BooleanField()

    class Meta:
        indexes = [models.Index(fields=["program", "name_key"], name="lab_label_by_name")]

    def __str__(self) -> str:
        return self.name


class LentAge(models.Model):
    """The age that the lab wrote on a fish, and the one to put back if it is withdrawn."""

    fish = models.OneToOneField(Fish, models.PROTECT, related_name="+")
    age = models.PositiveSmallIntegerField()
    earlier_age = models.PositiveSmallIntegerField(null=True)

    def __str__(self) -> str:
        return f"Age {self.age}"


class GonadStage(Record):
    """One step of a program's macroscopic or histological scale."""

    scale = models.CharField(max_length=12, choices=Scale)
    stage = models.CharField(max_length=60)
    stage_key = models.CharField(max_length=180)
    number = models.PositiveSmallIntegerField(
        null=True, help_text="Its place on the scale. Readers can type this for the name."
    )
    sex = models.CharField(
        max_length=10,
        choices=[(Sex.FEMALE.value, "Female"), (Sex.MALE.value, "Male")],
        blank=True,
        help_text="Blank if both sexes have this stage.",
    )
    mature = models.BooleanField(null=True, help_text="Whether a fish at this stage is mature.")
    criteria = models.TextField(blank=True, max_length=1000, help_text="What a reader looks for.")

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            one_live_per("scale", "stage_key"),
            one_of("scale", Scale.values),
            one_of("sex", ["", "female", "male"]),
            Between("number", 0, 99),
        ]

    def __str__(self) -> str:
        return f"{self.stage} ({self.scale})"


class Gonad(Record, Body):
    """A staging. What it says of the fish fills in its specimen."""

    specimen = models.ForeignKey(
        Specimen, models.PROTECT, related_name="gonads", help_text="A new label makes a specimen."
    )
    macroscopic_stage = models.CharField(
        max_length=60, blank=True, help_text="By eye: a stage of the scale, mature or immature."
    )
    histological_stage = models.CharField(max_length=60, blank=True)
    gonad_weight_g = models.FloatField("gonad weight (g)", null=True)
    reader = models.CharField(max_length=100, blank=True)

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            *Body.Meta.constraints,
            one_live_per("specimen"),
            Between("gonad_weight_g", 0, 1_000_000),
        ]

    def __str__(self) -> str:
        return f"Gonad of {self.specimen}"


class GonadPhoto(models.Model):
    """A JPEG, kept in the database so that a backup has it. Removing it erases nothing."""

    gonad = models.ForeignKey(Gonad, models.PROTECT, related_name="photos")
    image = models.BinaryField()
    added_at = models.DateTimeField(auto_now_add=True)
    removed_at = models.DateTimeField(null=True)
    added_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )

    def __str__(self) -> str:
        return f"Photo: {self.gonad}"


class AgeRead(Record):
    specimen = models.ForeignKey(
        Specimen, models.PROTECT, related_name="reads", help_text="A new label makes a specimen."
    )
    reader = models.CharField(max_length=150)
    reader_key = models.CharField(max_length=450)
    age = models.PositiveSmallIntegerField(help_text="Whole years.")
    structure = models.CharField(max_length=10, choices=Structure, blank=True)
    spawning_marks = models.PositiveSmallIntegerField(null=True)
    entered_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            one_live_per("specimen", "reader_key", "structure"),
            one_of("structure", ["", *Structure.values]),
            Between("age", 0, 250),
            Between("spawning_marks", 0, 250),
        ]
        indexes = [void_records()]

    def __str__(self) -> str:
        # Never the age: this shows in places that are not blind.
        return f"{self.specimen} read by {self.reader}"


class FinalAge(Record):
    """The age that was settled on. It overrides the reads, and changes none of them."""

    specimen = models.ForeignKey(
        Specimen, models.PROTECT, related_name="decisions", help_text="Its label."
    )
    age = models.PositiveSmallIntegerField(help_text="Whole years.")
    spawning_marks = models.PositiveSmallIntegerField(null=True)

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            one_live_per("specimen"),
            Between("age", 0, 250),
            Between("spawning_marks", 0, 250),
        ]

    def __str__(self) -> str:
        return f"Final age of {self.specimen}"


class CatchAtAge(InWater, Record):
    species = models.ForeignKey(
        Species, models.PROTECT, related_name="+", help_text="Blank is the program's species."
    )
    year = models.PositiveSmallIntegerField()
    age = models.PositiveSmallIntegerField()
    count = models.PositiveIntegerField(help_text="Fish counted, not a rate or a share.")

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            one_live_per("species", "year", "age", or_zero("water")),
            Between("year", 1850, 2200),
            Between("age", 0, 250),
            Between("count", 0, 2_000_000_000),
        ]

    def __str__(self) -> str:
        return f"{self.year}, age {self.age}"
