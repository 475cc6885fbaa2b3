"""Coverage of `survival`'s intervals, how often its checks fail, and its speed.

python benchmarks/survival.py [--studies 500] [--only WORD] [--speed] [--database]
"""

import argparse
import os
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators import NotEstimableError, estimate_survival

COVERAGE, TARGET_S = (0.92, 0.98), 2
FIRST_YEAR, START = 2001, np.datetime64("2001-06-01")


@dataclass(frozen=True)
class Study:
    """Each fish arrives, dies and is caught on its own. Nothing here knows of an m-array."""

    fish: int = 800
    years: Sequence[float] = tuple(range(7))  # when the crew goes out
    survival: Sequence[float] = (0.6,)  # per year, over each interval in turn
    capture: Sequence[float] = (0.35,)
    tagged_share: float = 1
    lost_share: float = 0
    # What breaks an assumption.
    transient_share: float = 0
    after_capture: float = 1  # multiplies the next chance of capture
    school: int = 1  # fish that share one fate
    season_days: int = 1


def simulate(study: Study, seed: int) -> tuple[pd.DataFrame, dict[tuple[str, int], float]]:
    """The catch, and the truth by quantity and year."""
    random, size = np.random.default_rng(seed), study.fish // study.school
    dies = np.empty(0)  # when each fish's summed hazard runs out
    has_tag = was_caught = np.empty(0, bool)
    rows, truth, hazard = [], dict[tuple[str, int], float](), 0.0
    for place, year in enumerate(study.years):
        survival, capture = (each[place % len(each)] for each in (study.survival, study.capture))
        arrivals = random.poisson(max(size - (dies > hazard).sum(), 0))
        lives = random.exponential(size=arrivals)
        lives[random.random(arrivals) < study.transient_share] = 1e-9
        dies = np.append(dies, hazard + lives)
        has_tag, was_caught = (
            np.append(a, np.zeros(arrivals, bool)) for a in (has_tag, was_caught)
        )
        days = random.integers(study.season_days, size=len(dies))
        is_there = dies > hazard - np.log(survival) * days / 365
        chance = capture * np.where(was_caught, study.after_capture, 1)
        was_caught = is_there & (random.random(len(dies)) < chance)
        is_lost = was_caught & (random.random(len(dies)) < study.lost_share)
        has_tag |= was_caught & ~is_lost & (random.random(len(dies)) < study.tagged_share)
        dies[is_lost] = -1
        day = START + round(year * 365.25)
        for member in range(study.school):
            tags = np.where(has_tag, np.arange(len(dies)) * study.school + member, np.nan)
            catch = {"tag": tags, "date": day + days, "fate": np.where(is_lost, "died", "released")}
            rows.append(pd.DataFrame(catch)[was_caught])
        true = {"survival": survival, "capture_probability": capture}
        true["abundance"] = is_there.sum() * study.school
        truth |= {(quantity, int(str(day)[:4])): value for quantity, value in true.items()}
        if place + 1 < len(study.years):
            hazard -= np.log(survival) * (study.years[place + 1] - year)
    return pd.concat(rows, ignore_index=True), truth


USUAL = Study()
VARYING = Study(survival=(0.45, 0.7, 0.55, 0.65), capture=(0.25, 0.45, 0.35))
SOUND: dict[str, tuple[Study, dict[str, Any]]] = {
    "constant rates": (USUAL, {}),
    "constant rates, fitted as such": (
        USUAL,
        {"survival_by": "constant", "capture_by": "constant"},
    ),
    "both vary": (VARYING, {}),
    "both vary, fitted as such": (VARYING, {"survival_by": "time", "capture_by": "time"}),
    "both vary a little": (Study(survival=(0.55, 0.65, 0.6), capture=(0.32, 0.38)), {}),
    "untidy: gaps, losses, untagged fish": (
        replace(VARYING, years=(0, 1, 2.3, 4, 5, 5.8, 8), tagged_share=0.7, lost_share=0.05),
        {},
    ),
    "small: 200 fish, 5 years": (replace(VARYING, fish=200, years=range(5)), {}),
    "high survival, low capture": (Study(fish=1500, survival=(0.9,), capture=(0.1, 0.14)), {}),
    "large: 10,000 fish": (replace(VARYING, fish=10_000), {}),
}
BROKEN = {
    "40% of arrivals pass through": Study(transient_share=0.4),
    "capture doubles after a capture": Study(after_capture=2),
    "capture halves after a capture": Study(after_capture=0.5),
    "schools of 3": Study(school=3),
    "30 fish, 4 years": Study(fish=30, years=range(4)),
    "sampling all year": Study(years=[year + 0.59 for year in range(7)], season_days=360),
}


def trial(name: str, study: Study, settings: dict[str, Any], studies: int) -> bool:
    covered, errors, seen = defaultdict(list), defaultdict(list), Counter[str]()
    for seed in range(studies):
        fish, truth = simulate(study, seed)
        try:
            result = estimate_survival(fish, **settings)
        except NotEstimableError:
            seen["not estimable"] += 1
            continue
        for e in result.estimates:
            true = truth[e.quantity, e.group.get("year", FIRST_YEAR)]
            covered[e.quantity].append((e.lower or 0) <= true <= (e.upper or 0))
            errors[e.quantity].append(e.value / true - 1)
        seen.update(f"fails: {c.name}" for c in result.checks if c.outcome == "fails")
        seen["has a caution"] += bool(result.caution)
    print(name)
    for quantity, hits in covered.items():
        print(f"  {quantity}: covers {np.mean(hits):.1%}, bias {np.mean(errors[quantity]):+.1%}")
    for what, count in seen.most_common():
        print(f"  {count / studies:6.1%} {what}")
    return all(COVERAGE[0] <= np.mean(hits) <= COVERAGE[1] for hits in covered.values())


def large_study() -> pd.DataFrame:
    fish = simulate(replace(VARYING, fish=17_000, years=range(25)), 0)[0]
    print(f"{fish['tag'].nunique():,} fish, {len(fish):,} captures, 25 occasions")
    return fish.assign(tag=fish["tag"].map("T{:.0f}".format))


def timed(what: str, work: Any) -> float:
    start, cpu = time.perf_counter(), time.process_time()
    work()
    took = time.process_time() - cpu
    print(f"  {what}: {took:.2f} s of CPU, {time.perf_counter() - start:.2f} s in all")
    return took


def from_database(fish: pd.DataFrame) -> None:
    """In a new SQLite database, written as an import writes."""
    os.environ.pop("DATABASE_URL", None)
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fieldlog.config.settings")
    import django
    from django.core.management import call_command

    django.setup()
    call_command("migrate", verbosity=0)
    from analysis.analyst_tables import TABLES
    from analysis.methods.shared import computing
    from analysis.methods.survival import METHOD
    from tests.support.records import add_all, make_program

    program, days = make_program(), fish["date"].astype(str)
    add_all(program, "samples", ({"sample": d, "date": d, "site": "Dam"} for d in days.unique()))
    rows = fish[["tag"]].assign(sample=days, recapture=fish["tag"].duplicated())
    timed("with no recaptures", lambda: computing.compute(METHOD, program, {}))
    for start in range(0, len(rows), 10_000):
        add_all(program, "fish", rows[start : start + 10_000].to_dict("records"))
    for what in ("read and fitted, by a new worker", "read and fitted again"):
        timed(what, lambda: computing.compute(METHOD, program, {}).estimates[0])
    timed("the file for MARK", lambda: TABLES[-1].make(program, {}))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=500)
    parser.add_argument("--only", default="", help="the designs with this in their name")
    parser.add_argument("--speed", action="store_true", help="no simulated studies")
    parser.add_argument("--database", action="store_true", help="time the load too (minutes)")
    options = parser.parse_args()
    fish = large_study()
    met = [timed(f"from rows (target {TARGET_S} s)", lambda: estimate_survival(fish)) <= TARGET_S]
    if options.database:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["FIELDLOG_DATA_DIR"] = folder
            from_database(fish)
    if not options.speed:
        print(f"Where the assumptions hold (target {COVERAGE[0]:.0%} to {COVERAGE[1]:.0%})")
        met += [trial(n, *SOUND[n], options.studies) for n in SOUND if options.only in n]
        print("Where one is broken")
        for name in (name for name in BROKEN if options.only in name):
            trial(name, BROKEN[name], {}, options.studies)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
