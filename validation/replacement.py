"""The tests of Goodyear et al. (1985). The paper prints no series, so only its P values check."""

from collections.abc import Iterator
from pathlib import Path

from analysis.estimators.replacement.estimate import NAME, correlation_p, likelihood_ratio_p
from validation.base import Check

SOURCE = "Goodyear et al. 1985, Table 1"
YEARS = 15  # 1969 to 1983
# By area and case: r and its P, where that is not "<0.01", and −2 ln LR and its P.
TABLE_1 = {
    "Pooled": ((-0.62, "0.01", 5.32, "0.02"), (-0.70, "", 5.32, "0.02"), (-0.76, "", 5.00, "0.03")),
    "Choptank": (
        (-0.38, "0.16", 1.74, "0.19"),
        (-0.50, "0.06", 2.13, "0.14"),
        (-0.58, "0.02", 2.09, "0.15"),
    ),
    "Potomac": (
        (0.38, "0.16", 0.94, "0.33"),
        (0.39, "0.15", 1.44, "0.23"),
        (0.35, "0.08", 2.18, "0.14"),
    ),
    "Nanticoke": (
        (-0.02, "0.94", 2.39, "0.12"),
        (-0.18, "0.66", 3.68, "0.05"),
        (-0.32, "0.24", 4.70, "0.03"),
    ),
    "Upper bay": ((-0.79, "", 1.83, "0.18"), (-0.81, "", 1.45, "0.23"), (-0.83, "", 1.00, "0.32")),
}
MISPRINTS = (("Potomac", 3), ("Nanticoke", 2))
WHY = "The printed P does not follow from the printed r and 15 years, as the others do."


def checks(shared: Path) -> Iterator[Check]:
    for area, cases in TABLE_1.items():
        for case, (r, r_p, statistic, p) in enumerate(cases, start=1):
            where = f"{area}, case {case}: P of"
            if r_p:
                why = WHY if (area, case) in MISPRINTS else ""
                computed = correlation_p(r, YEARS)
                yield Check(NAME, f"{where} r = {r}", SOURCE, r_p, computed, disagreement=why)
            computed = likelihood_ratio_p(statistic)
            yield Check(NAME, f"{where} −2 ln LR = {statistic}", SOURCE, p, computed)
