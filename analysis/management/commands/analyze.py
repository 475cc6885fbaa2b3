import json
from typing import Any

from django.core.management import CommandError, CommandParser

from analysis import presenting
from analysis.datasets import waters
from analysis.estimators.shared.checks import HOLDS
from analysis.estimators.shared.results import Result
from analysis.methods.shared.base import Method
from analysis.methods.shared.computing import compute_with_about
from analysis.models import SavedAnalysis
from analysis.recompute import saved
from analysis.status.what_ifs import why_with, without_verdicts
from fieldlog.core import commands
from fieldlog.core.errors import quoted
from fieldlog.core.models import Program, Waterbody
from fieldlog.core.spreadsheet import csv_lines


def analysis_named(program: Program, name: str) -> SavedAnalysis:
    if analysis := saved.find(program, name):
        return analysis
    known = ", ".join(other.name for other in saved.of_program(program))
    raise CommandError(f"There is no analysis {quoted(name)}. The analyses are {known}.")


class Command(commands.Command):
    help = "Compute an analysis now, from its saved settings with --set on top. Saves nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        commands.add_program_option(parser)
        commands.add_pairs_option(parser, "--set", "KEY=VALUE", "a setting for this run only")
        parser.add_argument("--format", choices=["table", "csv", "json"], default="table")

    def handle(self, name: str, **options: Any) -> None:
        program = commands.program_named(options["program"])
        analysis = analysis_named(program, name)
        given, settings = commands.json_values(options["set"]), dict(analysis.settings)
        if given.keys() & waters.SETTINGS:
            settings = {name: settings[name] for name in settings if name not in waters.SETTINGS}
        settings |= given
        result, about = compute_with_about(analysis.method, program, settings)
        if what_if := why_with(analysis, analysis.method.settings_form.check(settings), about):
            result = without_verdicts(result)
        named = about if Waterbody.objects.live(program).count() > 1 else None
        if options["format"] == "json":
            shape = {**result.as_json(), "analysis": analysis.name}
            shape |= {"about": named.as_shown()} if named else {}
            self.stdout.write(json.dumps(shape, indent=2, allow_nan=False))
            return
        if options["format"] == "csv":
            for line in csv_lines(presenting.csv_rows(result, presenting.ESTIMATES, named)):
                self.stdout.write(line, ending="")
        else:
            if named:
                self.stdout.write(str(named))
            self.write_table(analysis.method, result)
        say = self.note if options["format"] == "csv" else self.stdout.write
        if result.caution:
            say(f"Caution: {result.caution}")
        if what_if:
            say(f"What-if: it gives no status, since {what_if}.")
        for check in result.checks:
            detail = "" if check.outcome == HOLDS else f" {check.message}"
            say(f"{check.outcome.capitalize()}: {check.name}.{detail}")
        for warning in result.notes:
            say(f"Note: {warning}")
        for exclusion in result.excluded:
            say(f"Left out: {exclusion.reason} ({exclusion.count:,})")

    def write_table(self, method: Method, result: Result) -> None:
        from rich import box  # slow to load, and `recompute` imports this module
        from rich.console import Console
        from rich.table import Table

        if not result.estimates:
            self.stdout.write("Not estimable.")
            return
        table = Table("Quantity", "Group", box=box.SIMPLE_HEAD, show_edge=False)
        for heading in ("Estimate", "SE", "Interval", "n"):
            table.add_column(heading, justify="right")
        table.add_column("Unit")
        for estimate in result.estimates:
            shown = presenting.Shown.of(method, estimate)
            table.add_row(*vars(shown).values())
        # Wide enough that a number is never cut short.
        console = Console(width=1000, markup=False, emoji=False, color_system=None)
        with console.capture() as captured:
            console.print(table)
        self.stdout.write(captured.get())
