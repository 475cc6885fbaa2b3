"""Keeps the names of earlier releases importing. `names.py` says where each one is now."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from fieldlog.released.names import MODULES, NAMES


def keep_importing() -> None:
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _Moved(name, ""))
        if name in NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _StillHere(name, spec.origin)
            return spec
        return None


class _Moved(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        heir, left = import_module(MODULES[self.name]), NAMES.get(self.name, {})
        if all(vars(heir)[name] is _at(left[name]) for name in left.keys() & vars(heir)):
            module = sys.modules[self.name] = heir
        else:  # The heir means something else by one of its names, so a copy stands in.
            public = (name for name in vars(heir) if not name.startswith("_") and name not in left)
            vars(module).update({name: vars(heir)[name] for name in public})
        _forward(module, self.name)


class _StillHere(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module, self.name)


def _at(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def _forward(module: ModuleType, released: str) -> None:
    """Have the module hand out what has left it, importing each only when it is asked for."""
    left, otherwise = NAMES.get(released, {}), vars(module).get("__getattr__")

    def find(name: str) -> Any:
        if name in left:
            return _at(left[name])
        if f"{released}.{name}" in MODULES:
            return import_module(f"{released}.{name}")
        if name == "__all__" and left:  # for `import *`
            return [*(own for own in vars(module) if not own.startswith("_")), *left]
        if otherwise:
            return otherwise(name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find
