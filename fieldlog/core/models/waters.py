"""Records that lie in a water, and the populations that waters hold."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

from django.db import models

from fieldlog.core.constraints import Between
from fieldlog.core.database import chunks
from fieldlog.core.errors import quoted
from fieldlog.core.models.names import (
    LEGAL_SIZES,
    AnyName,
    CodedName,
    Site,
    Species,
    as_today,
    water_field,
)
from fieldlog.core.models.record import NamedRecord

MOST_WATERS_SAID = 6


class InWater(models.Model):
    """For a `Record`. With a site, its water is always the site's."""

    water = water_field("Blank is the site's.")

    class Meta:
        abstract = True

    def fill_keys(self) -> None:
        record: Any = self
        super().fill_keys()  # type: ignore[misc]
        if getattr(record, "site_id", None) and record.water_id != record.site.water_id:
            record.water = record.site.water


class Population(CodedName):
    """What is managed as one: a species in one or more waters."""

    species = models.ForeignKey(Species, models.PROTECT, related_name="+")
    waterbodies = models.JSONField(
        default=list, help_text="With ; between them. Blank is all of the program's waters."
    )
    target_f = models.FloatField(
        "target F", null=True, help_text="Per year. With no threshold either, the program's."
    )
    threshold_f = models.FloatField("threshold F", null=True, help_text="Per year.")
    target_spr = models.FloatField(
        "target SPR", null=True, help_text="Like 0.3. Blank is the program's."
    )
    threshold_z = models.FloatField(
        "threshold Z", null=True, help_text="Total mortality, per year. Blank is the program's."
    )
    legal_min_mm = models.FloatField(
        "minimum legal length (mm)",
        null=True,
        help_text="With no legal size here, the species' sizes hold.",
    )
    legal_max_mm = models.FloatField("maximum legal length (mm)", null=True)
    slot_min_mm = models.FloatField("protected slot from (mm)", null=True)
    slot_max_mm = models.FloatField("protected slot to (mm)", null=True)

    class Meta:
        constraints = [
            *NamedRecord.Meta.constraints,
            Between("target_f", 0, 20),
            Between("threshold_f", 0, 20),
            Between("target_spr", 0, 1),
            Between("threshold_z", 0, 20),
            *(Between(name, 0, 10_000) for name in LEGAL_SIZES),
        ]


def site_labels(sites: models.QuerySet[Site]) -> dict[int, str]:
    """By primary key. A name that several of these sites have is followed by the water's."""
    rows = list(sites.values_list("pk", "name", "name_key", "water__name"))
    uses = Counter(key for _, _, key, _ in rows)
    return {
        pk: f"{name} ({water})" if water and uses[key] > 1 else name
        for pk, name, key, water in rows
    }


def labels_of(sites: Iterable[Site | None]) -> dict[int, str]:
    """`site_labels` for these, among all the live sites of their programs."""
    given = {site.pk: site for site in sites if site}
    labels = {pk: site.name for pk, site in given.items()}
    for program in {site.program_id for site in given.values() if site.water_id}:
        live = Site.objects.filter(program=program, voided_at=None)
        for keys in chunks({site.name_key for site in given.values()}):
            labels |= site_labels(live.filter(name_key__in=keys))
    return labels


def which_water(name: str, namesakes: Collection[Site]) -> str:
    waters = sorted(site.waterbody or "none" for site in namesakes)
    some = ", ".join(waters[:MOST_WATERS_SAID]) + ", …" * (len(waters) > MOST_WATERS_SAID)
    return f"There is a site {quoted(name)} in several waters ({some}). Say which waterbody."


def as_merged(model: type[AnyName], pks: Collection[int]) -> list[AnyName]:
    """The live records that these are today, by name."""
    return in_name_order(each_as_merged(model, pks).values())


def each_as_merged(model: type[AnyName], pks: Collection[int]) -> dict[int, AnyName]:
    found = model.objects.in_bulk(pks)
    return {pk: today for pk, record in found.items() if (today := as_today(record))}


def in_name_order(records: Iterable[AnyName]) -> list[AnyName]:
    return sorted(set(records), key=lambda record: record.name_key)
