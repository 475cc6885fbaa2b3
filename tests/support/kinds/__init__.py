"""One plausible, made-up record of every kind, in an order that loads.

Each module has `ROWS` ({kind: fields}) and `WRITES` ({role: kinds}, besides analyst and manager).
A row that another must name by id has an "id".
"""

from importlib import import_module
from importlib.util import find_spec

from fieldlog.core.models import Role
from tests.support.once import built_once
from tests.support.records import add

_NAMES = (
    "basic",
    "tablet",
    "harvest",
    "stock",
    "hotline",
    "lab",
    "hatchery",
    "telemetry",
    "gauges",
)
_MODULES = [import_module(f".{n}", __name__) for n in _NAMES if find_spec(f".{n}", __name__)]

ROWS = {kind: fields for module in _MODULES for kind, fields in module.ROWS.items()}
WRITES = {
    role: {kind for module in _MODULES for kind in module.WRITES.get(role, ())}
    for role in Role.values
}
# Kinds that only some roles read, or that analysts do not write: {kind: roles}.
ONLY_READ_BY, ONLY_WRITTEN_BY = (
    {kind: roles for module in _MODULES for kind, roles in getattr(module, name, {}).items()}
    for name in ("ONLY_READ_BY", "ONLY_WRITTEN_BY")
)
for _role in ("analyst", "manager"):
    WRITES[_role] = {kind for kind in ROWS if _role in ONLY_WRITTEN_BY.get(kind, [_role])}


def add_one_of_each(program, before=None):
    """{kind: record} for every kind, or for those that come before one."""
    return _add_first(program, [*ROWS, before].index(before))


@built_once
def _add_first(program, count):
    if not count:
        return {}
    kind = list(ROWS)[count - 1]
    return {**_add_first(program, count - 1), kind: add(program, kind, **ROWS[kind])}
