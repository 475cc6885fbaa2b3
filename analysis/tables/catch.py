"""The catch of every species in every sample, zeros included."""

from collections import Counter
from collections.abc import Mapping

from django.db.models import F, QuerySet, Sum

from analysis.datasets.base import chosen_species
from fieldlog.core.models import Program
from fieldlog.core.spreadsheet import csv_lines
from fieldlog.exchange.exports.tables import Made
from fieldlog.sampling.kinds import SAMPLES
from fieldlog.sampling.models import Fish

OF_THE_SAMPLE = ("sample", "date", "site", "gear", "purpose", "mesh_mm", "effort_s", "water_temp_c")


def catch_table(program: Program, settings: Mapping[str, str]) -> Made:
    fish = Fish.objects.live(program)
    totals = _totals(fish)
    again = _totals(fish.filter(encounter__individual__release__date=F("sample__date")))
    species = {chosen_species(program, settings).name}
    if not settings["species"]:
        species |= {name for (_, name), count in totals.items() if count}

    rows: list[list[object]] = [[*OF_THE_SAMPLE, "species", "count", "same_day_recaptures"]]
    left_out: Counter[str] = Counter()
    for sample in SAMPLES.records(program).filter(voided_at=None).order_by("date", "name_key"):
        fields = SAMPLES.dump(sample)
        aimed_at = fields["target_species"]
        for name in sorted(
            species | ({aimed_at} if aimed_at and not settings["species"] else set())
        ):
            # A crew that was after one species passed over the others, so a zero means nothing.
            if aimed_at not in (None, name):
                left_out["rows for samples aimed at another species"] += 1
                continue
            counts = (int(table.get((sample.pk, name), 0)) for table in (totals, again))
            rows.append([*(fields[column] for column in OF_THE_SAMPLE), name, *counts])
    return Made(list(csv_lines(rows)), left_out)


def _totals(fish: QuerySet[Fish]) -> dict[tuple[int, str], int]:
    totals = fish.values_list("sample", "species__name").annotate(total=Sum("count"))
    return {(sample, species): total for sample, species, total in totals}
