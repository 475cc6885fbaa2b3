"""Changes in which one name stands for two records, or two records turn out to be one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.utils import timezone

from fieldlog.core.errors import Finding, quoted
from fieldlog.core.models import CodedName, Record, Revision, Site, Waterbody
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.sync.change import Change
from fieldlog.core.write.flags import Target, replace_flags
from fieldlog.core.write.writer import Writer

FAR_DEGREES = 0.01  # about a kilometre


def as_meant(writer: Writer, change: Change) -> Change:
    """A name may have passed to another record since the device gave it, so its id comes first."""
    change = change.with_own_names(writer.program)
    if not change.ids:
        return change
    meant: dict[str, str | None] = {}
    lies_in = {}
    for column in change.kind.references:
        uuid, kind = change.ids.get(column.name), KINDS[column.to]
        if not (uuid and column.by_name and change.fields.get(column.name)):
            continue
        if live := writer.find(kind, str(uuid)):
            meant[column.name] = str(live.uuid)
            if isinstance(live, Site):  # The office may have put it in another water.
                lies_in["waterbody"] = str(live.water.uuid) if live.water else None
        elif void := kind.records(writer.program).filter(uuid=uuid).first():
            meant[column.name] = void.name
    return replace(change, fields={**change.fields, **meant, **lies_in}, ids={})


def joined_to_namesake(writer: Writer, change: Change) -> Record | None:
    """Crews out of reach of each other can add one site or water. The later is kept as merged."""
    kind, name = change.kind, change.fields.get("name")
    if not (issubclass(kind.model, CodedName) and isinstance(name, str)):
        return None
    if kind.model.objects.called(writer.program, name) is None:
        return None
    later = writer.edited(kind, kind.model(program=writer.program, uuid=change.uuid), change.fields)
    if (first := _first_of_its_name(later)) is None:
        return None
    later.voided_at, later.merged_into = timezone.now(), first
    writer.store(kind, later, Revision.Action.CREATED)
    known, sent = kind.dump(first), kind.dump(later)
    writer.update(kind, first, {name: sent[name] for name in sent if known[name] is None})
    if (_degrees_apart(known, sent) or 0) > FAR_DEGREES:
        place = f"{sent['latitude']:.4f}, {sent['longitude']:.4f}"
        message = f"A tablet added a site of this name at {place}, and it was taken to be this one."
        _flag(Target.of(kind.name, first, str(later.uuid)), message)
    return later


def _first_of_its_name(later: CodedName) -> CodedName | None:
    """A site's is in its own water. No water is the program's water, if it has only one."""
    program, within = later.program, {}
    if isinstance(later, Site) and Waterbody.objects.live(program)[1:].exists():
        within = {"water": later.water}
    return type(later).objects.called(program, later.name, **within)


def sites_in_question(writer: Writer, change: Change) -> Sequence[Site]:
    """Those that a name with no water could mean, if the writer would not choose among them."""
    name = change.fields.get("site")
    if "site" not in change.kind.by_name or change.fields.get("waterbody"):
        return ()
    sites = Site.objects.namesakes(writer.program, name) if isinstance(name, str) else []
    return sites if len(sites) > 1 and all(site.water_id for site in sites) else ()


def created_in_its_water(writer: Writer, change: Change) -> Record:
    """An old tablet names a site and no water. What the record cannot tell, the office must."""
    kind, fields = change.kind, change.fields
    if sites := sites_in_question(writer, change):
        draft = writer.drafted(kind, {**fields, "site": str(sites[0].uuid)})
        if evident := _evident_site(kind, draft, sites):
            site, why = evident
            record: Record = writer.create(kind, {**fields, "site": str(site.uuid)}, change.uuid)
            message = f"The tablet named no water. It was put in {quoted(site.waterbody)}: {why}."
            _flag(Target.of(kind.name, record), message)
            return record
    return writer.create(kind, fields, change.uuid)


def _evident_site(kind: Kind[Any], draft: Record, sites: Sequence[Site]) -> tuple[Site, str] | None:
    """Not by its date, which the crew may have set back to enter an old sheet."""
    here = kind.dump(draft)
    apart = {site: _degrees_apart(here, vars(site)) for site in sites}
    near = [site for site, far in apart.items() if far is not None and far <= FAR_DEGREES]
    if len(near) == 1:
        return near[0], "it was recorded beside the site of that name there"
    started = getattr(draft, "started_at", None)
    older = [site for site in sites if started and site.created_at <= started]
    if len(older) == 1 and (older[0] in near or apart[older[0]] is None):
        return older[0], "no other water had a site of that name when it began"
    return None


def redirected(writer: Writer, change: Change, record: Record) -> tuple[Change, Record]:
    """An edit of a merged record goes to the one that stayed, but neither renames nor voids it."""
    if not (isinstance(record, CodedName) and record.merged_into):
        return change, record
    stayed = writer.find(change.kind, str(record.uuid))
    if stayed is None:
        return change, record
    fields = {name: raw for name, raw in change.fields.items() if name != "name"}
    return replace(change, uuid=stayed.uuid, fields=fields, base_version=0, voided=None), stayed


def _flag(target: Target, message: str) -> None:
    replace_flags("namesake", {target: [Finding("namesake_elsewhere", message)]})


def _degrees_apart(one: Mapping[str, Any], other: Mapping[str, Any]) -> float | None:
    pairs = [(one.get(name), other.get(name)) for name in ("latitude", "longitude")]
    gaps = [abs(a - b) for a, b in pairs if a is not None and b is not None]
    return max(gaps) if len(gaps) == len(pairs) else None
