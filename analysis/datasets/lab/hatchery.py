"""Fish with a parentage result, and which year classes are genetically marked."""

import pandas as pd

from analysis.datasets import waters
from analysis.datasets.base import Dataset, chosen_species, frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import FIN_CLIPS, Selection
from analysis.datasets.survey.measured import measured_catch, survey_lookups
from analysis.estimators.shared.inputs import Settings
from fieldlog.core.models import Program
from fieldlog.hatchery.models import Genetics, Parentage
from fieldlog.hatchery.year_classes import Parents, year_classes


def load(program: Program, settings: Settings) -> Dataset:
    species, left_out = chosen_species(program, settings), LeftOut()
    clips = frame_of(
        waters.here(Genetics.objects.live(program), "specimen__").filter(specimen__species=species),
        parentage="parentage",
        stated="year_class",
        dam="dam",
        sire="sire",
        **survey_lookups("specimen__"),
        **FIN_CLIPS.lookups("specimen__") | {"age": "specimen__age"},
    ).astype(dict.fromkeys(("stated", "year", "age", "length_mm"), float))
    selection = Selection.of(program, settings)
    clips = selection.apply(FIN_CLIPS, clips, left_out)
    clips = left_out.drop(clips, clips["parentage"] == "", "clips with no result yet")
    failed = clips["parentage"] == Parentage.FAILED.value
    clips = left_out.drop(clips, failed, "clips that could not be typed")

    waters.note(clips["water"].unique())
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

    years = year_classes(program, species, waters.in_chosen())
    facts = {
        "first_marked": min((year for year, one in years.items() if one.is_marked), default=None),
        "unmarked": [year for year, one in years.items() if not one.is_marked],
        "stocked": [[year, one.stocked] for year, one in years.items() if one.stocked],
    }
    return Dataset(
        {"fish": fish, "lengths": measured_catch(program, selection, clips)},
        facts,
        left_out.exclusions,
    )
