"""For `Method.changes_with_date`: whether the days gone by can have changed a result."""

import datetime as dt

from django.db.models import Q

from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.tag_timing import LONGEST_WAIT_DAYS, USUAL_WAIT_DAYS, YEAR_DAYS
from fieldlog.core.models import Program
from fieldlog.harvest.models import CreelVisit
from fieldlog.tagging.models import Encounter, Release
from fieldlog.telemetry.models import Detection

DAY = dt.timedelta(days=1)


def month_ended(program: Program, settings: Settings, since: dt.date) -> bool:
    return since < program.today().replace(day=1)


def shifts_came_due(program: Program, settings: Settings, since: dt.date) -> bool:
    """A creel shift that was entered ahead counts from its day."""
    return (
        CreelVisit.objects.live(program).filter(date__range=(since + DAY, program.today())).exists()
    )


def detections_came_due(program: Program, settings: Settings, since: dt.date) -> bool:
    """Those of a receiver whose clock ran ahead."""
    first, end = (_start_of(day + DAY, program) for day in (since, program.today()))
    return Detection.objects.filter(program=program, time__gte=first, time__lt=end).exists()


def study_was_open(program: Program, settings: Settings, since: dt.date) -> bool:
    """Tag mortality's last period stops at today, and its year is open until the calls are in."""
    new_year = dt.date((since - longest_wait(program)).year, 1, 1)
    return _reaches(program, settings, new_year) or shifts_came_due(program, settings, since)


def first_year_was_open(program: Program, settings: Settings, since: dt.date) -> bool:
    """Exploitation says which fish have not yet had a year at large, and time for the calls."""
    recent = Release.objects.live(program).filter(
        date__gte=since - YEAR_DAYS * DAY - longest_wait(program)
    )
    return recent.exists() or shifts_came_due(program, settings, since)


def study_gained_a_month(program: Program, settings: Settings, since: dt.date) -> bool:
    """The integrated model fits a month once it is over."""
    first = since.replace(day=1)
    heard = Detection.objects.filter(program=program, time__gte=_start_of(first, program))
    if month_ended(program, settings, since) and (
        _reaches(program, settings, first) or (not settings.get("end") and heard.exists())
    ):
        return True
    return any(came(program, settings, since) for came in (shifts_came_due, detections_came_due))


def longest_wait(program: Program) -> dt.timedelta:
    """For calls to come in. It is the usual one unless returns say when they were reported."""
    dated = Encounter.objects.filter(
        individual__program=program, tag_return__reported_on__isnull=False
    )
    return (LONGEST_WAIT_DAYS if dated.exists() else USUAL_WAIT_DAYS) * DAY


def _reaches(program: Program, settings: Settings, first: dt.date) -> bool:
    """Whether a tagging study runs to the month that starts on this day, or beyond."""
    if end := settings.get("end"):
        return bool(end >= f"{first:%Y-%m}")
    caught = ~Q(event=Encounter.Event.RECAPTURE) & Q(individual__program=program)
    return (
        Release.objects.live(program).filter(date__gte=first).exists()
        or Encounter.objects.filter(caught, last_date__gte=first).exists()
    )


def _start_of(day: dt.date, program: Program) -> dt.datetime:
    return dt.datetime.combine(day, dt.time(), program.zone)
