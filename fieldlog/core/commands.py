"""What Fieldlog's commands share: plain failures, `--program`, and KEY=VALUE options."""

import argparse
import json
from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import DatabaseError, OperationalError, connection

from fieldlog.core import signals
from fieldlog.core.database import is_migrated
from fieldlog.core.errors import RefusedError, quoted
from fieldlog.core.models import Program
from fieldlog.core.versions import has_just_these_migrations, refuse_a_later_database


class Command(BaseCommand):
    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        *("--version", "--verbosity", "--settings", "--pythonpath"),
        *("--traceback", "--no-color", "--force-color"),
    }
    needs_database = True

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.needs_database:
                _require_setup()
            return super().execute(*args, **options)
        except RefusedError as error:
            raise CommandError(str(error)) from error
        except OperationalError as error:
            cause = str(error).splitlines()[0]
            raise CommandError(f"The database cannot be used just now: {cause}") from error
        except DatabaseError as error:  # a damaged file, or a user with too few rights
            cause = str(error).partition("\n")[0]
            raise CommandError(f"The database failed: {cause}") from error
        except BrokenPipeError:
            raise
        except OSError as error:
            raise CommandError(f"{error.filename or 'Failed'}: {error.strerror}.") from error

    def note(self, message: str) -> None:
        """Progress and warnings go to standard error, so that output can be piped."""
        self.stderr.write(message, style_func=str)


def _require_setup() -> None:
    can_connect = connection.vendor == "postgresql" or settings.DATA_DIR.is_dir()
    if can_connect and has_just_these_migrations():
        return
    if can_connect and is_migrated():
        refuse_a_later_database()
        return
    raise CommandError(
        "The database is not set up for this version. Run `fieldlog setup`, "
        f"or point FIELDLOG_DATA_DIR at your data (it is now {settings.DATA_DIR})."
    )


def add_program_option(parser: CommandParser, required: bool = True) -> None:
    parser.add_argument("--program", required=required, metavar="SLUG")


def program_named(slug: str) -> Program:
    program = Program.objects.select_related("species").filter(slug=slug).first()
    if program is None:
        known = ", ".join(Program.objects.values_list("slug", flat=True))
        hint = f"The programs are {known}." if known else "Make one with `fieldlog program`."
        raise CommandError(f"There is no program {quoted(slug)} in {settings.DATA_DIR}. {hint}")
    signals.opening.send(Program, program=program)
    return program


def add_pairs_option(parser: CommandParser, flag: str, shape: str, help_text: str) -> None:
    def pair(text: str) -> tuple[str, str]:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise argparse.ArgumentTypeError(f"{quoted(text)} is not {shape}")
        return key.strip(), value

    parser.add_argument(flag, action="append", default=[], type=pair, metavar=shape, help=help_text)


def json_values(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Each value as JSON where it parses, else as text.

    Fractions stay as typed: 985.113004548310 is a PIT code and 1.10 may be a label.
    """
    values = {}
    for key, text in pairs:
        try:
            values[key] = json.loads(text, parse_float=str, parse_constant=str)
        except (ValueError, RecursionError):
            values[key] = text
    return values
