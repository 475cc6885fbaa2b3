"""Time the desk's tag look-up, near matches included, in a program with many simulated tags.

    python benchmarks/tag_lookup.py [TAGS]

It uses SQLite in a temporary folder, or the PostgreSQL database in DATABASE_URL, which must be an
empty one made for the purpose. Each time is a whole request through Django, from the login check
to the HTML. The tags fill ten prefixes with no gaps, so nearly every slip gives a real number.
"""

import argparse
import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import django

TARGET_MS = 100
PREFIXES = ("NC", "VA", "MD", "RD", "SB", "FL", "GA", "SC", "NJ", "DE")
LOOK_UPS = 100  # of each kind
SLIPS: dict[str, Callable[[str, str], str]] = {
    "exact": lambda prefix, number: f"{prefix.lower()} {number}",
    "swapped digits": lambda prefix, number: prefix + number[1] + number[0] + number[2:],
    "O for 0": lambda prefix, number: prefix + number.replace("0", "O"),
    "no prefix": lambda prefix, number: number,
    "a digit missing": lambda prefix, number: prefix + number[1:],
    "nothing near": lambda prefix, number: f"XYZ-99{number}99",
}


def code_of(n: int) -> tuple[str, str]:
    return PREFIXES[n % len(PREFIXES)], f"{n // len(PREFIXES):06d}"


def fill(tags: int) -> Any:
    """One release by the write path, copied in SQL with other codes, dates and species."""
    from django.db import connection, transaction

    from fieldlog.core.accounts.access import Actor
    from fieldlog.core.programs import create_program
    from fieldlog.core.write.writing import writing
    from fieldlog.tagging.kinds import RELEASES, RETURNS
    from fieldlog.tagging.models import Individual, Release, Tag

    manager = Actor.command_line()
    program = create_program(manager, "bench", "Striped Bass", "America/New_York")
    with writing(program, manager) as writer:
        fish = {"date": "2020-04-01", "site": "Dam", "length_mm": 400, "reward_usd": 5}
        bass = writer.create(RELEASES, {**fish, "tag": "FIRST"})
        drum = writer.create(RELEASES, {**fish, "tag": "SECOND", "species": "Red Drum"})

    def copy(model: Any, **own: str) -> None:
        fields = model._meta.concrete_fields
        names = ", ".join(f'"{field.column}"' for field in fields)
        values = ", ".join(own.get(field.column, f'one."{field.column}"') for field in fields)
        table = model._meta.db_table
        first = f"(SELECT * FROM {table} ORDER BY id LIMIT 1)"
        cursor.execute(f"INSERT INTO {table} ({names}) SELECT {values} FROM {first} one, made")

    def row(n: int) -> tuple[object, ...]:
        prefix, number = code_of(n)
        species = (drum if n % 7 == 0 else bass).species_id
        day = f"{2000 + 24 * n // tags}-04-{1 + n % 28:02d}"
        return n + 10, f"{n:032x}", f"{prefix}-{number}", prefix + number, int(number), day, species

    uuid = "uuid" if connection.vendor == "postgresql" else "text"
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(
            f"CREATE TEMP TABLE made (n int, uuid {uuid}, code text, key text, number text, "
            "day date, species int)"
        )
        cursor.executemany(
            f"INSERT INTO made VALUES ({', '.join(['%s'] * 7)})", map(row, range(tags))
        )
        copy(Release, id="n", uuid="made.uuid", tag="made.code", date="day", species_id="species")
        copy(Individual, id="n", release_id="n")
        same = {name: f"made.{name}" for name in ("code", "key", "number")}
        copy(Tag, id="n", individual_id="n", attached_on="day", **same)
        if connection.vendor == "postgresql":
            cursor.execute("ANALYZE")  # as autovacuum would have by now
    with writing(program, manager) as writer:
        for n in range(0, tags, 250):
            catch = {"tag": "".join(code_of(n)), "date": "2024-05-01", "fate": "harvested"}
            writer.create(RETURNS, catch)
    return program


def measure(tags: int) -> None:
    from django.contrib.auth.models import User
    from django.db import connection
    from django.test import Client

    program = fill(tags)
    desk = Client(SERVER_NAME="localhost")
    user = User.objects.create_superuser("benchmark")
    desk.force_login(user, "django.contrib.auth.backends.ModelBackend")

    def look_up(typed: str) -> tuple[float, float, str]:
        started, used = time.perf_counter(), time.process_time()
        form = {"tag": typed, "date": "6/1/2024"}
        page = desk.post(f"/programs/{program.slug}/hotline/fish-panel/", form)
        assert page.status_code == 200
        return (
            1000 * (time.perf_counter() - started),
            1000 * (time.process_time() - used),
            page.text,
        )

    look_up("warm up 1")
    chance = random.Random(1)
    print(f"{tags:,} tags on {connection.vendor}; target: under {TARGET_MS} ms")
    print(f"{'typed':<18}{'median ms':>10}{'95% ms':>8}{'worst ms':>10}{'CPU ms':>8}{'offered':>9}")
    for name, slip in SLIPS.items():
        # From a fifth of the way up, where a swap with the leading zero gives no real number.
        codes = [code_of(chance.randrange(tags // 5, tags)) for _ in range(LOOK_UPS)]
        times, cpu, pages = zip(*(look_up(slip(*code)) for code in codes), strict=True)
        offered = statistics.mean(page.count("data-set-tag") for page in pages)
        print(
            f"{name:<18}{statistics.median(times):>10.1f}"
            f"{statistics.quantiles(times, n=20)[-1]:>8.1f}{max(times):>10.1f}"
            f"{statistics.median(cpu):>8.1f}{offered:>9.1f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tags", nargs="?", type=int, default=500_000)
    tags = parser.parse_args().tags
    with tempfile.TemporaryDirectory() as folder:
        sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
        os.environ["FIELDLOG_DATA_DIR"] = folder
        os.environ["DJANGO_SETTINGS_MODULE"] = "fieldlog.config.settings"
        django.setup()
        from django.core.management import call_command

        call_command("setup", verbosity=0)
        measure(tags)


if __name__ == "__main__":
    main()
