from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower

from fieldlog.core.constraints import Between, body_size, one_live_per, one_of, or_zero
from fieldlog.core.dates import partial_date_text
from fieldlog.core.models import InWater, Precision, Record, Sex, Site, Species
from fieldlog.lab.models import Specimen


class Parentage(models.TextChoices):
    HATCHERY = "hatchery", "Hatchery parents"
    NO_MATCH = "no_match", "No match"
    FAILED = "failed", "Could not be typed"


class BroodFate(models.TextChoices):
    RELEASED = "released"
    KILLED = "killed"
    DIED = "died"
    KEPT = "kept", "Kept at the hatchery"


class Genetics(Record):
    """A fin clip's trip to a genetics lab, and what came back."""

    specimen = models.ForeignKey(
        Specimen,
        models.PROTECT,
        related_name="genetics",
        help_text="The vial's label. A new label makes a specimen.",
    )
    shipment = models.CharField(max_length=100, blank=True)
    lab = models.CharField(max_length=100, blank=True)
    sent_on = models.DateField(null=True)
    parentage = models.CharField(
        max_length=10, choices=Parentage, blank=True, help_text="Blank while it is at the lab."
    )
    year_class = models.PositiveSmallIntegerField(
        null=True, help_text="Of a hatchery fish. Blank is the year its parents were spawned."
    )
    dam = models.CharField(max_length=100, blank=True, help_text="Her broodstock label.")
    sire = models.CharField(max_length=100, blank=True, help_text="His broodstock label.")
    cross = models.CharField(max_length=100, blank=True, help_text="The tank or the family.")

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            one_live_per("specimen"),
            one_of("parentage", ["", *Parentage.values]),
            Between("year_class", 1850, 2200),
            models.CheckConstraint(
                condition=Q(parentage="hatchery") | Q(year_class=None, dam="", sire="", cross=""),
                name="hatchery_genetics_parents_of_match",
            ),
        ]

    def __str__(self) -> str:
        return f"Fin clip {self.specimen}"


class GivenAge(models.Model):
    """A specimen's known age that came from parentage, and so follows it."""

    specimen = models.OneToOneField(Specimen, models.CASCADE, related_name="+")
    age = models.PositiveSmallIntegerField()

    def __str__(self) -> str:
        return str(self.age)


class Stocking(InWater, Record):
    date = models.DateField(help_text="Like 2024-11-20, or 2024-11 or 2024 if that is all known.")
    date_precision = models.CharField(max_length=5, choices=Precision)
    year_class = models.PositiveSmallIntegerField(help_text="The year they hatched.")
    count = models.PositiveIntegerField("fish stocked")
    species = models.ForeignKey(
        Species, models.PROTECT, related_name="+", help_text="Blank is the program's species."
    )
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="+")
    stage = models.CharField(max_length=60, blank=True, help_text="Such as fry or phase II.")
    length_mm = models.FloatField("mean length (mm)", null=True)
    hatchery = models.CharField(max_length=100, blank=True)
    cross = models.CharField(max_length=100, blank=True, help_text="The tank or the family.")
    genetically_marked = models.BooleanField(
        default=False, help_text="All their parents were genotyped."
    )

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            one_live_per(
                *("species", "date", "date_precision", "year_class"),
                *(Lower(name) for name in ("stage", "hatchery", "cross")),
                or_zero("site"),
                or_zero("water"),
            ),
            one_of("date_precision", Precision.values),
            Between("year_class", 1850, 2200),
            Between("count", 0, 2_000_000_000),
            Between("length_mm", 1, 10_000),
        ]

    def __str__(self) -> str:
        return f"{self.count:,} fish, {partial_date_text(self.date, self.date_precision)}"


class BroodFish(InWater, Record):
    """A parent in one year's spawning."""

    label = models.CharField(max_length=100, help_text="As the genetics lab knows it.")
    year_class = models.PositiveSmallIntegerField(help_text="The year its young hatched.")
    species = models.ForeignKey(
        Species, models.PROTECT, related_name="+", help_text="Blank is the program's species."
    )
    sex = models.CharField(max_length=10, choices=Sex, blank=True)
    length_mm = models.FloatField("length (mm)", null=True)
    weight_g = models.FloatField("weight (g)", null=True)
    date = models.DateField("date collected", null=True)
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="+")
    hatchery = models.CharField(max_length=100, blank=True)
    cross = models.CharField(max_length=100, blank=True, help_text="The tank or the family.")
    genotyped = models.BooleanField(default=False)
    fate = models.CharField(max_length=10, choices=BroodFate, blank=True)

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            *body_size(),
            one_live_per(Lower("label"), "year_class"),
            one_of("sex", ["", *Sex.values]),
            one_of("fate", ["", *BroodFate.values]),
            Between("year_class", 1850, 2200),
        ]

    def __str__(self) -> str:
        return self.label
