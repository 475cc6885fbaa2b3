from collections.abc import Iterator

from fieldlog.core.errors import Finding, refusal
from fieldlog.core.models import Role
from fieldlog.core.records import plausibility, usual_columns
from fieldlog.core.records.columns import (
    Boolean,
    Choice,
    Date,
    Integer,
    PartialDate,
    Reference,
    Text,
)
from fieldlog.core.records.registry import Kind, register
from fieldlog.hatchery.models import BroodFish, Genetics, Parentage, Stocking

# A lab's "wild" says only that no parents matched. The analysis decides what that means.
PARENTAGE_SPELLINGS = {
    **dict.fromkeys(["h", "match", "assigned", "cultured", "stocked"], "hatchery"),
    **dict.fromkeys(["w", "wild", "unassigned", "unknown"], "no_match"),
    **dict.fromkeys(["fail", "contaminated", "noamplification"], "failed"),
}


class GeneticsKind(Kind[Genetics]):
    name, title, singular = "genetics", "Genetics", "genetics record"
    summary = "Fin clips sent to a genetics lab, and their parentage."
    subject = "Hatchery"
    model = Genetics
    writers = (Role.LAB,)
    key = ("specimen",)
    water_paths = ("specimen__",)
    date_path = "specimen__date"
    columns = (
        Reference("specimen", to="specimens", required=True, creates=True, owner=True, listed=True),
        Choice("parentage", spellings=PARENTAGE_SPELLINGS, listed=True),
        Integer("year_class", listed=True),
        Text("dam"),
        Text("sire"),
        Text("cross"),
        Text("shipment", listed=True, section="Shipment"),
        Text("lab", section="Shipment"),
        Date("sent_on", listed=True, section="Shipment"),
    )

    def complete(self, record: Genetics) -> None:
        if record.parentage == Parentage.HATCHERY:
            return
        for name in ("year_class", "dam", "sire", "cross"):
            if value := getattr(record, name):
                # A match that is withdrawn takes its parents with it. Its revisions keep them.
                if not Genetics.objects.filter(pk=record.pk, **{name: value}).exists():
                    message = "Only a match to hatchery parents has this. Others go by their age."
                    raise refusal(name, message)
                self.by_name[name].assign(record, None)


class Stockings(Kind[Stocking]):
    name, title, singular = "stockings", "Stockings", "stocking"
    summary = "Hatchery fish put into the water, by year class."
    subject = "Hatchery"
    model = Stocking
    writers = (Role.LAB,)
    key = ("date", "year_class", "species", "site", "waterbody", "stage", "hatchery", "cross")
    date_path = "date"
    ordering = ("-date", "-pk")
    columns = (
        PartialDate("date", required=True, listed=True),
        Integer("year_class", required=True, listed=True),
        Integer("count", required=True, listed=True),
        Text("stage", listed=True),
        *usual_columns.place(listed=True),
        usual_columns.species(),
        Boolean("genetically_marked", listed=True),
        usual_columns.length(),
        Text("hatchery"),
        Text("cross"),
    )

    def complete(self, record: Stocking) -> None:
        # Eggs taken in autumn can go out before the new year that names their class.
        if record.year_class > record.date.year + 1:
            raise refusal("year_class", "The fish cannot have hatched after they were stocked.")

    def review(self, record: Stocking) -> Iterator[Finding]:
        return plausibility.check_date(record.program, record.date)


class Broodstock(Kind[BroodFish]):
    name, title, singular = "broodstock", "Broodstock", "brood fish"
    summary = "The parents of each hatchery year class."
    subject = "Hatchery"
    model = BroodFish
    writers = (Role.LAB, Role.CREW)
    key = ("label", "year_class")
    date_path = "date"
    ordering = ("-year_class", "label", "pk")
    columns = (
        Text("label", required=True, listed=True),
        Integer("year_class", required=True, listed=True),
        usual_columns.sex(listed=True),
        usual_columns.length(),
        usual_columns.weight(),
        usual_columns.species(),
        Date("date"),
        *usual_columns.place(),
        Text("hatchery"),
        Text("cross", listed=True),
        Boolean("genotyped", listed=True),
        Choice("fate", spellings={"euthanized": "killed", "euthanised": "killed"}),
    )

    def review(self, record: BroodFish) -> Iterator[Finding]:
        yield from plausibility.check_date(record.program, record.date)
        yield from plausibility.check_size(record.species, record.length_mm, record.weight_g)


GENETICS = register(GeneticsKind())
STOCKINGS = register(Stockings())
BROODSTOCK = register(Broodstock())
