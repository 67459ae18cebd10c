"""Let a kernel's results underflow to zero, and not by way of the denormal numbers below 2e-308.

Intel's processors take about a hundred times as long for an operation on those. An orbit is full of them
once one of its states has died out, or its twin has closed in on it along some direction.

The mode belongs to the thread, so a kernel must restore it before it returns. It is a bit of the x86
register MXCSR. On other processors both functions do nothing.
"""

from collections.abc import Sequence

from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from continuation.compiler.jit import Typed

_IS_X86 = binding.get_process_triple().startswith("x86_64")
_FLUSH_TO_ZERO = 1 << 15  # Intel's Software Developer's Manual, volume 1, section 10.2.3
_WORD = ir.IntType(32)


def _exchange(builder: ir.IRBuilder, instruction: str, word: ir.Value) -> ir.Value:
    """Run an instruction that moves the register to or from a word of memory, and return that word."""
    slot = cgutils.alloca_once_value(builder, word)
    if _IS_X86:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        move = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{instruction}")
        builder.call(move, [builder.bitcast(slot, cgutils.voidptr_t)])
    return builder.load(slot)


def _flush_to_zero(_: object) -> Typed:
    def generate(_: object, builder: ir.IRBuilder, __: object, ___: object) -> ir.Value:
        mode = _exchange(builder, "stmxcsr", _WORD(0))
        _exchange(builder, "ldmxcsr", builder.or_(mode, _WORD(_FLUSH_TO_ZERO)))
        return mode

    return types.uint32(), generate


def _restore_underflow(_: object, mode: types.Type) -> Typed:
    def generate(_: object, builder: ir.IRBuilder, __: object, args: Sequence[ir.Value]) -> None:
        _exchange(builder, "ldmxcsr", args[0])

    return types.void(types.uint32), generate


# flush_to_zero() switches the thread's mode, and returns the former one for restore_underflow(mode).
flush_to_zero = intrinsic(_flush_to_zero)
restore_underflow = intrinsic(_restore_underflow)
