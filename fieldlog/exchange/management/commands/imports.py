from typing import Any

from django.core.management import CommandError, CommandParser
from django.utils import timezone

from fieldlog.core import commands
from fieldlog.core.accounts.access import Actor
from fieldlog.exchange.jobs.undoing import undo
from fieldlog.exchange.management.progress_bar import progress_bar
from fieldlog.exchange.models import Import


class Command(commands.Command):
    help = "List a program's imports, or undo one whole."

    def add_arguments(self, parser: CommandParser) -> None:
        commands.add_program_option(parser)
        parser.add_argument("--undo", type=int, metavar="NUMBER", help="undo this import")

    def handle(self, **given: Any) -> None:
        program = commands.program_named(given["program"])
        imports = Import.objects.filter(program=program).order_by("pk")
        if given["undo"] is None:
            for batch in imports:
                at = timezone.localtime(batch.at, program.zone)
                cells = (batch.pk, f"{at:%Y-%m-%d %H:%M}", batch.get_state_display().lower())
                self.stdout.write("\t".join(map(str, (*cells, batch.kind, batch.file_name))))
            return
        chosen = imports.filter(pk=given["undo"]).first()
        if chosen is None:
            raise CommandError(f"{program.slug} has no import {given['undo']}.")
        with progress_bar("Undoing") as progress:
            undo(chosen, Actor.command_line("import", f"undoing import {chosen.pk}"), progress)
        self.stdout.write(f"Import {chosen.pk} ({chosen}) is undone.")
        for note in chosen.report["undo_notes"]:
            self.stdout.write(note)
