"""A district's standard surveys of seven lakes, and a reward study in one. All are simulated."""

import cmath
import datetime as dt
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from analysis.estimators.simulation import Cohort, Design, Truth, simulate
from analysis.examples.base import Example, ExampleAnalysis
from analysis.examples.lakes_fish import BASS, FISHES, Stock
from fieldlog.core.kinds import POPULATIONS, SITES, SPECIES, WATERBODIES
from fieldlog.core.write import batches
from fieldlog.core.write.writer import Writer
from fieldlog.sampling.kinds import BENCHMARKS, FISH, PROTOCOLS, SAMPLES
from fieldlog.sampling.models import Fish
from fieldlog.stock.kinds import HOLDING_TRIALS
from fieldlog.tagging.kinds import RELEASES, RETURNS

SEED = 2020
YEARS = range(2020, 2026)
NOTE = {"notes": "Simulated; not a real record."}
RUN_S = 600


class Lake(NamedTuple):
    name: str
    code: str
    type: str
    area_ha: float
    bass: float  # how crowded they are; 1 is usual
    lacks: str = ""  # species, by code
    surveyed_every: int = 2  # years, back from the last


class Protocol(NamedTuple):
    name: str
    code: str
    gear: str
    month: int
    sites: int
    target_species: tuple[str, ...] = ()


STUDIED = Lake("Example Reservoir", "EXR", "reservoir", 1450, 1.1, surveyed_every=1)
LAKES = (
    STUDIED,
    Lake("Mirage Reservoir", "MIR", "reservoir", 3200, 0.55, "RES", surveyed_every=1),
    Lake("Pretend Creek Reservoir", "PCR", "reservoir", 620, 1.4, "WAE"),
    Lake("Hearsay Reservoir", "HSR", "reservoir", 280, 0.8, "WAE SPB"),
    Lake("Fable Lake", "FAB", "lake", 140, 0.9, "SPB WHB FWD WHC"),
    Lake("Figment Lake", "FIG", "lake", 85, 0.65, "SPB WHB FWD WAE"),
    Lake("Lake Notional", "NOT", "lake", 32, 2.1, "SPB WHB FWD WAE GZS CAP"),
)
PANFISH = ("White Crappie", "Black Crappie", "Bluegill", "Redear Sunfish")
SPRING_BASS = Protocol("Spring bass electrofishing", "EB", "electrofishing", 4, 12, (BASS.name,))
COMMUNITY = Protocol("All-species electrofishing", "EA", "electrofishing", 6, 5)
TRAP_NETS = Protocol("Fall trap nets", "TN", "trap_net", 10, 6, PANFISH)

# Each March, 400 bass get a standard tag, 120 two of them, and 80 a high-reward tag.
TAGGED_YEARS = YEARS[2:]
DESIGN = Design(
    f"{TAGGED_YEARS[0]}-01",
    12 * len(TAGGED_YEARS),
    [
        cohort
        for month in range(2, 12 * len(TAGGED_YEARS), 12)
        for cohort in (
            Cohort(month, 400),
            Cohort(month, 120, tags=2),
            Cohort(month, 80, high_reward=True),
        )
    ],
    held_after_tagging=60,
    hooking_trials=[(20, 80)],
)
F, M, REPORTING, RETENTION = 0.25, 0.3, 0.55, 0.9
RELEASED_ALIVE, HOOKING = 0.3, 0.05
TRUTH = Truth(
    harvest=(F - HOOKING * RELEASED_ALIVE) / 12,
    natural=M / 12,
    released_alive=RELEASED_ALIVE / 12,
    hooking_mortality=HOOKING,
    reporting=REPORTING,
    retention=RETENTION,
)
LEGAL_MM = 356
POPULATION = f"{STUDIED.name} bass"

# The 25th, 50th and 75th percentiles of a made-up state.
MADE_UP_BENCHMARKS = (
    (BASS.name, "cpue", SPRING_BASS.name, 45, 70, 105),
    (BASS.name, "psd", SPRING_BASS.name, 40, 55, 68),
    (BASS.name, "relative_weight", SPRING_BASS.name, 89, 94, 99),
    ("Bluegill", "cpue", COMMUNITY.name, 80, 140, 230),
    ("Bluegill", "psd", COMMUNITY.name, 10, 20, 35),
    ("White Crappie", "cpue", TRAP_NETS.name, 4, 9, 17),
    ("White Crappie", "psd", TRAP_NETS.name, 35, 55, 72),
)


def write(writer: Writer) -> None:
    _write_names(writer)
    rng = np.random.default_rng(SEED)
    for lake in LAKES:
        _write_surveys(writer, lake, rng)
    _write_reward_study(writer)
    columns = ("common_name", "metric", "method", "p25", "p50", "p75")
    for row in MADE_UP_BENCHMARKS:
        fields = dict(zip(columns, row, strict=True))
        writer.create(BENCHMARKS, {**fields, "area": "Example State (made up)", **NOTE})


def _write_names(writer: Writer) -> None:
    for fish in FISHES:
        names = {"code": fish.code, "scientific_name": fish.scientific_name}
        if fish is BASS and writer.program.species:
            writer.update(SPECIES, writer.program.species, names)
        else:
            writer.create(SPECIES, {"name": fish.name, **names})
    for protocol in (SPRING_BASS, COMMUNITY, TRAP_NETS):
        own = {"code": protocol.code, "target_species": list(protocol.target_species)}
        writer.create(PROTOCOLS, {"name": protocol.name, "gear": protocol.gear, **own})
    for lake in LAKES:
        own = {"code": lake.code, "type": lake.type, "area_ha": str(lake.area_ha)}
        writer.create(WATERBODIES, {"name": lake.name, **own, **NOTE})
    stations = range(1, SPRING_BASS.sites + 1)
    sites = (
        {"name": f"Station {n}", "waterbody": lake.name, **_made_up_position(lake, n)}
        for lake in LAKES
        for n in stations
    )
    batches.create_each(writer, SITES, sites)
    rules = {"target_f": 0.4, "threshold_f": 0.55, "legal_min_mm": LEGAL_MM}
    where = {"species": BASS.name, "waterbodies": [STUDIED.name]}
    writer.create(POPULATIONS, {"name": POPULATION, **where, **rules, **NOTE})


def _made_up_position(lake: Lake, station: float, out: float = 1) -> dict[str, float]:
    """The lakes are ovals in a ring. `out` is 0 in the middle of one, and 1 on its shore."""
    middle = cmath.rect(14, cmath.tau * LAKES.index(lake) / len(LAKES))
    radius_km = (lake.area_ha / 100 / cmath.pi) ** 0.5
    shore = cmath.rect(out * radius_km, cmath.tau * station / SPRING_BASS.sites)
    north_km, east_km = middle.imag + shore.imag / 1.5, middle.real + shore.real * 1.5
    return {"latitude": round(38.5 + north_km / 111, 5), "longitude": round(east_km / 87 - 98, 5)}


def _write_surveys(writer: Writer, lake: Lake, rng: np.random.Generator) -> None:
    stocks = [
        Stock.drawn(fish, lake.bass if fish is BASS else rng.lognormal(0, 0.35), YEARS, rng)
        for fish in FISHES
        if fish.code not in lake.lacks.split()
    ]
    species = {stock.fish: writer.find(SPECIES, stock.fish.name) for stock in stocks}
    planned = list(_samples(lake, rng))
    samples = batches.create_each(writer, SAMPLES, (fields for _, fields in planned))
    caught = []
    for (protocol, _), sample in zip(planned, samples, strict=True):
        for stock in stocks:
            if protocol is SPRING_BASS and stock.fish is not BASS:
                continue
            is_net = protocol is TRAP_NETS
            usual = stock.fish.shocked_per_hour * RUN_S / 3600
            usual = stock.fish.trapped_per_set if is_net else usual
            patchiness = rng.gamma(shape := 3 if is_net else 10, 1 / shape)
            lengths = stock.lengths(sample.date.year, is_net, usual * patchiness, rng)
            own = {"program": writer.program, "sample": sample, "species": species[stock.fish]}
            caught += [Fish(**own, **row) for row in stock.rows(lengths, rng)]
    batches.create_all(writer, FISH, caught)


def _samples(lake: Lake, rng: np.random.Generator) -> Iterator[tuple[Protocol, dict[str, Any]]]:
    for year in YEARS[:: -lake.surveyed_every][::-1]:
        for protocol, water_temp_c in ((SPRING_BASS, 17), (COMMUNITY, 24), (TRAP_NETS, 16)):
            day = dt.date(year, protocol.month, 3 + 3 * LAKES.index(lake) + year % 3)
            for station in range(1, protocol.sites + 1):
                soak_s = 900 * int(rng.integers(88, 100))
                yield (
                    protocol,
                    {
                        "sample": f"{lake.code}-{year}-{protocol.code}-{station:02}",
                        "date": str(day),
                        "waterbody": lake.name,
                        "site": f"Station {station}",
                        "protocol": protocol.name,
                        "effort_s": soak_s if protocol is TRAP_NETS else RUN_S,
                        "water_temp_c": round(rng.normal(water_temp_c, 0.7), 1),
                        **NOTE,
                    },
                )


def _write_reward_study(writer: Writer) -> None:
    study, rng = simulate(DESIGN, TRUTH, SEED), np.random.default_rng(SEED)
    releases, returns, placing = [], [], np.random.default_rng(SEED + 1)
    for fish, day in enumerate(study.released.tolist()):
        tags = [f"SIM-{fish + 1:04}{side}" for side in "AB"[: study.lives.tags[fish]]]
        station = 1 + fish % SPRING_BASS.sites
        releases.append(
            {
                **dict(zip(("tag", "tag2"), tags, strict=False)),
                "date": str(day),
                "waterbody": STUDIED.name,
                "site": f"Station {station}",
                "length_mm": min(round(LEGAL_MM + rng.gamma(1.5, 40)), 590),
                "reward_usd": 100 if study.lives.high_reward[fish] else 5,
                **NOTE,
            }
        )
        if returned := study.returned[fish].item():
            kept = [
                tag for tag, is_on in zip(tags, study.tags_returned[fish], strict=False) if is_on
            ]
            caught = {"date": str(returned), "fate": str(study.fate[fish]), **NOTE}
            if how := placing.choice(["exact", "nearby", ""], p=[0.5, 0.2, 0.3]).item():
                at = _made_up_position(STUDIED, placing.normal(station, 0.8), placing.beta(6, 1))
                caught |= {"place_precision": how, **{name: str(at[name]) for name in at}}
            returns.append(dict(zip(("tag", "tag2"), kept, strict=False)) | caught)
    batches.create_each(writer, RELEASES, releases)
    batches.create_each(writer, RETURNS, returns)
    for _, trial in study.trials.iterrows():
        writer.create(HOLDING_TRIALS, {str(k): str(v) for k, v in trial.dropna().items()} | NOTE)


OF_THE_STUDY = {"population": POPULATION}
SETTINGS: dict[tuple[str, str], dict[str, Any]] = {
    ("cpue", "Catch per unit effort"): OF_THE_STUDY,
    ("size-structure", "Size structure"): OF_THE_STUDY,
    ("growth", "Growth"): OF_THE_STUDY,
    ("tag-mortality", "Mortality from tag returns"): {"end": f"{YEARS[-1]}-12"},
    ("exploitation", "Exploitation"): {"years": f"{TAGGED_YEARS[0]}-{TAGGED_YEARS[-2]}"},
}

EXAMPLE = Example(
    slug="lakes",
    name="Lakes district (simulated)",
    description=(
        "Simulated: no lake, position, fish, tag or benchmark is real. Seven lakes have standard "
        f"surveys from {YEARS[0]} to {YEARS[-1]}. The dashboard opens on the bass of "
        f"{STUDIED.name}, where the truth behind a reward study is F {F}, M {M}, a reporting rate "
        f"of {REPORTING} and tag retention of {RETENTION}."
    ),
    species=BASS.name,
    time_zone="America/Chicago",
    write=write,
    analyses=[ExampleAnalysis(name, title, name, own) for (name, title), own in SETTINGS.items()],
)
