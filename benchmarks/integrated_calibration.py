"""Bias and coverage of the integrated model: `python benchmarks/integrated_calibration.py [N]`.

It fits N simulated studies of the Roanoke design, 40 by default, at a few seconds each. The
model is told the closed seasons, and its prior of ln F starts at −20, unless `--as-published`.
"""

import argparse
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import binom

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.estimators.integrated_mortality.fit import POOR_FIT, integrated_mortality
from analysis.estimators.integrated_mortality.simulated import (
    ADVISED,
    ROANOKE,
    beside_truth,
    evidence_of,
)
from analysis.estimators.simulation import roanoke, simulate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="?", type=int, default=40)
    parser.add_argument("--as-published", action="store_true", help="the study's own priors")
    parser.add_argument("--draws", type=int, default=250, help="in each chain")
    parser.add_argument("--cache", type=Path, help="a folder for compiled models")
    arguments = parser.parse_args()
    options = replace(ROANOKE if arguments.as_published else ADVISED, draws=arguments.draws)
    found, cautions, p_values = defaultdict(list), 0, []
    for seed in range(arguments.studies):
        study = simulate(roanoke.DESIGN, roanoke.TRUTH, seed)
        result = integrated_mortality(evidence_of(study), options, seed, cache=arguments.cache)
        cautions += bool(result.caution)
        p_values += [row["p_value"] for row in result.tables["predictive_checks"]]
        misses = []
        for name, (estimate, truth) in beside_truth(result, study).items():
            covers = estimate.lower <= truth <= estimate.upper
            found[name].append((truth, estimate.value, covers))
            misses += [] if covers else [f"{name} {estimate.value:.2f}"]
        fit = result.tables["convergence"][0]
        print(
            f"Study {seed + 1}: R̂ {fit['largest_r_hat']:.3f}, ESS {fit['smallest_ess']}, "
            f"{fit['divergences']} divergent; missed: {', '.join(misses) or 'none'}",
            file=sys.stderr,
            flush=True,
        )

    fewest, most = binom.interval(0.95, arguments.studies, 0.95)
    print(f"{'':28}{'truth':>7}{'mean':>7}{'bias':>8}{'± se':>7}  covered")
    for name, rows in found.items():
        truth, medians, covered = np.array(rows).T
        errors = medians / truth - 1
        print(
            f"{name:28}{truth[0]:7.3f}{medians.mean():7.3f}{errors.mean():+8.1%}"
            f"{errors.std() / np.sqrt(len(errors)):7.1%}  {covered.sum():.0f} of {len(rows)}"
            f"{'' if fewest <= covered.sum() <= most else '  OUTSIDE THE TARGET'}"
        )
    print(f"Target: {fewest:.0f} to {most:.0f} covered, which is consistent with 95%.")
    print(f"Fits with a caution: {cautions}.")
    print(
        f"Predictive checks that warned: {sum(p < POOR_FIT for p in p_values)} of {len(p_values)}."
    )


if __name__ == "__main__":
    main()
