"""The C library's functions that compiled equations call.

LLVM looks for them among the symbols that the process exports. A process need not export them all:
erf and erfc, above all, are missing where Python is linked statically.
"""

import ctypes
import ctypes.util
from collections.abc import Callable

import llvmlite.binding as llvm
import numpy as np

_alive: dict[str, object] = {}  # what LLVM holds only by its address


def provide(name: str, arguments: int) -> None:
    """Make sure that LLVM finds the function of this name, on so many doubles."""
    if name not in _alive and not llvm.address_of_symbol(name):
        function = _from_c_library(name) or _from_python(name, arguments)
        _alive[name] = function
        llvm.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)  # type: ignore[arg-type]


def _from_c_library(name: str) -> Callable[..., float] | None:
    try:
        return getattr(ctypes.CDLL(ctypes.util.find_library("m") or "ucrtbase"), name)
    except (OSError, AttributeError):
        return None


def _from_python(name: str, arguments: int) -> Callable[..., float]:
    """Slow, but always there."""
    from scipy import special

    function = getattr(np, name, None) or getattr(special, name)

    def quietly(*values: float) -> float:
        with np.errstate(all="ignore"):
            return float(function(*values))

    return ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * arguments)(quietly)
