import os
import subprocess
import sys
from typing import Any

from django.conf import settings
from django.core.management import CommandError, CommandParser, call_command
from django.utils.module_loading import import_string

from fieldlog.config.private_files import write_privately
from fieldlog.core.commands import Command as Base
from fieldlog.core.database import one_upgrade_at_a_time
from fieldlog.core.versions import refuse_a_later_database

# deploy/fieldlog.service does not start again after this, since each try would take a backup.
UPGRADE_FAILED = 3


def save_secret_key() -> None:
    path = settings.SECRET_KEY_FILE
    if os.environ.get("FIELDLOG_SECRET_KEY") or (path.exists() and path.read_text().strip()):
        return
    write_privately(path, settings.SECRET_KEY.encode())


def set_up_apart() -> None:
    """In a process of its own, for one that lives on and would keep all that set-up loads."""
    settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    save_secret_key()  # This process may have made it, and the other would make another.
    done = subprocess.run(
        [sys.executable, "-m", "fieldlog.config.cli", "setup"],
        cwd=settings.PACKAGE_DIR.parent,
        env={**os.environ, "FIELDLOG_DATA_DIR": str(settings.DATA_DIR)},
    )
    if done.returncode:
        sys.exit(done.returncode)  # It has said why.


class Command(Base):
    help = "Create or upgrade the database and the secret key."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--no-backup", action="store_true", help="upgrade SQLite without backing it up first"
        )

    def handle(self, **options: Any) -> None:
        settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
        settings.QUEUE_DIR.mkdir(exist_ok=True)
        save_secret_key()
        refuse_a_later_database()
        back_up = import_string("fieldlog.operations.backup.saving.before_upgrade")
        if backup := None if options["no_backup"] else back_up():
            self.note(f"Backed up the database before upgrading it: {backup}")
        try:
            with one_upgrade_at_a_time(self.note):
                call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
        except Exception as error:
            if not backup:
                raise
            raise CommandError(
                f"The upgrade stopped part of the way: {error!r}. Run `fieldlog setup` to go on, "
                f"or go back with `fieldlog restore {backup} --replace --no-upgrade`.",
                returncode=UPGRADE_FAILED,
            ) from error
        self.note(f"Data folder: {settings.DATA_DIR}")
