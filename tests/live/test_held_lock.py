"""A real server, while something else holds a program's write lock."""

import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psycopg
import pytest
from playwright.sync_api import expect

from fieldlog.core.database import PROGRAM_LOCK
from tests.support.browser import log_in
from tests.support.live import wait_for

BOTH = pytest.mark.parametrize("backend", ["sqlite", "postgresql"])


@contextmanager
def locked(fieldlog):
    """As a write in the first program holds them."""
    if url := fieldlog.env.get("DATABASE_URL"):
        with psycopg.connect(url) as holder:
            holder.execute(
                "SELECT pg_advisory_xact_lock(%s::int, min(id)::int) FROM core_program",
                [PROGRAM_LOCK],
            )
            holder.execute(
                "SELECT FROM analysis_savedanalysis "
                "WHERE program_id = (SELECT min(id) FROM core_program) FOR NO KEY UPDATE"
            )
            yield
    else:
        with closing(sqlite3.connect(fieldlog.folder / "data/fieldlog.sqlite3")) as holder:
            holder.execute("BEGIN IMMEDIATE")
            yield


def serving(fieldlog, lock_wait_s):
    fieldlog.env["FIELDLOG_LOCK_WAIT_S"] = str(lock_wait_s)
    return fieldlog.serve("--no-worker")


@BOTH
def test_forty_waiting_writers_hold_up_nobody_else_and_are_all_saved(install, backend):
    fieldlog = install(backend).with_program()
    if backend == "postgresql":
        fieldlog.run("program", "lake", "--species", "Walleye", "--time-zone", "UTC")
        fieldlog.run("adduser", "manager-1", "--program", "lake", "--role", "manager")
    server = serving(fieldlog, 600)

    with ThreadPoolExecutor(41) as pool, locked(fieldlog):
        writes = [pool.submit(fieldlog.api, "sites/", {"name": f"S{n}"}) for n in range(40)]
        first_look = pool.submit(fieldlog.api, "analyses/cpue/?sex=female")
        wait_for(lambda: "A lock was not free" in server.output, "the view to find the lock")
        time.sleep(0.3)

        assert fieldlog.request("healthz")[0] == 200
        assert fieldlog.api("sites/")[1]["count"] == 0
        if backend == "postgresql":
            assert fieldlog.request("api/v1/programs/lake/sites/", {"name": "Bay"})[0] == 201
        assert not any(request.done() for request in (*writes, first_look))

    assert [write.result()[0] for write in writes] == [201] * 40
    assert first_look.result()[0] == 202
    assert fieldlog.api("sites/")[1]["count"] == 40


@BOTH
def test_writers_are_refused_while_the_lock_is_stuck_and_a_form_is_kept(install, backend, page):
    fieldlog = install(backend).with_program()
    made = fieldlog.run("adduser", "desk-1", "--program", "river", "--role", "manager")
    server = serving(fieldlog, 0.5)
    log_in(page, server.url, "desk-1", made.stdout.split()[-1])
    page.goto(f"{server.url}programs/river/records/releases/add/")
    notes = 'Said "<b>thin</b>" & tired\nSecond line'
    page.locator("details").evaluate_all("all => all.forEach(one => one.open = true)")
    page.get_by_label("Notes").fill(notes)
    page.locator("[name=tag]").fill("A-1")
    page.locator("[name=date]").fill("2024-04-01")

    with ThreadPoolExecutor(12) as pool, locked(fieldlog):
        answers = pool.map(lambda n: fieldlog.api("sites/", {"name": f"S{n}"}), range(12))
        assert {(status, body["errors"][0]["code"]) for status, body in answers} == {(503, "busy")}
        for button in ("Save", "Send again"):
            with page.expect_navigation() as refused:
                page.get_by_role("button", name=button, exact=True).click()
            assert (refused.value.status, refused.value.headers["retry-after"]) == (503, "10")
            expect(page.locator("dl")).to_contain_text('Said "<b>thin</b>" & tired')
    with page.expect_navigation():
        page.get_by_role("button", name="Send again").click()

    (saved,) = fieldlog.api("releases/")[1]["results"]
    assert (saved["tag"], saved["notes"].splitlines()) == ("A-1", notes.splitlines())
    assert fieldlog.api("sites/")[1]["count"] == 0
