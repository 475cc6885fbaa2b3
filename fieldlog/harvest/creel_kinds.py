"""The design of a creel survey, and the shifts that were worked."""

from collections.abc import Iterator

from fieldlog.core.errors import Finding, refusal
from fieldlog.core.models import Role
from fieldlog.core.models.record import name_key
from fieldlog.core.records import plausibility, usual_columns
from fieldlog.core.records.columns import Boolean, Choice, Column, Date, Integer, Number, Text
from fieldlog.core.records.registry import Kind
from fieldlog.harvest.models import CreelSeason, CreelShift, CreelSite, CreelVisit, DayType, Holiday

SUBJECT = "Creel survey"
LONGEST_SEASON_DAYS = 731


def _day_type() -> Column:
    weekend = ["weekends", "we", "holiday", "weekendholiday", "weekendorholiday"]
    spellings = {"weekdays": "weekday", "wd": "weekday", **dict.fromkeys(weekend, "weekend")}
    return Choice("day_type", spellings=spellings, listed=True)


class CreelVisits(Kind[CreelVisit]):
    name, title, singular = "creel-visits", "Surveyed shifts", "surveyed shift"
    summary = "Every shift that a clerk worked, those with no anglers too."
    subject = SUBJECT
    model = CreelVisit
    writers = (Role.CREW,)
    key = ("date", "site", "waterbody", "shift")
    syncs_by_key = True  # The office enters the schedule ahead, and the clerk what was worked.
    date_path = "date"
    ordering = ("-date", "-pk")
    columns = (
        Date("date", required=True, listed=True),
        *usual_columns.place(required=True, listed=True),
        Text("shift", listed=True),
        Integer("missed_parties", listed=True),
        Text("clerk", listed=True),
        Number("site_probability", section="Probabilities"),
        Number("shift_probability", section="Probabilities"),
    )

    def review(self, record: CreelVisit) -> Iterator[Finding]:
        return plausibility.check_date(record.program, record.date)


class CreelSites(Kind[CreelSite]):
    name, title, singular = "creel-sites", "Creel sites", "creel site"
    summary = "Each access site's zone, and its probability of being drawn."
    subject = SUBJECT
    model = CreelSite
    key = ("site", "waterbody", "shift", "day_type", "start")
    ordering = ("zone", "pk")
    columns = (
        *usual_columns.place(required=True, listed=True),
        Text("zone", listed=True),
        Number("probability", required=True, listed=True),
        Text("shift", listed=True),
        _day_type(),
        Date("start", listed=True),
    )


class CreelShifts(Kind[CreelShift]):
    name, title, singular = "creel-shifts", "Creel shifts", "creel shift"
    summary = "The parts of the fishing day, and each one's probability of being drawn."
    subject = SUBJECT
    model = CreelShift
    key = ("shift", "zone", "day_type", "start")
    ordering = ("zone", "pk")
    columns = (
        Text("shift", required=True, listed=True),
        Number("probability", required=True, listed=True),
        Text("zone", listed=True),
        _day_type(),
        Date("start", listed=True),
    )


class CreelSeasons(Kind[CreelSeason]):
    name, title, singular = "creel-seasons", "Creel seasons", "creel season"
    summary = "The days that the survey of each zone stands for."
    subject = SUBJECT
    model = CreelSeason
    key = ("start", "zone")
    date_path = "start"
    ordering = ("-start", "zone", "pk")
    columns = (
        Text("zone", listed=True),
        Date("start", required=True, listed=True),
        Date("end", required=True, listed=True),
        usual_columns.sector(),
        Boolean("friday_is_weekend"),
    )

    def complete(self, record: CreelSeason) -> None:
        if record.end < record.start:
            raise refusal("end", "The season cannot end before it starts.")
        if (record.end - record.start).days >= LONGEST_SEASON_DAYS:
            raise refusal("end", "A season can last two years at most. Enter one for each year.")
        if record.voided_at:
            return
        others = CreelSeason.objects.live(record.program).exclude(pk=record.pk)
        # One with the same first day is this season again, which the key finds.
        others = others.exclude(start=record.start)
        for other in others.filter(start__lte=record.end, end__gte=record.start):
            if name_key(other.zone) == name_key(record.zone):
                raise refusal("start", f"It overlaps the season “{other}”.")


class Holidays(Kind[Holiday]):
    name, title, singular = "holidays", "Holidays", "holiday"
    summary = "Dates that a creel survey counts with the weekends."
    subject = SUBJECT
    model = Holiday
    key = ("date",)
    date_path = "date"
    ordering = ("-date", "-pk")
    columns = (Date("date", required=True, listed=True), Text("holiday", listed=True), _day_type())

    def complete(self, record: Holiday) -> None:
        record.day_type = record.day_type or DayType.WEEKEND.value
