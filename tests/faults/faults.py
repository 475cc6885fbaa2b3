"""Each fault strikes a running agency and mends only the machinery, never Fieldlog's state."""

import os
import signal
import threading
import time
from contextlib import suppress

import redis
from celery import Celery

from tests.support.live import is_running, wait_for


def kill(pid):
    os.kill(pid, signal.SIGKILL)


def kill_the_worker_mid_fit(agency, rng):
    with agency.held_at("fit") as worker:
        kill(worker)


def kill_the_web_server_mid_sync(agency, rng, moments=("before-commit", "before-answer")):
    with agency.held_at(rng.choice(moments)) as server:
        # Granian has a master too, which sometimes goes with it.
        os.killpg(os.getpgid(server), signal.SIGKILL) if rng.random() < 0.5 else kill(server)


def kill_the_web_server_mid_upload(agency, rng):
    file = agency.office.new_file(large=True)

    def upload_until_caught():
        while (agency.wires / "upload").exists():
            agency.office.upload(*file)
            time.sleep(0.5)

    upload = threading.Thread(target=upload_until_caught, daemon=True)
    with agency.held_at("upload", upload.start) as server:
        kill(server)
    upload.join()


def kill_the_web_server_and_worker_mid_import(agency, rng):
    number = agency.previewed_file(large=rng.random() < 0.5)
    # Not waiting for the answer here: on SQLite the page after the click may wait for the import.
    click = threading.Thread(target=agency.start_import, args=[number])
    with agency.held_at("import", click.start) as worker:
        for pid in (*agency.pids("web"), worker):
            with suppress(ProcessLookupError):
                kill(pid)
    click.join()
    agency.wait_for_imports()


def kill_any_process(agency, rng):
    with suppress(ProcessLookupError):
        kill(rng.choice(wait_for(lambda: agency.pids("fieldlog.config.child"), "a process")))


def kill_redis(agency, rng):
    """Under a busy worker, which then cannot acknowledge its task."""
    with agency.held_at("fit"):
        agency.installation.redis.kill()
    agency.traffic.wait_for_a_sync()
    agency.installation.redis.start()


def flush_redis(agency, rng):
    with agency.held_at("fit"), redis.Redis.from_url(agency.installation.redis.url) as client:
        agency.traffic.wait_for_a_sync()  # Its tasks are waiting, or on their way.
        client.flushall()


def deafen_a_worker(agency, rng):
    """It lives and fetches nothing, as a fault in Celery can leave it. It must replace itself."""
    name, text = agency.office.new_file(large=True)

    def upload():
        wait_for(lambda: agency.office.upload(name, text), "an upload")

    with agency.held_at("fetch", upload) as worker:
        wait_for(lambda: not is_running(worker), "the worker to give way", 600)
    agency.wait_for_imports()


def restart_postgresql(agency, rng):
    with agency.held_at(rng.choice(["before-commit", "before-answer", "fit"])):
        agency.cluster.stop(crash=rng.random() < 0.5)
    agency.cluster.start()


def deliver_tasks_twice(agency, rng):
    """Every analysis's, while one is running; and those of the latest imports."""
    tasks = [
        *(("analysis.recompute", pk) for (pk,) in agency.query(ANALYSES)),
        *(("exchange.work_on_import", pk) for pk in sorted(agency.started_imports)[-2:]),
    ]
    with agency.held_at("fit"), publisher(agency) as app:
        for task, pk in tasks * 2:
            app.send_task(task, [pk], queue="quick")


def deliver_an_import_twice(agency, rng):
    number = agency.previewed_file(large=True)
    click = threading.Thread(target=agency.start_import, args=[number])
    with agency.held_at("import", click.start), publisher(agency) as app:
        for queue in ("quick", "quick", "imports"):
            app.send_task("exchange.work_on_import", [number], queue=queue)
    click.join()
    agency.wait_for_imports()


def fill_the_disk(agency, rng):
    refused = agency.traffic.answers[503]
    agency.query("PRAGMA wal_checkpoint(TRUNCATE)")  # or writes would use the log's own room
    with agency.disk.full(agency.server.descendants) as fill:
        wait_for(lambda: fill() or agency.traffic.answers[503] > refused + 2, "refused writes", 600)


ANALYSES = "SELECT id FROM analysis_savedanalysis WHERE removed_at IS NULL"


def publisher(agency):
    app = Celery(set_as_current=False, fixups=[], config_source={"task_ignore_result": True})
    if url := agency.installation.env.get("REDIS_URL"):
        app.conf.update(broker_url=url, broker_transport_options={"global_keyprefix": "fieldlog:"})
    else:
        folder = str(agency.data / "queue")
        app.conf.update(
            broker_url="filesystem://localhost",
            broker_transport="fieldlog.config.file_broker:Transport",
            broker_transport_options=dict.fromkeys(["data_folder_in", "data_folder_out"], folder),
        )
    return app
