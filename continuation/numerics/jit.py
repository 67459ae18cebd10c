"""How kernels are compiled and cached, and the two primitives that numba lacks."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.extending import intrinsic

from continuation.progress import report

F = TypeVar("F", bound=Callable[..., Any])
LANES = 8  # rows are padded to a multiple of this, and processed this many entries at a time

# No "nnan" or "ninf": the kernels must be able to see that a value is not finite.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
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


def _add_row(_: Any, a: Any, i: Any, b: Any, k: Any, factor: Any, first: Any, last: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        index, vector = ir.IntType(64), ir.VectorType(ir.DoubleType(), LANES)
        rows = []
        for place in (0, 2):
            array = context.make_array(signature.args[place])(context, builder, args[place])
            offset = builder.mul(args[place + 1], builder.extract_value(array.shape, 1))
            rows.append(builder.gep(array.data, [offset]))
        spread = ir.Constant(vector, None)
        for lane in range(LANES):
            spread = builder.insert_element(spread, args[4], ir.IntType(32)(lane))
        start = builder.and_(args[5], index(-LANES))
        with cgutils.for_range_slice(builder, start, args[6], index(LANES)) as (column, _):
            target, source = (
                builder.bitcast(builder.gep(row, [column]), vector.as_pointer()) for row in rows
            )
            product = builder.fmul(spread, builder.load(source, align=8), flags=("contract",))
            result = builder.fadd(builder.load(target, align=8), product, flags=("contract",))
            builder.store(result, target, align=8)

    whole = types.int64
    return types.void(a, whole, b, whole, types.float64, whole, whole), generate


# call(address, count, inputs, constants, outputs) runs a model's compiled function.
call: Any = intrinsic(_call)
# add_row(a, i, b, k, factor, first, last) is a[i, first:last] += factor * b[k, first:last], with
# both ends widened to multiples of LANES. The arrays are C-ordered and padded accordingly.
add_row: Any = intrinsic(_add_row)
