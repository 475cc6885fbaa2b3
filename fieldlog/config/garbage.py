"""Spend less time looking for garbage."""

import gc

YOUNG_OBJECTS = 50_000
OBJECTS_LOADED = 400_000


def collect_less_often() -> None:
    """At Python's default, every few thousand rows read set off a walk through all of Django,
    pandas and SciPy. Little here is garbage in a cycle, which alone needs the collector."""
    gc.set_threshold(YOUNG_OBJECTS)


def put_off_the_first_collection() -> None:
    """Loading makes no garbage, and looking for some takes a seventh of a short command's time."""
    gc.set_threshold(OBJECTS_LOADED)
    gc.callbacks.append(lambda phase, details: collect_less_often())
