"""What holds while a user's call runs: Ctrl-C gets through, and BLAS keeps to one thread.

Our matrices are too small for BLAS's threads to pay. They also wait for each other by spinning, so on a
machine whose other cores are busy, the eigenvalues of 150 equations take fifty times as long as on one.
"""

import threading
from collections.abc import Callable
from contextlib import ContextDecorator, ExitStack
from functools import cached_property
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

from continuation.interrupts import interruptible

P = ParamSpec("P")
T = TypeVar("T")


class _OneBlasThread(ContextDecorator):
    """The limit holds for the whole process, so the first call to begin sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock, self._calls, self._limit = threading.Lock(), 0, ExitStack()

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        import scipy.linalg  # noqa: F401  (it loads a BLAS of its own, beside numpy's)

        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self._lock:
            if not self._calls:
                self._limit.enter_context(self._libraries.limit(limits=1))
            self._calls += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                self._limit.close()


_one_blas_thread = _OneBlasThread()


def public_call(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a function through which users start a computation."""
    return interruptible(_one_blas_thread(function))
