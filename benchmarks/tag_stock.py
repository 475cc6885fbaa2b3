"""Time the tag stock pages' work: `python benchmarks/tag_stock.py [TAGS]`.

TAGS are received 10,000 at a time. One delivery is then issued and released as a batch. It works
in a new SQLite database, or in the empty one that DATABASE_URL names.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))


@contextmanager
def timed(what: str, target_s: float) -> Iterator[None]:
    start, own = time.perf_counter(), time.process_time()
    yield
    took, own = time.perf_counter() - start, time.process_time() - own
    print(f"{what:<36}{took:7.2f} s, {own:.2f} s of CPU; target {target_s:g} s", flush=True)


def measure(size: int) -> None:
    from fieldlog.core.accounts.access import Actor
    from fieldlog.core.programs import create_program
    from fieldlog.core.write.writing import writing
    from fieldlog.stock import checks, moving, ranges, summary
    from fieldlog.stock.kinds import BATCH_RELEASES, REWARD_CLASSES

    actor = Actor.command_line()
    program = create_program(actor, "benchmark", "Striped Bass", "America/New_York")
    with writing(program, actor) as writer:
        writer.create(REWARD_CLASSES, {"name": "Standard", "reward_usd": 5})
    *earlier, last = (
        ranges.tags_between(f"B{start:07}", str(min(start + ranges.MOST_TAGS, size) - 1))
        for start in reversed(range(0, size, ranges.MOST_TAGS))
    )
    for tags in earlier:
        with writing(program, actor) as writer:
            moving.receive(writer, tags, {})

    with timed(f"receive {len(last):,} tags", 5), writing(program, actor) as writer:
        moving.receive(writer, last, {"reward_class": "Standard"})
    with timed("issue them", 5), writing(program, actor) as writer:
        moving.change(writer, moving.named(program, "external", last), {"issued_to": "Crew"})
    batch = {"first_tag": last[0], "last_tag": last[-1], "date": "2024-11-20"}
    with timed("release them as a batch", 15), writing(program, actor) as writer:
        writer.create(BATCH_RELEASES, batch)
    with timed(f"count {size:,} tags by state", 1):
        counts = summary.summarise(program).total
    with timed("find their gaps and clashes", 3):
        found = [*checks.gaps(program), *checks.clashes(program)]
    assert counts["applied"] == len(last)
    assert not any(check.spans for check in found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tags", nargs="?", type=int, default=100_000)
    size = parser.parse_args().tags
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(
            FIELDLOG_DATA_DIR=folder, DJANGO_SETTINGS_MODULE="fieldlog.config.settings"
        )
        import django
        from django.core.management import call_command

        django.setup()
        call_command("setup", verbosity=0)
        measure(size)


if __name__ == "__main__":
    main()
