"""What pages leave out until a program needs it."""

from typing import Any

from fieldlog.core.lists.listed import from_owner
from fieldlog.core.models import Program
from fieldlog.core.records.registry import KINDS, Kind

FEWEST = {"waterbody": ("waterbodies", 2), "protocol": ("protocols", 1)}


def unneeded_columns(program: Program, kind: Kind[Any]) -> set[str]:
    """One water tells no records apart, and neither do no protocols."""
    names = {*kind.by_name, *(one.name for one in from_owner(kind))}
    return {
        name
        for name, (of, fewest) in FEWEST.items()
        if name in names and KINDS[of].model.objects.live(program)[:fewest].count() < fewest
    }
