"""Neuse River stockings, broodstock and parentage, from Rachels and Ricks (2015).

The stockings are their Table 5. The fin clips are rebuilt to give their published counts.
"""

from fieldlog.core.write.writer import Writer
from fieldlog.hatchery.kinds import BROODSTOCK, GENETICS, STOCKINGS
from fieldlog.lab.kinds import SPECIMENS
from fieldlog.sampling.kinds import FISH

FIRST_MARKED = 2010
# Phase I and phase II fish.
TABLE_5 = {
    1994: (103_057, 79_933),
    1995: (99_176, 0),
    1996: (100_000, 100_760),
    1997: (100_000, 0),
    1998: (207_730, 83_195),
    1999: (100_000, 0),
    2000: (121_993, 108_000),
    2001: (103_000, 0),
    2002: (0, 147_654),
    2003: (100_000, 0),
    2004: (100_000, 168_011),
    2005: (114_000, 0),
    2006: (146_340, 99_595),
    2007: (172_882, 69_953),
    2008: (313_798, 0),
    2009: (100_228, 104_061),
    2010: (0, 107_142),
    2011: (0, 102_089),
    2012: (50_180, 90_178),
    2013: (181_327, 113_834),
    2014: (79_864, 78_866),
}
# Clips of 2014 by hatchery year class. None is no match.
CLIPS = {2010: 85, 2011: 62, None: 53}
# Two females and six males. Only the shortest and longest males' lengths are published.
BROOD_2014 = [("female", 671), ("female", 854), ("male", 540), *[("male", None)] * 4, ("male", 597)]
VIALS_WAITING = 12  # made up, so that there is a shipment to try
PUBLISHED = "From Rachels and Ricks (2015)."
REBUILT = "Rebuilt to fit published totals; not a real fin clip."


def write_neuse(writer: Writer) -> None:
    for year, counts in TABLE_5.items():
        about = {"date": year, "year_class": year, "genetically_marked": year >= FIRST_MARKED}
        for stage, count in zip(("phase I", "phase II"), counts, strict=True):
            if count:
                writer.create(
                    STOCKINGS, {**about, "stage": stage, "count": count, "notes": PUBLISHED}
                )

    for number, (sex, length_mm) in enumerate(BROOD_2014, start=1):
        fish = {"label": f"rebuilt-brood-{number}", "sex": sex, "length_mm": length_mm}
        spawning = {"year_class": 2014, "hatchery": "Edenton", "genotyped": True, "fate": "killed"}
        writer.create(
            BROODSTOCK, {**fish, **spawning, "notes": f"{PUBLISHED} The label is made up."}
        )

    shipment = {"shipment": "Rebuilt 2014", "lab": "SCDNR Hollings Marine Laboratory"}
    year_classes = [year for year, count in CLIPS.items() for _ in range(count)]
    for number, year_class in enumerate(year_classes, start=1):
        clip = {"specimen": f"rebuilt-clip-{number:03}", "notes": REBUILT}
        writer.create(SPECIMENS, {**clip, "date": 2014, "unreadable": True})
        result = {"parentage": "hatchery" if year_class else "no_match", "year_class": year_class}
        writer.create(GENETICS, {**clip, **shipment, **result})

    latest = FISH.records(writer.program).order_by("-pk")[:VIALS_WAITING]
    for number, caught in enumerate(latest, start=1):
        writer.update(FISH, caught, {"vial": f"SIM-V{number:02}"})


ADDITIONS = {"neuse": write_neuse}
