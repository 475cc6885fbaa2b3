from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from analysis.frozen.freezing import freeze
from analysis.recompute.schedule import catch_up
from fieldlog.core import commands
from fieldlog.core.accounts.access import Actor


class Command(commands.Command):
    help = "Freeze a year's results as published."

    def add_arguments(self, parser: CommandParser) -> None:
        commands.add_program_option(parser)
        parser.add_argument("--year", type=int, required=True)
        parser.add_argument("--note", default="", help="such as where it was published")
        parser.add_argument("--bundles", metavar="FOLDER", help="also write each run's bundle here")

    def handle(self, year: int, note: str, bundles: str | None, **options: Any) -> None:
        program = commands.program_named(options["program"])
        if bundles and not Path(bundles).is_dir():
            raise CommandError(f"There is no folder {bundles}.")
        catch_up(program.pk, self.note)
        frozen = freeze(program, Actor.command_line(), year, note)
        runs = frozen.runs.select_related("run__analysis").order_by("pk")
        self.stdout.write(f"Froze {frozen}: {', '.join(item.run.analysis.name for item in runs)}.")
        for item in runs if bundles else ():
            path = Path(str(bundles), item.file_name)
            path.write_bytes(item.bundle)
            self.note(f"Wrote {path}.")
