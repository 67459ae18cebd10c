"""How code is compiled, the parts that kernels are made of, and how they call a model."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba

from continuation.progress import report

OLDEST_NUMBA = (0, 61)  # the first that has all that we use
NEWEST_NUMBA = (0, 68)  # the last with which the tests have run

if not OLDEST_NUMBA <= tuple(map(int, numba.__version__.split(".")[:2])) <= NEWEST_NUMBA:
    raise ImportError(
        f"this eibif needs numba 0.{OLDEST_NUMBA[1]} to 0.{NEWEST_NUMBA[1]}, not "
        f'{numba.__version__}; upgrade eibif, or run: pip install "numba<0.{NEWEST_NUMBA[1] + 1}"'
    )

from llvmlite import ir  # noqa: E402
from numba.core import event, types  # noqa: E402
from numba.core.base import BaseContext  # noqa: E402
from numba.core.types.misc import unliteral  # noqa: E402
from numba.core.typing import Signature  # noqa: E402
from numba.extending import intrinsic, register_jitable  # noqa: E402

F = TypeVar("F", bound=Callable[..., object])
# What an intrinsic's typing function returns: its signature, and what writes its code.
Typed = tuple[Signature, Callable[..., object]]

# No fastmath: results must not depend on how the compiler happened to inline a helper.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
INNER = _OPTIONS | {"no_cpython_wrapper": True}


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging one's own code. Our kernels cannot run uncompiled."""
    disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = disabled


def dispatcher_of(
    function: Callable[..., object], **options: bool
) -> numba.core.dispatcher.Dispatcher:
    with _jit_enabled():
        return numba.njit(**_OPTIONS | options)(function)


def _inner(function: F, **options: bool) -> F:
    dispatcher = dispatcher_of(function, **INNER, **options)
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


def inlined(function: F) -> F:
    """A leaf so small that its call would cost as much as its work."""
    return _inner(function, _nrt=False, forceinline=True)


def dual(function: F) -> F:
    """A helper, or a struct's method, that Python also calls. There it runs as it is written."""
    vars(function)["is_dual"] = True
    return cast(F, register_jitable(**INNER)(function))


class _Compilations(event.Listener):
    """Announces our compilations, and keeps the optimiser from work that does not pay.

    The engine's loops are short or vectorised by hand, so full optimisation would only lengthen
    the first run. numba compiles one function at a time, and gets its settings back after each.
    """

    def __init__(self) -> None:
        self._saved: list[tuple[dict[str, object], bool]] = []  # and whether gc was on

    def on_start(self, compilation: event.Event) -> None:
        dispatcher, config = compilation.data["dispatcher"], numba.config
        module, settings = str(dispatcher.py_func.__module__), {}
        if ours := module.startswith(("continuation.", "eibif.")):
            settings["DISABLE_JIT"] = 0
        if module.startswith("continuation."):
            settings |= {"LOOP_VECTORIZE": 0, "OPT": type(config.OPT)(1)}
        self._saved.append(({name: getattr(config, name) for name in settings}, gc.isenabled()))
        vars(config).update(settings)
        if ours:
            gc.disable()  # it would take a sixth of the time, and free next to nothing
            report(f"compiling {dispatcher.py_func.__name__.strip('_')} (first run only)")

    def on_end(self, compilation: event.Event) -> None:
        settings, collects = self._saved.pop()
        vars(numba.config).update(settings)
        if collects:
            gc.enable()


event.register("numba:compile", _Compilations())


def _call(
    _: object,
    address: types.Type,
    count: types.Type,
    inputs: types.Type,
    constants: types.Type,
    outputs: types.Type,
) -> Typed:
    """Generate the call of a compiled function at an address, with a count and the data of three arrays."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        arrays = [
            context.make_array(signature.args[k])(context, builder, args[k]).data for k in (2, 3, 4)
        ]
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64), *(a.type for a in arrays)])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [args[1], *arrays])

    return types.void(types.int64, types.int64, inputs, constants, outputs), generate


# call(address, count, inputs, constants, outputs) runs a model's compiled function.
call = intrinsic(_call)


def _multiply_add(_: object, a: types.Type, b: types.Type, c: types.Type) -> Typed:
    def generate(
        _: object, builder: ir.IRBuilder, __: object, args: Sequence[ir.Value]
    ) -> ir.Value:
        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), args)

    return types.float64(types.float64, types.float64, types.float64), generate


# multiply_add(a, b, c) is a * b + c, in one instruction where the processor has one.
multiply_add = intrinsic(_multiply_add)
