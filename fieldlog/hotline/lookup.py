"""All that the desk shows for a tag number."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from fieldlog.core import codes, dates
from fieldlog.core.models import Program
from fieldlog.hotline.models import Reward
from fieldlog.hotline.offers import Offer, offers_for
from fieldlog.hotline.story import Story, tell
from fieldlog.tagging import near_matches
from fieldlog.tagging.individuals import Event, history
from fieldlog.tagging.models import Release, Return, Tag, TagType
from fieldlog.tagging.near_matches import NearMatch

MOST_CLASHING = 3


@dataclass(frozen=True)
class TagOnFish:
    code: str
    reported: bool  # in this call
    offer: Offer | None
    earned: Reward | None  # by an earlier return


@dataclass(frozen=True)
class Fish:
    release: Release
    tags: Sequence[TagOnFish]
    seen: Sequence[Event]
    story: Story

    @property
    def unreported_tags(self) -> list[TagOnFish]:
        return [tag for tag in self.tags if not tag.reported]

    @property
    def reported_tags(self) -> list[TagOnFish]:
        return [tag for tag in self.tags if tag.reported]


@dataclass(frozen=True)
class Found:
    fish: Sequence[Fish]  # more than one if releases share the number
    elsewhere: Sequence[Program]
    near: Sequence[NearMatch]
    counts_elsewhere: bool = False  # in a program whose records the user cannot read
    near_second: Sequence[NearMatch] = ()
    tags_disagree: bool = False  # one of two numbers is known, but no fish has both


def look_up(catch: Return, readable: Collection[Program]) -> Found:
    """`catch` is the return so far, saved or not. Of other programs, only names are given."""
    home = catch.released_by or catch.program
    exact = near_matches.exact_matches(*filter(None, (catch.tag, catch.tag2)))
    known = [tag for tag in exact if tag.individual.program == home]
    if known and home not in readable:
        return Found([], [], [], counts_elsewhere=True)
    ours = [tag for tag in known if tag.key == codes.tag_key(catch.tag)] or known
    found = _doubts(catch.program, [catch], exact, home)[0] or Found([], [], [])
    return replace(found, fish=[_fish(tag, catch) for tag in ours[:MOST_CLASHING]])


def suggestions(program: Program, catches: Sequence[Return]) -> dict[int, Found]:
    """For each saved return whose numbers are not those of one fish, where else to look."""
    exact = near_matches.exact_matches(*(c for one in catches for c in (one.tag, one.tag2) if c))
    found = _doubts(program, catches, exact, program)
    return {catch.pk: one for catch, one in zip(catches, found, strict=True) if one}


def _doubts(
    program: Program, catches: Sequence[Return], exact: Sequence[Tag], readable: Program
) -> list[Found | None]:
    """What else each number may be. Where one of two is known, its fish tells the other."""

    def carriers(catch: Return, code: str) -> set[int]:
        home, key = catch.released_by or program, codes.tag_key(code)
        return {t.individual_id for t in exact if t.key == key and t.individual.program == home}

    known = [(carriers(one, one.tag), carriers(one, one.tag2)) for one in catches]
    pairs = list(zip(catches, known, strict=True))
    torn = [(a | b) for one, (a, b) in pairs if one.tag2 and not a & b]
    on_fish = Tag.objects.filter(
        individual__in=set().union(*torn), individual__program=readable, type=TagType.EXTERNAL
    )
    mates = list(near_matches.with_fish(on_fish).order_by("pk"))
    unknown = [
        _told(one, code)
        for one, both in pairs
        for code, fish in zip((one.tag, one.tag2), both, strict=True)
        if code and not fish
    ]
    near = dict(
        zip(unknown, near_matches.near_matches_of(program, unknown) if unknown else (), strict=True)
    )

    def readings(catch: Return, code: str, other: str, others_fish: set[int]) -> list[NearMatch]:
        tags = [
            t for t in mates if t.individual_id in others_fish and t.key != codes.tag_key(other)
        ]
        others = [m for m in near.get(_told(catch, code), ()) if m.tag.key != codes.tag_key(other)]
        return near_matches.on_same_fish(code, tags) or others

    found: list[Found | None] = []
    for catch, (first, second) in pairs:
        if first & second or (first and not catch.tag2):
            found.append(None)
            continue
        keys = {codes.tag_key(catch.tag), codes.tag_key(catch.tag2)}
        found.append(
            Found(
                [],
                [] if first or second else _programs_of([t for t in exact if t.key in keys]),
                [] if first and not second else readings(catch, catch.tag, catch.tag2, second),
                near_second=(
                    readings(catch, catch.tag2, catch.tag, first)
                    if catch.tag2 and (first or not second)
                    else []
                ),
                tags_disagree=bool(first or second),
            )
        )
    return found


def _told(catch: Return, code: str) -> near_matches.Told:
    caught_by = dates.last_day(catch.date, catch.date_precision) if catch.date else None
    return near_matches.Told(code, catch.reported_species, caught_by)


def _programs_of(tags: Sequence[Tag]) -> list[Program]:
    return sorted({tag.individual.program for tag in tags}, key=lambda program: program.slug)


def _fish(tag: Tag, catch: Return) -> Fish:
    individual = tag.individual
    tags = list(individual.tags.filter(type=TagType.EXTERNAL).order_by("attached_on", "code"))
    offers = offers_for(tags)
    rewards = Reward.objects.filter(
        issuer=individual.program, tag_key__in=[one.key for one in tags], voided_at=None
    ).filter(holds_tag=True)
    earned = {reward.tag_key: reward for reward in rewards}
    reported = {codes.tag_key(catch.tag), codes.tag_key(catch.tag2)}
    return Fish(
        individual.release,
        [TagOnFish(t.code, t.key in reported, offers.get(t.pk), earned.get(t.key)) for t in tags],
        history(individual)[1:],
        tell(individual.release, catch),
    )
