"""How kernels are compiled and cached, and how they call a model."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event, types
from numba.extending import intrinsic

from continuation.progress import report

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: results must not depend on how the compiler happened to inline a helper.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Compile on first use. The code is cached beside the source, or else in the user's cache."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither place is writable
        return cast(F, numba.njit(**_OPTIONS)(function))


def helper(function: F) -> F:
    """A function that only kernels call. It is compiled, and cached, as a part of them."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def leaf(function: F) -> F:
    """A helper that creates no array, and so can do without counting references."""
    return cast(F, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


class _Announcer(event.Listener):
    def on_start(self, compilation: Any) -> None:
        function = compilation.data["dispatcher"].py_func
        if function.__module__.startswith(("continuation.", "eibif.")):
            report(f"compiling {function.__name__} (first run only)")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _call(_: Any, address: Any, count: Any, inputs: Any, constants: Any, outputs: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        arrays = [_data(context, builder, signature.args[k], args[k]) for k in (2, 3, 4)]
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64), *(a.type for a in arrays)])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [args[1], *arrays])

    return types.void(types.int64, types.int64, inputs, constants, outputs), generate


# call(address, count, inputs, constants, outputs) runs a model's compiled function.
call: Any = intrinsic(_call)
