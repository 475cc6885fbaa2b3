"""Simulated calls for the hotline's pages, beside the flounder example.

The fish are made-up Red Drum, so that no estimate for flounder changes. The anglers are
placeholders, with phone numbers from the range that is kept for fiction.
"""

import datetime as dt
from typing import Any
from uuid import uuid5

from fieldlog.core.kinds import SITES
from fieldlog.core.write.writer import Writer
from fieldlog.hotline import calls, public
from fieldlog.hotline.kinds import REWARDS
from fieldlog.stock.kinds import REWARD_CLASSES, TAG_STOCK
from fieldlog.tagging.kinds import RELEASES

NOTE = "Simulated for the hotline's pages; not a real record."
CLASSES: tuple[dict[str, Any], ...] = (
    {"name": "Red drum, high reward", "reward_usd": 100, "needs_tag": True},
    {"name": "Red drum, standard", "reward_usd": 5},
    {"name": "Red drum, hat", "reward_usd": 0, "prize": "a hat"},
)
PLACES = {
    "Example Bridge": (34.75, -77.43),
    "Example Point": (34.64, -77.37),
    "Example Inlet": (34.53, -77.34),
}
FISH, FIRST_NUMBER, FIRST_DAY = 40, 1001, dt.date(2006, 4, 3)
# By angler's number: each call's fish, as tag, date, fate and length in inches.
CALLS: tuple[tuple[int, list[tuple[str, str, str, float]]], ...] = (
    (1, [("RD1001", "2006-08-12", "harvested", 20), ("RD1002", "2006-08-12", "released", 19)]),
    (2, [("RD1003", "2006-09", "harvested", 21)]),
    (3, [("RD1011", "2006-09-16", "harvested", 22)]),
    (1, [("RD1012", "2006-10-01", "released", 22.5)]),
    (4, [("RD1006", "2006-10-07", "unknown", 21)]),
    (5, [("RD1008", "2006-10-14", "harvested", 12)]),  # shorter than when it was tagged
    (2, [("RD1042", "2006-10-21", "harvested", 23)]),  # RD1024, with two digits swapped
    (3, [("RD1002", "2006-11-04", "harvested", 21)]),  # caught again
    (4, [("RD1014", "2006-11-11", "harvested", 23)]),
)
PAID = {"status": "paid", "approved_on": "2006-08-21", "paid_on": "2006-09-01"}
STEPS_TAKEN = {
    "RD1001": {**PAID, "reward_usd": 100, "tag_received_on": "2006-08-18", "batch": "20060821-1"},
    "RD1002": {**PAID, "reward_usd": 5, "batch": "20060821-1"},
    "RD1012": {"status": "approved", "reward_usd": 5, "approved_on": "2006-10-09"},
}


def write(writer: Writer) -> None:
    for reward_class in CLASSES:
        writer.create(REWARD_CLASSES, {**reward_class, "notes": NOTE})
    for name, (latitude, longitude) in PLACES.items():
        site = {"name": name, "latitude": latitude, "longitude": longitude, "notes": NOTE}
        writer.create(SITES, site)
    for n in range(FISH):
        release: dict[str, Any] = {
            "tag": f"RD{FIRST_NUMBER + n}",
            "tag2": f"RD{FIRST_NUMBER + n + 4000}" if n % 10 == 4 else None,
            "date": (FIRST_DAY + dt.timedelta(days=2 * n)).isoformat(),
            "site": "Example Bridge",
            "species": "Red Drum",
            "length_mm": 400 + 3 * n,
            "reward_usd": 100 if n % 10 == 0 else 0 if n % 10 == 5 else 5,
        }
        class_name = next(c["name"] for c in CLASSES if c["reward_usd"] == release["reward_usd"])
        for tag in filter(None, (release["tag"], release["tag2"])):
            writer.create(TAG_STOCK, {"tag": tag, "reward_class": class_name, "notes": NOTE})
        writer.create(RELEASES, {**release, "notes": NOTE})

    for tag, steps in STEPS_TAKEN.items():
        payee = _angler(1)["name"]
        writer.create(REWARDS, {"tag": tag, "angler_name": payee, **steps, "notes": NOTE})
    for n, (angler, fish) in enumerate(CALLS):
        catches = [
            {
                **{"tag": tag, "date": date, "fate": fate, "length_in": str(inches)},
                **{"place": list(PLACES)[1 + n % 2], "place_precision": "nearby", "notes": NOTE},
                **{"gear": "Hook and line", "reported_species": "Red Drum"},
            }
            for tag, date, fate, inches in fish
        ]
        calls.take_report(writer, uuid5(writer.program.uuid, f"call {n}"), catches, _angler(angler))

    sent = {"tag": "rd 1021", "date": "2006-11-18", "fate": "released", "notes": NOTE}
    public.receive(writer.program, uuid5(writer.program.uuid, "web"), "", sent, _angler(6))


def _angler(number: int) -> dict[str, str]:
    # The fifth is the second again, under a shorter name: a duplicate to merge.
    if number == 5:
        return {"name": "P. Angler 2", "phone": _angler(2)["phone"]}
    return {
        "name": f"Placeholder Angler {number}",
        "phone": f"910-555-010{number}",
        "address": f"{number} Example Street",
        "city": "Exampleton",
        "state": "NC",
        "postal_code": "00000",
    }


ADDITIONS = {"flounder": write}
