"""Keep the web server and the workers running, and leave none behind."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from django.conf import settings

logger = logging.getLogger(__name__)

GRACE_S = 5
RESTART_PAUSE_S = 2


class Child:
    def __init__(self, arguments: Sequence[str]) -> None:
        self.arguments = arguments
        self.start()

    def start(self) -> None:
        self.started = time.monotonic()
        self.process = subprocess.Popen(
            [sys.executable, "-m", "fieldlog.config.child", *self.arguments],
            stdin=subprocess.PIPE,
            stdout=sys.stderr,
            cwd=Path(__file__).parents[2],  # where this `fieldlog` is, installed or not
            # From there, a relative path would name another folder.
            env={**os.environ, "FIELDLOG_DATA_DIR": str(settings.DATA_DIR)},
            start_new_session=True,  # Ctrl-C reaches only the supervisor, which stops it in order
        )

    def restart_if_dead(self) -> None:
        if self.process.poll() is not None and time.monotonic() - self.started > RESTART_PAUSE_S:
            logger.warning("The %s process stopped. Starting it again.", self.arguments[0])
            self.kill()
            self.start()

    def ask_to_stop(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()

    def kill(self) -> None:
        """The process, and any that it started."""
        self.ask_to_stop()
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if os.name == "posix":
                os.killpg(self.process.pid, signal.SIGKILL)
            else:
                self.process.kill()
        self.process.wait()


def supervise(commands: Sequence[Sequence[str]], ready: Callable[[], bool] = lambda: True) -> None:
    """Run until Ctrl-C or SIGTERM. `ready` is called until it first returns true."""
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # nohup
            signal.signal(number, lambda *_: stop.set())

    children: list[Child] = []
    try:
        children.extend(Child(arguments) for arguments in commands)
        is_ready = False
        while not stop.wait(0.2):
            is_ready = is_ready or ready()
            for child in children:
                child.restart_if_dead()
    finally:
        for child in children:
            child.ask_to_stop()
        deadline = time.monotonic() + GRACE_S
        for child in children:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.process.wait(max(0, deadline - time.monotonic()))
            child.kill()
