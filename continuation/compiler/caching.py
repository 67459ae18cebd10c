"""The machine code of kernels on disk, so that each is compiled only once.

numba's own cache would notice only a change in a kernel's own file, needs a writable folder even to
read, and fails on a damaged file. Here each compiled signature is one file, whose name says all that
the code depends on:

    module.function.SOURCE.PLATFORM.SIGNATURE.kernel

The three capitals are digests: of the source that the kernel can draw on; of the processor and the
versions of Python and numba, since the nodes of a cluster share a home; and of the arguments' types.
A file that cannot be read is compiled again, and code that cannot be written is used all the same.
"""

import hashlib
import os
import pickle
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import user_cache_dir

from continuation.compiler.native import processor

_SUFFIX = ".kernel"
_ENGINE = Path(__file__).parent.parent


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@cache
def _platform() -> str:
    return _digest(repr((llvm.get_process_triple(), processor(), sys.version, numba.__version__)))


def cache_folders() -> list[Path]:
    """Where code is looked for: beside the engine, and then in the user's cache.

    NUMBA_CACHE_DIR takes the place of both. Outside the engine, each installation has its own folder,
    so that two versions do not clear each other's files.
    """
    own = f"eibif-{_digest(str(_ENGINE))}"
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, own)]
    return [_ENGINE / "__pycache__", Path(user_cache_dir("numba", appauthor=False), own)]


def writable_folder() -> Path | None:
    """The first of the cache's folders into which this process may write, if there is one."""
    for folder in cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


class KernelCache(NullCache):
    """The files of one kernel, behind the interface through which a numba dispatcher caches."""

    def __init__(self, name: str, source_digest: str) -> None:
        self._name, self._source = name, source_digest
        self._stem = f"{name}.{source_digest}.{_platform()}"

    def _file_name(self, signature: Any) -> str:
        arguments = tuple(getattr(signature, "args", signature))
        return f"{self._stem}.{_digest(str(arguments))}{_SUFFIX}"

    def holds(self, signature: object) -> bool:
        """Whether there is a file for this signature. It may yet turn out to be damaged."""
        return any(os.path.exists(x / self._file_name(signature)) for x in cache_folders())

    def load_overload(self, signature: object, context: Any) -> CompileResult | None:
        """The compiled code from the first file that is whole, or None."""
        for folder in cache_folders():
            with suppress(OSError):
                checksum, _, data = (
                    (folder / self._file_name(signature)).read_bytes().partition(b" ")
                )
                if checksum == _checksum(data):
                    context.refresh()
                    return CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        """Write the file at one stroke, and clear those of this kernel's earlier sources."""
        if (folder := writable_folder()) is None or compiled.library.has_dynamic_globals:
            return
        _keep_names_only(compiled)
        data, partial = serialize.dumps(compiled._reduce()), folder / f"{uuid.uuid4().hex}.partial"
        with suppress(OSError):
            partial.write_bytes(_checksum(data) + b" " + data)
            partial.replace(folder / self._file_name(signature))
            for other in folder.glob(f"{self._name}.*{_SUFFIX}"):
                if not other.name.startswith(f"{self._name}.{self._source}."):
                    other.unlink()
        with suppress(OSError):
            partial.unlink()


def _checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()


def _keep_names_only(compiled: Any) -> None:
    """Replace the LLVM code that numba keeps beside the machine code by empty functions.

    It serves to link a function into others, and reading it back is most of the time that loading takes.
    Kernels call each other by address, so they need only the names that must be found in the machine code.
    """
    names = compiled.fndesc.llvm_func_name, compiled.fndesc.llvm_cpython_wrapper_name
    defined = {function.name for function in compiled.library.get_defined_functions()}
    stubs = [f'define void @"{name}"() {{ ret void }}' for name in names if name in defined]
    compiled.library._shared_module = llvm.parse_assembly("\n".join(stubs))
