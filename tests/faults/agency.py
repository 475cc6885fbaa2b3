"""A running installation under steady writes, and the audit that must pass after any fault."""

import json
import os
import sqlite3
import subprocess
import sys
import uuid
from collections import Counter
from contextlib import closing, contextmanager, suppress

import psycopg
import pytest

from tests.faults.machinery import Cluster, Disk
from tests.faults.traffic import EFFORT_S, Office, Traffic
from tests.faults.tripwires import FOLDER_VARIABLE
from tests.support.live import ROOT, estimate, wait_for

# A sampler takes minutes, and agrees with a fresh run only within its own noise.
SAMPLERS = ("integrated-mortality",)


class Agency:
    def __init__(self, installation, postgresql, seed=0, **traffic):
        """`installation` is empty. With `postgresql` it gets a cluster, and otherwise a disk."""
        self.installation, cleanup = installation, installation.cleanup
        self.wires = installation.folder / "tripwires"
        self.wires.mkdir()
        self.data = installation.folder / "data"
        self.cluster = Cluster(cleanup) if postgresql else None
        self.disk = None if postgresql else Disk(self.data, cleanup)
        if self.cluster:
            installation.env["DATABASE_URL"] = self.cluster.url
        installation.with_program()
        added = installation.run("adduser", "analyst-1", "--program", "river", "--role", "analyst")
        installation.env |= {
            "DJANGO_SETTINGS_MODULE": "tests.faults.settings",
            FOLDER_VARIABLE: str(self.wires),
        }
        self.server = installation.serve("--workers", "2")
        self.set_aside(*SAMPLERS)
        self.traffic = Traffic(installation, seed, cleanup, **traffic)
        self.office = Office(installation, self.traffic, "analyst-1", added.stdout.split()[-1])
        self.started_imports = set()
        self.traffic.flowing.set()

    def query(self, sql):
        if self.cluster:
            database = psycopg.connect(self.cluster.url, autocommit=True)
        else:
            path = self.data / "fieldlog.sqlite3"
            database = sqlite3.connect(path, timeout=120, isolation_level=None)
        with closing(database):
            cursor = database.execute(sql)
            return cursor.fetchall() if cursor.description else []

    def set_aside(self, *methods):
        for method in methods:
            self.query(
                "UPDATE analysis_savedanalysis SET removed_at = changed_at "
                f"WHERE method_name = '{method}'"
            )

    def pids(self, role):
        """Of the server's processes whose command line has this word."""
        return [pid for pid, line in self.server.descendants().items() if role in line.split()]

    @contextmanager
    def held_at(self, moment, cause=lambda: None):
        """Yields the process that reached the moment. If it lives, it goes on after the block."""
        (self.wires / moment).touch()
        cause()
        (caught,) = wait_for(
            lambda: self.traffic.check() and list(self.wires.glob(f"{moment}.*")), moment, 600
        )
        try:
            yield int(caught.suffix[1:])
        finally:
            caught.unlink()

    def previewed_file(self, large):
        name, text = self.office.new_file(large)
        number = wait_for(lambda: self.office.upload(name, text), "an upload")
        self.wait_for_imports()
        return number

    def start_import(self, number):
        self.office.start(number)
        self.started_imports.add(number)

    def wait_for_imports(self):
        busy = "SELECT id FROM exchange_import WHERE state IN ('previewing', 'importing')"
        wait_for(lambda: not self.query(busy), "the imports", 600)

    def audit(self, failed=()):
        """Stop the writes, wait with no help given, and compare with what was acknowledged."""
        self.traffic.drain()
        assert not self.traffic.answers[500], self.server.output
        self.wait_for_imports()
        stale = (
            "SELECT id FROM analysis_savedanalysis WHERE wanted > settled AND removed_at IS NULL"
        )
        wait_for(lambda: not self.query(stale), "fresh analyses", 600)
        fish_by_sample = self.audit_records()
        self.audit_cpue(fish_by_sample)
        return self.audit_estimates(failed)

    def by_id(self, sql):
        rows = self.query(sql)
        found = {str(uuid.UUID(str(row[0]))): tuple(row[1:]) for row in rows}
        assert len(found) == len(rows)
        return found

    def audit_records(self):
        traffic, sheets = self.traffic, self.office.files
        samples = self.by_id("SELECT uuid, name FROM sampling_sample")
        assert samples == {key: (label,) for key, (label, _) in traffic.samples.items()}
        returns = self.by_id("SELECT uuid, tag FROM tagging_return")
        assert returns == {key: (tag,) for key, tag in traffic.returns.items()}
        fish = self.by_id(
            "SELECT f.uuid, s.name, f.length_mm, f.version "
            "FROM sampling_fish f JOIN sampling_sample s ON s.id = f.sample_id"
        )
        assert {key: one for key, one in fish.items() if one[0] not in sheets} == traffic.fish
        revisions = self.by_id(
            "SELECT record_uuid, count(*) FROM core_revision WHERE kind = 'fish' GROUP BY 1"
        )
        assert revisions == {key: (version,) for key, (_, _, version) in fish.items()}
        tagged = len(traffic.samples) - len(sheets)
        assert self.query("SELECT count(*) FROM tagging_release") == [(tagged,)]

        imports = self.query("SELECT id, file_name FROM exchange_import WHERE state = 'done'")
        assert {number for number, _ in imports} == self.started_imports
        counts = Counter(label for label, _, _ in fish.values())
        imported = {name: counts[name] for name in sheets if counts[name]}
        assert imported == {name: sheets[name] for _, name in imports}
        return counts

    def audit_cpue(self, fish_by_sample):
        """By arithmetic here, so it does not rest on Fieldlog agreeing with itself."""
        catch, hours = Counter(), Counter()
        for label, year in self.traffic.samples.values():
            catch[year] += fish_by_sample[label]
            hours[year] += EFFORT_S / 3600
        result = wait_for(self.cpue, "the CPUE")
        for year in hours:
            shown = estimate(result, "pooled_cpue", year=year)["value"]
            assert shown == pytest.approx(catch[year] / hours[year])

    def cpue(self):
        with suppress(OSError, ValueError):
            status, result = self.installation.api("analyses/cpue/")
            return status == 200 and result

    def audit_estimates(self, failed):
        """How many estimates were compared."""
        command = [sys.executable, "-m", "tests.faults.from_scratch"]
        done = subprocess.run(command, env=self.installation.env, cwd=ROOT, capture_output=True)
        assert done.returncode == 0, os.fsdecode(done.stderr)
        pairs = {name: pair for name, pair in json.loads(done.stdout).items() if name not in failed}
        for name, (stored, afresh) in pairs.items():
            expected = {
                key: pytest.approx(value, rel=1e-9) if isinstance(value, float) else value
                for key, value in afresh.items()
            }
            assert stored == expected, name
        return sum(key.endswith("/value") for stored, _ in pairs.values() for key in stored)
