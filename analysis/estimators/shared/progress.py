"""How a long fit says how far it is, and learns that it should stop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[float, str], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class FitCancelledError(Exception):
    """Raised by a listener, to end the fit."""


def report_progress(share_done: float, step: str) -> None:
    """Cheap. Call it every few seconds at least, because a fit can be cancelled only here."""
    if listener := _listener.get():
        listener(share_done, step)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
