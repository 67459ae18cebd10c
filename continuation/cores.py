"""How many cores this process may keep busy, and the threads that do."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

A = TypeVar("A")
T = TypeVar("T")


def available_cores() -> int:
    """The cores that `machine_cores` counts, or fewer if OMP_NUM_THREADS says so, as in a sweep's workers."""
    own, wanted = machine_cores(), os.environ.get("OMP_NUM_THREADS", "")
    return min(own, max(1, int(wanted))) if wanted.isdecimal() else own


def machine_cores() -> int:
    """The cores on which this process can run, as far as its container's quota lets it use them."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(own, cpu_quota())))


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The cores' worth of time that Linux's control groups allow this process. Infinite without a limit.

    The limit may be set on the process's own group or on any above it. Version 2 keeps the quota and its
    period in one file, and version 1 in two.
    """
    groups, quota = [Path()], math.inf
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            own = Path(line.rpartition(":")[2].lstrip("/"))
            groups += [own, *own.parents]
    mount = root / "sys/fs/cgroup"
    for group in set(groups):
        older = [mount / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in ([mount / group / "cpu.max"], older):
            with suppress(OSError, ValueError):  # without a limit, version 2 says "max"
                time, period = map(int, " ".join(file.read_text() for file in files).split())
                quota = min(quota, time / period) if time > 0 else quota
    return quota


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
