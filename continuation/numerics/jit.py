"""How kernels are compiled and cached, and how they call a model."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event, types
from numba.core.types.misc import unliteral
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


def _inner(function: F, **options: bool) -> F:
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function)
    template = dispatcher.get_call_template
    # Otherwise a constant among the arguments has the function compiled once more.
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
    return cast(F, dispatcher)


def helper(function: F) -> F:
    """A function that only kernels call. It is compiled, and cached, as a part of them."""
    return _inner(function)


def leaf(function: F) -> F:
    """A helper that creates no array, and so can do without counting references."""
    return _inner(function, _nrt=False)


class _Compilations(event.Listener):
    """Announces our compilations, and keeps the optimiser from work that does not pay.

    The engine's loops are short or vectorised by hand, so full optimisation would only lengthen
    the first run. numba compiles one function at a time, and gets its settings back after each.
    """

    def __init__(self) -> None:
        self._saved: list[tuple[Any, Any]] = []

    def on_start(self, compilation: Any) -> None:
        function, config = compilation.data["dispatcher"].py_func, numba.config
        self._saved.append((config.LOOP_VECTORIZE, config.OPT))
        if str(function.__module__).startswith(("continuation.", "eibif.")):
            report(f"compiling {function.__name__} (first run only)")
        if str(function.__module__).startswith("continuation."):
            config.LOOP_VECTORIZE, config.OPT = 0, type(config.OPT)(1)

    def on_end(self, compilation: Any) -> None:
        numba.config.LOOP_VECTORIZE, numba.config.OPT = self._saved.pop()


event.register("numba:compile", _Compilations())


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
