"""Run independent parts, keep each as it finishes, and resume where a run was interrupted."""

import hashlib
import json
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    as_completed,
)
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from continuation.compiler.sources import package_digest
from continuation.cores import machine_cores
from continuation.errors import InputError
from continuation.formats.files import FilePath, make_folder, write_bytes
from continuation.model.model import Model, model_data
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


def _local(threads: bool, parts: int) -> Executor:
    if threads:
        return ThreadPoolExecutor(machine_cores())
    from continuation.sweeps.workers import Workers

    return Workers(min(machine_cores(), parts))


def run_parts(
    job: Job[T],
    parts: Sequence[tuple[object, ...]],
    executor: Executor | None,
    folder: FilePath | None,
) -> list[T | Failure]:
    """The result of `job.work(*part)` for each part, in order.

    In `folder`, each result is kept under a name made from all of its arguments and from the
    code that computes it, so a changed part is never taken for a finished one.
    """
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"expected a concurrent.futures executor, not {type(executor).__name__}")
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
    store = None if folder is None else make_folder(folder)
    paths = [store and store / (_fingerprint(job, part) + job.suffix) for part in parts]
    results: dict[int, T | Failure] = {}
    for i, path in enumerate(paths):
        if path and path.exists():
            try:
                results[i] = job.read(path.read_bytes())
            except Exception:  # damaged: the part is simply done again
                report(f"recomputing the damaged {path.name}")

    def collect(pool: Executor) -> None:
        """Run the parts that have no result yet. Those that a broken pool drops still have none."""
        futures: dict[Future[bytes], int] = {}
        try:
            with suppress(BrokenExecutor):
                for i in sorted(set(range(len(parts))) - results.keys()):
                    futures[pool.submit(job.work, *parts[i])] = i
            report(f"{len(results)} of {len(parts)} parts done")
            for future in as_completed(futures):
                i = futures[future]
                error = (
                    CancelledError("by its executor") if future.cancelled() else future.exception()
                )
                if error is None:
                    if path := paths[i]:
                        write_bytes(path, future.result())
                    results[i] = job.read(future.result())
                elif not isinstance(error, Exception):
                    raise error
                elif not isinstance(error, BrokenExecutor):
                    results[i] = Failure(f"{type(error).__name__}: {error}")
                report(f"{len(results)} of {len(parts)} parts done")
        finally:
            for future in futures:
                future.cancel()

    if executor is not None:
        collect(executor)
    # If a worker's death has broken the caller's pool, only our own can tell which part killed it.
    if len(results) < len(parts):
        with _local(job.threads, len(parts) - len(results)) as pool:
            collect(pool)
    return [results[i] for i in range(len(parts))]


def _fingerprint(job: Job, part: tuple[object, ...]) -> str:
    code = [package_digest(), _origin(job.work)]
    return hashlib.sha256(json.dumps([code, part], default=_model).encode()).hexdigest()[:20]


def _model(model: Model) -> list[object]:
    """A subclass may seed the search, so the same equations in another class are another part."""
    return [_origin(type(model)), model_data(model)]


def _origin(definition: Callable[..., object]) -> list[str]:
    """The name of a class or a function and, if it is the network's, a digest of that package."""
    name, package = definition.__qualname__, definition.__module__.partition(".")[0]
    folders = sys.modules[package].__path__ if package == "eibif" else []
    return [definition.__module__, name, *(package_digest(Path(folder)) for folder in folders)]
