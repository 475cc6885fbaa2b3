"""Detections, summed by day in the database and then into each fish's visits to each place."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from django.db import connection
from django.db.models import BigIntegerField, CharField, Count, Func, Max, Min, QuerySet
from numpy.typing import NDArray

from analysis.estimators.movement.visits import NOT_PLACED, join_days
from fieldlog.core.models import Program
from fieldlog.telemetry.carriers import Carrier
from fieldlog.telemetry.models import Detection
from fieldlog.telemetry.placing import Stays

Integers = NDArray[np.int64]
# The columns of a span: one fish on one receiver, within one UTC day.
FISH, RECEIVER, FIRST, LAST, COUNT = range(5)
_ERA_S = 2**40  # sets receivers apart, so that one sorted key holds receiver and time


class _InDatabase(Func):
    """Django's own date functions call back into Python for each row on SQLite."""

    sqlite: str

    def as_sqlite(self, compiler: Any, connection: Any, **extra: Any) -> Any:
        return self.as_sql(compiler, connection, template=self.sqlite)


class _UtcDay(_InDatabase):
    template = "(%(expressions)s AT TIME ZONE 'UTC')::date"
    sqlite = "substr(%(expressions)s, 1, 10)"
    output_field = CharField()


class _Seconds(_InDatabase):
    template = "EXTRACT(EPOCH FROM %(expressions)s)::bigint"
    sqlite = "CAST(strftime('%%%%s', %(expressions)s) AS INTEGER)"
    output_field = BigIntegerField()


def visits(program: Program, carriers: Sequence[Carrier]) -> pd.DataFrame:
    """As `movement.visits` describes; `fish` is the position in `carriers`."""
    places = _Places(program)
    parts = [np.empty((0, 5), np.int64)]
    for fish, carrier in enumerate(carriers):
        days = _sound(program, carrier).values("receiver", day=_UtcDay("time"))
        days = days.annotate(first=_Seconds(Min("time")), last=_Seconds(Max("time")), n=Count("*"))
        spans = places.spans(fish, days.values_list("receiver", "first", "last", "n"))
        moved = places.at(spans, FIRST) != places.at(spans, LAST)
        parts.append(spans[~moved])
        for span in spans[moved]:
            parts.append(places.spans(fish, _singly(program, carrier, span, places)))
    spans = np.concatenate(parts)

    def local(column: int) -> pd.DatetimeIndex:
        instants = pd.to_datetime(spans[:, column], unit="s", utc=True)
        return instants.tz_convert(program.zone).tz_localize(None).as_unit("s")

    days_heard = pd.DataFrame(
        {
            "fish": spans[:, FISH],
            "place": places.at(spans, FIRST),
            "first": local(FIRST),
            "last": local(LAST),
            "detections": spans[:, COUNT],
        }
    )
    joined = join_days(days_heard).join(places.frame(), on="place").drop(columns="place")
    return joined.sort_values(["fish", "first", "site", "river_km"], ignore_index=True)


def _sound(program: Program, carrier: Carrier) -> QuerySet[Detection]:
    def start_of(day: dt.date) -> dt.datetime:
        return dt.datetime.combine(day, dt.time(), program.zone)

    own = Detection.objects.filter(program=program, transmitter=carrier.transmitter)
    inside = own.filter(time__gte=start_of(carrier.released))
    if carrier.moved_on:
        inside = inside.filter(time__lt=start_of(carrier.moved_on))
    if connection.vendor == "sqlite":  # Asked this way, it reads two indexes and never the table.
        return inside.exclude(pk__in=own.filter(false_detection=True).values("pk"))
    return inside.filter(false_detection=False)


def _singly(
    program: Program, carrier: Carrier, span: Integers, places: "_Places"
) -> list[tuple[str, int, int, int]]:
    """The detections of a day on which the receiver was put in, moved or taken out."""
    receiver = list(places.receivers)[span[RECEIVER]]
    ends = [dt.datetime.fromtimestamp(int(span[end]), dt.UTC) for end in (FIRST, LAST)]
    rows = _sound(program, carrier).filter(receiver=receiver, time__range=ends)
    return [(receiver, s, s, 1) for s in rows.values_list(_Seconds("time"), flat=True)]


class _Places:
    """Numbers each place. A receiver outside any deployment is a place of its own, below 0."""

    def __init__(self, program: Program) -> None:
        self.receivers: dict[str, int] = {}
        self.placed: dict[tuple[str, str, float | None], int] = {}
        stays = [(-2 * _ERA_S, -2 * _ERA_S, 0)]
        for stay in Stays(program):
            era = _ERA_S * self.receivers.setdefault(stay.receiver, len(self.receivers))
            place = (stay.site, stay.waterbody or stay.site, stay.river_km)
            end = int(stay.end.timestamp()) if stay.end else _ERA_S // 2
            number = self.placed.setdefault(place, len(self.placed))
            stays.append((era + int(stay.start.timestamp()), era + end, number))
        self.starts, self.ends, self.numbers = np.array(sorted(stays), dtype=np.int64).T

    def spans(self, fish: int, rows: Iterable[tuple[str, int, int, int]]) -> Integers:
        known = self.receivers
        spans = [(fish, known.setdefault(name, len(known)), *rest) for name, *rest in rows]
        return np.array(spans, dtype=np.int64).reshape(-1, 5)

    def at(self, spans: Integers, end: int) -> Integers:
        key = spans[:, RECEIVER] * _ERA_S + spans[:, end]
        stay = np.searchsorted(self.starts, key, side="right") - 1
        return np.where(key < self.ends[stay], self.numbers[stay], -1 - spans[:, RECEIVER])

    def frame(self) -> pd.DataFrame:
        rows = {number: place for place, number in self.placed.items()}
        for receiver, number in self.receivers.items():
            rows[-1 - number] = (f"Receiver {receiver}", NOT_PLACED, None)
        frame = pd.DataFrame(list(rows.values()), list(rows), ["site", "area", "river_km"])
        return frame.astype({"river_km": float})
