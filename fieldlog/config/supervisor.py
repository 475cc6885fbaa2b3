"""Keep the web server and the workers running, and leave none behind."""

import contextlib
import logging
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from django.conf import settings
from django.core.management import CommandError
from django.db import DatabaseError, connection
from django.utils import timezone

from fieldlog.config.child import GRACE_S
from fieldlog.core.workers import heartbeats

logger = logging.getLogger(__name__)

RESTART_PAUSE_S, LONGEST_PAUSE_S = 2, 60
MOST_FAILED_STARTS = 5
# Counted and not timed, so that a machine that slept does not wake to a false alarm.
MOST_MISSED_BEATS = 12
_EXCEPTION = re.compile(r"[\w.]*(Error|Exception|ImproperlyConfigured)\b")


class Child:
    """A process that is started again when it dies. If it `is_vital`, there is an end to that."""

    def __init__(self, arguments: Sequence[str], is_vital: bool = True) -> None:
        self.arguments, self.is_vital, self.failed_starts = arguments, is_vital, 0
        self._begin()

    def _begin(self) -> None:
        self.start()

    def __str__(self) -> str:
        return "web server"

    def start(self) -> None:
        self.started, self.has_come_up = time.monotonic(), False
        self.restart_at: float | None = None
        self.process = subprocess.Popen(
            [sys.executable, "-m", "fieldlog.config.child", *self.arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=Path(__file__).parents[2],  # where this `fieldlog` is, installed or not
            env={**os.environ, **self._variables()},
            # Ctrl-C reaches only the supervisor, which stops it in order.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._said: deque[str] = deque(maxlen=50)
        self._relay = threading.Thread(
            target=_pass_on, args=[self.process.stdout, self._said], daemon=True
        )
        self._relay.start()

    def _variables(self) -> dict[str, str]:
        return {
            "FIELDLOG_DATA_DIR": str(settings.DATA_DIR),  # A relative one would name another.
            "PYTHONIOENCODING": "utf-8",
            "PYTHONUNBUFFERED": "1",
        }

    def restart_if_dead(self) -> None:
        if self.restart_at is None and self.process.poll() is not None:
            self.kill()
            self.restart_at = self._plan_restart()
        if self.restart_at is not None and time.monotonic() >= self.restart_at:
            self.start()

    def _plan_restart(self) -> float:
        if self.has_come_up:
            self.failed_starts = 0
            logger.warning("The %s stopped. Starting it again.", self)
            return self.started + RESTART_PAUSE_S
        self.failed_starts += 1
        if self.is_vital and self.failed_starts >= MOST_FAILED_STARTS:
            raise CommandError(
                f"The {self} could not start in {self.failed_starts} tries, so Fieldlog has "
                f"stopped. The cause: {self._cause()}"
            )
        pause = min(RESTART_PAUSE_S * 2 ** (self.failed_starts - 1), LONGEST_PAUSE_S)
        logger.error("The %s could not start (%s). Next try in %d s.", self, self._cause(), pause)
        return time.monotonic() + pause

    def _cause(self) -> str:
        said = list(self._said)
        telling = list(filter(_EXCEPTION.match, said)) or said
        return telling[-1] if telling else f"it ended with code {self.process.returncode}"

    def ask_to_stop(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()

    def wait(self, deadline: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(max(0, deadline - time.monotonic()))

    def kill(self) -> None:
        """The process, and any that it started."""
        if self.restart_at is not None:
            return  # Done when it died, and by now its number may be another's.
        self.ask_to_stop()
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if os.name == "posix":
                os.killpg(self.process.pid, signal.SIGKILL)
            else:
                self.process.kill()  # Its job takes the rest: see `child.py`.
        self.process.wait()
        self._relay.join(1)


class Worker(Child):
    """Watched through its heartbeats. One that `may_rest` has a process only when it has work."""

    def __init__(self, arguments: Sequence[str], is_vital: bool, may_rest: bool) -> None:
        self.queue, self.may_rest = arguments[1], may_rest
        self.name = f"{socket.gethostname()}-{uuid.uuid4().hex[:8]}"
        super().__init__(arguments, is_vital)

    def _begin(self) -> None:
        self._rest() if self.may_rest else self.start()

    def __str__(self) -> str:
        return f"worker for {heartbeats.WORK[self.queue]}"

    def start(self) -> None:
        self.is_resting, self.since, self.missed_beats = False, timezone.now(), 0
        super().start()

    def _variables(self) -> dict[str, str]:
        rests = {heartbeats.MAY_REST_VARIABLE: "1" if self.may_rest else ""}
        return {**super()._variables(), heartbeats.NAME_VARIABLE: self.name, **rests}

    def _rest(self) -> None:
        self.is_resting, self.since, self.failed_starts = True, timezone.now(), 0
        self._speak_for_it(heartbeats.RESTING)

    def _speak_for_it(self, state: str) -> None:
        heartbeats.beat(self.queue, self.since, False, state, self.name)

    def restart_if_dead(self) -> None:
        if self.is_resting:
            if heartbeats.files_wait_in(self.queue):
                self.start()
        elif self.may_rest and self.process.poll() == 0:
            self.kill()
            self._rest()
        else:
            super().restart_if_dead()

    def _plan_restart(self) -> float:
        self.has_come_up |= bool(self._own_among(heartbeats.living() or []))
        return super()._plan_restart()

    def _own_among(self, heard: Iterable[heartbeats.Heartbeat]) -> heartbeats.Heartbeat | None:
        own = (one for one in heard if one.name == self.name and one.state == heartbeats.REPORTING)
        return next((one for one in own if one.started_at >= self.since), None)

    def listen(self, heard: Iterable[heartbeats.Heartbeat]) -> None:
        """Once for each beat that is due. A silent one is left alive, as it may be hard at work."""
        if self.is_resting:
            self._speak_for_it(heartbeats.RESTING)
        elif last := self._own_among(heard):
            if self.missed_beats > MOST_MISSED_BEATS:
                logger.warning("The %s is reporting again.", self)
            age_s = int((timezone.now() - last.at).total_seconds())
            self.has_come_up, self.missed_beats = True, max(0, age_s // heartbeats.BEAT_EVERY_S)
        elif self.process.poll() is None:
            self.missed_beats += 1
            if self.missed_beats == MOST_MISSED_BEATS + 1:
                logger.error(heartbeats.said_of_silence([self.queue]))
            if self.missed_beats > MOST_MISSED_BEATS:
                self._speak_for_it(heartbeats.SILENT)


def _pass_on(output: Iterable[bytes], said: deque[str]) -> None:
    for line in output:
        text = line.decode(errors="replace").rstrip()
        if text:
            said.append(text)
        with contextlib.suppress(OSError):  # Go on reading, or a full pipe would stop the child.
            print(text, file=sys.stderr, flush=True)


def _child_for(arguments: Sequence[str], is_serving: bool) -> Child:
    if arguments[0] == "web":
        return Child(arguments)
    # Records can be saved with no worker, so none of them stops a web server.
    is_small = is_serving and not settings.REDIS_URL
    return Worker(arguments, not is_serving, may_rest=is_small and arguments[1] != "quick")


def supervise(commands: Sequence[Sequence[str]], ready: Callable[[], bool] = lambda: True) -> None:
    """Run until Ctrl-C or SIGTERM. When the web server starts, `ready` is called until true."""
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # nohup
            signal.signal(number, lambda *_: stop.set())

    children: list[Child] = []
    try:
        is_serving = any(arguments[0] == "web" for arguments in commands)
        children.extend(_child_for(arguments, is_serving) for arguments in commands)
        workers = [child for child in children if isinstance(child, Worker)]
        listened = time.monotonic()
        while not stop.wait(0.1):
            for child in children:
                child.restart_if_dead()
                if child not in workers and not child.has_come_up and child.restart_at is None:
                    child.has_come_up = ready()
            if workers and time.monotonic() - listened >= heartbeats.BEAT_EVERY_S:
                listened = time.monotonic()
                if (heard := heartbeats.living()) is not None:  # or the fault is the broker's
                    for worker in workers:
                        worker.listen(heard)
    finally:
        awake = [one for one in children if not (isinstance(one, Worker) and one.is_resting)]
        for child in awake:
            child.ask_to_stop()
        deadline = time.monotonic() + GRACE_S
        for child in awake:
            child.wait(deadline)
            child.kill()
        if connection.vendor == "sqlite":  # The last to close moves the log into the file.
            with contextlib.suppress(DatabaseError), contextlib.closing(connection):
                connection.ensure_connection()
