"""Tagged fish as a tablet keeps them. Nothing that an angler said in words is among it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any
from uuid import UUID

from fieldlog.core import codes
from fieldlog.core.database import chunks
from fieldlog.core.dates import partial_date_text
from fieldlog.core.models import Program, Record, Revision
from fieldlog.core.records.registry import KINDS
from fieldlog.tagging.matching import COLUMN_TYPES, Code
from fieldlog.tagging.models import Encounter, Individual, Release, Tag

CODE_COLUMNS = (*COLUMN_TYPES, "pits")
CODED_KINDS = ("releases", "fish", "returns", "scans")


def affected_by(
    program: Program, revisions: Sequence[Revision], ids: Mapping[str, set[UUID]]
) -> Iterator[dict[str, Any]]:
    """Each individual with a code that one of these records has, or had before a revision."""
    keys: set[str] = set()
    for revision in revisions:
        if revision.kind in CODED_KINDS:
            keys.update(_keys({name: old for name, (old, _) in revision.changes.items()}))
    for name in CODED_KINDS:
        columns = [column for column in CODE_COLUMNS if column in KINDS[name].by_name]
        records = KINDS[name].model.objects.filter(program=program)
        for uuids in chunks(ids[name]):
            for row in records.filter(uuid__in=uuids).values(*columns):
                keys.update(_keys(row))

    carriers: set[int] = set()
    for chunk in chunks(keys):
        tags = Tag.objects.filter(key__in=chunk)
        found = tags.values_list("individual", "individual__program")
        carriers.update(pk for pk, owner in found if owner == program.pk)
    for pks in chunks(sorted(carriers)):
        yield from _described(program, pks)


def _keys(fields: Mapping[str, Any]) -> Iterator[str]:
    for column in COLUMN_TYPES:
        if fields.get(column):
            yield Code.of(column, fields[column]).key
    yield from map(codes.pit_key, fields.get("pits") or ())


def _described(program: Program, pks: Iterable[int]) -> Iterator[dict[str, Any]]:
    gained, events = defaultdict(list), defaultdict(list)
    for tag in Tag.objects.filter(individual__in=pks, original=False).order_by("attached_on", "pk"):
        gained[tag.individual_id].append({"type": tag.type, "code": tag.code, "column": None})
    # Another program's revisions move no cursor of this one, so its returns are left out.
    seen = Encounter.objects.filter(individual__in=pks, program=program).select_related(
        "fish__sample__site", "tag_return", "scan__site"
    )
    for encounter in seen.order_by("last_date", "date", "event"):
        events[encounter.individual_id].append(_encounter(encounter))

    individuals = Individual.objects.filter(pk__in=pks)
    for fish in individuals.select_related("release__species", "release__site", "release__fish"):
        release = fish.release
        original = [
            {"type": tag_type.value, "code": getattr(release, column), "column": column}
            for column, tag_type in COLUMN_TYPES.items()
            if getattr(release, column)
        ]
        yield {
            "id": release.uuid,
            "species": release.species.uuid,
            "tags": original + gained[fish.pk],
            "events": [_release(release), *events[fish.pk]],
        }


def _release(release: Release) -> dict[str, Any]:
    event = _event("release", release.fish or release, release.date.isoformat(), release.site)
    return event | {"length_mm": release.length_mm, "length_type": release.length_type}


def _encounter(encounter: Encounter) -> dict[str, Any]:
    date = encounter.date.isoformat()
    if fish := encounter.fish:
        size = {"length_mm": fish.length_mm, "length_type": fish.length_type}
        return _event("recapture", fish, date, fish.sample.site) | size | {"fate": fish.fate}
    if told := encounter.tag_return:
        date = partial_date_text(told.date, told.date_precision)
        return _event("return", told, date, None) | {"length_mm": told.length_mm, "fate": told.fate}
    assert encounter.scan is not None
    return _event("scan", encounter.scan, date, encounter.scan.site) | {"fate": "harvested"}


def _event(event: str, record: Record, date: str, site: Record | None) -> dict[str, Any]:
    return {"event": event, "id": record.uuid, "date": date, "site": site and site.uuid}
