"""Real Fieldlog processes, on private ports, with a data folder and a database of their own."""

import atexit
import functools
import json
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psycopg
import pytest

ROOT = Path(__file__).resolve().parents[2]
INSTALLED = os.environ.get("FIELDLOG_TEST_COMMAND")
COMMAND = [INSTALLED] if INSTALLED else [sys.executable, str(ROOT / "manage.py")]
BACKENDS = ["sqlite", "postgresql+redis"]

_port_claims = ExitStack()
atexit.register(_port_claims.close)


def wait_for(condition, what, seconds=180):
    """The limit only stops a hang; no test measures speed."""
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.1)
    return outcome


def free_port():
    """Below the ports that the system hands out, so that no client takes it during a restart."""
    # Holding the UDP port of the same number keeps every other test process from choosing it.
    while True:
        address = ("127.0.0.1", 16_000 + secrets.randbelow(16_000))
        with suppress(OSError), socket.create_server(address):
            _port_claims.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(address)
            return address[1]


class Redis:
    def __init__(self, folder):
        if not shutil.which("redis-server"):
            pytest.skip("redis-server is not installed")
        self.folder, self.port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        command = ["redis-server", "--port", str(self.port), "--bind", "127.0.0.1", "--save", ""]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port), "Redis")

    def kill(self):
        self.process.kill()
        self.process.wait()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def postgres_database(template=None):
    """The URL of a new database: empty, or a copy of the one at another URL."""
    server = os.environ.get("FIELDLOG_TEST_POSTGRES")
    if not server:
        pytest.skip("set FIELDLOG_TEST_POSTGRES to a PostgreSQL URL, like postgres:///postgres")
    name = f"fieldlog_live_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as admin:
        copied = f"TEMPLATE {template.rpartition('/')[2]}" if template else ""
        admin.execute(f"CREATE DATABASE {name} {copied}")
    try:
        yield f"{server.rpartition('/')[0]}/{name}"
    finally:
        with psycopg.connect(server, autocommit=True) as admin:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Process:
    def __init__(self, installation, *arguments):
        self.log = installation.folder / f"{arguments[0]}-{uuid.uuid4().hex[:6]}.log"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*COMMAND, *arguments],
                env=installation.env,
                cwd=installation.folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        installation.cleanup.callback(self.stop)
        wait_for(lambda: "Ctrl-C" in self.output or self.process.poll() is not None, "start-up")
        assert self.process.poll() is None, self.output

    @property
    def output(self):
        return self.log.read_text()

    def said(self, label):
        return re.search(rf"{label} (\S+)", self.output)[1]

    @property
    def url(self):
        return self.said("Fieldlog is at")

    def descendants(self):
        """{pid: command line} of every process under this one."""
        listing = subprocess.check_output(["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], text=True)
        rows = [line.split(None, 2) for line in listing.splitlines()]
        found, parents = {}, {self.process.pid}
        while parents:
            children = {int(pid): args for pid, parent, args in rows if int(parent) in parents}
            found |= children
            parents = set(children)
        return found

    def stop(self):
        """As Ctrl-C does."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGINT)
        return self.process.wait(180)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return bool(state.stdout.strip()) and not state.stdout.strip().startswith("Z")


class Installation:
    def __init__(self, folder, cleanup, backend):
        self.folder, self.cleanup, self.backend = folder, cleanup, backend
        own = ("DJANGO_", "FIELDLOG_", "DATABASE_URL", "REDIS_URL")
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(own)}
        self.env["FIELDLOG_DATA_DIR"] = str(folder / "data")
        self.env["OMP_NUM_THREADS"] = "1"
        if "postgresql" in backend:
            self.env["DATABASE_URL"] = cleanup.enter_context(postgres_database())
        if "redis" in backend:
            self.redis = Redis(folder)
            cleanup.callback(self.redis.kill)
            self.env["REDIS_URL"] = self.redis.url

    def run(self, *arguments, check=True):
        command = [*COMMAND, *map(str, arguments)]
        done = subprocess.run(
            command, env=self.env, cwd=self.folder, capture_output=True, text=True
        )
        assert not check or done.returncode == 0, done.stderr
        return done

    def start(self, *arguments):
        return Process(self, *arguments)

    def serve(self, *more, command="serve"):
        self.server = self.start(command, "--port", str(free_port()), *more)
        return self.server

    def with_program(self, slug="river", species="Striped Bass"):
        """Set up, with one program and a manager's token. A copy, as migrating takes seconds."""
        data, on_postgresql = self.folder / "data", "postgresql" in self.backend
        if any(data.glob("*")) or ("DATABASE_URL" in self.env) != on_postgresql:
            return self.set_up(slug, species)
        template = set_up_once("postgresql" if on_postgresql else "sqlite", slug, species)
        shutil.copytree(template.folder / "data", data, dirs_exist_ok=True)
        if on_postgresql:
            copy = postgres_database(template.env["DATABASE_URL"])
            self.env["DATABASE_URL"] = self.cleanup.enter_context(copy)
        self.slug, self.token = slug, template.token
        return self

    def set_up(self, slug, species):
        self.run("setup")
        self.run("program", slug, "--species", species, "--time-zone", "America/Chicago")
        return self.with_token(slug)

    def with_token(self, slug):
        made = self.run("adduser", "manager-1", "--program", slug, "--role", "manager", "--token")
        self.slug, self.token = slug, made.stdout.strip()
        return self

    def api(self, route, body=None, method=None):
        """The status and JSON of a request to the program's API."""
        return self.request(f"api/v1/programs/{self.slug}/{route}", body, method)

    def request(self, path, body=None, method=None):
        request = urllib.request.Request(
            self.server.url + path,
            data=None if body is None else json.dumps(body).encode(),
            headers={"Authorization": f"Token {self.token}", "Content-Type": "application/json"},
            method=method,
        )
        try:
            response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            answer = response.read()
        if response.status >= 500 and response.headers.get_content_type() != "application/json":
            return response.status, None  # an error page
        return response.status, json.loads(answer or "null")

    def fresh(self, name):
        def result_if_fresh():
            result = self.api(f"analyses/{name}/")[1]
            assert result["state"] != "failed", result["error"]
            return not result["stale"] and result

        return wait_for(result_if_fresh, f"a fresh {name}")


@functools.cache
def set_up_once(backend, slug, species):
    cleanup = ExitStack()
    atexit.register(cleanup.close)
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="fieldlog-template-"))
    return Installation(Path(folder), cleanup, backend).set_up(slug, species)


@pytest.fixture
def install(tmp_path):
    """`install()` is an empty installation on SQLite; `install("postgresql+redis")` on those."""

    def new(backend="sqlite", name=""):
        """A test's second installation needs a name."""
        (tmp_path / name).mkdir(exist_ok=True)
        return Installation(tmp_path / name, cleanup, backend)

    with ExitStack() as cleanup:
        yield new


def estimate(result, quantity, **group):
    matching = (e for e in result["estimates"] if e["quantity"] == quantity)
    return next(e for e in matching if e["group"] == group)
