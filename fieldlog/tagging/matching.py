"""Decide whose each observed code is. The answer depends on the records, never on their order."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fieldlog.core import codes
from fieldlog.core.records.columns import refer
from fieldlog.core.write.rows import new_row
from fieldlog.tagging.models import Encounter, Individual, Release, Tag, TagType, tag_number

COLUMN_TYPES = {
    "tag": TagType.EXTERNAL,
    "tag2": TagType.EXTERNAL,
    "pit": TagType.PIT,
    "transmitter": TagType.TRANSMITTER,
}


class Code(NamedTuple):
    column: str
    type: str
    text: str
    key: str

    @classmethod
    def of(cls, column: str, text: str) -> "Code":
        key = codes.pit_key(text) if column == "pit" else codes.tag_key(text)
        return cls(column, COLUMN_TYPES[column].value, text, key)


def codes_of(source: Release | Encounter) -> list[Code]:
    if isinstance(source, Encounter) and source.scan_id:
        return [Code.of("pit", source.pit)]
    record = source.record if isinstance(source, Encounter) else source
    texts = {column: getattr(record, column, "") for column in COLUMN_TYPES}
    return [Code.of(column, text) for column, text in texts.items() if text]


def home_program_id(encounter: Encounter) -> int:
    """The program among whose tags the encounter's codes are looked up."""
    tag_return = encounter.tag_return
    return (tag_return and tag_return.released_by_id) or encounter.program_id


@dataclass(frozen=True)
class Match:
    candidates: frozenset[Individual] = frozenset()
    unknown: Sequence[Code] = field(default=())

    @property
    def individual(self) -> Individual | None:
        return next(iter(self.candidates)) if len(self.candidates) == 1 else None

    @property
    def link(self) -> str:
        if self.individual:
            return Encounter.Link.LINKED
        return Encounter.Link.AMBIGUOUS if self.candidates else Encounter.Link.UNMATCHED


class TagIndex:
    """The tags of some individuals: those they were released with, and those they gained."""

    def __init__(self, individuals: Iterable[Individual], encounters: Iterable[Encounter]) -> None:
        self._tags: dict[tuple[str, str], list[Tag]] = defaultdict(list)
        for individual in individuals:
            for code in codes_of(individual.release):
                self._add(individual, code, individual.release, original=True)
        self._gain_tags([e for e in encounters if e.event == Encounter.Event.RECAPTURE])

    @property
    def tags(self) -> list[Tag]:
        return [tag for tags in self._tags.values() for tag in tags]

    def carriers(self, code: Code, original_only: bool = False) -> set[Individual]:
        """Who carries the code, in any program."""
        return {
            tag.individual
            for tag in self._tags.get((code.type, code.key), ())
            if not codes.makers_differ(tag.code, code.text) and (tag.original or not original_only)
        }

    def match(self, encounter: Encounter) -> Match:
        home = home_program_id(encounter)
        carriers = {
            code: {fish for fish in self.carriers(code) if fish.program_id == home}
            for code in codes_of(encounter)
        }
        unknown = [code for code, found in carriers.items() if not found]
        known = [found for found in carriers.values() if found]
        if not known:
            return Match(unknown=unknown)
        candidates = set.intersection(*known)
        if not candidates:
            return Match(frozenset(set.union(*known)), unknown)
        # Of several fish with one code, those not yet released cannot be the one.
        at_large = {fish for fish in candidates if fish.release.date <= encounter.last_date}
        return Match(frozenset(at_large or candidates), unknown)

    def clashes(self, individual: Individual) -> list[tuple[Code, set[Individual]]]:
        """Each code that other releases of the program have too, with those others."""
        found = []
        for code in codes_of(individual.release):
            others = self.carriers(code, original_only=True) - {individual}
            if others := {fish for fish in others if fish.program_id == individual.program_id}:
                found.append((code, others))
        return found

    def _gain_tags(self, recaptures: list[Encounter]) -> None:
        """A code that no release has, seen on a fish known by another code, is a tag it gained."""
        recaptures.sort(key=lambda encounter: (encounter.date, encounter.record.uuid))
        while True:
            matches = [(encounter, self.match(encounter)) for encounter in recaptures]
            gains = [
                (e, m.individual, code) for e, m in matches if m.individual for code in m.unknown
            ]
            added = [self._add(fish, code, seen, original=False) for seen, fish, code in gains]
            if not any(added):
                return

    def _add(self, fish: Individual, code: Code, at: Release | Encounter, original: bool) -> bool:
        tags = self._tags[code.type, code.key]
        if any(tag.individual == fish for tag in tags):
            return False
        tag = new_row(Tag, type=code.type, code=code.text, key=code.key)
        tag.number, tag.attached_on, tag.original = tag_number(code.key), at.date, original
        refer(tag, "individual", fish)
        tags.append(tag)
        return True
