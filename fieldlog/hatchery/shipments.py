"""Fin clips out to a genetics lab, and its results back."""

import csv
import datetime as dt
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from django.db.models import Count, Exists, F, Max, Min, OuterRef, Q, QuerySet
from django.db.models.functions import Upper

from fieldlog.core.errors import Problem, RefusedError, quoted, refusal
from fieldlog.core.models import Program
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import spelling_key
from fieldlog.core.spreadsheet import MISSING_CODES, unguard
from fieldlog.core.write.writer import Fields, Writer
from fieldlog.hatchery.failed_trips import failed_trips
from fieldlog.hatchery.kinds import GENETICS
from fieldlog.hatchery.models import Genetics, Parentage
from fieldlog.lab.kinds import SPECIMENS
from fieldlog.lab.models import Specimen
from fieldlog.sampling.models import Fish

MOST_CLIPS = 2000
MOST_PROBLEMS = 10
ABOUT_THE_FISH = ("species", "date", "site", "length_mm", "sex")
RESULT = ("parentage", "year_class", "dam", "sire", "cross")


def waiting(program: Program) -> QuerySet[Specimen]:
    """The vials that have not gone to a lab."""
    sent = Genetics.objects.filter(specimen=OuterRef("pk"), voided_at=None)
    # A fish's envelope and vial can share one label, and so one specimen.
    clipped = Fish.objects.exclude(vial="").annotate(label=Upper("vial"))
    own = clipped.filter(pk=OuterRef("fish"), label=Upper(OuterRef("name")))
    shared = Q(Exists(own)) | Q(scanned_fish__vial__iexact=F("name"))
    vials = SPECIMENS.records(program).filter(Q(is_vial=True) | shared, voided_at=None)
    return vials.exclude(Exists(sent)).order_by("name_key")


def totals(program: Program) -> QuerySet[Any]:
    """A row for each shipment, the latest first, of the clips that are in it now."""
    by_shipment = Genetics.objects.live(program).exclude(shipment="").values("shipment")
    return by_shipment.annotate(
        to=Max("lab"),
        sent=Min("sent_on"),
        latest=Max("pk"),
        clips=Count("pk"),
        awaited=Count("pk", filter=Q(parentage="")),
        **{value: Count("pk", filter=Q(parentage=value)) for value in Parentage.values},
    ).order_by("-latest")


def as_sent(program: Program) -> list[dict[str, Any]]:
    """`totals`, with the clips that failed in a shipment and went again."""
    rows: dict[str, dict[str, Any]] = {row["shipment"]: dict(row) for row in totals(program)}
    nothing = dict.fromkeys(("latest", "clips", "awaited", *Parentage.values), 0)
    for trip in failed_trips(program):
        about = {"shipment": trip.shipment, "to": trip.lab, "sent": trip.sent_on}
        row = rows.setdefault(trip.shipment, {**about, **nothing})
        row["clips"] += 1
        row[Parentage.FAILED.value] += 1
    return sorted(rows.values(), key=lambda r: (r["sent"] or dt.date.min, r["latest"]))[::-1]


def clips_of(program: Program, shipment: str) -> QuerySet[Genetics]:
    """One that failed in this shipment and is now in another has `went_again`."""
    resent = [trip.clip for trip in failed_trips(program) if trip.shipment == shipment]
    live = GENETICS.records(program).filter(voided_at=None)
    clips = live.filter(Q(shipment=shipment) | Q(uuid__in=resent))
    clips = clips.annotate(went_again=~Q(shipment=shipment))
    about = ("specimen__species", "specimen__site")
    return clips.select_related(*about).order_by("specimen__name_key")


def send(writer: Writer, labels: Sequence[str], shipment: Fields) -> int:
    """Record these vials as sent: all of them, or none. Returns how many."""
    distinct = list({name_key(label): label for label in labels if label.strip()}.values())
    if not distinct:
        raise refusal("vials", "List at least one vial.", "required")
    _refuse_too_many("vials", len(distinct))
    for label in distinct:
        specimen = writer.find(SPECIMENS, label)
        results = Genetics.objects.live(writer.program)
        earlier = results.filter(specimen=specimen.pk).first() if specimen else None
        if earlier is None:
            writer.create(GENETICS, {**shipment, "specimen": label})
        elif earlier.parentage == Parentage.FAILED:
            writer.update(GENETICS, earlier, {**shipment, "parentage": None})
        else:
            where = f" in {quoted(earlier.shipment)}" if earlier.shipment else ""
            raise refusal("vials", f"{quoted(label)} has already gone{where}.", "duplicate")
    return len(distinct)


def manifest(clips: QuerySet[Genetics]) -> Iterator[list[Any]]:
    """The packing list, with columns for the lab to fill in."""
    yield ["specimen", *ABOUT_THE_FISH, *RESULT]
    for clip in clips.iterator(2000):
        fish, result = SPECIMENS.dump(clip.specimen), GENETICS.dump(clip)
        if getattr(clip, "went_again", False):
            result = {"specimen": result["specimen"], "parentage": Parentage.FAILED.value}
        yield [result["specimen"], *map(fish.get, ABOUT_THE_FISH), *map(result.get, RESULT)]


def take_results(writer: Writer, shipment: str, text: str) -> int:
    """Read a filled-in manifest: all of it, or none. Returns how many clips changed."""
    writer.authorize(GENETICS)
    clips = {clip.specimen.name_key: clip for clip in clips_of(writer.program, shipment)}
    seen: set[str] = set()
    changed, problems = 0, []
    for number, row in _rows(text):
        label = row.pop("specimen")
        key = name_key(label)
        try:
            if key not in clips:
                raise refusal(None, f"{quoted(label)} is not in this shipment.")
            if key in seen:
                raise refusal(None, f"{quoted(label)} is listed twice.")
            seen.add(key)
            if any(row.values()):  # A row left blank is still awaited, and erases nothing.
                if not row["parentage"]:
                    raise refusal("parentage", "A value is required.")
                if clips[key].shipment == shipment:
                    changed += writer.update(GENETICS, clips[key], row) is not clips[key]
                elif not _says_failed(writer, row["parentage"]):
                    now = quoted(clips[key].shipment)
                    raise refusal(None, f"{quoted(label)} went again in {now}. Enter it there.")
        except RefusedError as error:
            problems.append(Problem("file", f"Row {number}: {error}"))
    if problems:
        raise RefusedError(*problems[:MOST_PROBLEMS])
    return changed


def _says_failed(writer: Writer, typed: str) -> bool:
    with suppress(ValueError):
        read = GENETICS.by_name["parentage"].read(typed, "parentage", writer.program.zone)
        return read == Parentage.FAILED
    return False


def _rows(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    first_line = text.partition("\n")[0]
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=first_line.count))
    try:
        header, *body = list(reader) or [[]]
    except csv.Error as error:
        raise refusal("file", f"This is not a CSV file ({error}).") from None
    headings = [spelling_key(heading) for heading in header]
    names = [name for name in ("specimen", *RESULT) if spelling_key(name) in headings]
    if names[:2] != ["specimen", "parentage"]:
        raise refusal("file", "The first row must name the columns specimen and parentage.")
    filled = [(number, cells) for number, cells in enumerate(body, 2) if "".join(cells).strip()]
    _refuse_too_many("file", len(filled))
    for number, cells in filled:
        given = dict(zip(headings, map(str.strip, cells), strict=False))
        values = {name: given.get(spelling_key(name), "") for name in names}
        yield (
            number,
            {n: "" if v.casefold() in MISSING_CODES else unguard(v) for n, v in values.items()},
        )


def _refuse_too_many(field: str, count: int) -> None:
    if count > MOST_CLIPS:
        message = f"That is {count:,} clips, and the limit is {MOST_CLIPS:,} at a time. Split it."
        raise refusal(field, message, "too_many")
