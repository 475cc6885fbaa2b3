from collections.abc import Iterator

from django.db.models import Q, QuerySet

from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import Finding, RefusedError, refusal
from fieldlog.core.models import Program, Role, Species
from fieldlog.core.models.record import name_key
from fieldlog.core.records import plausibility, usual_columns
from fieldlog.core.records.columns import (
    Boolean,
    Choice,
    Column,
    Integer,
    Number,
    PartialDate,
    Reference,
    Text,
)
from fieldlog.core.records.registry import Kind, register
from fieldlog.lab import blindness
from fieldlog.lab.ageing import FINAL
from fieldlog.lab.facts import body_facts, catch_facts
from fieldlog.lab.models import (
    AgeRead,
    CatchAtAge,
    FinalAge,
    Gonad,
    GonadStage,
    Scale,
    Specimen,
)
from fieldlog.lab.staging import Scales, impossible_pairs

STRUCTURE_SPELLINGS = {
    "scales": "scale",
    "otoliths": "otolith",
    "spines": "spine",
    **dict.fromkeys(["ray", "rays", "finrays"], "fin_ray"),
}


def _specimen() -> Column:
    return Reference(
        "specimen", to="specimens", required=True, creates=True, owner=True, listed=True
    )


def _refuse_more_marks_than_years(record: AgeRead | FinalAge) -> None:
    if (record.spawning_marks or 0) > record.age:
        message = "A fish cannot have more spawning marks than years."
        raise refusal("spawning_marks", message)


class Specimens(Kind[Specimen]):
    name, title, singular = "specimens", "Specimens", "specimen"
    summary = "The envelopes, vials and fish that lab readings belong to."
    subject = "Lab"
    model = Specimen
    writers = (Role.LAB,)
    key = ("specimen",)
    checks_stand_alone = True
    is_tallied = True
    date_path = "date"
    detail_panel = "lab/specimen_panel.html"
    columns = (
        Text("specimen", attr="name", required=True, listed=True),
        usual_columns.species(),
        PartialDate("date", listed=True),
        usual_columns.waterbody(listed=True),
        usual_columns.site(),
        usual_columns.length(),
        usual_columns.length_type(),
        usual_columns.weight(listed=True),
        usual_columns.sex(listed=True),
        Integer("age", listed=True, section="Ageing"),
        Integer("known_age", section="Ageing"),
        Boolean("second_read", section="Ageing"),
        Boolean("unreadable", section="Ageing"),
        Boolean("no_age", section="Ageing"),
        Boolean("no_gonad"),
    )

    def check_change(self, actor: Actor, old: Specimen | None, new: Specimen) -> None:
        if old is None:
            return
        if old.catch and name_key(new.name) != old.name_key:
            raise refusal("specimen", "This label is on a catch record. Correct it there.")
        if new.age != old.age and old.ageing in FINAL:
            raise refusal("age", "This age comes from the reads. Enter a final age to change it.")
        if old.second_read and not new.second_read and not actor.analyses:
            message = "Only an analyst or a manager can waive a second read."
            raise refusal("second_read", message, "forbidden")
        if new.no_age and not old.no_age:
            blindness.check_decision(actor, old)
        changed = {name for name in ("sex", "weight_g") if getattr(new, name) != getattr(old, name)}
        for gonad in Gonad.objects.live(new.program).filter(specimen=new) if changed else ():
            for problem in impossible_pairs(gonad, new.sex, new.weight_g, Scales(new.program)):
                field = "weight_g" if problem.field == "gonad_weight_g" else "sex"
                if field in changed:
                    raise refusal(field, problem.message)

    def review(self, record: Specimen) -> Iterator[Finding]:
        # What was copied is flagged where it came from.
        if "date" not in record.copied or not record.catch:
            yield from plausibility.check_date(record.program, record.date)
        if not ({"length_mm", "weight_g"} <= record.copied.keys() and record.catch):
            yield from plausibility.check_size(record.species, record.length_mm, record.weight_g)

    def doubted_by(self, species: Species) -> Q:
        return plausibility.near_limits_of(species)


class GonadStages(Kind[GonadStage]):
    name, title, singular = "maturity-scales", "Maturity scales", "stage of a scale"
    summary = "The stages that gonads are given, their criteria, and which are mature."
    subject = "Lab"
    model = GonadStage
    key = ("scale", "stage")
    ordering = ("-scale", "sex", "number", "pk")
    columns = (
        Choice("scale", required=True, listed=True, spellings={"histology": "histological"}),
        Integer("number", listed=True),
        Text("stage", required=True, listed=True),
        Choice("sex", listed=True, spellings={"f": "female", "m": "male"}),
        Boolean("mature", required=True, listed=True),
        Text("criteria"),
    )

    def complete(self, record: GonadStage) -> None:
        record.stage_key = name_key(record.stage)


class Gonads(Kind[Gonad]):
    name, title, singular = "gonads", "Gonad stages", "gonad stage"
    summary = "A specimen's stage by eye and by histology."
    subject = "Lab"
    model = Gonad
    writers = (Role.LAB,)
    key = ("specimen",)
    water_paths = ("specimen__",)
    date_path = "specimen__date"
    detail_panel = "lab/gonad_panel.html"
    columns = (
        _specimen(),
        Text("macroscopic_stage", listed=True),
        Text("histological_stage", listed=True),
        Number("gonad_weight_g", listed=True),
        Text("reader", listed=True),
        PartialDate("date", section="The fish, if not yet recorded"),
        usual_columns.length(section="The fish, if not yet recorded"),
        usual_columns.length_type(section="The fish, if not yet recorded"),
        usual_columns.weight(section="The fish, if not yet recorded"),
        usual_columns.sex(section="The fish, if not yet recorded"),
        Integer("age", section="The fish, if not yet recorded"),
    )

    def complete(self, record: Gonad) -> None:
        # A fish that was measured and not staged is still a row of its file.
        if not any(column.dump(record) for column in self.columns if column.name != "specimen"):
            message = "Give a macroscopic stage, a histological stage, or both."
            raise refusal("macroscopic_stage", message, "required")
        scales, specimen = Scales(record.program), record.specimen
        # Not what the specimen copied from this gonad, which may be what is being corrected.
        caught = catch_facts(specimen.catch) if specimen.catch else {}
        given = body_facts(record)
        sex, weight_g = (
            given.get(name) or specimen.own(name) or caught.get(name)
            for name in ("sex", "weight_g")
        )
        for scale in Scale.values:
            if typed := getattr(record, f"{scale}_stage"):
                setattr(record, f"{scale}_stage", scales.name_of(scale, typed, sex or ""))
        if problems := impossible_pairs(record, sex or "", weight_g, scales):
            raise RefusedError(*problems)


class AgeReads(Kind[AgeRead]):
    name, title, singular = "age-reads", "Age reads", "age read"
    summary = "Each reader's age for a specimen. Readers see the others' once they have read it."
    subject = "Lab"
    model = AgeRead
    writers = (Role.LAB,)
    key = ("specimen", "reader", "structure")
    water_paths = ("specimen__",)
    is_tallied = True
    date_path = "specimen__date"
    columns = (
        _specimen(),
        Text("reader", required=True, listed=True),
        Integer("age", required=True, listed=True),
        Choice("structure", spellings=STRUCTURE_SPELLINGS, listed=True),
        Integer("spawning_marks", listed=True),
    )

    def complete(self, record: AgeRead) -> None:
        record.reader_key = name_key(record.reader)
        _refuse_more_marks_than_years(record)

    def check_change(self, actor: Actor, old: AgeRead | None, new: AgeRead) -> None:
        blindness.check_change(actor, old, new)
        if old is None:
            new.entered_by = actor.user

    def readable(self, program: Program, actor: Actor) -> QuerySet[AgeRead]:
        return blindness.visible(super().readable(program, actor), actor)

    def hides_some_from(self, actor: Actor) -> bool:
        return blindness.is_blind(actor)


class FinalAges(Kind[FinalAge]):
    name, title, singular = "final-ages", "Decided ages", "decided age"
    summary = "The final age of a specimen whose reads disagreed. Every read is kept."
    subject = "Lab"
    model = FinalAge
    writers = (Role.LAB,)
    key = ("specimen",)
    water_paths = ("specimen__",)
    date_path = "specimen__date"
    columns = (
        _specimen(),
        Integer("age", required=True, listed=True),
        Integer("spawning_marks", listed=True),
    )

    def complete(self, record: FinalAge) -> None:
        _refuse_more_marks_than_years(record)

    def check_change(self, actor: Actor, old: FinalAge | None, new: FinalAge) -> None:
        if old is None or old.specimen != new.specimen:
            blindness.check_decision(actor, new.specimen)


class CatchAtAgeKind(Kind[CatchAtAge]):
    name, title, singular = "catch-at-age", "Catch at age", "catch at age"
    summary = "Fish counted at each age, by year."
    subject = "Lab"
    model = CatchAtAge
    writers = (Role.LAB,)
    key = ("year", "age", "species", "waterbody")
    ordering = ("-year", "age", "pk")
    columns = (
        Integer("year", required=True, listed=True),
        Integer("age", required=True, listed=True),
        Integer(
            "count",
            required=True,
            listed=True,
            why_whole="Counts of fish are needed, not rates or shares.",
        ),
        usual_columns.species(),
        usual_columns.waterbody(listed=True),
    )


SPECIMENS = register(Specimens())
GONADS = register(Gonads())
AGE_READS = register(AgeReads())
FINAL_AGES = register(FinalAges())
CATCH_AT_AGE = register(CatchAtAgeKind())
MATURITY_SCALES = register(GonadStages())
