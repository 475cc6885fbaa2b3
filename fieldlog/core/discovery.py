"""Find what the modules of a package declare, so that adding one edits no list."""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any


def declared_in(package: ModuleType, attribute: str) -> list[Any]:
    names = (module.name for module in pkgutil.iter_modules(package.__path__))
    modules = [import_module(f"{package.__name__}.{name}") for name in names]
    return [getattr(module, attribute) for module in modules if hasattr(module, attribute)]
