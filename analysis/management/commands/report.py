from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from analysis.datasets.whole import refuse_if_partial
from analysis.estimators.shared.wording import spans
from analysis.recompute.schedule import brought_up_to_date, catch_up
from analysis.report.formats import report_file, survey_report_file
from analysis.report.surveys import sources
from fieldlog.core import commands
from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import quoted
from fieldlog.core.models import Program, Waterbody


class Command(commands.Command):
    help = "Write a year's report or a water's survey report, as Word (.docx) or HTML (.html)."

    def add_arguments(self, parser: CommandParser) -> None:
        commands.add_program_option(parser)
        parser.add_argument("--year", type=int, help="for a water, the latest if it is left out")
        parser.add_argument("--waterbody", metavar="NAME", help="write this water's survey report")
        parser.add_argument("--output", type=Path, required=True, metavar="FILE")
        parser.add_argument(
            "--live",
            action="store_true",
            help="use the current results, even if the year is frozen",
        )

    def handle(self, year: int | None, output: Path, live: bool, **options: Any) -> None:
        program = commands.program_named(options["program"])
        output = Path(output)
        file_format = {".docx": "docx", ".html": "html", ".htm": "html"}.get(output.suffix.lower())
        if file_format is None:
            raise CommandError(f"End the name of {output.name} with .docx or .html.")
        if not output.parent.is_dir():
            raise CommandError(f"There is no folder {output.parent}.")
        if (name := options.get("waterbody")) is not None:
            content = self._of_water(program, name, year, file_format)
        elif year is None:
            raise CommandError("Give --year, or --waterbody for one water's survey report.")
        else:
            content = self._of_year(program, year, live, file_format)
        output.write_bytes(content)
        self.note(f"Wrote {output}.")

    def _of_water(self, program: Program, name: str, year: int | None, file_format: str) -> bytes:
        if (water := Waterbody.objects.called(program, name)) is None:
            raise CommandError(f"This program has no waterbody {quoted(name)}.")
        years = sources.years_surveyed(program, water)
        if not years or year not in (None, *years):
            when = f" in {year}. It has for {spans(years)}" if years else ""
            raise CommandError(f"{water} has no survey samples{when}.")
        year, actor = year or years[0], Actor.command_line()
        refuse_if_partial(program.pk)
        analyses = list(map(brought_up_to_date, sources.behind_page(program, water, year, actor)))
        return survey_report_file(water, year, analyses, file_format)

    def _of_year(self, program: Program, year: int, live: bool, file_format: str) -> bytes:
        frozen = None if live else program.frozen_years.filter(year=year).first()
        if frozen:
            self.note(f"Using the results frozen for {frozen}. --live uses the current ones.")
        else:
            catch_up(program.pk, self.note)
        return report_file(program, year, frozen, file_format)
