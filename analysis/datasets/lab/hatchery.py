"""Fish with a parentage result, and which year classes are genetically marked."""

import pandas as pd

from analysis.datasets.base import Dataset, Settings, chosen_species, frame_of, named
from analysis.datasets.tagging.releases import LeftOut, of_sex_and_length
from fieldlog.core.models import Program, Site
from fieldlog.hatchery.models import Genetics, Parentage
from fieldlog.hatchery.year_classes import Parents, year_classes


def load(program: Program, settings: Settings) -> Dataset:
    species, left_out = chosen_species(program, settings), LeftOut()
    clips = frame_of(
        Genetics.objects.live(program).filter(specimen__species=species),
        parentage="parentage",
        stated="year_class",
        dam="dam",
        sire="sire",
        year="specimen__date__year",
        age="specimen__age",
        length_mm="specimen__length_mm",
        sex="specimen__sex",
        site="specimen__site_id",
    ).astype(dict.fromkeys(("stated", "year", "age", "length_mm"), float))
    clips = _filtered(clips, program, settings, left_out)
    clips = left_out.drop(clips, clips["parentage"] == "", "clips with no result yet")
    failed = clips["parentage"] == Parentage.FAILED.value
    clips = left_out.drop(clips, failed, "clips that could not be typed")

    parents = Parents(program)
    from_parents = [
        parents.year_class(None, dam, sire)
        for dam, sire in zip(clips["dam"], clips["sire"], strict=True)
    ]
    year_class = clips["stated"].fillna(pd.Series(from_parents, clips.index, dtype=float))
    fish = clips[["year", "length_mm"]].assign(
        hatchery=clips["parentage"] == Parentage.HATCHERY.value,
        year_class=year_class.fillna(clips["year"] - clips["age"]),
    )
    too_early = fish["year_class"] > fish["year"]
    fish = left_out.drop(fish, too_early, "fish caught before their year class")

    years = year_classes(program, species)
    facts = {
        "first_marked": min((year for year, one in years.items() if one.is_marked), default=None),
        "unmarked": [year for year, one in years.items() if not one.is_marked],
        "stocked": [[year, one.stocked] for year, one in years.items() if one.stocked],
    }
    return Dataset({"fish": fish}, facts, left_out.exclusions)


def _filtered(
    fish: pd.DataFrame, program: Program, settings: Settings, left_out: LeftOut
) -> pd.DataFrame:
    if settings["years"]:
        other = ~fish["year"].isin(settings["years"])
        fish = left_out.drop(fish, other, "fish not caught in those years")
    if settings["site"]:
        site = named(Site, program, settings["site"])
        fish = left_out.drop(fish, fish["site"] != site.pk, "fish not caught at that site")
    return of_sex_and_length(fish, settings, left_out, "fish with no length")
