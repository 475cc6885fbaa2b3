"""What differs among agencies' machines. `scripts/check-windows` runs Windows Python itself."""

import io
import os
import shutil
import subprocess
import sys
import tomllib
from contextlib import suppress
from types import SimpleNamespace
from unittest.mock import Mock

import kombu
import psycopg
import pytest
import trustme
from packaging.requirements import Requirement

from fieldlog.config import child, cli, redis_address
from fieldlog.core import database
from fieldlog.core.errors import RefusedError
from fieldlog.core.workers import heartbeats
from tests.support.live import COMMAND, ROOT, free_port, is_listening, wait_for


def test_a_child_reads_its_supervisors_pipe_apart_from_standard_input():
    script = (
        "import os; from fieldlog.config.child import take_standard_input as take; "
        "pipe = take(); print(os.read(0, 9), os.read(pipe, 9))"
    )
    said = subprocess.check_output([sys.executable, "-c", script], input="x", text=True, cwd=ROOT)
    assert said.split() == ["b''", "b'x'"]


def test_on_windows_a_child_joins_a_job_that_ends_with_it(monkeypatch):
    limits = {"BasicLimitInformation": {"LimitFlags": 0}}
    jobs = Mock(JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE=0x2000)
    jobs.QueryInformationJobObject.return_value = limits
    monkeypatch.setitem(sys.modules, "win32job", jobs)
    monkeypatch.setitem(sys.modules, "win32api", SimpleNamespace(GetCurrentProcess=lambda: -1))
    child.take_children_along()
    job, _, asked = jobs.SetInformationJobObject.call_args.args
    assert asked["BasicLimitInformation"]["LimitFlags"] == 0x2000
    jobs.AssignProcessToJobObject.assert_called_once_with(job, -1)
    job.Detach.assert_called_once()


def test_output_is_utf8_whatever_the_code_page(monkeypatch):
    streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252") for name in ("stdout", "stderr")}
    for name, value in {**streams, "argv": ["fieldlog", "--version"]}.items():
        monkeypatch.setattr(sys, name, value)
    cli.main()
    for stream in streams.values():
        print("→", end="", file=stream, flush=True)
        assert stream.buffer.getvalue().endswith(b"\xe2\x86\x92")


@pytest.mark.parametrize(
    ("system", "machine", "has_jax"),
    [
        *(("linux", "x86_64", True), ("linux", "aarch64", True)),
        *(("darwin", "arm64", True), ("darwin", "x86_64", False)),
        *(("win32", "AMD64", True), ("win32", "ARM64", False)),
    ],
)
def test_jax_is_installed_only_where_it_has_a_wheel(system, machine, has_jax):
    def wanted(lines):
        there = {"sys_platform": system, "platform_machine": machine}
        pins = map(Requirement, lines)
        return {pin.name for pin in pins if not pin.marker or pin.marker.evaluate(there)}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert ("numpyro" in wanted(project["dependencies"])) == has_jax
    for name in ("requirements.txt", "requirements-dev.txt"):
        pinned = wanted((ROOT / name).read_text().splitlines())
        assert {one in pinned for one in ("numpyro", "jax", "jaxlib", "ml-dtypes")} == {has_jax}


def test_windows_scripts_have_windows_line_endings():
    scripts = {path.stem: path.read_bytes() for path in (ROOT / "scripts").glob("*.cmd")}
    assert {"demo", "test"} <= scripts.keys()
    assert all(text.count(b"\n") == text.count(b"\r\n") for text in scripts.values())


@pytest.fixture
def redis_files(tmp_path_factory):
    """A Redis on a socket, and on TLS with a certificate for localhost."""
    folder, port, authority = tmp_path_factory.mktemp("redis"), free_port(), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(folder / "a.pem")
    if not shutil.which("redis-server"):
        pytest.skip("redis-server is not installed")
    options = (
        f"--port 0 --bind 127.0.0.1 --unixsocket socket --tls-port {port} "
        "--tls-cert-file a.pem --tls-key-file a.pem --tls-auth-clients no"
    )
    command = ["redis-server", *options.split()]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: (folder / "socket").exists() and is_listening(port), "Redis")
            yield folder, port
        finally:
            server.kill()


@pytest.mark.slow
def test_the_broker_and_the_health_check_trust_the_same_servers(redis_files, settings):
    folder, port = redis_files

    def reached_by_each(url):
        settings.REDIS_URL = redis_address.checked(url)
        prefix = {"global_keyprefix": heartbeats.REDIS_PREFIX, "max_retries": 0}
        with kombu.Connection(settings.REDIS_URL, transport_options=prefix) as broker:
            try:
                broker.SimpleQueue("quick").put("a task")
            except kombu.exceptions.OperationalError:
                return False, heartbeats.living() is not None
        return True, heartbeats.tasks_wait_in("quick")

    trusted = f"ssl_ca_certs={folder / 'ca.pem'}"
    for url, is_reached in {
        f"rediss://localhost:{port}/0": False,
        f"rediss://localhost:{port}/1?{trusted}": True,
        f"rediss://127.0.0.1:{port}/2?{trusted}": False,  # a name that the certificate lacks
        f"rediss://127.0.0.1:{port}/3?ssl_cert_reqs=CERT_NONE": True,
        f"redis+socket://{folder / 'socket'}?virtual_host=4": True,
    }.items():
        assert reached_by_each(url) == (is_reached, is_reached), url


@pytest.mark.parametrize(
    "url", ["sentinel://:secret@localhost/0", "localhost", "rediss://localhost?ssl_cert_reqs=yes"]
)
def test_an_address_that_cannot_be_used_is_refused_at_start(url, tmp_path):
    env = {**os.environ, "REDIS_URL": url, "FIELDLOG_DATA_DIR": str(tmp_path)}
    env.pop("DJANGO_SETTINGS_MODULE", None)
    done = subprocess.run([*COMMAND, "worker"], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "REDIS_URL" in done.stderr
    assert "secret" not in done.stderr


@pytest.mark.slow
def test_setup_leaves_no_lock_and_names_one_that_a_pooler_kept(scratch_postgresql, monkeypatch):
    monkeypatch.setattr(database, "UPGRADE_WAIT_S", 0)
    key, notes = [database.UPGRADE_LOCK], []
    with psycopg.connect(scratch_postgresql, autocommit=True) as other:

        def takes_the_lock():
            return other.execute("SELECT pg_try_advisory_lock(%s::int, 0)", key).fetchone()[0]

        with suppress(ValueError), database.one_upgrade_at_a_time():
            assert not takes_the_lock()
            raise ValueError("A migration failed.")
        wait_for(takes_the_lock, "the lock")
        with pytest.raises(RefusedError, match="PgBouncer"):
            database.one_upgrade_at_a_time(notes.append).__enter__()
    assert ["Waiting for another" in note for note in notes] == [True]
