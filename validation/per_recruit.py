"""Per-recruit results against Appendix C of Rachels and Ricks (2015)."""

from collections.abc import Iterator
from pathlib import Path

from analysis.estimators.per_recruit.assessment import NAME, assess_per_recruit
from validation.base import Check

SOURCE = "Rachels and Ricks 2015, Table C.2"
TABLE_C1 = {
    **{"linf": 962, "k": 0.129, "t0": -3.31, "lw_a": -5.4896, "lw_b": 3.19, "max_age": 30},
    **{"maturity_age": 3, "fecundity_intercept": -1_132_753, "fecundity_slope": 3031},
    **{"female_share": [0.15, 0.25, 0.25, 0.5], "large_mm": 762},
    **{"min_length_mm": 457, "cf": 0.5, "cm": 0.15, "release_cf": 0.05, "regulations_cf": 0.2},
}
# The report counts fish that die after release in its harvest and its yield.
COLUMNS = {
    "killed_change_pct": "harvest with release deaths, % change",
    "killed_weight_change_pct": "yield with release deaths, % change",
    "large_fish_change_pct": "30-inch fish, % change",
    "eggs_change_pct": "eggs, % change",
    "spr": "SPR",
}
TABLE_C2 = {
    "18 in": "−29 7 2,822 516 0.21",
    "507 mm": "−37 11 3,400 638 0.25",
    "18 in slot 22-27 in": "−38 3 4,715 799 0.31",
    "557 mm": "−46 13 4,180 795 0.30",
    "22 in slot 26-30 in": "−53 4 7,375 1,054 0.39",
    "22 in max 28 in": "−54 −10 5,742 1,139 0.42",
    "607 mm": "−54 13 5,276 991 0.37",
    "24 in max 30 in": "−60 −5 5,355 1,230 0.45",
    "657 mm": "−62 9 6,890 1,234 0.45",
    "26 in max 30 in": "−69 −15 7,011 1,544 0.56",
    "707 mm": "−70 1 9,428 1,517 0.55",
}
ODD_ROW, ODD_COLUMNS = "18 in slot 22-27 in", ("large_fish_change_pct", "eggs_change_pct")
ODD_WHY = "The inputs that give the table's other ten rows do not give this one."


def checks(shared: Path) -> Iterator[Check]:
    result = assess_per_recruit(TABLE_C1, regulations=list(TABLE_C2))
    yield Check(NAME, "Current SPR", SOURCE, "0.03", result.named("spr")[0].value)
    for quantity, value in (("spr", "0.0340"), ("yield_g", "981.06"), ("harvest", "0.6159")):
        computed = result.named(quantity)[0].value
        yield Check(NAME, f"Current {quantity}", "Recomputed from Table C.1", value, computed)

    rows = {row["regulation"]: row for row in result.tables["regulations"]}
    for rule, printed in TABLE_C2.items():
        for (column, what), value in zip(COLUMNS.items(), printed.split(), strict=True):
            why = ODD_WHY if rule == ODD_ROW and column in ODD_COLUMNS else ""
            # Rounded as the table is, so that the tolerance is one in its last digit.
            computed = rows[rule][column] if column == "spr" else round(rows[rule][column])
            yield Check(NAME, f"{rule}: {what}", SOURCE, value, computed, disagreement=why)
    for column, value in zip(ODD_COLUMNS, ("4,737", "801"), strict=True):
        what = f"{ODD_ROW}: {COLUMNS[column]}"
        yield Check(NAME, what, "Recomputed from Table C.1", value, rows[ODD_ROW][column])
    yield Check(
        NAME,
        "26 in max 30 in: landed yield, % change",
        SOURCE,
        "−15",
        rows["26 in max 30 in"]["yield_change_pct"],
        disagreement="The table's yield includes protected fish that die after release.",
    )
