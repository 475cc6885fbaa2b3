"""What the records say of a survey's assumptions."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from analysis.estimators.cpue.checks import CATCHABILITY
from analysis.estimators.cpue.doubts import CHECK_SOAKS, EFFORT
from analysis.estimators.cpue.effort import OVERNIGHT_H, PER_DAY
from analysis.estimators.shared.catch_checks import EVEN_GEAR, ONE_LENGTH_TYPE
from analysis.estimators.shared.checks import FAILS, fails, holds, unchecked
from analysis.estimators.shared.results import Check
from analysis.estimators.shared.wording import some_of
from analysis.estimators.standard_survey.figures import POSSIBLE_WR

ODD_SOAKS = "Unusual soak times"
ONE_SEASON = "Each survey is of one season"
MEASURED = "The measured fish stand for those that were only counted"
REPLICATES = "Samples are replicates, not passes"
WEIGHED = "Weights fit their lengths"
LONGEST_PAUSE_DAYS = 60
FEWEST_COUNTED, MOST_FROM_ELSEWHERE = 20, 0.5
MESH_RATIO = 1.01


def has_odd_soaks(surveys: pd.DataFrame) -> pd.Series:
    return (surveys["odd_soaks"] > 0) & (surveys["unit"] == PER_DAY)


def checks_of(surveys: pd.DataFrame, rows: pd.DataFrame, species: Sequence[str]) -> Iterator[Check]:
    """`rows` has one for each species of each survey."""
    names = dict(zip(surveys.index, _names(surveys), strict=True))

    def of_species(chosen: pd.Series) -> str:
        found = rows[chosen]
        pairs = zip(found["survey"], found["species"], strict=True)
        return some_of(f"{species[one]} in {names[survey]}" for survey, one in pairs)

    yield _effort(surveys)
    if split := some_of(_names(surveys[surveys["longest_pause_days"] > LONGEST_PAUSE_DAYS])):
        yield fails(
            ONE_SEASON,
            f"Sampling stopped for over {LONGEST_PAUSE_DAYS} days within {split}. Catch rates and "
            "sizes differ by season, so the mixture may describe neither. Give each season its own "
            "protocol, or set months.",
        )
    else:
        yield holds(ONE_SEASON, f"No survey has a pause of over {LONGEST_PAUSE_DAYS} days.")

    if repeated := some_of(_names(surveys[surveys["repeats"] > 0])):
        yield fails(
            REPLICATES,
            f"A site was electrofished more than once in a day in {repeated}. If those were passes "
            "through one reach, the later ones lower the CPUE. Give each sample its pass.",
        )
    else:
        yield holds(REPLICATES, "No site was electrofished twice in a day, other than in passes.")

    if misweighed := of_species(rows["misweighed"] > 0):
        yield fails(
            WEIGHED,
            f"Some {misweighed} have a relative weight under {POSSIBLE_WR[0]} or over "
            f"{POSSIBLE_WR[1]}, so a length or a weight is wrong. They are in the means, and a "
            "relative weight that they move is not ranked. Correct them.",
        )
    elif rows["weighed"].any():
        yield holds(WEIGHED, "No relative weight is beyond what a fish can have.")
    else:
        yield unchecked(WEIGHED, "No fish has both a weight and a standard weight.")

    counted, elsewhere = rows["catch"] - rows["measured"], rows["from_unmeasured_samples"]
    is_guessed = (elsewhere >= FEWEST_COUNTED) & (elsewhere > MOST_FROM_ELSEWHERE * rows["catch"])
    if guessed := of_species(is_guessed & (rows["measured"] > 0)):
        yield fails(
            MEASURED,
            f"Most of the {guessed} were counted in samples where none was measured, and were "
            "given the sizes of the other samples' fish. If they were smaller, the larger classes' "
            "CPUE is too high. Measure some in each sample, or tally them by length group.",
        )
    elif shared := int(counted[rows["measured"] > 0].sum()):
        yield unchecked(
            MEASURED,
            f"{shared:,} fish were only counted, and were shared among sizes as the measured ones "
            "are. If crews count the small fish and measure the large, tally by length group.",
        )
    else:
        yield holds(MEASURED, "No fish was given a size that it was not measured to have.")

    if mixed := of_species(rows["other_length_type"] > 0):
        yield fails(
            ONE_LENGTH_TYPE.name,
            f"The lengths of {mixed} are of several types. The commonest is used, and the other "
            "fish count as not measured. Correct their length type if it is wrong.",
        )
    else:
        yield holds(ONE_LENGTH_TYPE.name, "No species has two types of length in one survey.")

    meshes = surveys["coarsest_mesh_mm"] > MESH_RATIO * surveys["finest_mesh_mm"]
    averaged = some_of(_names(surveys[meshes]))
    yield unchecked(
        CATCHABILITY,
        "Weather, water level and the choice of sites move a catch rate too."
        + f" Nets of different meshes are averaged together in {averaged}." * bool(averaged),
    )
    yield EVEN_GEAR


def failed_by_year(
    surveys: pd.DataFrame, rows: pd.DataFrame, species: Sequence[str]
) -> Iterator[tuple[int, Check]]:
    """For an annual report, since a message on all the years names only a few surveys."""
    years = surveys["year"].to_numpy()[rows["survey"]]
    for year in np.unique(surveys["year"]).tolist():
        checks = checks_of(surveys[surveys["year"] == year], rows[years == year], species)
        yield from ((year, check) for check in checks if check.outcome == FAILS)


def _effort(surveys: pd.DataFrame) -> Check:
    if (odd := surveys[has_odd_soaks(surveys)]).empty:
        if (surveys["unit"] == PER_DAY).any():
            return holds(EFFORT, "Every set that is counted per 24 hours had a usual soak.")
        if brief := some_of(_names(surveys[surveys["shortest_soak_h"] < OVERNIGHT_H[0]])):
            return unchecked(
                EFFORT,
                f"Nets were recorded as set for under {OVERNIGHT_H[0]} h in {brief}. If they were, "
                "their catch per set is lower than an overnight set's would be.",
            )
        return unchecked(EFFORT, "Nothing shows whether the crews' times and distances are right.")
    sets = int(odd["odd_soaks"].sum())
    return fails(
        EFFORT,
        f"Catch per 24 hours rests on {sets:,} set{'s' * (sets > 1)} with an unusual soak, in "
        f"{some_of(_names(odd))}. A time that is entered too short inflates it, and one too long "
        f"lowers it. {CHECK_SOAKS}",
        ODD_SOAKS,
    )


def _names(surveys: pd.DataFrame) -> list[str]:
    columns = (surveys[name] for name in ("waterbody", "year", "protocol", "gear"))
    return [
        f"{water} {year} ({protocol or gear.replace('_', ' ')})".strip()
        for water, year, protocol, gear in zip(*columns, strict=True)
    ]
