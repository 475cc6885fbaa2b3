"""A day's work in Windows Python, which `scripts/check-windows` runs under Wine."""

import ctypes
import json
import math
import os
import re
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import urllib.parse
import urllib.request
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

FIELDLOG = [sys.executable, "manage.py"]
SAMPLES = "sample,date,site,effort_s\n" + "".join(f"{run},2024-05-01,Añasco,600\n" for run in "ABC")
FISH = "sample,count\nA,6\nC,3\n"
MEAN_CPUE = (36 + 0 + 18) / 3  # fish an hour
STALE = "SELECT count(*) FROM analysis_savedanalysis WHERE wanted > settled"
STORED = """SELECT error FROM analysis_savedanalysis saved
    JOIN analysis_run run ON run.id = saved.last_run_id"""
WITH_A_CHILD = """
import subprocess, sys, time
from fieldlog.config.child import take_children_along
take_children_along()
print(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(900)"]).pid, flush=True)
time.sleep(900)
"""
LONG_WRITE = """
import os
from django.db import connection, transaction
file = connection.settings_dict["NAME"]
with connection.cursor() as cursor:
    cursor.execute("CREATE TABLE photos (content BLOB)")
    for size in (6 * 2**20, 1):
        with transaction.atomic():
            cursor.execute("INSERT INTO photos VALUES (zeroblob(%s))", [size])
        print(*(os.path.getsize(f"{file}{end}") for end in ("", "-wal")))
    cursor.execute("DROP TABLE photos")
"""
PRESS_CTRL_C = """
import sys, win32api, win32console
win32console.AttachConsole(int(sys.argv[1]))
win32api.SetConsoleCtrlHandler(None, True)
win32console.GenerateConsoleCtrlEvent(win32console.CTRL_C_EVENT, 0)
"""


def run(*arguments):
    done = subprocess.run(
        [*FIELDLOG, *map(str, arguments)], stdin=subprocess.DEVNULL, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    print("Ran", arguments[0], flush=True)
    return done.stdout.decode()


def wait_for(condition, what):
    deadline = time.monotonic() + 900
    while not condition():
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.5)
    print("Saw", what, flush=True)


def processes() -> set[int]:
    import win32process

    return set(win32process.EnumProcesses())


def is_running(pid):
    return pid in processes()


@contextmanager
def serving(log: Path, port: int) -> Iterator[subprocess.Popen[bytes]]:
    """In a console of its own, so that Ctrl-C reaches nothing else."""
    others = processes()
    with log.open("wb") as output:
        server = subprocess.Popen(
            [*FIELDLOG, "serve", "--port", str(port)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            creationflags=subprocess.CREATE_NO_WINDOW,
        )
    try:
        wait_for(lambda: b"Ctrl-C" in log.read_bytes() or server.poll() is not None, "serve start")
        assert server.poll() is None, log.read_bytes()
        yield server
    finally:
        server.kill()
    wait_for(lambda: processes() <= others, "every process of serve end")
    socket.create_server(("127.0.0.1", port)).close()
    assert b"Traceback" not in log.read_bytes(), log.read_bytes()


def use_pages(url: str, password: str, token: str) -> None:
    browser = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    )

    def fetch(path: str, body: bytes | None = None, headers: dict[str, str] | None = None) -> str:
        with browser.open(urllib.request.Request(url + path, body, headers or {})) as response:
            return response.read().decode(errors="replace")

    def api(route: str, body: bytes | None = None) -> dict:
        headers = {"Authorization": f"Token {token}", "Content-Type": "application/json"}
        return json.loads(fetch(f"/api/v1/programs/river/{route}", body, headers))

    csrf = re.search(r'csrfmiddlewaretoken" value="(\w+)"', fetch("/login/"))[1]
    login = {"csrfmiddlewaretoken": csrf, "username": "manager-1", "password": password}
    fetch("/login/", urllib.parse.urlencode(login).encode())
    dashboard = fetch("/programs/river/")
    assert "Striped Bass" in dashboard
    for page in (dashboard, fetch("/manual/methods/cpue")):
        assets = re.findall(r'(?:src|href)="(/static/[^"]+|/[^"]+\.svg[^"]*)"', page)
        assert len(assets) >= 3
        assert all(map(fetch, assets))

    change = {"change_id": str(uuid.uuid4()), "kind": "fish", "id": str(uuid.uuid4())}
    fish = {**change, "base_version": None, "fields": {"sample": "B"}}
    api("sync/", json.dumps({"changes": [fish]}).encode())
    wait_for(lambda: not api("analyses/cpue/")["stale"], "a posted fish reach the estimate")
    assert math.isclose(mean_cpue(api("analyses/cpue/")), MEAN_CPUE + 6 / 3)


def serve(log: Path) -> None:
    member = ("adduser", "manager-1", "--program", "river", "--role", "manager")
    password, token = run(*member).split()[-1], run(*member, "--token").strip()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with serving(log, port) as server:
        use_pages(f"http://127.0.0.1:{port}", password, token)
        press = [sys.executable, "-c", PRESS_CTRL_C, str(server.pid)]
        subprocess.run(press, creationflags=subprocess.DETACHED_PROCESS, check=True)
        assert server.wait(120) == 0
        print("Saw Ctrl-C stop serve", flush=True)
    with serving(log, port) as server:
        server.kill()


def mean_cpue(result: dict) -> float:
    return next(one["value"] for one in result["estimates"] if one["quantity"] == "mean_cpue")


def work(folder):
    data = folder / "data"
    os.environ.update(FIELDLOG_DATA_DIR=str(data), DATABASE_URL="", REDIS_URL="")

    def query(sql):
        with closing(sqlite3.connect(data / "fieldlog.sqlite3", timeout=30)) as database:
            return database.execute(sql).fetchall()

    def load(name, text):
        (folder / name).write_text(text, "utf-8")
        return run("import", folder / name, "--program", "river")

    run("setup")
    run("program", "river", "--species", "Striped Bass", "--time-zone", "America/Chicago")
    load("mistyped.csv", SAMPLES.replace("600", "900"))
    assert "900 → 600" in load("samples.csv", SAMPLES)
    load("fish.csv", FISH)
    exported = run("export", "samples", "--program", "river")
    assert (exported.count("Añasco"), exported.count("\r\r")) == (3, 0), exported

    assert query(STALE) != [(0,)]
    worker = subprocess.Popen([*FIELDLOG, "worker", "--workers", "1"], stdin=subprocess.DEVNULL)
    try:
        wait_for(lambda: query(STALE) == [(0,)], "the workers compute every analysis")
        assert set(query(STORED)) == {("",)}, query(STORED)
        beats = data / "queue" / "workers"
        wait_for(lambda: len(list(beats.glob("*.json"))) == 3, "three workers report")
        pids = [json.loads(path.read_text())["pid"] for path in beats.glob("*.json")]
        assert all(map(is_running, pids))
    finally:
        worker.kill()
    wait_for(lambda: not any(map(is_running, pids)), "the workers end with their supervisor")

    result = json.loads(run("analyze", "cpue", "--program", "river", "--format", "json"))
    assert math.isclose(mean_cpue(result), MEAN_CPUE), result
    run("backup", folder / "backup.zip")

    sizes = run("shell", "--no-imports", "--command", LONG_WRITE).split()
    database, long_log, _, short_log = (int(size) / 2**20 for size in sizes)
    assert min(database, long_log) > 6, sizes
    assert short_log <= 4, sizes
    print("Saw SQLite's log move into the database and shrink", flush=True)

    with subprocess.Popen([sys.executable, "-c", WITH_A_CHILD], stdout=subprocess.PIPE) as parent:
        child = int(parent.stdout.readline())
        assert is_running(child)
        os.kill(parent.pid, signal.SIGTERM)
    wait_for(lambda: not is_running(child), "a killed process take its child along")

    try:
        ctypes.WinDLL("bcryptprimitives")
    except OSError:
        print("Left out pages and Ctrl-C: the web server needs a newer Wine, such as 10.")
    else:
        serve(folder / "serve.log")


if __name__ == "__main__":
    assert sys.platform == "win32"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        work(Path(name))
    print("All of it worked.")
