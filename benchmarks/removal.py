"""How often removal's intervals cover, and its speed: `python benchmarks/removal.py`."""

import statistics
import sys
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.estimators import NotEstimableError, estimate_removal
from analysis.estimators.removal.checks import CONSTANT

STUDIES, REACHES, TARGET_S = 2000, 5000, 2
# Fish, and each pass's chance of catching one.
DESIGNS = (
    *((30, (0.6,) * 3), (60, (0.5,) * 3), (60, (0.7,) * 3), (100, (0.6,) * 2), (100, (0.5,) * 3)),
    *((200, (0.35,) * 3), (300, (0.25,) * 4), (500, (0.5,) * 2)),
)
HARD = ((20, (0.5,) * 3), (40, (0.35,) * 2), (30, (0.8,) * 3))
HIDING = (200, (0.6, 0.3, 0.3))
AREA_HA = 0.03


def simulated(
    reaches: int, fish: int, chances: tuple[float, ...], rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """The samples, the single fish that they caught, and each reach's true kg/ha."""
    k = len(chances)
    grams = rng.lognormal(2.5, 0.9, (reaches, fish))
    is_met = rng.random((reaches, fish, k)) < chances
    reach, which = np.nonzero(is_met.any(axis=2))
    sample = np.arange(reaches * k)
    samples = {"sample": sample, "site": sample // k, "pass": sample % k + 1, "date": "2024-07-01"}
    catch = {
        "sample": reach * k + is_met[reach, which].argmax(axis=1),
        "weight_g": grams[reach, which],
    }
    sized = pd.DataFrame(samples).assign(reach_length_m=100, reach_width_m=100 * AREA_HA)
    return sized, pd.DataFrame(catch), grams.sum(axis=1) / 1000 / AREA_HA


def coverage(fish: int, chances: tuple[float, ...], rng: np.random.Generator) -> str:
    samples, catch, biomass = simulated(STUDIES, fish, chances, rng)
    found = estimate_removal(samples, catch).to_frame()
    shares = []
    for quantity, truth in (
        ("abundance", fish),
        ("capture_probability", chances[0]),
        ("biomass", 0),
    ):
        own = found[found["quantity"] == quantity]
        true = truth or biomass[own["site"].astype(int)]
        is_held = (own["lower"] <= true * (1 + 1e-9)) & ~(own["upper"] < true * (1 - 1e-9))
        shares.append(f"{100 * is_held.mean():5.1f}")
    own = found[found["quantity"] == "abundance"]
    symmetric = ((own["value"] - fish).abs() <= 1.96 * own["se"]).mean()
    return (
        f"{'  '.join(shares)}  {100 * symmetric:9.1f}  {own['value'].median():8.0f}  {len(own):9}"
    )


def alarms(
    fish: int, chances: tuple[float, ...], rng: np.random.Generator, runs: int = 200
) -> float:
    """How often the test of constant probability fails, one reach at a time."""
    failed = 0
    for _ in range(runs):
        try:
            checks = estimate_removal(*simulated(1, fish, chances, rng)[:2]).checks
        except NotEstimableError:
            continue
        failed += any(check.name == CONSTANT and check.outcome == "fails" for check in checks)
    return 100 * failed / runs


def main() -> None:
    rng = np.random.default_rng(1978)
    print(f"Coverage (%) of 95% intervals over {STUDIES:,} reaches; target 92 to 98")
    print("fish     p  passes      N      p  kg/ha  N±1.96SE  median N  estimated")
    for fish, chances in (*DESIGNS, *HARD):
        print(f"{fish:4}  {chances[0]:4}  {len(chances):6}  {coverage(fish, chances, rng)}")
    for design in ((200, (0.5,) * 3), HIDING):
        print(f"{design}: the test of constant probability fails {alarms(*design, rng):.0f}%")
    samples, catch, _ = simulated(REACHES, 60, (0.5,) * 3, rng)
    runs = timeit.repeat(lambda: estimate_removal(samples, catch), number=1, repeat=5)
    took = statistics.median(runs)
    print(f"{REACHES:,} reaches, {len(catch):,} single fish: {took:.2f} s; target {TARGET_S} s")


if __name__ == "__main__":
    main()
