"""The methods there are: every module of `analysis.methods` that has a `METHOD`."""

from functools import cache

import analysis.methods
from analysis.methods.shared.base import Method
from fieldlog.core.discovery import declared_in


@cache
def methods() -> dict[str, Method]:
    found = declared_in(analysis.methods, "METHOD")
    return {method.name: method for method in sorted(found, key=lambda m: (m.position, m.name))}


def watched_methods() -> tuple[str, ...]:
    return tuple(name for name, method in methods().items() if method.is_watched)
