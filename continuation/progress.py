"""Where long work says what it is doing. Silent until a front end listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from continuation.interrupts import checkpoint

_listeners: list[Callable[[str], None]] = []


def report(message: str | Callable[[], str]) -> None:
    """Announce the work that starts now. A function is called only if someone listens."""
    checkpoint()
    for listener in _listeners:
        listener(message if isinstance(message, str) else message())


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Send every announcement inside the block to `listener`."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
