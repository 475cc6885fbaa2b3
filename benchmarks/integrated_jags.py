"""The integrated model beside JAGS on one simulated study: `python benchmarks/integrated_jags.py`.

It needs the `jags` command, and takes a few minutes. Both run on two cores. Each time is that of
the whole fit: compiling, warming up and drawing, and for Fieldlog importing JAX and the summaries.
JAGS has the study's priors, and the medians are compared under those.
"""

import argparse
import io
import multiprocessing
import os
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.estimators.integrated_mortality.building import build
from analysis.estimators.integrated_mortality.diagnostics import r_hat_and_ess
from analysis.estimators.integrated_mortality.fit import integrated_mortality
from analysis.estimators.integrated_mortality.inputs import CHAINS, Options
from analysis.estimators.integrated_mortality.simulated import PUBLISHED, ROANOKE, evidence_of
from analysis.estimators.simulation import roanoke, simulate
from benchmarks.integrated_jags_model import run_jags

CORES, STUDY = 2, 2011
BEFORE, NOW = "2013-04", "2013-05"  # The new data of a refit are a month of every kind of record.


@dataclass(frozen=True)
class Fit:
    draws: Mapping[str, np.ndarray]  # [chain, draw]
    seconds: float
    cpu_seconds: float
    peak_mb: float = 0
    head_start: Mapping[str, Any] | None = None

    def ess(self, names: Sequence[str]) -> np.ndarray:
        return r_hat_and_ess(np.stack([self.draws[name] for name in names], axis=2))[1]


def fit_fieldlog(
    end: str, head_start: Mapping[str, Any] | None, cache: Path, options: Options = ROANOKE
) -> Fit:
    evidence = evidence_of(simulate(roanoke.DESIGN, roanoke.TRUTH, STUDY))
    start, cpu = time.perf_counter(), time.process_time()
    result = integrated_mortality(evidence, replace(options, end=end), 1, head_start, cache)
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    if result.caution:
        print(f"{result.caution}: {result.warnings[0]}")
    table = pd.read_csv(io.BytesIO(result.files["draws.csv"]))
    draws = {name: table[name].to_numpy().reshape(CHAINS, -1) for name in table}
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Fit(draws, seconds, cpu, peak_mb, result.head_start)


def fit_jags(folder: Path, iterations: int) -> Fit:
    model = build(evidence_of(simulate(roanoke.DESIGN, roanoke.TRUTH, STUDY)), PUBLISHED)
    start, cpu = time.perf_counter(), os.times().children_user
    draws = run_jags(model, folder, CORES, iterations // 6, iterations)
    return Fit(draws, time.perf_counter() - start, os.times().children_user - cpu)


def new_worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def compare(jags: Fit, ours: Fit) -> None:
    names = list(jags.draws)
    print(
        f"{'Median':38}{'JAGS':>7}{'ours':>7}  difference in Monte Carlo errors (target: under 3)"
    )
    for name, *ess in zip(names, jags.ess(names), ours.ess(names), strict=True):
        theirs, mine = np.median(jags.draws[name]), np.median(ours.draws[name])
        error = np.sqrt(np.pi / 2 * (1 / np.array(ess)).sum()) * ours.draws[name].std()
        print(f"{name:38}{theirs:7.3f}{mine:7.3f}  {(mine - theirs) / error:+.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=1800, help="of each JAGS chain")
    iterations = parser.parse_args().iterations
    if not shutil.which("jags"):
        raise SystemExit("Install JAGS first: apt install jags")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    with tempfile.TemporaryDirectory() as name:
        cache = Path(name, "compiled")
        jags = fit_jags(Path(name), iterations)
        with new_worker() as worker:
            same = worker.submit(fit_fieldlog, NOW, None, Path(name, "other"), PUBLISHED).result()
        with new_worker() as worker:
            cold = worker.submit(fit_fieldlog, NOW, None, cache).result()
            earlier = worker.submit(fit_fieldlog, BEFORE, None, cache).result()
            refit = worker.submit(fit_fieldlog, NOW, earlier.head_start, cache).result()
        with new_worker() as worker:
            restarted = worker.submit(fit_fieldlog, NOW, earlier.head_start, cache).result()

    compare(jags, same)
    names = list(jags.draws)
    baseline = jags.ess(names).min() / jags.seconds
    print(f"\n{'':30}{'seconds':>8}{'of CPU':>8}{'least ESS':>11}{'per second':>12}{'× JAGS':>8}")
    for label, fit, target in (
        ("JAGS", jags, ""),
        ("From cold, the study's priors", same, "target 50"),
        ("From cold", cold, "target 50"),
        ("Refit after new data", refit, "target 50"),
        ("The same, in a new process", restarted, ""),
    ):
        ess = fit.ess(names).min()
        print(
            f"{label:30}{fit.seconds:8.1f}{fit.cpu_seconds:8.1f}{ess:11.0f}"
            f"{ess / fit.seconds:12.1f}{ess / fit.seconds / baseline:8.1f}  {target}"
        )
    print(f"Peak memory {max(refit.peak_mb, restarted.peak_mb):.0f} MB; target under 2,000 MB")


if __name__ == "__main__":
    main()
