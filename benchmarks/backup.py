"""Time `fieldlog backup` and `restore`: `python benchmarks/backup.py [DETECTIONS]`.

It works in a new SQLite database, or in the empty one that DATABASE_URL names. The detections are
made up in SQL: 500 transmitters on 40 receivers, one each 30 s.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TARGET_MB = 300


def fill(count: int) -> None:
    import django

    django.setup()
    from django.core.management import call_command
    from django.db import connection

    from fieldlog.telemetry.models import Detection
    from fieldlog.telemetry.storing import room_for_indexes
    from tests.support.importing import load
    from tests.support.records import make_program
    from tests.telemetry.devices import vue

    if connection.introspection.table_names():
        sys.exit("That database is not empty.")
    call_command("setup")
    load(make_program(), vue("12:00:00"))
    postgresql = connection.vendor == "postgresql"
    varied = {
        "time": "time + n * interval '30 s'"
        if postgresql
        else "datetime(time, (n * 30) || ' seconds')",
        "transmitter": "'A69-1601-' || (n / 7 % 500)",
        "receiver": "CAST(100000 + n / 3 % 40 AS text)",
    }
    columns = [field.column for field in Detection._meta.fields if not field.primary_key]
    with connection.cursor() as cursor, room_for_indexes():
        cursor.execute(
            "WITH RECURSIVE numbers(n) AS "
            f"(SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count - 1}) "
            f"INSERT INTO telemetry_detection ({', '.join(columns)}) "
            f"SELECT {', '.join(varied.get(name, name) for name in columns)} "
            "FROM numbers, (SELECT * FROM telemetry_detection LIMIT 1) AS first"
        )


def timed(*arguments: str) -> None:
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, ROOT / "manage.py", *arguments])
    _, status, used = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed")
    print(
        f"{arguments[0]:<8}{time.perf_counter() - start:7.1f} s, "
        f"{used.ru_utime + used.ru_stime:.1f} s of CPU in Fieldlog; "
        f"peak memory {used.ru_maxrss / 1024:.0f} MB, target {TARGET_MB} MB",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detections", type=int, nargs="?", default=2_000_000)
    parser.add_argument("--fill", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.fill:
        sys.path.insert(0, str(ROOT))
        fill(given.detections)
        sys.exit()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(
            FIELDLOG_DATA_DIR=folder,
            DJANGO_SETTINGS_MODULE="fieldlog.config.settings",
            REDIS_URL="",
        )
        # In a process of its own, or the commands' peak memory would start from its.
        subprocess.run([sys.executable, __file__, str(given.detections), "--fill"], check=True)
        timed("backup", f"{folder}/backup.zip")
        os.environ["FIELDLOG_DATA_DIR"] = f"{folder}/restored"
        if url := os.environ.get("DATABASE_URL"):
            import psycopg

            with psycopg.connect(url) as database:  # so that it counts as empty again
                database.execute("TRUNCATE core_program, auth_user CASCADE")
        timed("restore", f"{folder}/backup.zip")
