import argparse
import os
from typing import Any

from django.conf import settings
from django.core.management import CommandParser
from django.db import connections

from fieldlog.config.supervisor import supervise
from fieldlog.core.commands import Command as Base
from fieldlog.core.workers.nudging import IMPORT_QUEUE, QUEUES

MOST_PROCESSES = 32


def worker_commands(only: str | None = None, quick: int = 1) -> list[list[str]]:
    """Each queue has its own processes, so that slow work never holds up a quick analysis."""
    queues = {"quick": ["quick"] * quick, "slow": ["slow", IMPORT_QUEUE]}
    return [["worker", queue] for name in QUEUES if only in (None, name) for queue in queues[name]]


def process_count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MOST_PROCESSES):
        raise argparse.ArgumentTypeError(f"give a number from 1 to {MOST_PROCESSES}")
    return int(text)


def add_workers_option(parser: CommandParser) -> None:
    # One core is left for the web server and the database.
    usual = max(1, min(4, (os.cpu_count() or 1) - 1))
    parser.add_argument(
        "--workers",
        type=process_count,
        default=usual,
        metavar="N",
        help=f"processes for quick analyses (default here: {usual})",
    )


class Command(Base):
    help = "Recompute analyses as records change. With Redis, run as many of these as you like."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--queue", choices=QUEUES, help="serve only this queue")
        add_workers_option(parser)

    def handle(self, **options: Any) -> None:
        settings.QUEUE_DIR.mkdir(parents=True, exist_ok=True)
        connections.close_all()
        self.note("The worker is running. Ctrl-C stops it.")
        supervise(worker_commands(options["queue"], options["workers"]))
