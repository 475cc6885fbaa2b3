"""An empty database as the default connection, whichever kind the suite runs on."""

from contextlib import contextmanager

import environ
import pytest
from django.db import connections
from django.db.utils import ConnectionHandler

from tests.support.live import postgres_database


@contextmanager
def _as_default(database, blocker):
    usual = connections["default"]
    scratch = connections["default"] = ConnectionHandler({"default": database})["default"]
    try:
        with blocker.unblock():
            yield
    finally:
        scratch.close()
        connections["default"] = usual


@pytest.fixture
def scratch_sqlite(tmp_path, django_db_blocker):
    """The path of its file, which does not exist yet."""
    path = tmp_path / "live.sqlite3"
    with _as_default({"ENGINE": "django.db.backends.sqlite3", "NAME": path}, django_db_blocker):
        yield path


@pytest.fixture
def scratch_postgresql(django_db_blocker):
    """Its URL."""
    with postgres_database() as url, _as_default(environ.Env.db_url_config(url), django_db_blocker):
        yield url
