"""The catch of every species in every sample, zeros included."""

from collections import Counter
from collections.abc import Mapping

from django.db.models import F, QuerySet, Sum

from analysis.datasets import waters
from analysis.datasets.base import chosen_species
from fieldlog.core.models import Program
from fieldlog.core.spreadsheet import csv_lines
from fieldlog.exchange.exports.tables import Made
from fieldlog.sampling.kinds import PROTOCOLS, SAMPLES
from fieldlog.sampling.models import Fish

OF_THE_SAMPLE = ("sample", "date", "site", "gear", "purpose", "mesh_mm", "effort_s", "water_temp_c")


def catch_table(program: Program, settings: Mapping[str, str]) -> Made:
    fish = waters.here(Fish.objects.live(program), "sample__")
    totals = _totals(fish)
    again = _totals(fish.filter(encounter__individual__release__date=F("sample__date")))
    species = {chosen_species(program, settings).name}
    if not settings["species"]:
        species |= {name for (_, name), count in totals.items() if count}

    protocols = PROTOCOLS.records(program).filter(voided_at=None)
    targets = {protocol.pk: PROTOCOLS.dump(protocol)["target_species"] for protocol in protocols}
    # Last, and only if the program has them, so that older scripts find their columns in place.
    more = ["waterbody"] * (len(waters.current(program).names) > 1) + ["protocol"] * bool(targets)
    rows: list[list[object]] = [[*OF_THE_SAMPLE, "species", "count", "same_day_recaptures", *more]]
    left_out: Counter[str] = Counter()
    samples = waters.here(SAMPLES.records(program)).filter(voided_at=None)
    for sample in samples.order_by("date", "name_key"):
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
            counts = (int(table.get((sample.pk, name), 0)) for table in (totals, again))
            first, last = ([fields[column] for column in some] for some in (OF_THE_SAMPLE, more))
            rows.append([*first, name, *counts, *last])
    return Made(list(csv_lines(rows)), left_out)


def _totals(fish: QuerySet[Fish]) -> dict[tuple[int, str], int]:
    totals = fish.values_list("sample", "species__name").annotate(total=Sum("count"))
    return {(sample, species): total for sample, species, total in totals}
