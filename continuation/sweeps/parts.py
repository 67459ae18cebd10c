"""Run independent parts, keep each as it finishes, and resume where a run was interrupted."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from continuation.errors import InputError
from continuation.formats.files import FilePath, make_folder, write_bytes
from continuation.progress import report

T = TypeVar("T")


@dataclass(frozen=True)
class Failure:
    """Stands in a sweep's results for a part that raised an error. It is false in an `if`."""

    error: str

    def __bool__(self) -> bool:
        return False


@dataclass(frozen=True)
class Job(Generic[T]):
    """What to do with each part. Results travel, and are kept, as the bytes that `work` returns."""

    work: Callable[..., bytes]
    read: Callable[[bytes], T]
    suffix: str
    threads: bool = False  # whether the work runs outside Python's lock, so that threads will do


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _pool(executor: Executor | None, threads: bool, parts: int) -> Iterator[Executor]:
    if executor is not None:
        yield executor
    elif threads:
        with ThreadPoolExecutor(cores()) as pool:
            yield pool
    else:
        from loky import ProcessPoolExecutor  # unlike the standard one, needs no __main__ guard

        single = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        processes = ProcessPoolExecutor(max(1, min(cores(), parts)), env=single)
        try:
            yield processes
        finally:
            processes.shutdown(kill_workers=True)


def run_parts(
    job: Job[T],
    parts: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    folder: FilePath | None,
) -> list[T | Failure]:
    """The result of `job.work(*part)` for each part, in order.

    In `folder`, each result is kept under a name made from all of its arguments, so a changed
    part is never taken for a finished one.
    """
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"expected a concurrent.futures executor, not {type(executor).__name__}")
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
    store = None if folder is None else make_folder(folder)
    paths = [store and store / (_fingerprint(part) + job.suffix) for part in parts]
    results: dict[int, T | Failure] = {}
    for i, path in enumerate(paths):
        if path and path.exists():
            try:
                results[i] = job.read(path.read_bytes())
            except Exception:  # damaged: the part is simply done again
                report(f"recomputing the damaged {path.name}")
    waiting = [i for i in range(len(parts)) if i not in results]
    with _pool(executor, job.threads or not waiting, len(waiting)) as pool:
        futures = {pool.submit(job.work, *parts[i]): i for i in waiting}
        try:
            for future in as_completed(futures):
                i = futures[future]
                try:
                    data = future.result()
                except Exception as error:
                    results[i] = Failure(f"{type(error).__name__}: {error}")
                    continue
                if path := paths[i]:
                    write_bytes(path, data)
                results[i] = job.read(data)
                report(f"{len(results)} of {len(parts)} parts done")
        finally:
            for future in futures:
                future.cancel()
    return [results[i] for i in range(len(parts))]


def _fingerprint(part: tuple[Any, ...]) -> str:
    from importlib.metadata import version

    text = json.dumps([version("eibif"), part], default=lambda model: model._describe())
    return hashlib.sha256(text.encode()).hexdigest()[:20]
