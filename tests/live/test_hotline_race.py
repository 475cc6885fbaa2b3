import csv
import io
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from threading import Barrier

import pytest


def at_once(desks, *request):
    """The status that each desk gets, five requests being let go together."""
    start = Barrier(5)

    def send(n):
        start.wait()
        return desks[n % len(desks)].api(*request)[0]

    with ThreadPoolExecutor(5) as pool:
        return sorted(pool.map(send, range(5)))


@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
def test_five_copies_of_one_return_at_once_are_one_return_and_100_owed(install, backend):
    first = install(backend).with_program()
    second = copy(first)
    for desk in (first, second):
        desk.serve("--no-worker")
    tags = [f"A{n}" for n in range(4)]
    caller = {"angler_name": "Placeholder", "angler_phone": "555-0100"}

    for tag in tags:
        first.api("releases/", {"tag": tag, "date": "2024-04-01", "reward_usd": 100})
        call = {"tag": tag, "date": "2024-06-01", "fate": "harvested", **caller}
        assert at_once([first, second], "returns/", call) == [201, 409, 409, 409, 409]

    assert [first.api(f"{kind}/")[1]["count"] for kind in ("returns", "anglers")] == [4, 1]
    sheet = first.run("export", "rewards", "--program", "river").stdout
    rows = list(csv.DictReader(io.StringIO(sheet)))
    owed = [(row["tag"], row["angler_name"], row["reward_usd"], row["status"]) for row in rows]
    assert owed == [(tag, "Placeholder", "100", "owed") for tag in tags]

    reward = f"rewards/{rows[0]['id']}/"
    for status in ("approved", "paid"):
        at_once([first, second], reward, {"status": status}, "PATCH")
    steps = [revision["changes"]["status"][1] for revision in first.api(f"{reward}revisions/")[1]]
    assert steps == ["owed", "approved", "paid"]
    assert "Placeholder" not in first.server.output + second.server.output
