"""How many cores this process may keep busy, and the threads that do."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

A = TypeVar("A")
T = TypeVar("T")


def available_cores() -> int:
    """All that it can run on, or fewer if OMP_NUM_THREADS says so, as it does in a sweep's workers."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return min(own, max(1, int(wanted))) if wanted.isdecimal() else own


def spare_threads() -> ThreadPoolExecutor | None:
    """One for each core but the caller's own, or None if there is no other."""
    spare = available_cores() - 1
    return _pool(spare, os.getpid()) if spare else None


@cache
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, and so gets its own."""
    return ThreadPoolExecutor(size, "eibif")


def call_off(jobs: Iterable[Future[None]]) -> None:
    """Cancel the jobs that have not begun, and wait for the others."""
    if begun := [job for job in jobs if not (job.done() or job.cancel())]:
        wait(begun)


def on_all_cores(work: Callable[[A], T], tasks: Sequence[A]) -> list[T]:
    """The results in order. It pays only for work that lets go of the interpreter, as kernels do."""
    if len(tasks) < 2:
        return list(map(work, tasks))
    waiting, results = iter(list(enumerate(tasks))), dict[int, T]()

    def take_turns() -> None:
        for number, task in waiting:
            results[number] = work(task)

    pool, helpers = spare_threads(), min(available_cores(), len(tasks)) - 1
    jobs = [pool.submit(take_turns) for _ in range(helpers)] if pool else []
    try:
        take_turns()
    finally:
        list(waiting)  # after an interrupt, no helper takes another task
        call_off(jobs)
    for job in jobs:
        if not job.cancelled():
            job.result()
    return [results[number] for number in range(len(tasks))]
