"""Benchmarks on a simulated agency: python -m benchmarks.scale COMMAND.

Each works on the installation in FIELDLOG_DATA_DIR and DATABASE_URL, which must be one made for the
purpose. It is migrated first, and filled if it is empty. `fresh` and `tablets` add records to it.
"""

import argparse
import os
import sys
from importlib import import_module

import django

COMMANDS = {
    "generate": "only make the records, and compute the quick analyses",
    "fresh": "time from a write to fresh estimates",
    "tablets": "fifty tablets sync a day at once",
    "imports": "check, import and undo a large sheet, in a program of its own",
    "pages": "time each page and API list",
    "downloads": "time and peak memory of the large downloads",
    "growth": "compare time and memory with those of a larger installation",
    "workers": "recompute many programs with one worker and with two",
    "waters": "first looks and writes on a statewide program of its own",
    "state-pages": "on that program: time each page",
    "survey": "on that program: the whole survey, and from a synced fish to its water's page",
}


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser("python -m benchmarks.scale", description=__doc__)
    commands = main.add_subparsers(dest="command", required=True)
    each = {name: commands.add_parser(name, help=about) for name, about in COMMANDS.items()}
    for name, one in each.items():
        size, programs = (0.05, 8) if name == "workers" else (1, 1)
        one.add_argument("--size", type=float, default=size, help="times the usual, if it is empty")
        one.add_argument("--programs", type=int, default=programs, help="if it is empty")
    each["fresh"].add_argument("--writes", type=int, default=20)
    each["fresh"].add_argument("--only", choices=("idle", "fitting"))
    each["fresh"].add_argument("--workers", type=int, default=1, help="for quick analyses")
    each["tablets"].add_argument("--tablets", type=int, default=50)
    each["tablets"].add_argument("--batch", type=int, default=1000, help="changes in a request")
    each["imports"].set_defaults(size=0.01)
    each["imports"].add_argument("--rows", type=int, default=100_000)
    each["imports"].add_argument("--busy", action="store_true", help="time others' requests")
    each["imports"].add_argument("--tagged", action="store_true", help="every fish has a tag")
    for name in ("pages", "state-pages"):
        each[name].add_argument("--repeats", type=int, default=10)
        each[name].add_argument("--only", default="", help="addresses that match this pattern")
    each["downloads"].add_argument("--only", default="", help="addresses with this in them")
    each["waters"].add_argument("--looks", type=int, default=20, help="at each analysis")
    each["waters"].add_argument("--writes", type=int, default=40)
    each["survey"].add_argument("--writes", type=int, default=40)
    each["survey"].add_argument("--only", choices=("whole", "page"))
    each["growth"].add_argument("larger", metavar="DATABASE_URL")
    return main


if __name__ == "__main__":
    options = parser().parse_args()
    if not os.environ.get("FIELDLOG_DATA_DIR"):
        sys.exit("Set FIELDLOG_DATA_DIR to a folder made for the benchmarks.")
    os.environ["DJANGO_SETTINGS_MODULE"] = "fieldlog.config.settings"
    os.environ.pop("REDIS_URL", None)  # Each benchmark starts its own.
    django.setup()
    harness = import_module("benchmarks.scale.harness")
    is_statewide = options.command in ("waters", "state-pages", "survey")
    program = harness.prepare(options.size, options.programs, is_statewide)
    if options.command == "generate":
        harness.compute_quick_analyses()
    else:
        module = options.command.replace("-", "_")
        import_module(f"benchmarks.scale.{module}").measure(program, options)
