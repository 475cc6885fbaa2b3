from typing import Any

from django.core.management import CommandParser
from django.db import transaction

from fieldlog.core import accounts, commands
from fieldlog.core.accounts.access import Actor
from fieldlog.core.models import Role
from fieldlog.core.programs import roles_of, set_roles


class Command(commands.Command):
    help = "Give a user a role in a program. A new user gets a generated password, or a token."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        commands.add_program_option(parser)
        parser.add_argument("--role", required=True, choices=Role.values)
        parser.add_argument("--token", action="store_true", help="print a new API token, alone")

    def handle(self, name: str, **options: Any) -> None:
        program = commands.program_named(options["program"])
        with transaction.atomic():
            user, _ = accounts.find_or_create_user(name)
            roles = roles_of(program, user) | {options["role"]}
            set_roles(program, Actor.command_line(), user, roles)
        summary = f"{user.username} is {', '.join(sorted(roles))} in {program.slug}."
        if options["token"]:
            self.note(summary)
            self.stdout.write(accounts.issue_token(user, "Made on the command line"))
            return
        self.stdout.write(summary)
        if not user.has_usable_password():
            self.stdout.write(f"Password: {accounts.set_generated_password(user)}")
