"""The species, sites and fishery sectors that a program's records refer to."""

from typing import Any, ClassVar, Self, TypeVar
from uuid import UUID

from django.db import models
from django.db.models import Q

from fieldlog.core.constraints import Between, position
from fieldlog.core.models.programs import Program
from fieldlog.core.models.record import NamedRecord, RecordManager, name_key

LEGAL_SIZES = ("legal_min_mm", "legal_max_mm", "slot_min_mm", "slot_max_mm")
SIZE_CLASSES = ("stock_mm", "quality_mm", "preferred_mm", "memorable_mm", "trophy_mm")

AnyName = TypeVar("AnyName", bound="CodedName")


def _between_semicolons(names: str) -> str:
    return f";{';'.join(name_key(name) for name in names.split(';'))};"


class CodedNameManager(RecordManager[AnyName]):
    def answering_to(self, text: str) -> models.QuerySet[AnyName]:
        """In any program, by name, code or former name. Merged ones are among them."""
        if not (key := name_key(text)):
            return self.none()
        spelled = Q(name_key=key) | Q(other_keys__contains=_between_semicolons(text))
        return self.filter(spelled, Q(voided_at=None) | Q(merged_into__isnull=False))

    def called(self, program: Program | int, given: str | UUID) -> AnyName | None:
        """The live record that this name, code, former name or id means today."""
        own = self.filter(uuid=given) if isinstance(given, UUID) else self.answering_to(given)
        key = name_key(str(given))

        def claim(one: AnyName) -> tuple[bool, bool, bool, int]:
            is_live = not one.voided_at
            return (
                is_live and one.name_key == key,
                is_live and name_key(one.code) == key,
                is_live,
                one.pk,
            )

        found: Any = max(own.filter(program=program), key=claim, default=None)
        while found and found.merged_into:
            found = found.merged_into
        return None if found is None or found.voided_at else found


class CodedName(NamedRecord):
    """A name that records, files, tablets and settings go on finding when it changes."""

    code = models.CharField(
        max_length=30, blank=True, help_text="The agency's own, such as 106. It serves as the name."
    )
    former_names = models.TextField(
        max_length=4000, blank=True, help_text="With ; between them. A change of name adds to them."
    )
    other_keys = models.TextField(blank=True, help_text="Of its code and former names.")
    merged_into = models.ForeignKey("self", models.PROTECT, null=True, related_name="merged_in")

    objects: ClassVar[CodedNameManager[Self]] = CodedNameManager()

    class Meta(NamedRecord.Meta):
        abstract = True

    def spellings(self) -> list[str]:
        """Its name, and then all else that means it."""
        own = [self.name, self.code, *(name.strip() for name in self.former_names.split(";"))]
        merged = type(self).objects.filter(Q(merged_into=self))  # A keyword crashes django-stubs.
        return [*filter(None, own), *(name for other in merged for name in other.spellings())]

    def fill_keys(self) -> None:
        super().fill_keys()
        self.other_keys = _between_semicolons(f"{self.code};{self.former_names}")


class Species(CodedName):
    scientific_name = models.CharField(max_length=100, blank=True)
    max_length_mm = models.FloatField(
        "greatest likely length (mm)", null=True, help_text="Longer fish are flagged for review."
    )
    lw_a = models.FloatField(
        "length–weight intercept",
        null=True,
        help_text="a in log₁₀ g = a + b·log₁₀ mm. With b, it sharpens the check on weights.",
    )
    lw_b = models.FloatField("length–weight slope", null=True)
    legal_min_mm = models.FloatField("minimum legal length (mm)", null=True)
    legal_max_mm = models.FloatField("maximum legal length (mm)", null=True)
    slot_min_mm = models.FloatField(
        "protected slot from (mm)", null=True, help_text="Fish in the slot must be released."
    )
    slot_max_mm = models.FloatField("protected slot to (mm)", null=True)
    stock_mm = models.FloatField(
        "stock length (mm)", null=True, help_text="For proportional size distribution."
    )
    quality_mm = models.FloatField("quality length (mm)", null=True)
    preferred_mm = models.FloatField("preferred length (mm)", null=True)
    memorable_mm = models.FloatField("memorable length (mm)", null=True)
    trophy_mm = models.FloatField("trophy length (mm)", null=True)
    ws_a = models.FloatField(
        "standard weight intercept",
        null=True,
        help_text="a in log₁₀ g = a + b·log₁₀ mm, for relative weight.",
    )
    ws_b = models.FloatField("standard weight slope", null=True)
    ws_min_mm = models.FloatField("standard weight holds from (mm)", null=True)

    class Meta:
        constraints = [
            *NamedRecord.Meta.constraints,
            Between("max_length_mm", 1, 10_000),
            Between("lw_a", -10, 0),
            Between("lw_b", 1, 5),
            *(Between(name, 0, 10_000) for name in (*LEGAL_SIZES, *SIZE_CLASSES, "ws_min_mm")),
            Between("ws_a", -10, 0),
            Between("ws_b", 1, 5),
        ]


class Site(CodedName):
    waterbody = models.CharField(max_length=100, blank=True)
    latitude = models.FloatField(null=True, help_text="Decimal degrees.")
    longitude = models.FloatField(null=True, help_text="Decimal degrees; west is negative.")
    river_km = models.FloatField("river kilometre", null=True)
    gauge = models.CharField(max_length=20, blank=True, help_text="A USGS site number.")
    min_flow_cfs = models.FloatField(
        "least flow (ft³/s)", null=True, help_text="What a boat needs here, at that gauge."
    )

    class Meta:
        constraints = [
            *NamedRecord.Meta.constraints,
            *position(),
            Between("river_km", -1000, 10_000),
            Between("min_flow_cfs", 0, 10_000_000),
        ]


class Sector(CodedName):
    """A part of the fishery, such as commercial or recreational."""
