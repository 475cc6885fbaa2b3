from collections.abc import Iterator
from typing import cast

from django.db.models import Q, QuerySet

from fieldlog.core import dates
from fieldlog.core.errors import Finding, refusal
from fieldlog.core.models import Role
from fieldlog.core.records import plausibility, usual_columns
from fieldlog.core.records.columns import (
    Boolean,
    Choice,
    Date,
    Instant,
    Integer,
    Number,
    PartialDate,
    PitCode,
    PitCodes,
    Reference,
    Text,
    Unit,
)
from fieldlog.core.records.registry import Kind, register
from fieldlog.harvest import creel_kinds
from fieldlog.harvest.gears import gear_key
from fieldlog.harvest.models import IndexValue, Interview, Landing, Scan, ScannedFish

POUND_KG = usual_columns.POUND_G / 1000
MARKET_SEXES = {
    **cast(Choice, usual_columns.sex()).spellings,
    **dict.fromkeys(["roe", "roes"], "female"),
    **dict.fromkeys(["buck", "bucks"], "male"),
    **dict.fromkeys(["mixed", "unclassified", "unsorted"], "unknown"),
}


class Scans(Kind[Scan]):
    name, title, singular = "scans", "Scans", "scan"
    summary = "Harvested fish checked for PIT tags, and the codes found."
    subject = "Harvest"
    model = Scan
    writers = (Role.CREW,)
    group = ("date", "sector", "site", "waterbody")
    date_path = "date"
    ordering = ("-date", "-pk")
    detail_panel = "tagging/link_panel.html"
    columns = (
        Date("date", required=True, listed=True),
        usual_columns.sector(required=True),
        *usual_columns.place(listed=True),
        usual_columns.species(),
        Integer("scanned", required=True, listed=True),
        Boolean("estimated"),
        PitCodes("pits", listed=True),
        Number("box_weight_kg", units=(Unit("box_weight_lb", POUND_KG),), section="Estimate"),
        Number("mean_weight_kg", units=(Unit("mean_weight_lb", POUND_KG),), section="Estimate"),
        Instant("started_at"),
        Instant("ended_at"),
        Text("reader"),
    )

    def complete(self, record: Scan) -> None:
        if len(record.pits) > record.scanned:
            message = f"{len(record.pits)} codes cannot come from {record.scanned} fish."
            raise refusal("pits", message)
        if record.started_at and record.ended_at and record.ended_at < record.started_at:
            raise refusal("ended_at", "The scan cannot end before it starts.")

    def review(self, record: Scan) -> Iterator[Finding]:
        yield from plausibility.check_date(record.program, record.date)
        yield from plausibility.check_pit_codes(*record.pits)


class ScannedFishKind(Kind[ScannedFish]):
    name, title, singular = "scanned-fish", "Scanned fish", "scanned fish"
    summary = "Lengths, weights and sex of the catch sampled during a scan."
    subject = "Harvest"
    model = ScannedFish
    writers = (Role.CREW,)
    group = ("scan",)
    water_paths = ("scan__",)
    date_path = "scan__date"
    also_selects = ("scan__sector", "scan__species")
    columns = (
        Reference("scan", to="scans", required=True, owner=True, listed=True),
        usual_columns.length(),
        usual_columns.length_type(),
        usual_columns.weight(listed=True),
        usual_columns.sex(listed=True),
        PitCode("pit", listed=True),
        Text("envelope"),
        Text("vial"),
    )

    def review(self, record: ScannedFish) -> Iterator[Finding]:
        return plausibility.check_size(record.scan.species, record.length_mm, record.weight_g)


class Landings(Kind[Landing]):
    name, title, singular = "landings", "Landings", "landing"
    summary = "The harvest of each sector, by day or by month."
    subject = "Harvest"
    model = Landing
    key = ("date", "sector", "site", "waterbody", "species", "sex", "gear", "ticket")
    date_path = "date"
    ordering = ("-date", "-pk")
    columns = (
        PartialDate("date", required=True, listed=True),
        usual_columns.sector(required=True),
        *usual_columns.place(listed=True),
        usual_columns.species(),
        Integer("count", listed=True),
        Number(
            "weight_kg",
            units=(Unit("weight_g", 0.001), Unit("weight_lb", POUND_KG)),
            listed=True,
        ),
        Choice("sex", spellings=MARKET_SEXES, listed=True),
        Text("gear", listed=True),
        Text("ticket", section="Trips"),
        Integer("trips", section="Trips"),
        Number("yards", section="Trips"),
    )

    def complete(self, record: Landing) -> None:
        if record.count is None and record.weight_kg is None:
            raise refusal("count", "Give the number of fish, their weight, or both.", "required")
        if record.voided_at is None:
            self.refuse_if_counted_twice(record)

    def refuse_if_counted_twice(self, record: Landing) -> None:
        """A month's total beside one of its days would count that day's fish twice."""
        others = _of_the_same_fish(record).filter(date__year=record.date.year)
        last = dates.last_day(record.date, record.date_precision)
        for other in others.exclude(date_precision=record.date_precision):
            if not _may_share_gear(record, other):
                continue
            if other.date <= last and record.date <= dates.last_day(
                other.date, other.date_precision
            ):
                raise refusal("date", f"It overlaps the landing “{other}”, and would count twice.")

    def review(self, record: Landing) -> Iterator[Finding]:
        yield from plausibility.check_date(record.program, record.date)
        others = _of_the_same_fish(record).filter(date=record.date)
        if record.ticket:
            others = others.filter(Q(ticket="") | Q(ticket__iexact=record.ticket))
        if any(_may_share_gear(record, other) for other in others):
            yield Finding(
                "may_count_twice",
                "Another landing has this date, and one of the two has no sex, gear or ticket. "
                "If that one is a total, these fish count twice.",
            )


def _of_the_same_fish(record: Landing) -> QuerySet[Landing]:
    """The other landings that could hold this one's fish, if their dates and gears allow."""
    others = Landing.objects.live(record.program).exclude(pk=record.pk)
    others = others.filter(species=record.species, sector=record.sector, site=record.site)
    others = others if record.site else others.filter(water=record.water)
    return others.filter(sex__in=("", record.sex)) if record.sex else others


def _may_share_gear(one: Landing, other: Landing) -> bool:
    return not (one.gear and other.gear) or gear_key(one.gear) == gear_key(other.gear)


class Creel(Kind[Interview]):
    name, title, singular = "creel", "Creel interviews", "creel interview"
    summary = "Parties of anglers: how long they fished, and what they kept and released."
    subject = creel_kinds.SUBJECT
    model = Interview
    writers = (Role.CREW,)
    group = ("date", "site", "waterbody")
    date_path = "date"
    ordering = ("-date", "-pk")
    columns = (
        Date("date", required=True, listed=True),
        *usual_columns.place(listed=True),
        Integer("party_size", required=True, listed=True),
        Number("hours", required=True, listed=True),
        Reference("target_species", to="species", creates=True),
        usual_columns.species(),
        Integer("kept", listed=True),
        Integer("released", listed=True),
        Choice("trip", spellings={"completed": "complete", "incomplete": "ongoing"}),
        Text("shift"),
        Text("party"),
    )

    def review(self, record: Interview) -> Iterator[Finding]:
        return plausibility.check_date(record.program, record.date)


class Index(Kind[IndexValue]):
    name, title, singular = "index", "Yearly indices", "index value"
    summary = "Indices of abundance that were worked out elsewhere, one value a year."
    subject = "Harvest"
    model = IndexValue
    key = ("name", "year", "area", "species", "waterbody")
    ordering = ("name", "-year", "pk")
    columns = (
        Text("name", listed=True),
        Integer("year", required=True, listed=True),
        Number("value", required=True, listed=True),
        Number("se", listed=True),
        Text("area", listed=True),
        usual_columns.species(),
        usual_columns.waterbody(listed=True),
    )

    def complete(self, record: IndexValue) -> None:
        record.name = record.name or IndexValue.UNNAMED


SCANS = register(Scans())
SCANNED_FISH = register(ScannedFishKind())
LANDINGS = register(Landings())
CREEL = register(Creel())
CREEL_VISITS = register(creel_kinds.CreelVisits())
CREEL_SITES = register(creel_kinds.CreelSites())
CREEL_SHIFTS = register(creel_kinds.CreelShifts())
CREEL_SEASONS = register(creel_kinds.CreelSeasons())
HOLIDAYS = register(creel_kinds.Holidays())
INDEX = register(Index())
