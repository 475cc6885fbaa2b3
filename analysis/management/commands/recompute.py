from typing import Any

from django.core.management import CommandParser

from analysis.management.commands.analyze import analysis_named
from analysis.recompute import saved
from analysis.recompute.queue import live, mark_stale
from fieldlog.core import commands


class Command(commands.Command):
    help = "Ask the workers to compute saved analyses again. With no name, all of the program's."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("names", nargs="*", metavar="NAME")
        commands.add_program_option(parser)

    def handle(self, names: list[str], **options: Any) -> None:
        program = commands.program_named(options["program"])
        analyses = [analysis_named(program, name) for name in names] or saved.of_program(program)
        every = live().filter(program=program)  # with the populations' own
        mark_stale(every.filter(name__in=names) if names else every, requested=True)
        self.stdout.write(f"Waiting for a worker: {', '.join(a.name for a in analyses)}.")
