"""Two made-up lakes, each with stations 1 and 2."""

from tests.support.once import built_once
from tests.support.records import add, add_all

TOWN, FAR = "Town Lake", "Far Lake"
# Fish in an hour at each station, and their length.
CATCHES = {TOWN: ((10, 14), 300), FAR: ((3, 5), 400)}


@built_once
def add_lakes(program):
    for water, (counts, mm) in CATCHES.items():
        for station, count in enumerate(counts, 1):
            label, place = f"{water} {station}", {"waterbody": water, "site": str(station)}
            add(program, "samples", sample=label, date="2024-05-01", effort_s=3600, **place)
            add(program, "fish", sample=label, count=count, length_mm=mm)


def aged_catch(program, water, counts):
    """From age 1, each age in a length bin of its own."""
    label = f"{water} aged"
    add(program, "samples", sample=label, date="2023-05-01", waterbody=water, site="9", effort_s=60)
    ages = [(age, count) for age, count in enumerate(counts, 1) if count]
    fish = ({"age": age, "length_mm": 100 + 25 * age, "count": count} for age, count in ages)
    add_all(program, "fish", ({"sample": label, **one} for one in fish))
