"""Progress and warnings on standard error."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from continuation.progress import listening


def _overwrite(line: str) -> None:
    """Replace the terminal's last line. Blanks erase it, since not every console knows ANSI codes."""
    width = shutil.get_terminal_size().columns - 1
    print(f"\r{' ' * width}\r{line[:width]}", end="", file=sys.stderr, flush=True)


def _clear() -> None:
    if sys.stderr.isatty():
        _overwrite("")


def _print(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(text: object) -> None:
    """Print a result, in the place of any line of progress.

    If nobody reads any more, as after `| head`, the command still writes all its files.
    """
    _clear()
    _print(str(text), sys.stdout)


def warn(message: str) -> None:
    _clear()
    _print(f"eibif: warning: {message}", sys.stderr)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Keep one line up to date, but only on a terminal."""
    began = shown = time.monotonic()

    def show(message: str) -> None:
        nonlocal shown
        now = time.monotonic()
        if threading.current_thread() is not threading.main_thread():
            return  # what single parts are doing would hide their count
        if sys.stderr.isatty() and (now - shown > 0.1 or message.startswith("compiling")):
            _overwrite(f"[{now - began:.0f} s] {message}")
            shown = now

    try:
        with listening(show):
            yield
    finally:
        _clear()
