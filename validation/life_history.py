"""Age, growth, maturity and natural mortality."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.estimators.age_length.estimate import ages_by_year, sum_ages
from analysis.estimators.age_precision import estimate_age_precision
from analysis.estimators.growth.estimate import fit_growth, sum_lengths_at_age, sum_weights
from analysis.estimators.maturity import estimate_maturity, fit_curve, prior_spawning
from analysis.estimators.natural_mortality.formulas import hoenig, pauly, then
from validation.base import Check

INCH = 25.4
FLOUNDER = "Smith 2007, chapter 2"


def checks(shared: Path) -> Iterator[Check]:
    folder = shared / "samples/survey"
    rockfish = pd.read_csv(folder / "YERockfish.csv")
    rockfish["length_mm"] = 10 * rockfish["length"]
    ruffe = pd.read_csv(folder / "RuffeSLRH92.csv")
    ruffe = pd.DataFrame({"length_mm": ruffe["length"], "weight_g": ruffe["weight"]})
    yield from _age_length(pd.read_csv(folder / "StripedBass3.csv"))
    yield from _age_precision(pd.read_csv(folder / "StripedBass4.csv"))
    yield from _growth(rockfish, "YERockfish", linf="665.9", k="0.0386", t0="−12.09")
    yield from _growth(ruffe, "RuffeSLRH92", lw_a="−4.7288", lw_b="2.9225")
    yield from _rockfish_maturity(rockfish)
    yield from _flounder_maturity()
    for what, source, published, m in (
        ("M at an oldest age of 8", "Hoenig 1983", "0.527", hoenig(8)),
        ("M at an oldest age of 8", "Then et al. 2015", "0.729", then(8)),
        ("M at L∞ 75.9 cm, K 0.235, 20 °C", "Pauly 1980", "0.457", pauly(759, 0.235, 20)),
    ):
        yield Check("natural-mortality", what, f"The formula of {source}, recomputed", published, m)


def _age_length(bass: pd.DataFrame) -> Iterator[Check]:
    fish = bass.assign(year=2003, length_mm=bass["tl"] * INCH)
    result = ages_by_year(sum_ages(fish, INCH), INCH)
    found = {(e.quantity, e.group["age"]): e for e in result.estimates}
    for age, printed in (
        (7, ("0.16228", "0.02163", "26.3725")),
        (10, ("0.20006", "0.02728", "35.1200")),
    ):
        share, mean = found["proportion", age], found["mean_length", age]
        ours = {
            "proportion": share.value,
            "its SE": share.se or 0,
            "mean length (in)": mean.value / INCH,
        }
        for (what, value), published in zip(ours.items(), printed, strict=True):
            yield Check(
                "age-length", f"Age {age}, {what}", "StripedBass3, FSA 0.10", published, value
            )


def _age_precision(bass: pd.DataFrame) -> Iterator[Check]:
    reads = bass.rename_axis("item").reset_index().melt("item", var_name="reader", value_name="age")
    result = estimate_age_precision(reads.assign(known_age=np.nan))
    source = "StripedBass4, recomputed"
    printed = {
        "agreement": "0.61814",
        "within_one_year": "0.92180",
        "ape": "2.8145",
        "acv": "3.9804",
    }
    for quantity, published in printed.items():
        yield Check("age-precision", quantity, source, published, result.named(quantity)[0].value)
    tests = (("9.2048", "1"), ("19.824", "5"), ("72.685", "37"))
    for row, (statistic, freedom) in zip(result.tables["symmetry"], tests, strict=True):
        yield Check("age-precision", f"{row['test']} χ²", source, statistic, row["chi_square"])
        yield Check("age-precision", f"{row['test']} df", source, freedom, row["df"], 0)


def _growth(fish: pd.DataFrame, name: str, **printed: str) -> Iterator[Check]:
    result = fit_growth(sum_lengths_at_age(fish), sum_weights(fish))
    for quantity, published in printed.items():
        (estimate,) = result.named(quantity)
        yield Check("growth", quantity, f"{name}, recomputed", published, estimate.value)
    for slope in result.named("lw_b"):
        yield Check("growth", "Fish weighed", f"{name}, recomputed", "736", slope.n or 0, 0)


def _rockfish_maturity(rockfish: pd.DataFrame) -> Iterator[Check]:
    staged, source = rockfish.dropna(subset="maturity"), "YERockfish, recomputed"
    for what, column, published in (("L50 (mm)", "length_mm", "387.67"), ("A50", "age", "11.609")):
        curve = fit_curve(staged[column], staged["maturity"] == "Mature", column, "")
        yield Check("maturity", what, source, published, curve.midpoint)
    yield Check("maturity", "Fish staged", source, "148", curve.n, 0)


def _flounder_maturity() -> Iterator[Check]:
    ovaries = [("immature", 0, "", np.nan)] * 93 + [("ripe", 1, "", np.nan)] * 51
    ovaries += [("developed", 1, "", np.nan)] * 32 + [("developed", 1, "immature", 0)] * 9
    fish = pd.DataFrame(ovaries, columns=["eye_stage", "eye", "histology_stage", "histology"])
    fish = fish.assign(**dict.fromkeys(("length_mm", "age", "weight_g", "gonad_weight_g"), np.nan))
    shares = estimate_maturity(fish, pd.DataFrame({"age": [], "count": []})).named("mature_share")
    for share, published in zip(shares, ("72.4", "50.3"), strict=True):
        what = f"Per cent immature, {share.group['method'].replace('_', ' ')}"
        yield Check("maturity", what, FLOUNDER, published, 100 * (1 - share.value))
    catch = pd.DataFrame({"age": range(4), "count": [750, 8770, 460, 16]})
    prior = prior_spawning(catch, [0.181, 0.735, 0.907])[0].value
    yield Check(
        "maturity", "Per cent that could have spawned", f"{FLOUNDER}, Table 3", "19.4", 100 * prior
    )
