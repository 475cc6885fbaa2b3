"""Bias and coverage of the integrated model: `python benchmarks/integrated_calibration.py [N]`.

It fits N random studies of each design, with default priors, at some ten seconds each. All but
`roanoke` come from the independent simulator in `../shared`, and are imported as files.
"""

import argparse
import json
import os
import runpy
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.estimators.integrated_mortality.fit import integrated_mortality
from analysis.estimators.integrated_mortality.inputs import PUBLISHED_LOG_PRIOR
from analysis.estimators.integrated_mortality.simulated import ROANOKE, beside_truth, evidence_of
from analysis.estimators.shared.results import Estimate, Result
from analysis.estimators.simulation import roanoke, simulate

SIMULATOR = Path(__file__).resolve().parents[2] / "shared/cases/studies/simulate.py"
KINDS = ("samples", "releases", "fish", "returns", "landings", "scans", "holding-trials")
Pairs = list[tuple[str, Estimate, float]]  # a name, an estimate and its truth


def _open(f: float, *months: int) -> tuple[float, list[int]]:
    return f, [int(month in months) for month in range(1, 13)]


# How each differs from the simulator's case `integrated`.
DESIGNS: dict[str, dict[str, Any]] = {
    "three-seasons": {},
    "year-round": {"F": {"Net": _open(0.4, *range(1, 13))}, "M": 0.2, "scan": {"Net": 0.2}},
    "low-f": {"F": {"Net": _open(0.05, 9, 10), "River": _open(0.05, 4, 5)}, "M": 0.15},
    "high-f": {
        "F": {"Net": _open(0.5, 10, 11, 12), "River": _open(0.4, 5, 6, 7, 8)},
        **{"Fr": 0.3, "delta": 0.1, "phi0": 0.9, "L": 0.2},
    },
    "six-sectors": {
        "F": {
            name: _open(0.06, 2 * number + 1, 2 * number + 2)
            for number, name in enumerate(("Bay", "Net", "Pier", "River", "Sound", "Surf"))
        }
    },
}


def fit_outside(design: str, seed: int, settings: Mapping[str, Any]) -> tuple[Result, Pairs]:
    """A negative seed puts every count at its expectation."""
    from analysis.methods.integrated_mortality import METHOD
    from analysis.methods.shared import computing
    from fieldlog.core.accounts.access import Actor
    from fieldlog.core.programs import create_program
    from fieldlog.exchange.jobs.importing import import_file
    from fieldlog.exchange.report import Options

    simulator = runpy.run_path(str(SIMULATOR))
    scenario = simulator["TAGGING"].get(design) or simulator["TAGGING"]["integrated"]
    scenario = scenario | DESIGNS.get(design, {})
    actor = Actor.command_line()
    program = create_program(actor, f"{design}-{seed}", "Bass", "UTC")
    with tempfile.TemporaryDirectory() as folder:
        simulator["write_study"](Path(folder), scenario, abs(seed), seed < 0)
        for kind in ("species", *KINDS):
            if (file := Path(folder, f"{kind}.csv")).exists():
                import_file(program, actor, file, Options(kind=kind))
        truth = json.loads(Path(folder, "truth.json").read_text())
    result = computing.compute(METHOD, program, settings)
    rates = {"F": truth["true F"], "M": truth["M"], "Z": truth["true F"] + truth["M"]}
    pairs = [
        (quantity, estimate, rate)
        for quantity, rate in rates.items()
        for estimate in result.named(quantity)
        if estimate.group.get("year") and estimate.unit == "per year"
    ]
    return result, pairs + [("λ", each, truth["lam"]) for each in result.named("reporting_rate")]


def fit_roanoke(seed: int, settings: Mapping[str, Any], cache: Path) -> tuple[Result, Pairs]:
    study = simulate(roanoke.DESIGN, roanoke.TRUTH, seed)
    options = replace(ROANOKE, **settings)
    result = integrated_mortality(evidence_of(study), options, seed, cache=cache)
    return result, [(name[0], *pair) for name, pair in beside_truth(result, study).items()]


def measure(designs: list[str], seeds: range, settings: Mapping[str, Any], cache: Path) -> None:
    found: dict[tuple[str, str], list[tuple[float, bool]]] = defaultdict(list)
    failed: Counter[str] = Counter()
    for seed in seeds:
        for design in designs:
            if design == "roanoke":
                result, pairs = fit_roanoke(abs(seed), settings, cache)
            else:
                result, pairs = fit_outside(design, seed, settings)
            failing = [check.name for check in result.checks if check.outcome == "fails"]
            failed.update(failing)
            failed["a caution"] += bool(result.caution)
            study = defaultdict(list)
            for name, estimate, truth in pairs:
                covers = estimate.lower <= truth <= estimate.upper
                study[name].append((round(estimate.value / truth - 1, 3), covers))
            for name, rows in study.items():
                found[design, name] += rows
                found["all", name] += rows
            line = design, seed, result.caution, failing, study
            print(json.dumps(line, ensure_ascii=False), file=sys.stderr, flush=True)

    print(f"{'':16}" + "".join(f"{f'{name}: bias, covered':>26}" for name in "FMZλ"))
    for design in [*designs, "all"]:
        cells = (np.array(found[design, name]).reshape(-1, 2).T for name in "FMZλ")
        print(
            f"{design:16}"
            + "".join(f"{f'{e.mean():+.1%}, {c.sum():.0f} of {len(c)}':>26}" for e, c in cells)
        )
    print(f"Target: 90% covered. Of {len(seeds) * len(designs)} fits, these failed or had:")
    print("\n".join(f"{count:5}  {name}" for name, count in failed.most_common()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="?", type=int, default=20, help="of each design")
    parser.add_argument("--first-seed", type=int, default=1, help="-1 is the expected counts")
    parser.add_argument(
        "--designs", nargs="+", default=[*DESIGNS, "roanoke"], help="or cases of the simulator"
    )
    parser.add_argument("--as-published", action="store_true", help="the study's own priors")
    parser.add_argument("--draws", type=int, default=400, help="in each chain")
    parser.add_argument("--cache", type=Path, help="a folder for compiled models")
    arguments = parser.parse_args()
    settings: dict[str, Any] = {"draws": arguments.draws, "always_fit": True}
    if arguments.as_published:
        settings |= {f"log_{rate}_prior": list(PUBLISHED_LOG_PRIOR) for rate in "fm"}
        settings["independent_finds"] = True
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(
            FIELDLOG_DATA_DIR=folder, DJANGO_SETTINGS_MODULE="fieldlog.config.settings"
        )
        import django
        from django.core.management import call_command

        django.setup()
        call_command("setup", verbosity=0)
        cache = Path(folder, "compiled")
        if arguments.cache:
            arguments.cache.mkdir(exist_ok=True)
            cache.symlink_to(arguments.cache.resolve())
        seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
        measure(arguments.designs, seeds, settings, cache)


if __name__ == "__main__":
    main()
