import datetime as dt
from contextlib import suppress
from typing import Any

import django_filters as filters
from django.db.models import Q
from django.utils import timezone

from fieldlog.core import codes
from fieldlog.core.lists.filters import YesNoFilter
from fieldlog.core.models import Site
from fieldlog.core.models.record import name_key
from fieldlog.exchange.devices.lists import DayFilter, Rows
from fieldlog.telemetry import names
from fieldlog.telemetry.models import Clock
from fieldlog.telemetry.placing import Stays

STORED_FORMS = {
    "transmitter": names.transmitter_code,
    "receiver": names.receiver_serial,
    "reader": names.reader_id,
    "pit": codes.stored_pit,
}


def _however_spelled(rows: Rows, name: str, typed: str) -> Rows:
    with suppress(ValueError):
        typed = STORED_FORMS[name](typed)
    return rows.filter(**{name: typed})


def _by_local_day(rows: Rows, lookup: str, day: dt.date) -> Rows:
    day += dt.timedelta(days=lookup == "time__lt")
    return rows.filter(**{lookup: timezone.make_aware(dt.datetime.combine(day, dt.time()))})


def _at_site(rows: Rows, name: str, site: str) -> Rows:
    any_row: Any = rows.first()
    stays = Stays(any_row.program) if any_row else ()
    known = Site.objects.in_each_water(site, program=any_row.program_id) if any_row else ()
    pks, key = {one.pk for one in known}, name_key(site)
    there: list[Any] = [s.condition for s in stays if s.site_id in pks or name_key(s.site) == key]
    return rows.filter(Q.create(there, Q.OR)) if there else rows.none()


class DetectionFilters(filters.FilterSet):
    transmitter = filters.CharFilter(label="Transmitter", method=_however_spelled)
    receiver = filters.CharFilter(label="Receiver", method=_however_spelled)
    site = filters.CharFilter(label="Site", method=_at_site)
    date_from = DayFilter("time__gte", label="From", method=_by_local_day)
    date_to = DayFilter("time__lt", label="To", method=_by_local_day)
    false_detection = YesNoFilter("False detection", Q(false_detection=True))


class PitReadFilters(filters.FilterSet):
    pit = filters.CharFilter(label="PIT code", method=_however_spelled)
    reader = filters.CharFilter(label="Reader", method=_however_spelled)
    date_from = DayFilter("time__gte", label="From", method=_by_local_day)
    date_to = DayFilter("time__lt", label="To", method=_by_local_day)
    clock = filters.ChoiceFilter(label="Clock", choices=Clock.choices, empty_label="Any")
