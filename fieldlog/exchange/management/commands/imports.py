from typing import Any

from django.core.management import CommandError, CommandParser
from django.utils import timezone

from fieldlog.core import commands
from fieldlog.core.accounts.access import Actor
from fieldlog.exchange.jobs.undo_plan import Plan
from fieldlog.exchange.jobs.undoing import refuse_unless_done, undo
from fieldlog.exchange.management.progress_bar import progress_bar
from fieldlog.exchange.models import Import


class Command(commands.Command):
    help = "List a program's imports, or undo one whole."

    def add_arguments(self, parser: CommandParser) -> None:
        commands.add_program_option(parser)
        parser.add_argument("--undo", type=int, metavar="NUMBER", help="undo this import")
        parser.add_argument("--dry-run", action="store_true", help="show what undoing would do")
        parser.add_argument(
            "--discard-later-work",
            action="store_true",
            help="undo the records that were worked on since, too",
        )

    def handle(self, **given: Any) -> None:
        began = timezone.now()
        program = commands.program_named(given["program"])
        imports = Import.objects.filter(program=program).order_by("pk")
        discards = given["discard_later_work"]
        if given["undo"] is None:
            if discards or given["dry_run"]:
                raise CommandError("--dry-run and --discard-later-work go with --undo.")
            for batch in imports:
                at = timezone.localtime(batch.at, program.zone)
                cells = (batch.pk, f"{at:%Y-%m-%d %H:%M}", batch.get_state_display().lower())
                self.stdout.write("\t".join(map(str, (*cells, batch.kind, batch.file_name))))
            return
        chosen = imports.filter(pk=given["undo"]).first()
        if chosen is None:
            raise CommandError(f"{program.slug} has no import {given['undo']}.")
        if given["dry_run"]:
            self._preview(chosen, discards)
            return
        actor = Actor.command_line("import", f"undoing import {chosen.pk}")
        # Opening the program finishes an undoing that was cut short, which may be this one.
        if not (chosen.undone_at and chosen.undone_at >= began):
            try:
                with progress_bar("Undoing") as progress:
                    undo(chosen, actor, progress, discards)
            except KeyboardInterrupt:
                if imports.filter(is_partial=True).exists():
                    self.note("It is partly undone. A worker, or this command again, will finish.")
                raise
        self.stdout.write(f"Import {chosen.pk} ({chosen}) is undone.")
        for note in chosen.report["undo_notes"]:
            self.stdout.write(note)

    def _preview(self, batch: Import, discards: bool) -> None:
        refuse_unless_done(batch)
        plan = Plan(batch)
        if obstacle := plan.obstacle(discards):
            raise CommandError(obstacle)
        fate = "To discard" if discards else "To keep"
        work = [f"{fate}: {one}." for one in plan.worked_on]
        lines = ["Dry run, nothing undone.", *plan.steps(discards), *work, *plan.cautions(discards)]
        if plan.worked_on and not discards:
            lines.append("To undo those too, give --discard-later-work.")
        self.stdout.write("\n".join(lines))
