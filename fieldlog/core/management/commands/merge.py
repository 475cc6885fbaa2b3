from typing import Any

from django.core.management import CommandError, CommandParser

from fieldlog.core import commands, merges
from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import quoted
from fieldlog.core.models.record import name_key


class Command(commands.Command):
    help = "Make two species, sites or sectors one. Every record of FROM moves to INTO."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=list(merges.mergeable_kinds()))
        parser.add_argument("name", metavar="FROM", help="the one that goes, by name or code")
        parser.add_argument("into", metavar="INTO", help="the one that stays")
        commands.add_program_option(parser)
        either = parser.add_mutually_exclusive_group()
        either.add_argument("--dry-run", action="store_true", help="only show what would move")
        either.add_argument("--undo", action="store_true", help="part the two again")

    def handle(self, name: str, into: str, **options: Any) -> None:
        program, actor = commands.program_named(options["program"]), Actor.command_line()
        kind = merges.mergeable_kinds()[options["kind"]]
        if options["undo"]:
            merged = kind.records(program).filter(name_key=name_key(name)).order_by("-updated_at")
            stayed = kind.model.objects.called(program, into)
            record = merged.filter(merged_into__isnull=False, merged_into=stayed).first()
            if record is None:
                raise CommandError(f"{quoted(name)} is not merged into {quoted(into)}.")
            done, last = merges.unmerge(program, actor, kind, record), "The merge is undone."
        else:
            done = merges.merge(program, actor, kind, name, into, options["dry_run"])
            last = "Merged. The same command with --undo parts them again."
        for line in done.in_words(kind):
            self.stdout.write(line)
        self.stdout.write("Nothing was changed." if options["dry_run"] else last)
