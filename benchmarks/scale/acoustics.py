"""Simulated detections: fish run upriver each spring, and stay near a receiver for some pings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.scale.simulation import DAYS, SITES, YEAR
from benchmarks.scale.tables import insert
from fieldlog.core.models import Program
from fieldlog.exchange.jobs.importing import stored_report
from fieldlog.exchange.models import Import
from fieldlog.exchange.report import Report
from fieldlog.telemetry.false_detections import FalseDetections
from fieldlog.telemetry.models import Detection

USUAL_DETECTIONS, PINGS_PER_VISIT, STRAY_SHARE = 2_000_000, 40, 0.2
RECEIVERS = [str(100_000 + n) for n in range(len(SITES))]
# A fish makes one visit at most in each of these spells, which is longer than any visit.
SPELLS_PER_DAY, SPELL_S = 4, 6 * 3600


def downloads(carriers: pd.DataFrame, size: float, seed: int) -> Iterator[tuple[int, pd.DataFrame]]:
    """Each year's detections, by receiver and time."""
    chance, total = np.random.default_rng([seed, 2]), round(USUAL_DETECTIONS * size)
    first = (carriers["first"].to_numpy() + 1) * SPELLS_PER_DAY
    spells = (carriers["last"].to_numpy() * SPELLS_PER_DAY - first).clip(min=0)
    chosen = np.sort(
        chance.choice(spells.sum(), min(total // PINGS_PER_VISIT, spells.sum()), False)
    )
    fish = spells.cumsum().searchsorted(chosen, "right")
    spell = first[fish] + chosen - (spells.cumsum() - spells)[fish]
    stays = chance.random(len(fish)) > STRAY_SHARE
    pings = 1 + chance.multinomial(total - len(fish), stays / stays.sum())
    day = spell // SPELLS_PER_DAY
    upriver = np.exp(-(((day % 365.25 - 115) / 35) ** 2)) * 0.8 + chance.normal(0.1, 0.04, len(day))
    receiver = (upriver * len(RECEIVERS)).astype(int).clip(0, len(RECEIVERS) - 1)

    for year in np.unique(YEAR[day]).tolist():
        visits = np.flatnonzero(YEAR[day] == year)
        visits = visits[np.lexsort((spell[visits], receiver[visits]))]
        visit, starts = visits.repeat(pings[visits]), pings[visits].cumsum() - pings[visits]
        elapsed = chance.integers(60, 180, len(visit)).cumsum()
        seconds = spell[visit] * SPELL_S + elapsed - elapsed[starts].repeat(pings[visits])
        heard = {
            "time": DAYS[0] + seconds.astype("timedelta64[s]"),
            "transmitter": pd.Categorical.from_codes(fish[visit], carriers["transmitter"]),
            "receiver": pd.Categorical.from_codes(receiver[visit], RECEIVERS),
        }
        yield year, pd.DataFrame(heard)


def load(program: Program, carriers: pd.DataFrame, size: float, seed: int) -> None:
    checker = FalseDetections(program)
    for year, rows in downloads(carriers, size, seed):
        rows["false_detection"] = checker.suspects(rows)
        report = Report("detections", read=len(rows), created=len(rows))
        report.flagged = int(rows["false_detection"].sum())
        batch = Import.objects.create(
            program=program,
            kind="detections",
            file_name=f"simulated-{year}.csv",
            report=stored_report(report),
        )
        insert(Detection, rows, program_id=program.pk, batch_id=batch.pk)
