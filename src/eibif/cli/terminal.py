"""Progress and warnings on standard error."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from continuation.progress import listening


def _clear() -> None:
    if sys.stderr.isatty():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def say(text: object) -> None:
    """Print a result, in the place of any line of progress."""
    _clear()
    print(text, flush=True)


def warn(message: str) -> None:
    _clear()
    print(f"eibif: warning: {message}", file=sys.stderr)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Keep one line up to date, but only on a terminal."""
    began = shown = time.monotonic()

    def show(message: str) -> None:
        nonlocal shown
        now = time.monotonic()
        if sys.stderr.isatty() and (now - shown > 0.1 or message.startswith("compiling")):
            line = f"[{now - began:.0f} s] {message}"[: shutil.get_terminal_size().columns - 1]
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
            shown = now

    try:
        with listening(show):
            yield
    finally:
        _clear()
