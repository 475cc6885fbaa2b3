"""Keep records in the water of their site, and tell which waters a write bears on."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from django.db.models import Q

from fieldlog.core.database import chunks
from fieldlog.core.kinds import SITES
from fieldlog.core.records.registry import KINDS
from fieldlog.core.write.batches import change_all
from fieldlog.core.write.writer import Writer

WITH_ITS_SITE = "with its site"  # the origin of these revisions, which are nobody's edit


def follow_sites(writer: Writer, **kwargs: Any) -> None:
    """Void records too, so that they come back in the right water."""
    corrected = writer.corrected(SITES)
    for site in writer.latest(SITES).values():
        if site.pk not in corrected:
            continue
        for kind, column in SITES.dependants():
            its = kind.records(writer.program).filter(Q((column.attr, site)))
            astray = its.exclude(water=site.water_id).order_by("pk")
            for pks in chunks(list(astray.values_list("pk", flat=True))):
                with writer.acting_as(replace(writer.actor, origin=WITH_ITS_SITE)):
                    change_all(writer, kind, list(its.filter(pk__in=pks)), {"water": site.water})


def waters_touched(writer: Writer, kinds: Iterable[str]) -> set[int]:
    """By the records of these kinds, which have `water_paths`. Empty if it may be any water."""
    waters = set(writer.other_waters)
    for kind in (KINDS[name] for name in kinds if None not in waters):
        written, path = writer.latest(kind), kind.water_paths[0]
        if not path:
            waters.update(record.water_id for record in written.values())
        for pks in chunks(written) if path else ():
            records = kind.model.objects.filter(pk__in=pks).order_by()
            waters.update(records.values_list(f"{path}water", flat=True).distinct())
    return set() if None in waters else set(filter(None, waters))
