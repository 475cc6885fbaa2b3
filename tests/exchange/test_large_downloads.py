"""Downloads that are read as they are sent."""

import http.client
import threading
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection

from fieldlog.core.errors import RefusedError
from fieldlog.core.pages.admission import READERS
from fieldlog.core.pages.base import csv_download
from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.exports.tables import ANALYST_TABLES, LinesOnDisk
from fieldlog.exchange.models import Import
from tests.support.importing import load
from tests.support.records import add, add_all


def test_lines_on_disk_are_a_sequence_of_the_same_lines():
    lines = ["a,b\n", '"two\r\nlines",é\n', "", "z\n"]

    kept = LinesOnDisk(iter(lines))

    assert (list(kept), list(kept), kept[-1], kept[1:3]) == (lines, lines, "z\n", lines[1:3])


def test_the_catch_table_is_the_same_over_several_batches_of_samples(program, page_as, monkeypatch):
    monkeypatch.setattr("analysis.tables.catch._SAMPLES_AT_ONCE", 2)
    add(program, "sites", name="Dam")
    about = {"site": "Dam", "effort_s": 900}
    add_all(
        program,
        "samples",
        ({"sample": f"S{n}", "date": f"2024-05-0{9 - n}", **about} for n in range(5)),
    )
    add_all(program, "fish", ({"sample": f"S{n}", "count": n} for n in range(1, 5)))

    table = page_as("analyst").get("/programs/river/downloads/tables/catch-table/").getvalue()

    rows = [line.split(",") for line in table.decode().splitlines()[1:]]
    assert [(row[0], row[9]) for row in rows] == [(f"S{n}", str(n)) for n in (4, 3, 2, 1, 0)]


def test_no_table_is_made_from_part_of_an_import(program):
    load(program, "name\nDam", kind="sites")
    Import.objects.update(is_partial=True)

    with pytest.raises(RefusedError, match="is being written or undone"):
        ANALYST_TABLES["catch-table"].make(program, {})


def test_a_download_does_not_see_or_hold_up_a_write_made_meanwhile(transactional_db, program):
    def write():
        with closing(connection):
            add(program, "sites", name="Later")

    def counts():
        yield f"{KINDS['sites'].records(program).count()},"
        writer = threading.Thread(target=write)
        writer.start()
        writer.join()
        yield f"{KINDS['sites'].records(program).count()}"

    assert csv_download("a.csv", counts()).getvalue().decode("utf-8-sig") == "0,0"
    assert KINDS["sites"].records(program).count() == 1


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_an_export_that_fails_midway_leaves_the_older_file(program, tmp_path, monkeypatch, suffix):
    def failing(*arguments, **more):
        yield from (["name"], ["Dam"])
        raise OperationalError("the server closed the connection")

    monkeypatch.setattr("fieldlog.exchange.management.commands.export.export_rows", failing)
    (older := tmp_path / f"sites.{suffix}").write_text("older")

    with pytest.raises(CommandError, match="closed the connection"):
        call_command("export", "sites", "--program", "river", "--output", older)

    assert older.read_text() == "older"


@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
def test_a_broken_download_is_not_whole_and_gives_back_its_connection(install, backend):
    fieldlog = install(backend).with_program()
    # 20 MB, which is more than the sockets hold. The last site cannot be read.
    script = """
from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from fieldlog.core.models import Program, Site
about = {"program": Program.objects.get(), "notes": "x" * 10_000}
Site.objects.bulk_create(Site(name=f"S{n}", name_key=f"s{n}", **about) for n in range(2500))
damage = "uuid = 'no'" if connection.vendor == "sqlite" else "created_at = 'infinity'"
connection.cursor().execute(f"UPDATE core_site SET {damage} WHERE name = 'S2499'")
(client := Client()).force_login(User.objects.get())
print(client.session.session_key)
"""
    key = fieldlog.run("shell", "--no-imports", "-c", script).stdout.strip()
    address = urlsplit(fieldlog.serve("--no-worker").url).netloc

    def download(size):
        with closing(http.client.HTTPConnection(address, timeout=180)) as server:
            cookie = {"Cookie": f"sessionid={key}"}
            server.request("GET", "/programs/river/records/sites.csv", headers=cookie)
            with server.getresponse() as response:
                return response.read(size)

    for _ in range(READERS + 1):  # Each of these clients leaves early.
        assert download(6).decode("utf-8-sig") == "id,"
    with pytest.raises(http.client.IncompleteRead):
        download(None)
    assert fieldlog.request("healthz")[0] == 200
    assert fieldlog.api("sites/", {"name": "Dam"})[0] == 201
