import datetime as dt
import shutil
import sqlite3
import uuid
from contextlib import closing
from types import SimpleNamespace

import pytest
from django.db import OperationalError, connection
from django.test import Client
from django.utils import timezone

from analysis.models import Run, SavedAnalysis
from analysis.recompute import running, saved
from fieldlog.core.workers import heartbeats
from fieldlog.core.workers.nudging import ALL_QUEUES
from fieldlog.operations.models import TabletSync
from tests.support.live import free_port
from tests.support.people import make_member
from tests.support.records import MANAGER, make_program
from tests.support.sync import SAMPLE, SYNC, new, send

PULL = "/api/v1/programs/river/tablet/"


@pytest.fixture(autouse=True)
def own_queue_folder(settings, tmp_path):
    settings.QUEUE_DIR, settings.REDIS_URL = tmp_path, ""


@pytest.fixture
def start_workers(monkeypatch):
    def start(*queues):
        for pid, queue in enumerate(queues):
            with monkeypatch.context() as patch:
                patch.setattr("os.getpid", lambda pid=pid: pid)
                heartbeats.beat(queue, timezone.now(), busy=False)

    return start


def make_stale(program, name, hours):
    since = timezone.now() - dt.timedelta(hours=hours)
    SavedAnalysis.objects.filter(program=program, name=name).update(wanted=9, stale_since=since)


def test_health_counts_workers_by_queue_and_forgets_silent_ones(db, start_workers, monkeypatch):
    start_workers("quick", "quick", "slow", "imports")
    assert Client().get("/healthz").json() == {
        "status": "ok",
        "problems": [],
        "database": "ok",
        "broker": "ok",
        "workers": {"quick": 2, "slow": 1, "imports": 1},
        "stale_analyses": 0,
        "oldest_stale_s": None,
    }

    monkeypatch.setattr(heartbeats, "SILENCE", dt.timedelta())
    answer = Client().get("/healthz")
    assert (answer.status_code, answer.json()["workers"]) == (200, dict.fromkeys(ALL_QUEUES, 0))
    assert "No worker is running" in answer.json()["problems"][0]


def test_a_dead_broker_is_a_problem_and_a_dead_database_a_failure(db, settings, monkeypatch):
    settings.REDIS_URL = f"redis://127.0.0.1:{free_port()}/0"
    answer = Client().get("/healthz")
    assert (answer.status_code, answer.json()["broker"]) == (200, "down")

    def fail():
        raise OperationalError("down")

    monkeypatch.setattr("fieldlog.operations.health.live", fail)
    assert Client().get("/healthz").status_code == 503


@pytest.mark.parametrize(
    ("free_mb", "code", "status", "database"),
    [(500, 200, "ok", "ok"), (50, 200, "ok", "nearly full"), (0, 503, "failing", "full")],
)
def test_a_full_disk_is_not_healthy(
    db, start_workers, monkeypatch, tmp_path, free_mb, code, status, database
):
    start_workers(*ALL_QUEUES)
    embedded = SimpleNamespace(vendor="sqlite", settings_dict={"NAME": tmp_path})
    monkeypatch.setattr("fieldlog.operations.health.connection", embedded)
    usage = shutil.disk_usage(".")._replace(free=free_mb * 10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    answer = Client().get("/healthz")
    said = answer.json()
    assert (answer.status_code, said["status"], said["database"]) == (code, status, database)
    assert ["disk" in problem for problem in said["problems"]] == [True] * (database != "ok")


def test_a_read_only_database_is_not_healthy(program, page_as, monkeypatch):
    manager = page_as("manager")
    if connection.vendor == "postgresql":
        connection.check_constraints()  # which could not be done afterwards
        connection.cursor().execute("SET TRANSACTION READ ONLY")
    else:
        monkeypatch.setattr("os.access", lambda *_: False)  # Root may write to any file.
    answer = Client().get("/healthz")
    assert (answer.status_code, answer.json()["database"]) == (503, "read-only")
    page = manager.get("/status/").content.decode()
    assert "records cannot be saved" in page
    assert "Records are saved" not in page


@pytest.mark.slow
def test_only_managers_hear_of_tablets_and_only_of_their_own(program, api_as, page_as):
    coast = make_program("coast", name="Coastal gill nets")
    send(api_as("crew"), new("samples", **SAMPLE), device="tablet <b>one</b>")
    api_as("crew", of=coast).get("/api/v1/programs/coast/tablet/", {"device": "tablet two"})
    make_stale(program, "cpue", hours=2)
    make_stale(coast, "catch-curve", hours=5)

    for outsider in (Client(), api_as("analyst"), page_as("crew")):
        answer = outsider.get("/healthz")
        assert answer.json()["oldest_stale_s"] >= 5 * 3600
        for word in ("tablet", "river", "coast", "cpue", "curve"):
            assert word not in answer.content.decode().lower()
    for manager in (api_as("manager"), page_as("manager")):
        (tablet,) = manager.get("/healthz").json()["tablets"]
        assert (tablet["program"], tablet["device"]) == ("river", "tablet <b>one</b>")

    for address in ("/status/", "/programs/river/setup/status/"):
        assert Client().get(address).status_code == 302
        assert page_as("analyst").get(address).status_code == 403
        page = page_as("manager").get(address).content.decode()
        assert "tablet &lt;b&gt;one&lt;/b&gt;" in page
        assert "/programs/river/analyses/cpue/" in page
        assert "2\xa0hours ago" in page
        assert "tablet two" not in page
        assert "Coastal" not in page

    admin = make_member(program, "crew", "admin-1")
    admin.is_superuser = True
    admin.save()
    client = Client()
    client.force_login(admin, "django.contrib.auth.backends.ModelBackend")
    page = client.get("/status/").content.decode()
    assert "tablet two" in page
    assert "/programs/coast/analyses/catch-curve/" in page


def test_a_cancelled_fit_is_not_a_failure_and_has_no_duration(program, page_as):
    make_stale(program, "movement", hours=1)
    running.cancel(saved.find(program, "movement"), MANAGER)
    manager = page_as("manager")

    assert "The last run failed" not in manager.get("/status/").text
    assert "took " not in manager.get("/programs/river/analyses/movement/").text

    Run.objects.update(cancelled=False)
    assert "The last run failed" in manager.get("/status/").text


def test_a_pull_with_nothing_to_send_counts_as_a_sync(program, api_as):
    crew = api_as("crew")
    crew.get(PULL, {"device": "tablet one"})
    long_ago = timezone.now() - dt.timedelta(days=9)
    TabletSync.objects.update(at=long_ago)
    crew.get(PULL, {"device": "tablet one"})
    assert TabletSync.objects.get().at > long_ago


@pytest.mark.slow
def test_a_pull_goes_through_while_another_writer_has_the_database(transactional_db, api_as):
    crew = api_as("crew")
    with closing(connection.get_new_connection(connection.get_connection_params())) as other:
        if isinstance(other, sqlite3.Connection):
            other.execute("BEGIN IMMEDIATE")
        assert crew.get(PULL, {"device": "tablet one"}).status_code == 200


def test_the_server_says_which_changes_it_lacks(program, api_as):
    crew, sent, lost = api_as("crew"), new("samples", **SAMPLE), str(uuid.uuid4())
    send(crew, sent)

    def ask(change_ids, client=crew, route=SYNC):
        return client.post(f"{route}missing/", {"change_ids": change_ids})

    assert ask([sent["change_id"], lost]).json() == {"missing": [lost]}
    assert [ask(bad).status_code for bad in (None, [7], [lost] * 1001)] == [400, 400, 413]
    elsewhere = api_as("crew", of=make_program("coast"))
    answer = ask([sent["change_id"]], elsewhere, SYNC.replace("river", "coast"))
    assert answer.json() == {"missing": [sent["change_id"]]}
