"""Run `integrated_roanoke.bug` in JAGS, on the data of a model built with `PUBLISHED`."""

import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from analysis.estimators.integrated_mortality import catch_curve, multistate, recoveries
from analysis.estimators.integrated_mortality.following import PIT
from analysis.estimators.integrated_mortality.model import Model
from analysis.estimators.integrated_mortality.rates import rates_of

MODEL = Path(__file__).with_name("integrated_roanoke.bug")
TAGGED, UNTAGGED, JUST_RELEASED, FOUND_DEAD, DEAD = range(1, 6)
UNSEEN, HEARD = 1, 2


def run_jags(
    model: Model, folder: Path, chains: int, burn_in: int, iterations: int
) -> dict[str, np.ndarray]:
    """[chain, draw] of the annual rates and reporting rates, with each chain in its own process."""
    groups = [p for p in model.parameters if p.quantity == "reporting_rate"]
    telemetry, states = _telemetry(model)
    data = {**telemetry, **_tags(model, [p.of for p in groups]), **_other_evidence(model)}
    _dump(folder / "data.R", data)
    running = []
    for chain in range(chains):
        random = np.random.default_rng(chain)
        starts = {
            ".RNG.seed": chain + 1,
            ".RNG.name": "base::Mersenne-Twister",
            "state": states,
            "log_rate": random.uniform(-7, -4, (data["T"], data["K"])),
            "log_m": random.uniform(-4, -2, data["seasons"]),
            "monthly_retention": 0.9,
            "release_a": -8.0,
            "release_b": 0.3,
            "catch_sd": 0.5,
            "log_n0": np.full(data["curves"], 5.0),
        }
        _dump(folder / f"start{chain}.R", starts)
        (folder / f"run{chain}").write_text(
            f'model in "{MODEL}"\ndata in "data.R"\ncompile, nchains(1)\n'
            f'parameters in "start{chain}.R"\ninitialize\nadapt {burn_in}\nupdate 1\n'
            f"monitor annual\nmonitor lambda\nupdate {iterations}\n"
            f'coda *, stem("out{chain}")\nexit\n'
        )
        command = ["jags", f"run{chain}"]
        running.append(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL))
    if sum(abs(process.wait()) for process in running):
        raise SystemExit("JAGS failed.")
    files = [folder / f"out{chain}chain1.txt" for chain in range(chains)]
    draws = np.stack([np.loadtxt(file)[:, 1].reshape(-1, iterations) for file in files], axis=1)
    names = [f"{quantity}_annual[{year}]" for quantity in "FMZ" for year in (2011, 2012)]
    return dict(zip([*names, *(p.name for p in groups)], draws, strict=True))


def _telemetry(model: Model) -> tuple[dict[str, Any], np.ndarray]:
    """The data, with the states that are known, and a start for those that are not."""
    followed, codes = model.histories.seen.any(axis=2), model.histories.seen.argmax(axis=2)
    seen = np.where(followed, codes + 1 + (codes >= multistate.REPORTED_HARVESTED), np.nan)
    first, last = followed.argmax(axis=1), followed.shape[1] - followed[:, ::-1].argmax(axis=1)
    known, guessed = np.full((2, *seen.shape), np.nan)
    for fish, row in enumerate(seen):
        last_sign = max(np.flatnonzero(row > UNSEEN), default=first[fish] - 1)
        guessed[fish, first[fish] - 1 : last_sign + 1] = TAGGED
        guessed[fish, last_sign + 1 : last[fish]] = DEAD
        for month in np.flatnonzero(row > HEARD):
            known[fish, month] = row[month]
            if row[month] != FOUND_DEAD:
                known[fish, first[fish] - 1 : month] = TAGGED
            if row[month] == JUST_RELEASED:
                known[fish, month + 1 : last_sign + 1] = UNTAGGED
    data = {"carriers": len(seen), "seen": seen, "state": known, "first": first + 1, "last": last}
    return data | {"carried": model.histories.months_carried}, np.where(known > 0, np.nan, guessed)


def _tags(model: Model, groups: list[str]) -> dict[str, Any]:
    tags, months, sectors = model.data.tags, len(model.timeline), model.sectors.names
    cohorts = int((tags.released > 0).sum())
    any_values = np.full(len(model.data.priors.family), 0.1)  # No simulated report is vague.
    _, observed = recoveries.cells(tags, rates_of(any_values, model.data.layout))
    counts = observed[:cohorts, :months].reshape(cohorts, -1).round()
    month = (tags.slot[:cohorts] > 0).argmax(axis=1)
    counts[np.arange(counts.shape[1]) < month[:, None] * (len(sectors) + 1)] = np.nan
    first_slot = tags.slot[np.arange(cohorts), month]
    shares = [p for p in model.parameters if p.quantity == "scanned_share"]
    scan = np.ones((months, len(sectors) + 1))
    for number, share in enumerate(shares):
        scan[model.timeline.labels.index(share.when), sectors.index(share.of)] = number + 2
    rest = groups.index("All other captures")
    return {
        "T": months,
        "S": len(sectors),
        "K": len(sectors) + 1,
        "groups": len(groups),
        "group": [1 + (groups.index(s) if s in groups else rest) for s in (*sectors, "")],
        "cohorts": cohorts,
        "mark": 1 + (tags.kind[:cohorts] == PIT),
        "month": month + 1,
        "exposure": tags.slots.exposure[first_slot],
        "available": (tags.slots.availability * tags.slots.exposure[:, None])[first_slot],
        "released": tags.released[:cohorts],
        "recovered": np.column_stack([counts, tags.unrecovered[:cohorts]]),
        "survival": 0.99,
        "scans": len(shares),
        "scan": scan,
        "scanned": [share.successes for share in shares],
        "landed": [share.successes + share.failures for share in shares],
    }


def _other_evidence(model: Model) -> dict[str, Any]:
    checks, trials, catches = model.data.tag_checks, model.data.trials, model.data.catches
    (pit,) = (p for p in model.parameters if p.quantity == "pit_retention")
    _, season = np.unique(model.timeline.stretches("season"), return_inverse=True)
    checked, hooked, aged = checks.kept + checks.lost, trials.died + trials.lived, catches.count > 0
    return {
        "season": season + 1,
        "seasons": season.max() + 1,
        "temperature": model.data.layout.water_temp_c[: len(season)],
        "checks": (checked > 0).sum(),
        "at_large": checks.months[checked > 0],
        "kept": checks.kept[checked > 0],
        "checked": checked[checked > 0],
        "pit_kept": pit.successes,
        "pit_checked": pit.successes + pit.failures,
        "trials": (hooked > 0).sum(),
        "trial_c": trials.water_temp_c[hooked > 0],
        "died": trials.died[hooked > 0],
        "hooked": hooked[hooked > 0],
        "curves": aged.any(axis=1).sum(),
        "points": aged.sum(),
        "curve": np.nonzero(aged)[0] + 1,
        "age": catch_curve.centred(catches.age, 1.0 * aged)[aged],
        "aged": catches.count[aged],
        "log_catch": catch_curve.log_catch(catches)[aged],
    }


def _dump(file: Path, values: Mapping[str, Any]) -> None:
    """In R's dump format."""
    lines = []
    for name, value in values.items():
        text = f'"{value}"'
        if not isinstance(value, str):
            array = np.asarray(value, dtype=float)
            text = f"c({', '.join(f'{x:.12g}' for x in array.ravel('F'))})".replace("nan", "NA")
            if array.ndim > 1:
                text = f"structure({text}, .Dim=c{array.shape})"
        lines.append(f'"{name}" <- {text}\n')
    file.write_text("".join(lines))
