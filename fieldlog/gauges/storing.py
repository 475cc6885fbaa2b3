"""A day's reading follows from what each source said, so any import can be taken back."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from fieldlog.core.database import chunks
from fieldlog.core.write.writer import Writer
from fieldlog.exchange.models import Import
from fieldlog.gauges.models import GaugeReading, GaugeSource
from fieldlog.gauges.values import RANGES, Day, Said, Value

KIND = "gauge"
SHOWN = [*RANGES, "provisional", "qualifiers"]


class Outcome(NamedTuple):
    created: int
    updated: int


def store(writer: Writer, batch: Import | None, days: Mapping[Day, Said]) -> Outcome:
    """With no batch it is the fetch, whose word on a day replaces its own earlier one."""
    sources = GaugeSource.objects.filter(program=writer.program)
    for where in _groups(days) if batch is None else ():
        sources.filter(batch=None, **where).delete()
    for chunk in chunks(days.items()):
        GaugeSource.objects.bulk_create(
            GaugeSource(program=writer.program, batch=batch, said=said, **day._asdict())
            for day, said in chunk
        )
    return _settle(writer, days)


def withdraw(writer: Writer, batch: Import) -> None:
    sources = GaugeSource.objects.filter(batch=batch)
    days = [Day(*day) for day in sources.values_list("gauge", "date")]
    sources.delete()
    _settle(writer, days)


def _groups(days: Collection[Day]) -> Iterator[dict[str, Any]]:
    """Filters that together pick these days."""
    by_gauge = defaultdict(list)
    for gauge, date in days:
        by_gauge[gauge].append(date)
    for gauge, dates in by_gauge.items():
        for chunk in chunks(dates):
            yield {"gauge": gauge, "date__in": chunk}


def _settle(writer: Writer, days: Collection[Day]) -> Outcome:
    program, created, updated, removed = writer.program, 0, 0, 0
    for where in _groups(days):
        said: dict[Any, list[Any]] = defaultdict(list)
        sources = GaugeSource.objects.filter(program=program, **where).order_by("pk")
        for date, values in sources.values_list("date", "said"):
            said[date].append(values)
        readings = GaugeReading.objects.filter(program=program, **where)
        stored = {row.pop("date"): row for row in readings.values("date", *SHOWN)}
        wanted = {date: _reading(each) for date, each in said.items()}
        outdated = [date for date, row in stored.items() if wanted.get(date) != row]
        fresh = [date for date, row in wanted.items() if stored.get(date) != row]
        readings.filter(date__in=outdated).delete()
        GaugeReading.objects.bulk_create(
            GaugeReading(program=program, gauge=where["gauge"], date=date, **wanted[date])
            for date in fresh
        )
        created += len(wanted.keys() - stored.keys())
        updated += len(stored.keys() & fresh)
        removed += len(stored.keys() - wanted.keys())
    if created or updated or removed:
        writer.affected[program.pk].add(KIND)
    return Outcome(created, updated)


def _reading(sources: list[dict[str, list[Any]]]) -> dict[str, Any]:
    """The latest word on each quantity, except that a provisional one never undoes an approved."""
    best: Said = {}
    for said in sources:
        for name, stored in said.items():
            value = Value(*stored)
            if name not in best or best[name].provisional or not value.provisional:
                best[name] = value
    words = {word for value in best.values() for word in value.qualifiers.split()}
    return {
        **{name: best[name].number if name in best else None for name in RANGES},
        "provisional": any(value.provisional for value in best.values()),
        "qualifiers": " ".join(sorted(words))[:200],
    }
