from django.conf import settings
from django.db import models

from fieldlog.core.constraints import position
from fieldlog.core.models import Program


class BaseMap(models.Model):
    """What lies under a program's maps. With no row there is nothing."""

    program = models.OneToOneField(Program, models.PROTECT, related_name="+")
    # A manager agrees to one server. If the operator names another, tiles are off again.
    tiles_allowed_from = models.CharField(max_length=300, blank=True)
    latitude = models.FloatField(null=True, blank=True, help_text="Decimal degrees.")
    longitude = models.FloatField(null=True, blank=True, help_text="West is negative.")
    shoreline_name = models.CharField(max_length=255, blank=True)
    shoreline_stamp = models.CharField(max_length=16, blank=True)
    shoreline = models.BinaryField(default=b"", help_text="Its lines, as gzipped JSON.")

    class Meta:
        constraints = [*position()]

    def __str__(self) -> str:
        return f"Base map of {self.program}"

    @classmethod
    def of(cls, program: Program) -> "BaseMap":
        found = cls.objects.filter(program=program).defer("shoreline").first()
        return found or cls(program=program)

    @property
    def has_tiles(self) -> bool:
        return self.tiles_allowed_from == settings.TILES.origin

    @property
    def is_blank(self) -> bool:
        return not (self.has_tiles or self.shoreline_stamp)
