"""A simulated shad fishery, watched as in North Carolina's sustainable fishery plan (2012).

The run is steady with good and poor years, and the nets take more of it from 2022.
"""

import datetime as dt
import math
import random
from collections.abc import Iterator

from analysis.examples.base import Example, ExampleAnalysis
from fieldlog.core.write.batches import create_each
from fieldlog.core.write.writer import Writer
from fieldlog.harvest import kinds as harvest
from fieldlog.sampling.kinds import FISH, SAMPLES

YEARS = range(2013, 2025)
# Each year's run, and the share of it that is landed, as multiples of the usual.
RUN = dict(zip(YEARS, (1.1, 0.9, 0.7, 1.0, 1.3, 1.1, 0.7, 0.8, 1.2, 1.1, 1.0, 1.1), strict=True))
FISHING = dict(
    zip(YEARS, (0.9, 1.1, 1.0, 0.8, 0.9, 1.1, 1.0, 0.9, 0.9, 1.4, 1.5, 1.4), strict=True)
)
JUVENILES = (6.1, 3.2, 8.4, 5.0, 2.4, 7.3, 4.4, None, 9.1, 5.6, 2.9, 2.2)
FIRST_DAILY_YEAR = 2023
USUAL_ROE_LB = 20_000
SITES = {"Lock ramp": 0.5, "Town ramp": 0.3, "Bridge ramp": 0.2}
SHIFTS = {"AM": 0.4, "PM": 0.6}
BAG_LIMIT = 10


class Dice:
    """Draws made from `random()` alone, which is the same in every version of Python."""

    def __init__(self, seed: int) -> None:
        self.uniform = random.Random(seed).random

    def around_one(self, spread: float) -> float:
        return 1 + spread * (2 * self.uniform() - 1)

    def poisson(self, mean: float) -> int:
        count, product = 0, self.uniform()
        while product > math.exp(-mean):
            count, product = count + 1, product * self.uniform()
        return count

    def one_of(self, chances: dict[str, float]) -> str:
        left = self.uniform()
        for name, chance in chances.items():
            if (left := left - chance) < 0:
                return name
        return name


def write(writer: Writer) -> None:
    _surveys(writer, Dice(1))
    _landings(writer, Dice(2))
    _creel(writer, Dice(3))
    for year, value in zip(YEARS, JUVENILES, strict=True):
        if value is not None:
            fields = {"name": "Juvenile seine", "year": year, "value": value}
            writer.create(harvest.INDEX, {**fields, "se": round(0.18 * value, 2)})


def _days(first: dt.date, last: dt.date, step: int = 1) -> Iterator[dt.date]:
    return (first + dt.timedelta(n) for n in range(0, (last - first).days + 1, step))


def _surveys(writer: Writer, dice: Dice) -> None:
    gears = (
        ({"gear": "gill_net", "site": "Sound", "mesh_in": 5.5}, (2, 15), 24),
        ({"gear": "electrofishing", "site": "Spawning reach", "effort_min": 20}, (3, 10), 30),
    )
    samples, fish = [], []
    for year in YEARS:
        for fields, start, females in gears:
            first = dt.date(year, *start)
            for date in _days(first, first + dt.timedelta(56), 14):
                label = f"simulated-{fields['gear']}-{date}"
                samples.append({"sample": label, "date": date, **fields})
                for sex, usual in (("female", females), ("male", 1.4 * females)):
                    if count := dice.poisson(usual * RUN[year] * dice.around_one(0.1)):
                        fish.append({"sample": label, "sex": sex, "count": count})
    create_each(writer, SAMPLES, samples)
    create_each(writer, FISH, fish)


def _landings(writer: Writer, dice: Dice) -> None:
    """By month in the early years, and by day since."""
    for year in YEARS:
        peak = dt.date(year, 3, 18)
        days = list(_days(dt.date(year, 2, 8), dt.date(year, 4, 14)))
        shape = [math.exp(-(((d - peak).days / 24) ** 2)) * dice.around_one(0.3) for d in days]
        scale = USUAL_ROE_LB * RUN[year] * FISHING[year] / sum(shape)
        roe: dict[str, float] = {}
        for day, part in zip(days, shape, strict=True):
            period = day.isoformat()[: 10 if year >= FIRST_DAILY_YEAR else 7]
            roe[period] = roe.get(period, 0) + part * scale
        for period, pounds in roe.items():
            trips = math.ceil(pounds / (170 * RUN[year] * dice.around_one(0.25)))
            fields = {"date": period, "sector": "Commercial", "gear": "gill net", "trips": trips}
            fields |= {"yards": trips * 900}
            for sex, share in (("female", 1), ("male", 0.15)):
                weight = round(pounds * share)
                writer.create(harvest.LANDINGS, {**fields, "sex": sex, "weight_lb": weight})


def _creel(writer: Writer, dice: Dice) -> None:
    first, last = dt.date(2024, 3, 11), dt.date(2024, 5, 19)
    writer.create(harvest.CREEL_SEASONS, {"start": first, "end": last, "sector": "Recreational"})
    writer.create(harvest.HOLIDAYS, {"date": "2024-03-29", "holiday": "Good Friday"})
    for site, chance in SITES.items():
        writer.create(harvest.CREEL_SITES, {"site": site, "zone": "River", "probability": chance})
    for shift, chance in SHIFTS.items():
        writer.create(harvest.CREEL_SHIFTS, {"shift": shift, "probability": chance})
    interviews = []
    for date in _days(first, last):
        if date.weekday() in (0, 2, 4):
            continue
        site, shift = dice.one_of(SITES), dice.one_of(SHIFTS)
        place = {"date": date, "site": site, "shift": shift}
        writer.create(harvest.CREEL_VISITS, place)
        season = math.exp(-(((date - dt.date(2024, 4, 12)).days / 35) ** 2))
        usual = (26 if date.weekday() > 4 else 12) * season * SITES[site] * SHIFTS[shift]
        for _ in range(dice.poisson(usual)):
            anglers, hours = 1 + dice.poisson(0.8), 2 + dice.poisson(4) / 2
            luck = -math.log(1 - dice.uniform())
            caught = dice.poisson(1.5 * anglers * hours * season * luck)
            kept = min(round(0.7 * caught), BAG_LIMIT * anglers)
            party = {"party_size": anglers, "hours": hours, "target_species": "American Shad"}
            catch = {"kept": kept, "released": caught - kept, "trip": "complete"}
            interviews.append({**place, **party, **catch})
    create_each(writer, harvest.CREEL, interviews)


EXAMPLE = Example(
    slug="shad",
    name="American Shad (simulated)",
    description=(
        "Every record is simulated: two surveys, a juvenile index, landings and a creel survey of "
        "a river that does not exist. The indicators and rules follow the North Carolina American "
        "Shad Sustainable Fishery Plan (2012)."
    ),
    species="American Shad",
    time_zone="America/New_York",
    write=write,
    analyses=[
        ExampleAnalysis(
            "gill-net-females",
            "Female CPUE, gill net",
            "cpue",
            {"gear": "gill_net", "sex": "female", "months": [2, 3, 4]},
        ),
        ExampleAnalysis(
            "electrofishing-females",
            "Female CPUE, electrofishing",
            "cpue",
            {"gear": "electrofishing", "sex": "female", "time_unit": "minute"},
        ),
        ExampleAnalysis("creel", "Creel survey", "creel", {"release_mortality": 0.03}),
        ExampleAnalysis(
            "sustainability",
            "Sustainability indicators",
            "sustainability",
            {
                "reference_years": "2013-2022",
                "indicators": [
                    {
                        "name": "Female relative F",
                        "type": "relative_f",
                        "index": "gill-net-females",
                    },
                    {"name": "Gill-net females", "index": "gill-net-females"},
                    {
                        "name": "Electrofishing females",
                        "index": "electrofishing-females",
                        "only_with": "any",
                    },
                    {
                        "name": "Juveniles",
                        "index": "Juvenile seine",
                        "reference_years": "2013-2019, 2021-2023",
                    },
                ],
            },
        ),
        ExampleAnalysis(
            "harvest-reduction",
            "Harvest reduction",
            "harvest-reduction",
            {"cut_pct": 30, "years": [2023, 2024], "release_mortality": 0.03},
        ),
    ],
)
