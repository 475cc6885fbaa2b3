"""A crew records while the office changes things at random. No error, and every fish arrives once.

FIELDLOG_TEST_TABLET_STEPS makes the run longer, and FIELDLOG_TEST_TABLET_SEED makes it another.
"""

import os
import random
from contextlib import suppress

from django.db.models import Q

from fieldlog.core import merges
from fieldlog.core.errors import RefusedError
from fieldlog.core.models import Revision, Site, Species, SyncChange
from fieldlog.core.records.registry import KINDS
from fieldlog.sampling.models import Fish, Sample
from tests.support.records import MANAGER, add, change, restore, void

STEPS = int(os.environ.get("FIELDLOG_TEST_TABLET_STEPS", "14"))
SEED = int(os.environ.get("FIELDLOG_TEST_TABLET_SEED", "1"))
OWN_FISH = """async () => {
  const { entries } = await import("/static/tablet/store/ledger.js");
  return [...entries.values()].filter(({ kind }) => kind === "fish")
    .map(({ id, fields }) => [id, fields.length_mm, fields.sex ?? "", Boolean(fields.voided)]);
}"""


class Office:
    def __init__(self, program, draw):
        self.program, self.draw, self.names = program, draw, 0
        add(program, "samples", sample="The office's", date=program.today(), site="Bridge")

    def any_of(self, model, *conditions, void=False):
        found = model.objects.filter(*conditions, voided_at__isnull=not void).order_by("pk")
        return self.draw.choice(list(found)) if found else None

    def change_a_fish(self):
        edits = [{"length_mm": 999}, {"sex": "male"}, {"envelope": None}, {"tag": None}]
        edits += [{"species": str(self.any_of(Species))}, {"length_mm": None}]
        if fish := self.any_of(Fish):
            change(fish, **self.draw.choice(edits))

    def change_a_sample(self):
        edits = [{"effort_s": 77}, {"date": "2024-05-01"}, {"crew": None}, {"gear": "gill_net"}]
        edits += [{"site": str(self.any_of(Site))}]
        if sample := self.any_of(Sample):
            change(sample, **self.draw.choice(edits))

    def move(self):
        fish = self.any_of(Fish)
        if fish and (sample := self.any_of(Sample, ~Q(pk=fish.sample_id))):
            change(fish, sample=str(sample.uuid))

    def void(self):
        if record := self.any_of(self.draw.choice([Fish, Sample])):
            void(record)

    def restore(self):
        if record := self.any_of(Sample, void=True) or self.any_of(Fish, void=True):
            restore(record)

    def rename(self):
        self.names += 1
        change(self.any_of(self.draw.choice([Site, Species])), name=f"Name {self.names}")

    def merge(self):
        kind = KINDS[self.draw.choice(["sites", "species"])]
        names = (str(self.any_of(kind.model)) for _ in range(2))
        merges.merge(self.program, MANAGER, kind, *names)

    def acts(self):
        return [
            self.merge,
            self.change_a_fish,
            self.change_a_sample,
            self.move,
            self.void,
            self.restore,
            self.rename,
        ]


class Crew:
    def __init__(self, tablet, draw):
        self.tablet, self.draw, self.lengths, self.tags = tablet, draw, [], []
        tablet.start_sample(crew="Boat 1")

    def agree(self):
        if self.tablet.front.get_by_role("button", name="It is right").count():
            self.tablet.tap("It is right")

    def save(self):
        self.lengths.append(100 + len(self.lengths) / 2)
        self.tablet.wand(f"{self.lengths[-1]}mm")
        self.tablet.tap("Save")
        self.agree()
        self.tablet.sees(f"Saved {self.lengths[-1]:g} mm")

    def tag_and_take_scales(self):
        self.tags.append(f"R-{len(self.tags)}")
        self.tablet.wand(self.tags[-1])
        self.tablet.tap("More…", "Envelope")
        self.tablet.wand(f"E{len(self.tags)}")
        self.save()

    def recapture(self):
        self.tablet.wand(self.draw.choice([*self.tags, "OLD-0007"]))
        assert "undefined" not in self.tablet.front.inner_text()
        self.save()

    def correct(self):
        last = self.tablet.front.locator(".recent .fish")
        if last.count():
            last.first.tap()
            self.tablet.tap("Female", "Save change")
            self.agree()

    def next_sample(self):
        self.tablet.tap("Finish")
        self.tablet.answer("Effort (s)", 600)
        self.tablet.tap("Close the sample", "New sample")
        self.tablet.front.locator(".card").first.tap()
        self.tablet.tap("Start")

    def acts(self):
        return [self.tag_and_take_scales, self.save, self.recapture, self.correct, self.next_sample]


def in_turn(draw, acts):
    """Each once in every round, so that even a short run has them all."""
    while True:
        yield from draw.sample(acts, len(acts))


def test_no_error_and_every_fish_arrives_once(program, with_protocol, new_tablet, network):
    draw = random.Random(SEED)
    office, tablet = Office(program, draw), new_tablet()
    crew = Crew(tablet, draw)
    crew.tag_and_take_scales()
    tablet.sync()
    crew_acts, office_acts = in_turn(draw, crew.acts()), in_turn(draw, office.acts())

    for _ in range(STEPS):
        network.up = False  # So that only the seed says when the tablet hears.
        with suppress(RefusedError):
            next(office_acts)()
        next(crew_acts)()
        if draw.random() < 0.6:
            network.faults = ["lose reply"] * (draw.random() < 0.2)
            network.up = True
            tablet.sync()
        assert tablet.errors == []

    network.faults, network.up = [], True
    tablet.sync()
    for sample in Sample.objects.exclude(voided_at=None):
        restore(sample)
    tablet.sync()

    tablet.has_unsent(0)
    arrived = Revision.objects.filter(kind="fish", version=1)
    assert sorted(one.changes["length_mm"][1] for one in arrived) == crew.lengths
    assert not SyncChange.objects.filter(status__in=["held", "rejected"]).exists()
    stored = [
        [str(fish.uuid), fish.length_mm, fish.sex, bool(fish.voided_at)]
        for fish in Fish.objects.all()
    ]
    assert sorted(tablet.page.evaluate(OWN_FISH)) == sorted(stored)
