from typing import Any

from django.db import migrations
from django.db.models import F, OuterRef, Subquery

AT_A_SITE = (
    *("sampling.Sample", "tagging.Release", "lab.Specimen", "telemetry.Deployment"),
    *("stock.BatchRelease", "stock.HoldingTrial", "hatchery.Stocking", "hatchery.BroodFish"),
    *("harvest.Scan", "harvest.Landing", "harvest.Interview"),
    *("harvest.CreelSite", "harvest.CreelVisit"),
)


def make_waters(apps: Any, schema_editor: Any) -> None:
    """One for each text that sites have. One that only void sites have is void too."""
    sites = apps.get_model("core", "Site").objects
    waters: dict[tuple[int, str], Any] = {}
    for site in sorted(sites.exclude(waterbody=""), key=lambda s: (bool(s.voided_at), s.pk)):
        key = site.program_id, " ".join(site.waterbody.casefold().split())
        if key not in waters:
            waters[key] = _made(apps, site, key[1])
        sites.filter(pk=site.pk).update(water=waters[key])
    of_site = Subquery(sites.filter(pk=OuterRef("site")).values("water"))
    for model in AT_A_SITE if waters else ():
        apps.get_model(model).objects.filter(site__water__isnull=False).update(water=of_site)
    # A carcass is of the water in which its fish was tagged.
    release = "tag_return__encounter__individual__release__"
    specimens = apps.get_model("lab", "Specimen").objects
    carcasses = specimens.filter(site=None, **{f"{release}water__program": F("program")})
    for pk, copied, water in carcasses.values_list("pk", "copied", f"{release}water"):
        specimens.filter(pk=pk).update(water=water, copied={**copied, "water": water})


def _made(apps: Any, site: Any, key: str) -> Any:
    water = apps.get_model("core", "Waterbody").objects.create(
        program_id=site.program_id,
        name=site.waterbody,
        name_key=key,
        other_keys=";;;",
        voided_at=site.voided_at,
    )
    # Tablets learn of a record by its revision.
    apps.get_model("core", "Revision").objects.create(
        program_id=site.program_id,
        kind="waterbodies",
        record_uuid=water.uuid,
        version=1,
        action="created",
        changes={"name": [None, water.name]},
        source="upgrade",
    )
    return water


def name_waters_again(apps: Any, schema_editor: Any) -> None:
    names = apps.get_model("core", "Waterbody").objects.filter(pk=OuterRef("water")).values("name")
    apps.get_model("core", "Site").objects.exclude(water=None).update(waterbody=Subquery(names))


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0007_waters"),
        ("harvest", "0004_waters"),
        ("hatchery", "0002_waters"),
        ("lab", "0006_waters"),
        ("sampling", "0005_waters"),
        ("stock", "0004_waters"),
        ("tagging", "0005_waters"),
        ("telemetry", "0004_waters"),
    ]

    operations = [migrations.RunPython(make_waters, name_waters_again)]
