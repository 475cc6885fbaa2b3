"""What the benchmarks share: the records, real processes to serve them, and the verdicts."""

import http.client
import json
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection
from django.db.models import F, QuerySet

from analysis.methods.shared.registry import methods
from analysis.models import SavedAnalysis
from analysis.recompute.queue import live
from analysis.recompute.schedule import run_in_order
from benchmarks.scale import statewide
from benchmarks.scale.generating import ACTOR, generate, update_tallies
from benchmarks.scale.simulation import USUAL, simulate
from fieldlog.core import accounts
from fieldlog.core.lists import row_counts
from fieldlog.core.models import Program
from fieldlog.core.programs import set_roles
from fieldlog.sampling.kinds import FISH
from tests.support.live import Installation

SLUG = "agency"


def prepare(size: float, programs: int, is_statewide: bool = False) -> Program:
    call_command("setup")
    slug = "state" if is_statewide else SLUG
    if not Program.objects.filter(slug=slug).exists():
        if Program.objects.exists():
            sys.exit("This installation has programs of its own. Use an empty one.")
        for n in range(1, programs + 1):
            print(f"Generating program {n} of {programs}", file=sys.stderr)
            if is_statewide:
                statewide.generate(slug, size)
                break
            generate(SLUG if n == 1 else f"{SLUG}-{n}", simulate(size, seed=n))
        if connection.vendor == "postgresql":  # as autovacuum would have by now
            connection.cursor().execute("VACUUM ANALYZE")
    program = Program.objects.get(slug=slug)
    update_tallies(program)
    return program


def size_of(program: Program) -> float:
    """As a multiple of the usual size, to one figure, since benchmarks add a few records."""
    return float(f"{row_counts.live_total(program, FISH) / USUAL['fish']:.1g}")


def heading(program: Program, title: str) -> None:
    fish = row_counts.live_total(program, FISH)
    print(f"\n{title}: {connection.display_name}, {fish:,} fish, {os.cpu_count()} cores")


def verdict(is_met: bool) -> str:
    return "met" if is_met else "NOT MET"


def p95(values: Sequence[float]) -> float:
    return float(np.percentile(values, 95))


def stale(analyses: QuerySet[SavedAnalysis]) -> QuerySet[SavedAnalysis]:
    return analyses.filter(wanted__gt=F("settled"))


def on_queue(queue: str) -> QuerySet[SavedAnalysis]:
    return live().filter(method_name__in=[n for n, m in methods().items() if m.queue == queue])


def compute_quick_analyses() -> None:
    for pk in list(stale(on_queue("quick")).values_list("pk", flat=True)):
        run_in_order(pk)


def member(program: Program, role: str) -> User:
    user, _ = accounts.find_or_create_user(f"benchmark-{role}")
    set_roles(program, ACTOR, user, [role])
    return user


def token_of(user: User) -> dict[str, str]:
    return {"Authorization": f"Token {accounts.issue_token(user, 'benchmark')}"}


@contextmanager
def processes() -> Iterator[Installation]:
    """Starts `fieldlog` commands on this installation. With PostgreSQL comes a private Redis."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        broker = "redis" if connection.vendor == "postgresql" else "files"
        installation = Installation(Path(folder), cleanup, broker)
        for name in {"FIELDLOG_DATA_DIR", "DATABASE_URL"} & os.environ.keys():
            installation.env[name] = os.environ[name]
        installation.env["FIELDLOG_DATA_DIR"] = str(Path(os.environ["FIELDLOG_DATA_DIR"]).resolve())
        yield installation


class AnswerError(Exception):
    """With the status, the path and the start of the answer."""


class Caller:
    def __init__(self, url: str, headers: Mapping[str, str]) -> None:
        self.address = urlsplit(url).netloc
        self.headers = {"Content-Type": "application/json", **headers}

    def ask(self, path: str, body: Any = None, method: str = "POST") -> bytes:
        """A GET, or else the body is sent. Any answer but success ends the benchmark."""
        sent = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        server = http.client.HTTPConnection(self.address, timeout=600)
        try:
            server.request("GET" if sent is None else method, path, sent, self.headers)
            response = server.getresponse()
            answer = response.read()
        finally:
            server.close()
        if response.status >= 300:
            raise AnswerError(response.status, path, answer[:300])
        return answer
