"""Bias and coverage of tag-mortality: `python benchmarks/tag_mortality_calibration.py [STUDIES]`.

Each study is simulated fish by fish, with its own holding trials and retention checks, so that
M, the reporting rates, retention, tagging survival and hooking mortality are all estimated.
"""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.estimators.shared.results import Estimate
from analysis.estimators.simulation import Cohort, Design, Truth, frames, simulate
from analysis.estimators.tag_mortality.model import tag_mortality
from analysis.estimators.tag_retention import losses

YEARS = (2020, 2021, 2022)
SEASON = np.tile([0.5, 0.5, 0.8, 1.5, 1.8, 1.2, 0.8, 0.8, 1.2, 1.4, 1.0, 0.5], len(YEARS))
REPORTING = {"Commercial": 0.4, "Recreational": 0.65, "released alive": 0.55}
UNKNOWN_SHARE = 0.1  # of returns lose their sector, and half of those their fate too
COVERAGE_TARGET = (0.92, 0.98)

DESIGN = Design(
    f"{YEARS[0]}-01",
    12 * len(YEARS),
    [
        cohort
        for month in range(12 * len(YEARS))
        for cohort in (
            Cohort(month, 90, pit=True),
            Cohort(month, 20, tags=2, pit=True),
            Cohort(month, 50, high_reward=True, pit=True),
        )
    ],
    sectors=("Commercial", "Recreational"),
    survey_share=0.02,
    held_after_tagging=200,
    hooking_trials=[(20.0, 150)],
)
TRUTH = Truth(
    harvest=np.outer(SEASON * np.repeat([0.8, 1.0, 1.3], 12), [0.025, 0.02]),
    natural=0.3 / 12,
    released_alive=0.02 * SEASON,
    reporting=list(REPORTING.values()),
    retention=0.92,
    loss=0.01,
    tagging_survival=0.9,
    hooking_mortality=0.1,
)


def one_study(seed: int) -> dict[str, tuple[Estimate, float]]:
    """Each quantity's estimate and its true value."""
    study = simulate(DESIGN, TRUTH, seed)
    fish, checks = frames.fish(study), frames.checks(study).query("mark == 'external'")
    lost = np.random.default_rng([1, seed]).random(len(fish))
    fish.loc[lost < UNKNOWN_SHARE, "sector"] = ""
    fish.loc[lost < UNKNOWN_SHARE / 2, "fate"] = "unknown"
    tagged, hooked = frames.trials(study).to_dict("records")
    found = tag_mortality(
        fish,
        retention=losses.retention_curve(checks["months"], checks["kept"]),
        tagging_survival=losses.tagging_survival(tagged["held"] - tagged["died"], tagged["held"]),
        hooking_mortality=losses.hooking_mortality(hooked["died"], hooked["held"]),
    )
    true = {year: TRUTH.annual(DESIGN, f"{year}-01") for year in YEARS}
    return {
        **{f"F {year}": (found.get("F", year), true[year].F) for year in YEARS},
        "M": (found.get("M", YEARS[1]), true[YEARS[1]].M),
        f"Z {YEARS[1]}": (found.get("Z", YEARS[1]), true[YEARS[1]].Z),
        **{f"λ {name}": (found.reporting_rates[name], rate) for name, rate in REPORTING.items()},
    }


def calibrate(studies: int) -> pd.DataFrame:
    """By quantity: the truth, the relative bias, and the share of 95% intervals that cover."""
    rows = defaultdict(list)
    for seed in range(studies):
        for name, (estimate, truth) in one_study(seed).items():
            covers = (estimate.lower or 0.0) <= truth <= (estimate.upper or 0.0)
            rows[name].append((truth, estimate.value / truth - 1, covers))
    means = {name: np.mean(values, axis=0) for name, values in rows.items()}
    return pd.DataFrame(means, index=["truth", "bias", "coverage"]).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", type=int, nargs="?", default=500)
    studies, (low, high) = parser.parse_args().studies, COVERAGE_TARGET
    print(f"{studies} studies; coverage should be {low:.0%} to {high:.0%}")
    for name, truth, bias, coverage in calibrate(studies).itertuples():
        verdict = "met" if low <= coverage <= high else "not met"
        print(f"{name:<18}truth {truth:.3f}  bias {bias:+6.1%}  coverage {coverage:.1%}  {verdict}")


if __name__ == "__main__":
    main()
