from collections.abc import Iterable, Iterator

from django.db.models import F, Sum

from fieldlog.core import codes
from fieldlog.core.accounts.access import Actor
from fieldlog.core.database import chunks
from fieldlog.core.errors import Finding, refusal
from fieldlog.core.models import Program, Record, Role
from fieldlog.core.records import plausibility, usual_columns
from fieldlog.core.records.columns import (
    Boolean,
    Choice,
    Date,
    Integer,
    Number,
    Reference,
    TagCode,
    Text,
    Unit,
)
from fieldlog.core.records.registry import Kind, register
from fieldlog.stock.models import BatchRelease, HoldingTrial, RewardClass, StockTag, TrialType
from fieldlog.tagging.models import Release, Tag, TagType

TYPE_SPELLINGS = {
    **dict.fromkeys(["anchor", "internalanchor", "tbar", "dart", "disc", "loop"], "external"),
    **dict.fromkeys(["acoustic", "radio"], "transmitter"),
}
MOST_FISH_IN_ONE_WRITE = 20_000


class RewardClasses(Kind[RewardClass]):
    name, title, singular = "reward-classes", "Reward classes", "reward class"
    summary = "What a returned tag earns."
    subject = "Tagging"
    model = RewardClass
    key = ("name",)
    columns = (
        Text("name", required=True, listed=True),
        Number("reward_usd", listed=True),
        Text("prize", listed=True),
        Boolean("needs_tag", listed=True),
    )


class TagStock(Kind[StockTag]):
    name, title, singular = "tag-stock", "Stock tags", "stock tag"
    summary = "Each tag received, with its reward class and the crew that holds it."
    subject = "Tagging"
    model = StockTag
    key = ("tag", "type")
    checks_stand_alone = True
    is_tallied = True
    also_searches = ("key",)
    detail_panel = "stock/tag_panel.html"
    columns = (
        TagCode("tag", required=True, listed=True),
        Choice("type", spellings=TYPE_SPELLINGS, listed=True),
        Text("colour", listed=True),
        Reference("reward_class", to="reward-classes", listed=True),
        Text("lot", listed=True),
        Date("received_on"),
        Text("issued_to", listed=True),
        Date("issued_on"),
        Choice("withdrawn", listed=True),
    )

    def complete(self, record: StockTag) -> None:
        if record.type in ("", TagType.PIT):
            try:
                pit = codes.stored_pit(record.tag)
            except ValueError as error:
                raise refusal("tag", str(error)) from None
            if record.type or codes.STORED_ISO.fullmatch(pit):
                record.type, record.tag = TagType.PIT.value, pit
        record.type = record.type or TagType.EXTERNAL.value
        if record.reward_class_id and record.type != TagType.EXTERNAL:
            raise refusal("reward_class", "Only an external tag has a reward class.")

    def review(self, record: StockTag) -> Iterator[Finding]:
        if record.type == TagType.PIT:
            yield from plausibility.check_pit_codes(record.tag)

    def relied_on_by(
        self, program: Program, pks: Iterable[int]
    ) -> Iterator[tuple[str, Record, int]]:
        """The entries that put these tags on fish."""
        for chunk in chunks(pks):
            stocked = StockTag.objects.filter(pk__in=chunk)
            by_code = {
                (kind, key): pk for kind, key, pk in stocked.values_list("type", "key", "pk")
            }
            applied = Tag.objects.filter(
                individual__program=program, key__in=[key for _, key in by_code], original=True
            )
            entries = ("individual__release__fish", "individual__release__batch_member__batch")
            for tag in applied.select_related(*entries).order_by("pk"):
                if pk := by_code.get((tag.type, tag.key)):
                    yield *_entry_of(tag.individual.release), pk


def _entry_of(release: Release) -> tuple[str, Record]:
    if release.fish:
        return "fish", release.fish
    member = getattr(release, "batch_member", None)
    return ("batch-releases", member.batch) if member else ("releases", release)


class BatchReleases(Kind[BatchRelease]):
    name, title, singular = "batch-releases", "Batch releases", "batch release"
    summary = "Hatchery fish let go with a range of tags. Each tag becomes a release."
    subject = "Hatchery"
    model = BatchRelease
    makes = (("releases", "batch_member__batch"),)
    writers = (Role.CREW,)
    key = ("first_tag",)
    date_path = "date"
    ordering = ("-date", "-pk")
    detail_panel = "stock/batch_panel.html"
    columns = (
        TagCode("first_tag", required=True, listed=True),
        TagCode("last_tag", required=True, listed=True),
        Date("date", required=True, listed=True),
        *usual_columns.place(listed=True),
        usual_columns.species(),
        Text("hatchery", listed=True),
        Integer("year_class", listed=True),
        Number("reward_usd"),
        Text("skipped_tags"),
    )

    def complete(self, record: BatchRelease) -> None:
        record.size = len(record.tags())
        if not record.size:
            raise refusal("skipped_tags", "Every tag of the range is skipped.")
        if record.year_class and record.year_class > record.date.year:
            raise refusal("year_class", "The fish cannot have hatched after their release.")

    def check_change(self, actor: Actor, old: BatchRelease | None, new: BatchRelease) -> None:
        # Releases are made when the write ends, so these are the batches of this write.
        waiting = BatchRelease.objects.live(new.program).exclude(copied__version=F("version"))
        others = waiting.exclude(uuid=new.uuid).aggregate(fish=Sum("size"))["fish"] or 0
        if others + new.size > MOST_FISH_IN_ONE_WRITE:
            message = f"One file or request can release {MOST_FISH_IN_ONE_WRITE:,} fish. Split it."
            raise refusal("last_tag", message, "too_many")

    def review(self, record: BatchRelease) -> Iterator[Finding]:
        return plausibility.check_date(record.program, record.date)


class HoldingTrials(Kind[HoldingTrial]):
    name, title, singular = "holding-trials", "Holding trials", "holding trial"
    summary = "Fish held after tagging or hooking, and how many died."
    subject = "Tagging"
    model = HoldingTrial
    writers = (Role.CREW, Role.LAB)
    key = ("trial",)
    date_path = "date"
    columns = (
        Text("trial", attr="name", required=True, listed=True),
        Choice("type", required=True, listed=True),
        Integer("held", required=True, listed=True),
        Integer("died", required=True, listed=True),
        Number("water_temp_c", units=(Unit("water_temp_f", 5 / 9, -32),), listed=True),
        Number("days_held"),
        Date("date", listed=True),
        *usual_columns.place(),
        usual_columns.species(),
    )

    def complete(self, record: HoldingTrial) -> None:
        if record.died > record.held:
            raise refusal("died", f"{record.died} fish cannot die of {record.held} held.")

    def review(self, record: HoldingTrial) -> Iterator[Finding]:
        yield from plausibility.check_date(record.program, record.date)
        if record.type == TrialType.HOOKING and record.water_temp_c is None:
            message = "Hooking mortality depends on the water temperature, and none is recorded."
            yield Finding("no_temperature", message)


REWARD_CLASSES = register(RewardClasses())
TAG_STOCK = register(TagStock())
BATCH_RELEASES = register(BatchReleases())
HOLDING_TRIALS = register(HoldingTrials())
