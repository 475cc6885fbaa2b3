"""Passes and PIT tags in a trout stream, and fin clips in its pond. All are simulated."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from analysis.examples.base import Example, ExampleAnalysis
from fieldlog.core.kinds import SITES, SPECIES, WATERBODIES
from fieldlog.core.write import batches
from fieldlog.core.write.writer import Writer
from fieldlog.sampling.kinds import FISH, SAMPLES

SEED = 2021
YEARS = range(2021, 2026)
NOTE = {"notes": "Simulated; not a real record."}
TROUT, DACE = "Brook Trout", "Blacknose Dace"
CREEK, POND, SHORE = "Example Creek", "Example Pond", "Whole shore"
# Length and width in m, and the young trout of a usual year.
REACHES = {
    "Lower reach": (120, 4.2, 36),
    "Middle reach": (100, 3.1, 30),
    "Upper reach": (100, 2, 20),
}
MADE_UP_POSITIONS = ((38.5, -79.5), (38.508, -79.507), (38.519, -79.509), (38.497, -79.488))
PASSES, CAPTURE, SURVIVAL = 3, 0.55, 0.45
SHORTEST_TAGGED_MM = 65
POND_HA, POND_TROUT, POND_CAPTURE, POND_NIGHTS = 2.4, 400, 0.14, 4
CLIP = "left pelvic"

Fields = dict[str, Any]


@dataclass
class _Trout:
    age: int
    growth: float  # beside the usual fish's
    pit: str = ""

    @property
    def length_mm(self) -> int:
        return max(
            SHORTEST_TAGGED_MM, round(260 * self.growth * -np.expm1(-0.4 * (self.age + 0.9)))
        )


def write(writer: Writer) -> None:
    rng = np.random.default_rng(SEED)
    writer.create(SPECIES, {"name": DACE})
    writer.create(WATERBODIES, {"name": CREEK, "type": "stream", **NOTE})
    writer.create(WATERBODIES, {"name": POND, "type": "pond", "area_ha": POND_HA, **NOTE})
    sites = [*((name, CREEK) for name in REACHES), (SHORE, POND)]
    placed = (
        {"name": name, "waterbody": water, "latitude": north, "longitude": east, **NOTE}
        for (name, water), (north, east) in zip(sites, MADE_UP_POSITIONS, strict=True)
    )
    batches.create_each(writer, SITES, placed)
    samples = [*_passes(rng), *_pond_nights(rng)]
    batches.create_each(writer, SAMPLES, (sample | NOTE for sample, _ in samples))
    fish = ({"sample": sample["sample"], **one} for sample, caught in samples for one in caught)
    batches.create_each(writer, FISH, fish)


def _passes(rng: np.random.Generator) -> Iterator[tuple[Fields, list[Fields]]]:
    codes = (f"3DD.00000{number:05X}" for number in count(1))
    strengths = {year: rng.lognormal(0, 0.25) for year in range(YEARS.start - 5, YEARS.stop)}
    for day, (site, (length_m, width_m, young)) in enumerate(REACHES.items(), 14):
        alive: list[_Trout] = []
        for year, strength in strengths.items():
            alive = [_Trout(f.age + 1, f.growth, f.pit) for f in alive if rng.random() < SURVIVAL]
            alive += [_Trout(0, g) for g in rng.normal(1, 0.07, rng.poisson(young * strength))]
            if year not in YEARS:
                continue
            taken_in, dace = rng.geometric(CAPTURE, len(alive)), rng.poisson(15 * width_m)
            for number in range(1, PASSES + 1):
                caught = [
                    _tagged(trout, codes, rng)
                    for trout, its_pass in zip(alive, taken_in, strict=True)
                    if its_pass == number
                ]
                if netted := int(rng.binomial(dace, CAPTURE)):
                    caught.append({"species": DACE, "count": netted, "weight_g": 2.5 * netted})
                dace -= netted
                sample = {
                    "sample": f"{site} {year}, pass {number}",
                    "date": dt.date(year, 8, day),
                    "site": site,
                    "pass": number,
                    "effort_s": round(length_m * rng.normal(14, 0.7)),
                    "reach_length_m": length_m,
                    "reach_width_m": width_m,
                }
                yield sample, caught


def _tagged(trout: _Trout, codes: Iterator[str], rng: np.random.Generator) -> Fields:
    was_tagged, trout.pit = bool(trout.pit), trout.pit or next(codes)
    return {**_measured(trout.length_mm, rng), "pit": trout.pit, "recapture": was_tagged}


def _measured(length_mm: float, rng: np.random.Generator) -> Fields:
    grams = 1e-5 * length_mm**3 * rng.normal(1, 0.06)
    return {"length_mm": length_mm, "weight_g": round(float(grams), 1)}


def _pond_nights(rng: np.random.Generator) -> Iterator[tuple[Fields, list[Fields]]]:
    lengths = (150 + rng.gamma(4, 18, POND_TROUT)).round()
    is_clipped = np.zeros(POND_TROUT, bool)
    for night in range(POND_NIGHTS):
        taken = np.flatnonzero(rng.random(POND_TROUT) < POND_CAPTURE)
        caught = [
            _measured(float(lengths[n]), rng)
            | {"mark_seen" if is_clipped[n] else "mark_given": CLIP}
            for n in taken
        ]
        is_clipped[taken] = True
        day = dt.date(YEARS[-1], 5, 5 + 3 * night)
        yield {"sample": f"Pond {day}", "date": day, "site": SHORE, "effort_s": 3600}, caught


_OF_THE_CREEK = {
    "cpue": "Catch per unit effort",
    "size-structure": "Size structure",
    "growth": "Growth",
}

EXAMPLE = Example(
    slug="stream",
    name="Trout stream (simulated)",
    description=(
        f"Simulated: no water, fish or tag here is real. Three reaches of {CREEK} get {PASSES} "
        f"passes each August, and their trout get PIT tags. In truth a pass catches {CAPTURE:.0%} "
        f"of the fish, and {SURVIVAL:.0%} of trout survive a year. {POND} has {POND_TROUT} trout, "
        f"which were fin-clipped on {POND_NIGHTS} nights of {YEARS[-1]}."
    ),
    species=TROUT,
    time_zone="America/New_York",
    write=write,
    analyses=[
        ExampleAnalysis(name, title, name, {"waterbody": CREEK})
        for name, title in _OF_THE_CREEK.items()
    ],
)
