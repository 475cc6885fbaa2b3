import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws on constants in whichever modules earlier tests happened to import.
providers._get_local_constants = providers.Constants

pytest_plugins = [
    "tests.support.live",
    "tests.support.browser",
    "tests.support.webkit",
    "tests.support.people",
    "tests.support.scratch",
]

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out live, browser and slow tests")


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers(config):
    """None for one file or a test chosen by name, or where the output is to be watched."""
    files = {argument.partition("::")[0] for argument in config.args}
    is_one_file = len(files) == 1 and files.pop().endswith(".py")
    cores = yield
    return 0 if is_one_file or config.option.keyword or config.option.capture == "no" else cores


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI everything a test needs is there, so a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("FIELDLOG_TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "install" in item.fixturenames:
            item.add_marker("live")
        if "django_db_setup" in item.fixturenames or item.get_closest_marker("django_db"):
            item.add_marker("database")
        if {"chromium", "webkit"} & set(item.fixturenames):
            item.add_marker("browser")
    if config.option.quick:
        config.hook.pytest_deselected(items=[item for item in items if not is_quick(item)])
        items[:] = filter(is_quick, items)
    yield
    if workers := int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0)):
        items[:] = with_live_tests_first(items, workers)


def is_quick(item):
    return not any(mark.name in ("live", "browser", "slow") for mark in item.iter_markers())


def with_live_tests_first(items, workers):
    """In each worker's share. A long test that began last would leave the other cores idle."""
    live = [item for item in items if item.get_closest_marker("live")]
    rest = [item for item in items if not item.get_closest_marker("live")]
    for worker in range(workers):
        yield from live[worker::workers]
        yield from rest[len(rest) * worker // workers : len(rest) * (worker + 1) // workers]


def pytest_collection_finish():
    gc.freeze()  # What is loaded by now stays, so the collector need not walk it again.


@pytest.fixture(scope="module", autouse=True)
def freeze_what_stays():
    """Each rehearsed import collects garbage, and would walk all that earlier files left loaded."""
    yield
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="module", autouse=True)
def clear_dead_rows(django_db_blocker):
    """Rolled back, they stay in PostgreSQL's tables and mislead its planner in later tests."""
    from django.db import connection

    yield
    if connection.vendor == "postgresql" and connection.settings_dict["NAME"].startswith("test_"):
        with django_db_blocker.unblock(), connection.cursor() as cursor:
            cursor.execute(
                "SELECT relid::regclass::text FROM pg_stat_user_tables "
                "WHERE pg_relation_size(relid) > 8 * 8192"
            )
            if tables := ", ".join(table for (table,) in cursor.fetchall()):
                cursor.execute(f"VACUUM {tables}")


@pytest.fixture(scope="session")
def shared():
    """The folder of published tables and other people's files, beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("../shared is absent")
    return SHARED


@pytest.fixture
def program(db):
    """An empty Striped Bass program in Chicago's time zone."""
    from tests.support.records import usual_program

    return usual_program()


@pytest.fixture(scope="session", autouse=True)
def empty_tables_by_deleting():
    """After a test that commits. PostgreSQL's TRUNCATE makes every table and index anew."""
    from django.core.management.commands import flush

    def deletions(style, connection, **options):
        tables = connection.introspection.django_table_names(only_existing=True)
        return [f"DELETE FROM {table}" for table in tables]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flush, "sql_flush", deletions)
        yield


@pytest.fixture(autouse=True)
def no_wait_for_quiet(monkeypatch):
    monkeypatch.setattr("analysis.recompute.schedule.QUIET_S", 0)


@pytest.fixture(autouse=True)
def no_lease_renewal(monkeypatch):
    """Its thread cannot see a test's uncommitted rows, and would take a slow fit for cancelled."""
    monkeypatch.setattr("analysis.recompute.leases.PROGRESS_EVERY_S", 3600)


@pytest.fixture(autouse=True)
def same_csrf_token(monkeypatch):
    """A random one would now and then hold the very text that a test says is not on the page."""
    monkeypatch.setattr("django.middleware.csrf._get_new_csrf_string", lambda: "a" * 32)
