"""Compile kernels on all cores. Helper processes leave their code in the cache.

Run as a module, this is one such helper: its arguments are the folder of claims, and the kernels.
"""

import importlib
import os
import pkgutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from continuation.compiler.caching import writable_folder
from continuation.compiler.kernel import Kernel
from continuation.cores import available_cores

_MOST_PROCESSES = 6  # the largest kernel takes a sixth of the time; each process takes 300 MB
_WORTH_A_PROCESS = 4  # kernels: a helper needs as long to start as a few of them take


@cache
def prepare(functions: tuple[Callable[..., object], ...]) -> None:
    """See to it that these kernels, and all that they call, are compiled."""
    wanted = [
        kernel
        for kernel in cast(Iterable[Kernel], dict.fromkeys(functions))
        if not kernel.is_loaded
    ]
    for kernel in wanted:  # grows on the way
        wanted += [callee for callee in kernel.callees if callee not in wanted]
    missing = [kernel for kernel in wanted if kernel.is_missing]
    count = min(available_cores(), _MOST_PROCESSES, len(missing) // _WORTH_A_PROCESS) - 1
    if count < 1 or getattr(sys, "frozen", False) or writable_folder() is None:
        return
    missing.sort(key=_bulk, reverse=True)
    with tempfile.TemporaryDirectory() as claims:
        helpers = [helper for _ in range(count) if (helper := _start(claims, missing))]
        try:
            _take_turns(Path(claims), missing)
            for helper in helpers:
                helper.wait()
        finally:  # whatever a helper has not finished is compiled when it is needed
            for helper in helpers:
                helper.kill()
                helper.wait()


def warm(packages: Iterable[ModuleType]) -> int:
    """Compile every kernel of these packages into the cache, and return their number."""
    for package in packages:
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                with suppress(ImportError):  # it needs an extra, and none of those has a kernel
                    importlib.import_module(module.name)
    kernels = tuple(kernel for kernel in Kernel.known.values() if kernel.signature)
    prepare(kernels)
    for kernel in kernels:
        kernel.load()
    return len(kernels)


def _bulk(kernel: Kernel) -> int:
    parts: list[Any] = [part for part in kernel.drawn_on if not isinstance(part, Kernel)]
    return sum(len(part.__code__.co_code) for part in parts)


def _start(claims: str, kernels: list[Kernel]) -> subprocess.Popen[bytes] | None:
    command = [sys.executable, "-P", "-m", __name__, claims, *(kernel.name for kernel in kernels)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    quiet = subprocess.DEVNULL
    try:
        return subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
    except OSError:
        return None


def _take_turns(claims: Path, kernels: list[Kernel]) -> None:
    """Compile each kernel that no other process has claimed."""
    for number, kernel in enumerate(kernels):
        try:
            (claims / str(number)).touch(exist_ok=False)
        except FileExistsError:
            continue
        kernel.compile()


if __name__ == "__main__":
    for name in sys.argv[2:]:
        importlib.import_module(name.partition(":")[0])
    _take_turns(Path(sys.argv[1]), [Kernel.known[name] for name in sys.argv[2:]])
