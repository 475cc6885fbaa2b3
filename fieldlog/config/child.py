"""One process of `serve` or `worker`: `python -m fieldlog.config.child web|worker ...`."""

import os
import signal
import sys
import threading
import time
import uuid
import warnings
from importlib import import_module
from pathlib import Path

GRACE_S = 5
# Started as needed. Few work at once: `core/pages/admission.py` lets up to 200 writers wait.
WEB_THREADS = 256


def take_standard_input() -> int:
    """Move it aside. On Windows, loading NumPy hangs while a thread reads standard input."""
    pipe, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe


def take_children_along() -> None:
    """Windows has no group of processes to kill. It ends a job's once the job's holder is gone."""
    jobs, processes = import_module("win32job"), import_module("win32api")
    job, kind = jobs.CreateJobObject(None, ""), jobs.JobObjectExtendedLimitInformation
    limits = jobs.QueryInformationJobObject(job, kind)
    limits["BasicLimitInformation"]["LimitFlags"] |= jobs.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
    jobs.SetInformationJobObject(job, kind, limits)
    jobs.AssignProcessToJobObject(job, processes.GetCurrentProcess())
    job.Detach()  # so that it stays open for as long as this process lives


def stop_with_supervisor(role: str, pipe: int = 0) -> None:
    """The pipe is from the supervisor, and closes even if that is killed."""
    os.read(pipe, 1)
    if role == "worker":
        os._exit(0)  # Work in hand is not lost: the database still marks it as to do.
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_S)
    if os.name == "posix":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def web(host: str, port: str, processes: str, certificate: str = "", key: str = "") -> None:
    from granian import Granian
    from granian.constants import Interfaces, SSLProtocols
    from granian.log import LogLevels

    Granian(
        "fieldlog.config.wsgi:application",
        address=host,
        port=int(port),
        interface=Interfaces.WSGI,
        workers=int(processes),
        blocking_threads=WEB_THREADS,
        ssl_cert=Path(certificate) if certificate else None,
        ssl_key=Path(key) if key else None,
        ssl_protocol_min=SSLProtocols.tls12,  # older tablets have no TLS 1.3
        log_level=LogLevels.error,
        workers_kill_timeout=GRACE_S - 2,
    ).serve()


def worker(queue: str) -> None:
    # The matrices are small, and threads that wait for work take cores from the other processes.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Celery would load every page and API route for Django's checks, and ignore what they find.
    os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
    import django
    from django.utils.module_loading import import_string

    from fieldlog.config.celery import app

    django.setup()

    warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
    if queue == "quick":
        # Load SciPy now, not in the first run.
        import_string("analysis.methods.shared.registry.methods")()
        import_module("scipy.optimize")
    # Solo: no fork, which Windows lacks. More processes, not a pool, give more throughput.
    app.worker_main(
        [
            *("--quiet", "worker", "--pool=solo", f"--queues={queue}"),
            f"--hostname={queue}-{uuid.uuid4().hex[:8]}@%h",
            *("--without-gossip", "--without-mingle", "--without-heartbeat"),
        ]
    )


if __name__ == "__main__":
    role, *arguments = sys.argv[1:]
    if sys.platform == "win32":
        take_children_along()
    pipe = take_standard_input()
    threading.Thread(target=stop_with_supervisor, args=[role, pipe], daemon=True).start()
    if role == "web":
        web(*arguments)
    else:
        worker(*arguments)
