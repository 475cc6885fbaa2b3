"""The stocked population against Appendix B of Rachels and Ricks (2015)."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from analysis.estimators.cohort import NAME, Losses, Schedule, project_cohorts
from analysis.estimators.shared.results import Result
from validation.base import Check

SOURCE = "Rachels and Ricks 2015, Table"
AGE_1 = {2001: 108_000, 2003: 107_654, 2007: 99_595, 2008: 69_953, 2010: 104_061, 2011: 107_142}
# The report prints no weights. These are Table B.2's biomass over its abundance.
SCHEDULE = Schedule(
    early_survival=[0.13, 0.85],
    weights_g=[1620, 1940, 2700, 3490, 3700, 4000, 4300, 4600],
    female_weights_g=[2140, 2500, 3200, 3965, 4680, 5800, 6900, 8100],
    female_share=[0.15, 0.3787, 0.5, 0.559, 0.5],
)
REPORTED_KG = {"recreational": 2534, "discard": 746, "commercial": 2807}
FISH_AT_AGE = {3: "11,839", 4: "4,864", 6: "585", 7: "352", 11: "12", 13: "2"}
# Biomass, natural deaths, and the unexplained loss in kg and as u, for each S and cm.
TABLE_B3 = (
    "34,334 4,807 8,917 0.26",
    "31,254 4,376 9,477 0.30",
    "39,354 5,510 8,238 0.21",
    "34,334 8,927 4,797 0.14",
    "31,254 8,126 5,727 0.18",
    "39,354 10,232 3,515 0.09",
)
COLUMNS = {
    "biomass_kg": "biomass, kg",
    "natural_kg": "natural deaths, kg",
    "unexplained_kg": "unexplained, kg",
    "unexplained_u": "unexplained u",
}
ROUNDED_WEIGHTS_KG = 5
UPPER_S, UPPER_WHY = 0.496, "The biomass printed for S = 0.496 is that of S = 0.5."


def _run(survivals: list[float], *, competing: bool = False) -> Result:
    stocked = pd.DataFrame(list(AGE_1.items()), columns=["year_class", "count"]).assign(age=1)
    losses = Losses(REPORTED_KG, competing)
    return project_cohorts(stocked, 2014, SCHEDULE, survivals, [0.14, 0.26], losses)


def checks(shared: Path) -> Iterator[Check]:
    result = _run([0.423, 0.362, UPPER_S])
    fish = {row["age"]: row["fish"] for row in result.tables["by_age"]}
    for age, printed in FISH_AT_AGE.items():
        yield Check(NAME, f"Fish aged {age}", f"{SOURCE} B.1", printed, fish[age])
    yield Check(NAME, "Adults", f"{SOURCE} B.2", "17,655", result.named("abundance")[0].value)
    for row, line in zip(result.tables["scenarios"], TABLE_B3, strict=True):
        for (column, what), printed in zip(COLUMNS.items(), line.split(), strict=True):
            tolerance = ROUNDED_WEIGHTS_KG if column.endswith("kg") else None
            scenario = f"S {row['survival']}, cm {row['cm']}: {what}"
            why = UPPER_WHY if tolerance and row["survival"] == UPPER_S else ""
            yield Check(NAME, scenario, f"{SOURCE} B.3", printed, row[column], tolerance, why)
    at_half = _run([0.5]).named("biomass_kg")[0].value
    yield Check(NAME, "S 0.5: biomass, kg", f"{SOURCE} B.3", "39,354", at_half, ROUNDED_WEIGHTS_KG)
    yield Check(
        NAME,
        "Unexplained kg when causes compete",
        "Recomputed from Table B.3",
        "10,250",
        _run([0.423], competing=True).named("unexplained_kg")[0].value,
        ROUNDED_WEIGHTS_KG,
    )
    yield Check(
        NAME,
        "Fish at age 1 of the 2003 year class",
        f"{SOURCE} 5",
        "147,654",
        next(r["fish"] for r in result.tables["life_table"] if r["year_class"] == 2003),
        disagreement=(
            "Table B.1, which is the input, has 107,654. It also dates each year class a year "
            "after Table 5's stocking."
        ),
    )
