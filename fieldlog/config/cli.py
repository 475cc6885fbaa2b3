"""The `fieldlog` command."""

import atexit
import gc
import io
import os
import sys
from pathlib import Path

import platformdirs

from fieldlog import __version__
from fieldlog.config.garbage import put_off_the_first_collection

USAGE = """usage: fieldlog COMMAND [--help]

  demo          start with the example programs, in a data folder of its own
  serve         start the web server and a worker
  setup         create or upgrade the database and the secret key
  worker        start only the workers
  backup        write the whole installation to one file
  restore       make an installation from a backup
  program       make a program
  adduser       give a user a role in a program
  import        load a sheet or a device's download
  imports       list imports, or undo one
  import-queue  load a queue that a tablet saved to a file
  merge         make two species, sites or sectors one, or undo that
  export        write records as CSV or a workbook, or a table for R or MARK
  analyze       compute an analysis now and print it
  recompute     ask the workers to compute saved analyses again
  report        write a year's report, or a water's survey report
  freeze        freeze a year's results as published
  reproduce     compute a frozen run again from its bundle

Django's commands work too, such as changepassword; `fieldlog help` lists them."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows would give a file or pipe a code page.
            stream.reconfigure(encoding="utf-8", errors=stream.errors)
    command = sys.argv[1] if len(sys.argv) > 1 else "--help"
    if command in ("-h", "--help", "--version"):
        print(__version__ if command == "--version" else USAGE)
        return
    if command == "demo" and not os.environ.get("FIELDLOG_DATA_DIR"):
        # Before settings load, so that the examples cannot reach a real installation.
        folder = Path(platformdirs.user_data_dir("fieldlog-demo", appauthor=False))
        os.environ.update(FIELDLOG_DATA_DIR=str(folder), DATABASE_URL="", REDIS_URL="")
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fieldlog.config.settings")
    atexit.register(gc.freeze)  # or Python would walk every object again, only to exit

    from django.conf import settings
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    try:
        if not any(word.startswith("--settings") for word in sys.argv):
            settings.DEBUG  # noqa: B018 (Django would hide a bad setting behind another error)
        put_off_the_first_collection()
        execute_from_command_line(["fieldlog", *sys.argv[1:]])
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)


if __name__ == "__main__":
    main()
