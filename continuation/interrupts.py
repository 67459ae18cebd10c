"""Ctrl-C, raised only where it can travel.

numba calls back into Python when it returns a named tuple or raises an error, and LLVM while it compiles. A
KeyboardInterrupt that is raised there comes out as a SystemError, or not at all, and one in an
import leaves the module unusable. So an interrupt that arrives in such a place is held back until the
next `checkpoint`.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from types import FrameType
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_DELICATE = ("numba.", "llvmlite.", "importlib.")
_pending = False  # whether an interrupt has arrived that no caller has received yet


def checkpoint() -> None:
    """Raise the interrupt that was held back or swallowed, if there is one."""
    if _pending and threading.current_thread() is threading.main_thread():
        raise KeyboardInterrupt


def _is_delicate(frame: FrameType | None) -> bool:
    while frame is not None and frame.f_code.co_name != "guarded":  # up to our own entry
        if str(frame.f_globals.get("__name__")).startswith(_DELICATE):
            return True
        frame = frame.f_back
    return False


def _on_interrupt(_: int, frame: FrameType | None) -> None:
    global _pending
    repeated, _pending = _pending, True
    if repeated or not _is_delicate(frame):
        raise KeyboardInterrupt


@contextmanager
def _guard() -> Iterator[None]:
    """Handle Ctrl-C while the body runs, so that it always comes out as a KeyboardInterrupt."""
    global _pending
    report_unraisable = sys.unraisablehook

    def unless_interrupt(unraisable: "sys.UnraisableHookArgs") -> None:
        if unraisable.exc_type is not KeyboardInterrupt:
            report_unraisable(unraisable)

    signal.signal(signal.SIGINT, _on_interrupt)
    sys.unraisablehook = unless_interrupt
    try:
        yield
        checkpoint()
    except Exception:
        if _pending:  # whatever the interrupt has turned into on its way
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook, _pending = report_unraisable, False


def interruptible(function: Callable[P, T]) -> Callable[P, T]:
    """Ctrl-C during the function always ends it with a KeyboardInterrupt.

    A program's own signal handler is left alone.
    """

    @wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        on_main = threading.current_thread() is threading.main_thread()
        if not on_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            return function(*arguments, **keywords)
        with _guard():
            return function(*arguments, **keywords)

    return guarded
