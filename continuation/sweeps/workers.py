"""Local worker processes, each of which can die without harm to the others."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import ParamSpec, TypeVar

from loky import ProcessPoolExecutor  # unlike the standard one, it needs no __main__ guard

P = ParamSpec("P")
T = TypeVar("T")

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerDied(RuntimeError):
    pass


class Workers(ThreadPoolExecutor):
    """A pool of processes fails all its tasks when one dies. So each process is a pool of its own."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._pools = [_pool() for _ in range(count)]
        self._idle: SimpleQueue[int] = SimpleQueue()
        self._closing = False
        for slot in range(count):
            self._idle.put(slot)

    def submit(self, work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        def in_a_process() -> T:
            slot = self._idle.get()
            try:
                return self._pools[slot].submit(work, *args, **kwargs).result()
            except BrokenExecutor:
                if not self._closing:
                    self._pools[slot] = _pool()
                raise WorkerDied(
                    "the process that ran this part died; it may have run out of memory"
                ) from None
            finally:
                self._idle.put(slot)

        return super().submit(in_a_process)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Parts that still run are stopped."""
        self._closing = True
        super().shutdown(wait=False, cancel_futures=True)
        for pool in self._pools:
            pool.shutdown(kill_workers=True)
        super().shutdown(wait)


def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, env=_ONE_THREAD)
