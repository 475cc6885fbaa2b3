"""Time the 28-parameter fit to Jiang's data: `python benchmarks/tag_mortality_speed.py FILE`.

FILE is a CSV of release_year, released, return_year, harvested and released_alive. Beside Fieldlog
runs the same likelihood under SciPy's L-BFGS-B, with a numerical gradient and Hessian.
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import minimize

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.estimators.shared.tag_probabilities import return_cells
from analysis.estimators.tag_mortality.model import tag_mortality
from validation.tagging import JIANG, jiang_fish

TARGET_MS = 30
Floats = NDArray[np.float64]


def with_fieldlog(fish: pd.DataFrame) -> tuple[float, Floats]:
    """The log-likelihood, and each year's harvest F with its standard error."""
    found = tag_mortality(fish, **JIANG)
    harvests = [(part.rate, part.se) for part in found.fates if part.part == "harvest"]
    return found.log_likelihood, np.array(harvests)


def with_scipy(matrix: pd.DataFrame) -> tuple[float, Floats]:
    years = np.arange(matrix["release_year"].min(), matrix["return_year"].max() + 1)
    size, released = len(years), matrix.groupby("release_year")["released"].first().to_numpy()
    seen = np.zeros((len(released), size, 2))
    cells = matrix["release_year"] - years[0], matrix["return_year"] - years[0]
    seen[cells] = matrix[["harvested", "released_alive"]]
    never, some = released - seen.sum(axis=(1, 2)), seen > 0
    cohorts = np.arange(len(released))
    level = np.searchsorted(JIANG["m_breaks"], years, side="right")

    def misfit(x: Floats) -> float:
        rates, natural = x[:-2].reshape(size, 2), x[-2:][level]
        chances = return_cells(rates, natural, cohorts, reporting=JIANG["reporting_rate"])
        unseen = 1 - chances.sum(axis=(1, 2))
        return -float(seen[some] @ np.log(chances[some]) + never @ np.log(unseen))

    start = np.full(2 * size + 2, 0.2)
    best = minimize(misfit, start, method="L-BFGS-B", bounds=[(1e-4, 5)] * len(start), tol=1e-12)
    steps, hessian = 1e-4 * np.eye(len(start)), np.zeros((len(start), len(start)))
    for i, j in zip(*np.triu_indices(len(start)), strict=True):
        corners = (
            a * b * misfit(best.x + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1)
        )
        hessian[i, j] = hessian[j, i] = sum(corners) / 4e-8
    errors = np.sqrt(np.diag(np.linalg.inv(hessian)))
    return -float(best.fun), np.column_stack([best.x, errors])[:-2:2]


def timed(name: str, fit: Callable[[], tuple[float, Floats]], repeats: int) -> tuple[float, Floats]:
    log_likelihood, harvests = fit()
    took, own = [], time.process_time()
    for _ in range(repeats):
        start = time.perf_counter()
        fit()
        took.append(1000 * (time.perf_counter() - start))
    median, own = statistics.median(took), 1000 * (time.process_time() - own) / repeats
    print(f"{name:<10}{median:7.1f} ms, {own:.1f} ms of CPU; log-likelihood {log_likelihood:.4f}")
    return median, harvests


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    matrix = pd.read_csv(parser.parse_args().file)
    fish = jiang_fish(matrix)
    ours, found = timed("Fieldlog", lambda: with_fieldlog(fish), 20)
    theirs, plain = timed("SciPy", lambda: with_scipy(matrix), 2)
    in_f, in_se = np.abs(found - plain).max(axis=0)
    print(f"Largest difference: {in_f:.1e} in F, {in_se:.1e} in its standard error")
    verdict = "met" if ours <= TARGET_MS else "not met"
    print(f"{theirs / ours:.0f} times as fast; target {TARGET_MS} ms {verdict}")


if __name__ == "__main__":
    main()
