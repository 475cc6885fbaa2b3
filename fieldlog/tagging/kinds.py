from collections.abc import Iterator

from django.db.models import Q

from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import Finding, refusal
from fieldlog.core.models import Role, Species
from fieldlog.core.records import plausibility, usual_columns
from fieldlog.core.records.columns import (
    Choice,
    Date,
    Number,
    PartialDate,
    ProgramReference,
    TagCode,
    Text,
)
from fieldlog.core.records.registry import Kind, register
from fieldlog.tagging.erased import keep_erased, keep_erased_if_stored
from fieldlog.tagging.models import OtherTag, Release, Return

FATE_SPELLINGS = {
    **dict.fromkeys(["h", "k", "harvest", "keep", "kept", "killed"], "harvested"),
    **dict.fromkeys(["r", "release", "releasedalive"], "released"),
    **dict.fromkeys(["u", "unk", "?"], "unknown"),
}
TAG_FATE_SPELLINGS = {
    **dict.fromkeys(["cut", "removed", "clipped"], "cut_off"),
    **dict.fromkeys(["left", "on", "intact"], "left_on"),
}


class Releases(Kind[Release]):
    name, title, singular = "releases", "Releases", "release"
    summary = "Fish tagged and let go, including those tagged in a sample."
    subject = "Tagging"
    model = Release
    writers = (Role.CREW,)
    key = ("date", "tag", "tag2", "pit", "transmitter")
    key_is_unique = False
    checks_stand_alone = True
    is_tallied = True
    date_path = "date"
    ordering = ("-date", "-pk")
    detail_panel = "tagging/link_panel.html"
    seen_in = (
        ("returns", "encounter__individual__release"),
        ("rewards", "tag_return__encounter__individual__release"),
        ("fish", "encounter__individual__release"),
        ("scans", "encounters__individual__release"),
    )
    columns = (
        Date("date", required=True, listed=True),
        *usual_columns.place(listed=True),
        usual_columns.species(),
        usual_columns.length(),
        *usual_columns.tag_codes(),
        Number("reward_usd", listed=True),
        usual_columns.length_type(section="More about the fish"),
        usual_columns.weight(section="More about the fish"),
        usual_columns.sex(section="More about the fish"),
    )

    def complete(self, record: Release) -> None:
        if not str(record):
            message = "A release needs a tag, a PIT code or a transmitter."
            raise refusal("tag", message, "required")
        plausibility.refuse_one_tag_twice(record.tag, record.tag2)

    def review(self, record: Release) -> Iterator[Finding]:
        if record.fish_id is None:  # Otherwise the fish and its sample carry these flags.
            yield from plausibility.check_date(record.program, record.date)
            yield from plausibility.check_size(record.species, record.length_mm, record.weight_g)
            yield from plausibility.check_pit_codes(record.pit)

    def doubted_by(self, species: Species) -> Q:
        return Q(fish=None) & plausibility.near_limits_of(species)

    def locked(self, record: Release) -> str:
        if record.fish_id is None:
            return ""
        return "This release follows a fish in a sample. Correct that fish instead."


class Returns(Kind[Return]):
    name, title, singular = "returns", "Returns", "return"
    summary = "Tagged fish that anglers and fishers reported."
    subject = "Tagging"
    model = Return
    writers = (Role.HOTLINE,)
    key = ("tag", "date", "angler_name")
    checks_stand_alone = True  # but for erased returns, which no new return adds to
    is_tallied = True
    date_path = "date"
    ordering = ("-date", "-pk")
    detail_panel = "hotline/return_panel.html"
    water_paths = ("encounter__individual__release__",)
    columns = (
        TagCode("tag", required=True, listed=True),
        TagCode("tag2"),
        PartialDate("date", required=True, listed=True),
        Choice("fate", spellings=FATE_SPELLINGS, required=True, listed=True),
        usual_columns.sector(),
        usual_columns.length(),
        Text("angler_name", personal=True, listed=True),
        Text("angler_phone", personal=True),
        usual_columns.length_type(section="More about the catch"),
        Text("gear", section="More about the catch"),
        Choice("tag_fate", spellings=TAG_FATE_SPELLINGS, section="More about the catch"),
        Choice("other_tag", section="More about the catch"),
        Text("reported_species", section="More about the catch"),
        Text("place", section="More about the catch"),
        Choice("place_precision", section="More about the catch"),
        *usual_columns.position(section="More about the catch"),
        Text("envelope", section="More about the catch"),
        ProgramReference("released_by", section="More about the catch"),
        Date("reported_on", section="More about the catch"),
    )

    def complete(self, record: Return) -> None:
        plausibility.refuse_one_tag_twice(record.tag, record.tag2)
        if record.released_by_id == record.program_id:
            record.released_by = None
        if record.tag2 and record.other_tag not in ("", OtherTag.PRESENT):
            raise refusal("other_tag", "The second tag has a number, so it was still on the fish.")
        keep_erased(record)

    def check_change(self, actor: Actor, old: Return | None, new: Return) -> None:
        keep_erased_if_stored(actor.source, new)

    def review(self, record: Return) -> Iterator[Finding]:
        yield from plausibility.check_date(record.program, record.date)
        reported, today = record.reported_on, record.program.today()
        if reported and reported > today:
            message = f"The date reported, {reported}, was in the future when it was entered."
            yield Finding("future_report", message)
        elif reported and reported < record.date <= today:  # A future catch has its own flag.
            message = f"It was reported on {reported}, before it was caught."
            yield Finding("reported_before_catch", message)


RELEASES = register(Releases())
RETURNS = register(Returns())
