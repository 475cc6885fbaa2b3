from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from fieldlog.core import commands
from fieldlog.core.accounts.access import Actor
from fieldlog.core.sync import saved_queue


class Command(commands.Command):
    help = "Load a queue that a tablet saved to a file. Loading it again changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        commands.add_program_option(parser, required=False)

    def handle(self, file: Path, **options: Any) -> None:
        program = commands.program_named(options["program"]) if options["program"] else None
        with file.open("rb") as opened:
            data = opened.read(saved_queue.MOST_BYTES + 1)
        counts = saved_queue.load(data, Actor.command_line(), program)
        self.stdout.write(saved_queue.summary(counts))
        if counts.keys() - {"applied"}:
            self.note("The Review page lists those that did not apply.")
