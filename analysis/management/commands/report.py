from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from analysis.recompute.schedule import catch_up
from analysis.report.formats import report_file
from fieldlog.core import commands


class Command(commands.Command):
    help = "Write a year's report, as Word (.docx) or as one HTML page (.html)."

    def add_arguments(self, parser: CommandParser) -> None:
        commands.add_program_option(parser)
        parser.add_argument("--year", type=int, required=True)
        parser.add_argument("--output", type=Path, required=True, metavar="FILE")
        parser.add_argument(
            "--live",
            action="store_true",
            help="use the current results, even if the year is frozen",
        )

    def handle(self, year: int, output: Path, live: bool, **options: Any) -> None:
        program = commands.program_named(options["program"])
        output = Path(output)
        file_format = {".docx": "docx", ".html": "html", ".htm": "html"}.get(output.suffix.lower())
        if file_format is None:
            raise CommandError(f"End the name of {output.name} with .docx or .html.")
        if not output.parent.is_dir():
            raise CommandError(f"There is no folder {output.parent}.")
        frozen = None if live else program.frozen_years.filter(year=year).first()
        if frozen:
            self.note(f"Using the results frozen for {frozen}. --live uses the current ones.")
        else:
            catch_up(program.pk, self.note)
        output.write_bytes(report_file(program, year, frozen, file_format))
        self.note(f"Wrote {output}.")
