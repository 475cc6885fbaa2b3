"""The supervisor, with stand-ins for its processes and for the clock."""

import datetime as dt
import io
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
from django.core.management import CommandError
from django.test import Client
from django.utils import timezone

from fieldlog.config import supervisor
from fieldlog.core import tasks
from fieldlog.core.workers import heartbeats

CRASH = b"Traceback:\n  File x\nImportError: no libssl\n[ERROR] Unexpected exit from worker-1\n"


@pytest.fixture(autouse=True)
def machine(monkeypatch, settings, tmp_path):
    settings.QUEUE_DIR, settings.REDIS_URL = tmp_path, ""
    machine = SimpleNamespace(now=0, starts=[], exit_code=None)

    class Process:
        def __init__(self, command, env, **options):
            machine.starts.append(machine.now)
            self.env, self.pid, self.returncode = env, None, machine.exit_code
            self.stdin, self.stdout = io.BytesIO(), io.BytesIO(CRASH)

        def poll(self, timeout=None):
            return self.returncode

        wait = kill = poll

    monkeypatch.setattr(subprocess, "Popen", Process)
    monkeypatch.setattr(os, "killpg", lambda *_: None, raising=False)
    monkeypatch.setattr(supervisor, "time", SimpleNamespace(monotonic=lambda: machine.now))
    heartbeats._silence_during.cache_clear()
    yield machine
    heartbeats._silence_during.cache_clear()


def tend(one, machine, seconds):
    for _ in range(seconds):
        one.restart_if_dead()
        one.restart_if_dead()
        machine.now += 1


def report(worker):
    name = worker.process.env[heartbeats.NAME_VARIABLE]
    heartbeats.beat(worker.queue, timezone.now(), False, name=name)


def beside_a_web_server(queue):
    return supervisor._child_for(["worker", queue], is_serving=True)


def test_a_web_server_that_cannot_start_is_tried_ever_later_and_then_names_the_cause(machine):
    machine.exit_code = 1
    with pytest.raises(CommandError, match=r"web server could not start in 5 .* no libssl$"):
        tend(supervisor.Child(["web"]), machine, 100)
    assert machine.starts == [0, 2, 6, 14, 30]


def test_a_worker_that_cannot_start_ends_worker_but_never_a_web_server(machine):
    machine.exit_code = 1
    tend(beside_a_web_server("quick"), machine, 200)
    assert machine.starts == [0, 2, 6, 14, 30, 62, 122, 182]
    with pytest.raises(CommandError, match="quick analyses could not start"):
        tend(supervisor._child_for(["worker", "quick"], is_serving=False), machine, 100)


def test_a_worker_that_had_come_up_is_replaced_however_often_it_is_killed(machine):
    worker = supervisor._child_for(["worker", "quick"], is_serving=False)
    for _ in range(8):
        tend(worker, machine, 3)
        report(worker)
        worker.process.returncode = -9
    assert machine.starts == [0, 3, 6, 9, 12, 15, 18, 21]


def test_a_slow_worker_has_a_process_only_while_there_is_work(machine, tmp_path, settings):
    worker, task = beside_a_web_server("slow"), tmp_path / "1.slow.msg"
    (tmp_path / "1.quick.msg").touch()
    tend(worker, machine, 5)
    assert [(one.queue, one.state) for one in heartbeats.living()] == [("slow", "resting")]

    task.touch()
    tend(worker, machine, 5)
    task.unlink()
    report(worker)
    assert [one.state for one in heartbeats.living()] == ["reporting"]
    assert worker.process.env[heartbeats.MAY_REST_VARIABLE]

    worker.process.returncode = -9  # Killed is not the same as done.
    tend(worker, machine, 5)
    worker.process.returncode = 0
    tend(worker, machine, 100)
    assert (machine.starts, [one.state for one in heartbeats.living()]) == ([5, 10], ["resting"])

    settings.REDIS_URL = "redis://127.0.0.1/0"
    assert not beside_a_web_server("slow").may_rest


@pytest.mark.parametrize(
    ("may_rest", "is_busy", "beats"), [("1", False, 121), ("1", True, 200), ("", False, 200)]
)
def test_a_worker_rests_after_ten_idle_minutes_if_it_may(monkeypatch, may_rest, is_busy, beats):
    made = []
    monkeypatch.setenv(heartbeats.MAY_REST_VARIABLE, may_rest)
    for flag in ("_in_a_task", "_took_a_task"):
        monkeypatch.setattr(tasks, flag, threading.Event())
    monkeypatch.setattr(heartbeats, "beat", lambda *said: made.append(said))
    monkeypatch.setattr(tasks, "os", SimpleNamespace(_exit=sys.exit, environ=os.environ))
    monkeypatch.setattr(
        tasks, "time", SimpleNamespace(sleep=lambda _: len(made) < 200 or sys.exit(0))
    )
    if is_busy:
        tasks.note_busy()
    with pytest.raises(SystemExit, match="0"):
        tasks._beat_forever("slow")
    assert len(made) == beats


@pytest.mark.slow
def test_a_worker_that_lives_and_never_reports_is_named_until_it_does(program, page_as, caplog):
    worker, crew = beside_a_web_server("quick"), page_as("crew")
    said = "A worker for quick analyses is running but has not reported"

    def after_beats(count):
        for _ in range(count):
            worker.listen(heartbeats.living())
        heartbeats._silence_during.cache_clear()
        health = Client().get("/healthz").json()
        shown = (crew.get("/programs/river/").text, " ".join(health["problems"]), caplog.text)
        return [text.count(said) for text in shown], health["workers"]["quick"]

    assert after_beats(12) == ([0, 0, 0], 0)
    assert after_beats(3) == ([1, 1, 1], 0)
    assert "Not reporting" in page_as("manager").get("/status/").text
    report(worker)
    assert after_beats(1) == ([0, 0, 1], 1)
    assert "is reporting again" in caplog.text


def test_the_minute_of_silence_runs_from_the_last_report(monkeypatch, caplog):
    worker = beside_a_web_server("quick")
    report(worker)
    reported, seconds = timezone.now(), 0
    monkeypatch.setattr(timezone, "now", lambda: reported + dt.timedelta(seconds=seconds))
    while "has not reported for a minute" not in caplog.text and seconds < 200:
        seconds += heartbeats.BEAT_EVERY_S
        worker.listen(heartbeats.living())
    assert seconds == 65  # the first look after a minute


def test_a_relative_data_folder_is_the_same_one_in_every_process(settings, tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDLOG_DATA_DIR", "data")
    settings.DATA_DIR = tmp_path / "data"
    assert supervisor.Child(["web"]).process.env["FIELDLOG_DATA_DIR"] == str(tmp_path / "data")
