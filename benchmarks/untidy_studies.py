"""The tagging analyses on untidy studies: `python benchmarks/untidy_studies.py [STUDIES] [CASE…]`.

The studies come from `../shared/cases/studies/simulate.py`, which shares no code or assumption with
Fieldlog. Each is analysed with default settings, on the day after its records end.
"""

import argparse
import datetime as dt
import importlib.util
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.estimators import (
    Estimate,
    NotEstimableError,
    Result,
    estimate_exploitation,
    estimate_reporting_rate,
    estimate_tag_mortality,
)

SIMULATOR = Path(__file__).resolve().parents[2] / "shared/cases/studies/simulate.py"
TARGET, THRESHOLD, LEGAL_MM = 0.3, 0.5, 356
HARVEST, RELEASE, SCAN, CREW = 1, 2, 3, 4
SETTINGS: dict[str, dict[str, Any]] = {
    "no-high-reward": {"reporting_rate": 0.45, "reporting_rate_se": 0.1},
    "first-season": {"m": 0.2},
}
# These are about the status of an open year. The others are read once their calls are in.
READ_AT_ONCE = ("first-season", "year-in-progress", "late-calls")
WATERS = {"two-lakes": ("Town Lake", "Far Lake"), "lakes-in-turn": ("Town Lake", "Far Lake")}
COLUMNS = ("caution", "failed check", "F", "M", "λ", "u", "surely wrong")

Counts = dict[str, list[bool]]


@cache
def simulator() -> ModuleType:
    spec = importlib.util.spec_from_file_location("simulate", SIMULATOR)
    assert spec
    assert spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def cases() -> list[str]:
    """A case of two lakes is taken as one population, and then lake by lake."""
    return [
        case
        for name in simulator().TAGGING
        for case in (name, *(f"{name}: {water}" for water in WATERS.get(name, ())))
    ]


@dataclass
class Study:
    """The rows that Fieldlog's datasets would make of the simulator's files, and the truth."""

    fish: pd.DataFrame
    evidence: dict[str, Any]
    today: dt.date
    truth: dict[str, float] = field(default_factory=dict)


def study(case: str, seed: int, **changes: Any) -> Study:
    name, _, water = case.partition(": ")
    source = simulator()
    p, tagged, events = source.study(source.TAGGING[name] | changes, seed)
    groups = pd.DataFrame([group for _, group in tagged])
    fish = pd.DataFrame(
        {
            "released": _dates([time for time, _ in tagged]),
            "high_reward": groups["reward"] >= 100,
            "double_tagged": groups["double"],
            "pit": groups["pit"],
            "length_mm": groups["mm"],
            "protected": groups["mm"] < LEGAL_MM,
            "water": groups["site"],
        }
    )
    seen = pd.DataFrame(events, columns=["fish", "date", "kind", "sector", "a", "b", "pit_seen"])
    seen = seen.assign(
        fish=seen["fish"].astype(int),
        date=_dates(seen["date"]),
        sector=np.array(list(p["F"]))[seen["sector"].astype(int)],
    )
    fish = fish.join([_returns(seen[seen["kind"] <= RELEASE]), _scans(seen, p["end"])])
    chosen = fish["water"] == (water or fish["water"])
    effort = pd.DataFrame(
        source.effort(p, tagged), columns=["sector", "month", "harvested", "scanned"]
    )
    trials = [{"type": "tagging", "held": 100, "died": 0}]
    trials += [{"type": "hooking", "held": 200, "died": round(200 * p["delta"])}]
    evidence = {"effort": effort, "checks": _checks(seen, fish[chosen]), "trials": trials}
    wait = 1 if name in READ_AT_ONCE else 100
    today = dt.date.fromisoformat(p["end"]) + dt.timedelta(days=wait)
    truth = {"M": p["M"], "λ": p["lam"]}
    if water or name not in WATERS:  # Two lakes together have no one F.
        times = groups["mult"][chosen].max()
        harvest, let_go = times * sum(f for f, _ in p["F"].values()), times * p["Fr"]
        truth["F"] = harvest + let_go * p["delta"]
        leaving = harvest + p["M"] + let_go * (p["cut"] or p["delta"])
        if groups["mult"][chosen].nunique() == 1 and all(
            np.ptp(w) == 0 for _, w in p["F"].values()
        ):
            truth["u"] = harvest / leaving * -math.expm1(-leaving)
    return Study(fish[chosen], evidence, today, truth)


def _dates(days: Any) -> np.ndarray:
    return np.asarray(days).astype(int).astype("datetime64[D]").astype("datetime64[s]")


def _returns(reports: pd.DataFrame) -> pd.DataFrame:
    first, every = reports.groupby("fish").first(), reports.groupby("fish")
    later = reports[reports["date"] > every["date"].transform("min")]
    return pd.DataFrame(
        {
            "returned": first["date"],
            "fate": first["kind"].map({HARVEST: "harvested", RELEASE: "released"}),
            "sector": first["sector"],
            "tags_returned": every["a"].max() + every["b"].max(),
            "reported_again": every["date"].nunique() > 1,
            "harvested_later": later[later["kind"] == HARVEST].groupby("fish")["date"].max(),
        }
    )


def _scans(seen: pd.DataFrame, end: str) -> pd.DataFrame:
    found = seen[seen["kind"] == SCAN].set_index("fish")
    month_end = (found["date"] + pd.offsets.MonthEnd(0)).clip(upper=pd.Timestamp(end))
    return pd.DataFrame({"scanned": month_end, "scan_sector": found["sector"]})


def _checks(seen: pd.DataFrame, fish: pd.DataFrame) -> pd.DataFrame:
    """No case has fish with both two tags and a PIT tag."""
    met = seen[seen["kind"] == CREW].join(fish.drop(columns="sector"), on="fish", how="inner")
    met = met.assign(months=(met["date"] - met["released"]).dt.days / (365.25 / 12))
    by_pit, by_tag = met[met["pit_seen"] > 0], met[met["pit"] & (met["a"] > 0)]
    doubles, wanded = met[met["double_tagged"]], by_tag["pit_seen"] > 0
    marks = [
        by_pit.assign(mark="external", kept=by_pit["a"] > 0),
        doubles.assign(mark="double", kept=doubles["a"] + doubles["b"] == 2),
        pd.concat(
            [
                by_tag[wanded].assign(mark="pit", kept=True),
                by_tag[~wanded].assign(mark="blank_pit", kept=False),
            ]
        ),
    ]
    return pd.concat([rows.drop_duplicates("fish") for rows in marks])[["mark", "months", "kept"]]


def analysed(case: str, one: Study) -> Iterator[Result]:
    settings = SETTINGS.get(case, {})
    points = {"target_f": TARGET, "threshold_f": THRESHOLD, "compare": "never"}
    with suppress(NotEstimableError):
        yield estimate_tag_mortality(
            one.fish, today=one.today, **one.evidence, **points, **settings
        )
    with suppress(NotEstimableError):
        yield estimate_reporting_rate(
            one.fish, effort=one.evidence["effort"], checks=one.evidence["checks"]
        )
    with suppress(NotEstimableError):
        given = {name: value for name, value in settings.items() if name != "m"}
        yield estimate_exploitation(one.fish, today=one.today, **one.evidence, **given)


def score(case: str, seeds: range, **changes: Any) -> Counts:
    """F is of every whole year whose calls are in, and u of every year of release that is over."""
    counts: Counts = defaultdict(list)
    for seed in seeds:
        one = study(case, seed, **changes)
        open_year = (one.today - dt.timedelta(days=90)).year
        for result in analysed(case, one):
            if result.analysis == "tag-mortality":
                counts["caution"].append(bool(result.caution))
                counts["failed check"].append(any(c.outcome == "fails" for c in result.checks))
                if "F" in one.truth:
                    counts["surely wrong"].append(_is_surely_wrong(result, one.truth["F"]))
                shown = {
                    "F": [
                        f
                        for f in result.named("F")
                        if f.unit == "per year" and f.group["year"] < open_year
                    ],
                    "M": [m for m in result.named("M")[:1] if m.se],
                }
            elif result.analysis == "reporting-rate":
                shown = {"λ": result.estimates[:1]}
            else:
                shown = {"u": [u for u in result.named("u") if not u.unit and len(u.group) == 1]}
            for name in shown.keys() & one.truth if not result.caution else ():
                counts[name] += [_covers(estimate, one.truth[name]) for estimate in shown[name]]
    return counts


def _covers(estimate: Estimate, truth: float) -> bool:
    return (estimate.lower or 0) <= truth <= (estimate.upper or 0)


def _is_surely_wrong(result: Result, true_f: float) -> bool:
    """Whether any year's verdict gives 95% or more to the wrong side of its reference point."""
    for row in result.tables.get("status", ()):
        level = THRESHOLD if row["status"] == "triggered" else TARGET
        if true_f != level and abs(row["probability"] - (true_f > level)) >= 0.95:
            return True
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="?", type=int, default=200)
    parser.add_argument("cases", nargs="*")
    options = parser.parse_args()
    print(f"| case | {' | '.join(COLUMNS)} |\n|---|{'--:|' * len(COLUMNS)}")
    for case in options.cases or cases():
        counts = score(case, range(options.studies))
        cells = (f"{np.mean(counts[name]):.0%}" if counts[name] else "" for name in COLUMNS)
        print(f"| `{case}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
