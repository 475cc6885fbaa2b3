from typing import Any

from django.core.management import CommandParser

from analysis.management.commands.analyze import analysis_named
from analysis.recompute import saved
from fieldlog.core import commands
from fieldlog.core.accounts.access import Actor


class Command(commands.Command):
    help = "Ask the workers to compute saved analyses again. With no name, all of the program's."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("names", nargs="*", metavar="NAME")
        commands.add_program_option(parser)

    def handle(self, names: list[str], **options: Any) -> None:
        program = commands.program_named(options["program"])
        analyses = [analysis_named(program, name) for name in names] or saved.for_reports(program)
        for analysis in analyses:
            saved.request_run(analysis, Actor.command_line())
        self.stdout.write(f"Waiting for a worker: {', '.join(a.name for a in analyses)}.")
