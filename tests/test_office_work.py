"""Ordinary office work in any order, beside a simple model of what is true.

Every length and weight that is ever written is one fish's alone, so a record's numbers say which
real fish it is. FIELDLOG_TEST_HISTORIES sets how many histories are tried.
"""

import os
import uuid
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

import pytest
from django.db import transaction
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from fieldlog.core import merges
from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Site, Species
from fieldlog.core.records.registry import KINDS
from fieldlog.core.sync.receiving import receive
from fieldlog.core.write.writing import writing
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.models import Import
from fieldlog.hotline import erasure, payments
from fieldlog.hotline.models import Angler, LedgerEntry, Reward
from fieldlog.hotline.traces import Traces
from fieldlog.lab.models import LabProtocol
from fieldlog.sampling.models import Fish
from fieldlog.tagging.models import Return
from tests.hotline.test_anglers import tables_holding
from tests.support.importing import load
from tests.support.people import make_member
from tests.support.records import MANAGER, add, add_all, make_program, void
from tests.support.sync import edit, new

HISTORIES = int(os.environ.get("FIELDLOG_TEST_HISTORIES", "4"))
TAGS = ("A1", "A2", "A3")
# The second shares a surname and a phone with the first, and the fourth a name with the third.
PEOPLE = (
    ("Alpha Placeholder", "252-555-0117"),
    ("Bravo Placeholder", "252-555-0117"),
    ("Delta Example", "252-555-0137"),
    ("Delta Example", "919-555-0148"),
)
chances = st.randoms(use_true_random=True)


@dataclass(frozen=True)
class Row:
    fish: int
    length_mm: int
    weight_g: int


@dataclass(frozen=True)
class Sheet:
    batch: int
    sample: str
    site: str
    species: str
    rows: tuple[Row, ...]
    day: int = 1


class Office(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.transaction = transaction.atomic()
        self.transaction.__enter__()
        self.program = make_program()
        self.biologist = Actor.member(make_member(self.program, "analyst"), self.program, "page")
        self.tablet = Actor.member(
            make_member(self.program, "crew"), self.program, "sync", "device 1"
        )
        add_all(self.program, "sites", [{"name": "Dam"}, {"name": "Damm"}, {"name": "Ramp"}])
        add_all(self.program, "species", [{"name": "Stripers"}])
        add_all(
            self.program,
            "releases",
            [{"date": "2024-01-05", "tag": tag, "reward_usd": 100} for tag in TAGS],
        )
        self.elsewhere = add(self.program, "samples", sample="X", date="2024-05-01", site="Ramp")
        LabProtocol.objects.update_or_create(program=self.program, defaults={"second_read_pct": 0})
        self.numbers = count(1)
        self.spellings = {"sites": ["Dam", "Damm", "Ramp"], "species": ["Striped Bass", "Stripers"]}
        self.fish_of = {}  # a length or a weight: the real fish
        self.sheets, self.synced = [], []
        self.voided = set()  # real fish
        self.edits = {}  # (record, field): its value
        self.readings = {}  # envelope: (real fish, age)
        self.files, self.people, self.erased = {}, list(PEOPLE), []

    def teardown(self):
        transaction.set_rollback(True)
        self.transaction.__exit__(None, None, None)

    def measure(self, fish, heavy=False):
        value = (20_000 if heavy else 200) + 7 * next(self.numbers)
        self.fish_of[value] = fish
        return value

    def catch(self):
        fish = next(self.numbers)
        return Row(fish, self.measure(fish), self.measure(fish, heavy=True))

    def live_fish(self):
        return list(KINDS["fish"].records(self.program).filter(voided_at=None).order_by("pk"))

    def write(self, kind, record, actor=MANAGER, **fields):
        with writing(self.program, actor) as writer:
            writer.update(KINDS[kind], KINDS[kind].records(self.program).get(pk=record.pk), fields)

    def everything(self):
        return {
            (name, record.uuid): kind.dump(record)
            for name, kind in KINDS.items()
            for record in kind.records(self.program).filter(voided_at=None)
        }

    def load(self, sheet, undo_at_once, **options):
        """Answering truly whatever the import asks. Returns the sheet with its import, if kept."""
        lines = [
            f"{sheet.sample},2024-05-{sheet.day:02},{sheet.site},600,{sheet.species},"
            f"{r.length_mm},{r.weight_g}"
            for r in sheet.rows
        ]
        text = "\n".join(["sample,date,site,effort_s,species,length_mm,weight_g", *lines, ""])
        before, name = self.everything(), f"{next(self.numbers)}.csv"
        place, pairs = {row.fish: str(n) for n, row in enumerate(sheet.rows, 2)}, {}
        while (
            report := load(self.program, text, name=name, kind="fish", pairs=pairs, **options)
        ).source.unsure:
            assert self.everything() == before
            for asked in report.source.unsure:
                assert asked["id"] not in pairs
                fish = Fish.objects.filter(uuid=asked["id"]).first()  # or else it is the sample
                pairs[asked["id"]] = place.get(self.fish_of[fish.weight_g], "none") if fish else "2"
        assert not report.errors
        batch = Import.objects.filter(file_name=name, state="done").first()
        if batch and undo_at_once:
            undo(batch, MANAGER)
            assert self.everything() == before
        return replace(sheet, batch=batch.pk) if batch and not undo_at_once else None

    @initialize(chance=chances)
    def begin(self, chance):
        self.import_a_sheet(chance, undo_at_once=False)
        self.take_a_return(chance)

    @rule(chance=chances, undo_at_once=st.booleans())
    def import_a_sheet(self, chance, undo_at_once):
        rows = tuple(self.catch() for _ in range(chance.randint(2, 4)))
        site, species = (chance.choice(self.spellings[kind]) for kind in ("sites", "species"))
        if sheet := self.load(
            Sheet(0, f"S{next(self.numbers)}", site, species, rows), undo_at_once
        ):
            self.sheets.append(sheet)

    @precondition(lambda self: self.sheets)
    @rule(chance=chances, undo_at_once=st.booleans())
    def correct_a_sheet(self, chance, undo_at_once):
        old = chance.choice(self.sheets)
        rows = [self.catch() for _ in range(chance.randint(0, 1))]
        for row in old.rows:
            rows += chance.choice(
                [
                    [row],
                    [replace(row, length_mm=self.measure(row.fish))],
                    [replace(row, weight_g=self.measure(row.fish, heavy=True))],
                    [] if rows else [row],
                ]
            )
        chance.shuffle(rows)
        label = chance.choice([old.sample, old.sample, f"S{next(self.numbers)}"])
        mended = replace(old, rows=tuple(rows), sample=label, day=chance.choice([old.day, 2, 3]))
        if sheet := self.load(mended, undo_at_once, replaces=[str(old.batch)]):
            self.sheets[self.sheets.index(old)] = sheet
            found = [self.fish_of[fish.weight_g] for fish in self.live_fish()]
            assert [
                r.fish for r in rows if found.count(r.fish) != (r.fish not in self.voided)
            ] == []

    @precondition(lambda self: self.sheets)
    @rule(chance=chances)
    def undo_a_sheet(self, chance):
        sheet = self.sheets.pop(chance.randrange(len(self.sheets)))
        undo(Import.objects.get(pk=sheet.batch), MANAGER)

    @rule(chance=chances)
    def edit_a_fish(self, chance):
        for fish in chance.sample(found := self.live_fish(), min(1, len(found))):
            length = self.measure(self.fish_of[fish.weight_g])
            name, value = chance.choice([("length_mm", length), ("notes", f"Seen {length}")])
            self.write("fish", fish, self.biologist, **{name: value})
            self.edits[fish.uuid, name] = value

    @rule(chance=chances)
    def void_or_move_a_fish(self, chance):
        worked_on = {key for key, _ in self.edits}
        found = [f for f in self.live_fish() if f.import_key and f.uuid not in worked_on]
        for fish in chance.sample(found, min(1, len(found))):
            if fish.envelope or chance.random() < 0.5:
                self.write("fish", fish, self.biologist, sample=self.elsewhere.name)
                self.edits[fish.uuid, "sample"] = self.elsewhere
            else:
                void(fish)
                self.voided.add(self.fish_of[fish.weight_g])

    @rule(chance=chances)
    def read_an_age(self, chance):
        for fish in chance.sample(
            found := [f for f in self.live_fish() if not f.envelope], min(1, len(found))
        ):
            envelope, age = f"E{next(self.numbers)}", chance.randint(1, 9)
            self.write("fish", fish, self.biologist, envelope=envelope)
            with writing(self.program, self.biologist) as writer:
                writer.create(KINDS["age-reads"], {"specimen": envelope, "reader": "A", "age": age})
            self.readings[envelope] = (self.fish_of[fish.weight_g], age)

    def sync(self, *changes):
        with writing(self.program, self.tablet) as writer:
            return [answer.status for answer in receive(writer, changes)]

    @rule(chance=chances)
    def sync_a_sample_twice(self, chance):
        row, site = self.catch(), chance.choice(self.spellings["sites"])
        sample = new("samples", sample=f"T{row.fish}", date="2024-05-02", site=site, effort_s=600)
        fish = new(
            "fish",
            sample=sample["id"],
            species=chance.choice(self.spellings["species"]),
            length_mm=row.length_mm,
            weight_g=row.weight_g,
        )
        for _ in range(2):
            assert self.sync(*chance.sample([sample, fish], 2)) == ["applied"] * 2
        self.synced.append(fish)

    @precondition(lambda self: self.synced)
    @rule(chance=chances)
    def correct_on_a_tablet_that_has_not_pulled(self, chance):
        fish = chance.choice(self.synced)
        length = self.measure(self.fish_of[fish["fields"]["weight_g"]])
        office_was_first = (uuid.UUID(fish["id"]), "length_mm") in self.edits
        assert self.sync(edit(fish, 1, length_mm=length)) == [
            "conflict" if office_was_first else "applied"
        ]
        assert office_was_first or Fish.objects.get(uuid=fish["id"]).length_mm == length

    @rule(chance=chances, kind=st.sampled_from(["sites", "species"]))
    def rename(self, chance, kind):
        record = chance.choice(KINDS[kind].model.objects.live(self.program).order_by("pk"))
        self.spellings[kind].append(f"Name {next(self.numbers)}")
        self.write(kind, record, name=self.spellings[kind][-1])

    @rule(chance=chances, kind=st.sampled_from(["sites", "species"]))
    def merge_or_part(self, chance, kind):
        records = KINDS[kind].records(self.program).order_by("pk")
        record = chance.choice(records)
        others = records.filter(voided_at=None).exclude(pk=record.pk)
        if record.merged_into and not record.merged_into.voided_at:
            merges.unmerge(self.program, MANAGER, KINDS[kind], record)
        elif others and not record.voided_at:
            merges.merge(
                self.program, MANAGER, KINDS[kind], record.name, chance.choice(others).name
            )

    @precondition(lambda self: self.people)
    @rule(chance=chances)
    def take_a_return(self, chance):
        name, phone = chance.choice(self.people)
        day = f"2024-06-{next(self.numbers) % 28 + 1:02}"
        row = f"{chance.choice(TAGS)},{day},released,{name},{phone}"
        text = f"tag,date,fate,angler_name,angler_phone\n{row}\n"
        load(self.program, text, name=f"{next(self.numbers)}.csv", kind="returns")

    @rule(chance=chances)
    def correct_or_undo_a_return(self, chance):
        imports = Import.objects.filter(kind="returns", state="done").order_by("pk")
        returns = Return.objects.live(self.program).order_by("pk")
        if imports and chance.random() < 0.3:
            undo(chance.choice(imports), MANAGER)
        elif returns:
            with suppress(RefusedError):  # It may repeat another.
                self.write("returns", chance.choice(returns), tag=chance.choice(TAGS))

    @rule(chance=chances)
    def pay(self, chance):
        for step in ("approve", "batch", chance.choice(["pay", "pay", "decline", "reopen"])):
            rewards = Reward.objects.live(self.program).order_by("pk")
            # Refused if no reward is ready for the step.
            with suppress(RefusedError), writing(self.program, MANAGER) as writer:
                if step == "batch":
                    label = payments.make_batch(writer)
                    self.files[label] = self.file(label)
                else:
                    payments.take_step(writer, list(rewards), payments.STEPS[step])

    def file(self, label):
        return list(payments.batch_lines(self.program, label))

    @precondition(lambda self: self.people)
    @rule(chance=chances)
    def erase(self, chance):
        name, phone = person = chance.choice(self.people)
        theirs = Return.objects.filter(angler_name=name, angler_phone=phone)
        others = Return.objects.exclude(pk__in=list(theirs.values_list("pk", flat=True)))
        others = others.order_by("pk").values_list("angler_name", "angler_phone", "version")
        before = list(others)
        anglers = Angler.objects.filter(name=name, phone=phone, erased=False)
        if not anglers:
            return
        while angler := anglers.all().first():
            ticked = [match.key for match in Traces(angler).matches if match.key == "files"]
            with writing(self.program, MANAGER) as writer:
                erasure.erase(writer, angler, ticked)
        self.people.remove(person)
        assert list(others.all()) == before
        assert not theirs.all()
        shared = {detail for other in PEOPLE if other != person for detail in other}
        assert tables_holding(*(set(person) - shared)) == set()
        for label, lines in self.files.items():
            self.files[label] = now = self.file(label)
            assert [line for line in lines if line not in now and name not in line] == []

    @invariant()
    def no_edit_disappears(self):
        live = {fish.uuid: fish for fish in self.live_fish()}
        assert {key: getattr(live.get(key[0]), key[1], None) for key in self.edits} == self.edits

    @invariant()
    def a_reading_stays_on_its_fish(self):
        found = {
            fish.envelope: (self.fish_of[fish.length_mm], self.fish_of[fish.weight_g], fish.age)
            for fish in self.live_fish()
            if fish.envelope
        }
        assert found == {label: (fish, fish, age) for label, (fish, age) in self.readings.items()}

    @invariant()
    def a_synced_fish_is_there_once_and_no_name_splits(self):
        weights = [fish.weight_g for fish in self.live_fish()]
        assert all(weights.count(fish["fields"]["weight_g"]) == 1 for fish in self.synced)
        assert (Site.objects.count(), Species.objects.count()) == (3, 2)

    @invariant()
    def no_catch_is_paid_twice_and_no_file_changes(self):
        paid = LedgerEntry.objects.filter(event="paid").values_list("reward__tag_return", flat=True)
        assert len(paid) == len(set(paid))
        assert {label: self.file(label) for label in self.files} == self.files


@pytest.mark.slow
def test_any_order_of_office_work_loses_misplaces_and_doubles_nothing(db):
    options = settings(
        max_examples=HISTORIES,
        stateful_step_count=30,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],  # A history takes seconds, so shrinking one would take hours.
    )
    run_state_machine_as_test(Office, settings=options)
