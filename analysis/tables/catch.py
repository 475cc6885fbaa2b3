"""The catch of every species in every sample, zeros included."""

from collections import Counter
from collections.abc import Iterator, Mapping

from django.db.models import F, QuerySet, Sum

from analysis.datasets import waters
from analysis.datasets.base import chosen_species
from fieldlog.core.database import chunks
from fieldlog.core.models import Program
from fieldlog.core.spreadsheet import csv_lines
from fieldlog.exchange.exports.tables import LinesOnDisk, Made
from fieldlog.sampling.kinds import PROTOCOLS, SAMPLES
from fieldlog.sampling.models import Fish, Sample

OF_THE_SAMPLE = ("sample", "date", "site", "gear", "purpose", "mesh_mm", "effort_s", "water_temp_c")
_SAMPLES_AT_ONCE = 500

_Totals = dict[tuple[int, str], int]  # by sample and species


def catch_table(program: Program, settings: Mapping[str, str]) -> Made:
    left_out: Counter[str] = Counter()
    return Made(LinesOnDisk(csv_lines(_rows(program, settings, left_out))), left_out)


def _rows(
    program: Program, settings: Mapping[str, str], left_out: Counter[str]
) -> Iterator[list[object]]:
    fish = waters.here(Fish.objects.live(program), "sample__")
    species = {chosen_species(program, settings).name}
    if not settings["species"]:
        caught = fish.filter(count__gt=0).order_by().values_list("species__name", flat=True)
        species |= set(caught.distinct())

    protocols = PROTOCOLS.records(program).filter(voided_at=None)
    targets = {protocol.pk: PROTOCOLS.dump(protocol)["target_species"] for protocol in protocols}
    # Last, and only if the program has them, so that older scripts find their columns in place.
    more = ["waterbody"] * (len(waters.current(program).names) > 1) + ["protocol"] * bool(targets)
    if waters.here(Sample.objects.live(program)).exclude(pass_number=None).exists():
        more += [c.name for c in SAMPLES.of(program).columns if c.attr == "pass_number"]
    yield [*OF_THE_SAMPLE, "species", "count", "same_day_recaptures", *more]
    samples = waters.here(SAMPLES.records(program)).filter(voided_at=None)
    for sample, tables in _with_totals(samples.order_by("date", "name_key"), fish):
        fields = SAMPLES.dump(sample)
        aimed_at = fields["target_species"]
        for name in sorted(
            species | ({aimed_at} if aimed_at and not settings["species"] else set())
        ):
            # A crew that was after one species passed over the others, so a zero means nothing.
            if aimed_at not in (None, name) or name not in (
                targets.get(sample.protocol_id or 0) or [name]
            ):
                left_out["rows for samples aimed at another species"] += 1
                continue
            counts = (int(table.get((sample.pk, name), 0)) for table in tables)
            first, last = ([fields[column] for column in some] for some in (OF_THE_SAMPLE, more))
            yield [*first, name, *counts, *last]


def _with_totals(
    samples: QuerySet[Sample], fish: QuerySet[Fish]
) -> Iterator[tuple[Sample, tuple[_Totals, _Totals]]]:
    """Each with tables that hold its catch, and its same-day recaptures."""
    again = _totals(fish.filter(encounter__individual__release__date=F("sample__date")))
    for some in chunks(samples.iterator(_SAMPLES_AT_ONCE), _SAMPLES_AT_ONCE):
        totals = _totals(fish.filter(sample__in=some))
        yield from ((sample, (totals, again)) for sample in some)


def _totals(fish: QuerySet[Fish]) -> _Totals:
    totals = fish.values_list("sample", "species__name").annotate(total=Sum("count"))
    return {(sample, species): total for sample, species, total in totals}
