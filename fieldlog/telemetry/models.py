"""Receivers, deployments and transmitters are records. Detections and PIT reads belong to imports.

Downloads overlap, so each bulk table has a twin for spares: the rows that an import also holds,
which take over when the import that brought the row is undone.
"""

from django.db import models
from django.db.models import Q

from fieldlog.core.constraints import Between, one_live_per, one_of, position
from fieldlog.core.models import InWater, NamedRecord, Program, Record, Site
from fieldlog.exchange.models import Import


class Receiver(NamedRecord):
    name = models.CharField(
        "serial number", max_length=100, help_text="VR2W-109924 is stored as 109924."
    )
    model = models.CharField(max_length=40, blank=True)
    owner = models.CharField(max_length=100, blank=True)


class Deployment(InWater, Record):
    """A receiver's time in the water at one site."""

    receiver = models.ForeignKey(Receiver, models.PROTECT, related_name="+")
    site = models.ForeignKey(Site, models.PROTECT, related_name="+", help_text="The station.")
    deployed_at = models.DateTimeField("deployed")
    recovered_at = models.DateTimeField(
        "recovered", null=True, help_text="Blank while it is in the water."
    )
    river_km = models.FloatField("river kilometre", null=True, help_text="Blank is the site's.")
    latitude = models.FloatField(null=True, help_text="Decimal degrees.")
    longitude = models.FloatField(null=True, help_text="Decimal degrees; west is negative.")
    depth_m = models.FloatField("depth (m)", null=True)

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            *position(),
            one_live_per("receiver", "deployed_at"),
            Between("river_km", -1000, 10_000),
            Between("depth_m", 0, 11_000),
        ]

    def __str__(self) -> str:
        return f"{self.receiver} at {self.site}"


class Transmitter(NamedRecord):
    name = models.CharField(
        "transmitter", max_length=100, help_text="Code space and ID, like A69-1303-63366."
    )
    nominal_delay_s = models.FloatField(
        "nominal delay (s)", null=True, help_text="The mean time between pings. Blank is 120."
    )
    battery_days = models.PositiveIntegerField(
        "battery life (days)", null=True, help_text="From the day it first went into a fish."
    )

    class Meta:
        constraints = [
            *NamedRecord.Meta.constraints,
            Between("nominal_delay_s", 0.1, 86_400),
            Between("battery_days", 1, 10_000),
        ]


class Verdict(models.TextChoices):
    DIED = "died"
    CENSORED = "censored"
    ALIVE = "alive"


class Decision(Record):
    """What an analyst concluded about the fish that carried a transmitter on a date."""

    transmitter = models.CharField(max_length=40, help_text="Like A69-1303-63366.")
    decision = models.CharField(
        max_length=10,
        choices=Verdict,
        help_text="Censored stops following the fish. Alive dismisses a proposed death.",
    )
    date = models.DateField(
        help_text="The day it died, the last day it is followed, or a day it was still alive."
    )

    class Meta:
        constraints = [
            *Record.Meta.constraints,
            one_live_per("transmitter", "date"),
            one_of("decision", Verdict.values),
        ]

    def __str__(self) -> str:
        return f"{self.transmitter} {self.decision}, {self.date}"


class DeviceRow(models.Model):
    # Checking two foreign keys on each of millions of rows would double the time of a load.
    program = models.ForeignKey(
        Program, models.PROTECT, related_name="+", db_index=False, db_constraint=False
    )
    batch = models.ForeignKey(Import, models.PROTECT, related_name="+", db_constraint=False)
    time = models.DateTimeField()
    sequence = models.PositiveIntegerField(
        default=0, help_text="Numbers the rows that are equal and yet separate."
    )

    class Meta:
        abstract = True


class DetectionRow(DeviceRow):
    transmitter = models.CharField(max_length=40)
    receiver = models.CharField(max_length=40, help_text="Its serial number.")
    receiver_model = models.CharField(max_length=40, blank=True)
    station = models.CharField(max_length=100, blank=True, help_text="As the file names it.")
    latitude = models.FloatField(null=True)
    longitude = models.FloatField(null=True)
    sensor_value = models.FloatField(null=True)
    sensor_unit = models.CharField(max_length=40, blank=True)
    seconds_lost = models.BooleanField(default=False, help_text="Only the minute is known.")
    false_detection = models.BooleanField(default=False)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.transmitter} on {self.receiver} at {self.time}"


class Detection(DetectionRow):
    class Meta:
        constraints = [
            # Its index also gives a transmitter's detections in order of time.
            models.UniqueConstraint(
                fields=["program", "transmitter", "time", "receiver", "seconds_lost", "sequence"],
                name="telemetry_detection_once",
            )
        ]
        indexes = [
            models.Index(fields=["program", "time"], name="telemetry_detection_by_time"),
            models.Index(fields=["program", "receiver"], name="telemetry_detection_receiver"),
            models.Index(
                fields=["program", "transmitter", "time"],
                condition=Q(false_detection=True),
                name="telemetry_detection_false",
            ),
            models.Index(
                fields=["program", "time"],
                condition=Q(seconds_lost=True),
                name="telemetry_detection_cut",
            ),
        ]


class SpareDetection(DetectionRow):
    pass


class Clock(models.TextChoices):
    OK = "ok", "OK"
    UNSET = "unset"
    FUTURE = "future", "In the future"


class PitReadRow(DeviceRow):
    pit = models.CharField("PIT code", max_length=40)
    reader = models.CharField(max_length=40, blank=True)
    antenna = models.CharField(max_length=40, blank=True)
    stationary = models.BooleanField(default=False, help_text="From a fixed antenna.")
    latitude = models.FloatField(null=True)
    longitude = models.FloatField(null=True)
    clock = models.CharField(max_length=6, choices=Clock, default=Clock.OK)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.pit} at {self.time}"


class PitRead(PitReadRow):
    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["program", "pit", "time", "reader", "sequence"],
                name="telemetry_pitread_once",
            )
        ]
        indexes = [models.Index(fields=["program", "time"], name="telemetry_pitread_by_time")]


class SparePitRead(PitReadRow):
    pass
