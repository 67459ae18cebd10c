"""Machine code for expression graphs, through the LLVM that ships with numba.

Every function has the one signature `void f(count, inputs, constants, outputs)` and evaluates
`count` points in a call. The kernels take its address, so a new model never recompiles them.
Generating the code takes milliseconds, so it is not kept on disk and can never be stale.
"""

import ctypes
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features
from numpy.typing import ArrayLike

from continuation.compiler.assembly import CALLED, assembly
from continuation.compiler.library import provide
from continuation.errors import InputError
from continuation.expressions.derivatives import jacobian
from continuation.expressions.exponentials import without_calls
from continuation.expressions.graph import Node, delayed_terms, ordered
from continuation.expressions.removable import written_out

_OPTIMISED_NODES = 1500  # above this, optimising costs more time than it wins back
_OPTIMISED_IN_LANES = 6000  # likewise: such code is called far more often, and gains fourfold
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 3)
_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class Function:
    """Compiled code. Its outputs are `size` values, then the Jacobian's entries at `pattern`."""

    address: int
    size: int
    pattern: np.ndarray  # (entries, 2): row and column
    owner: object  # keeps the code in memory

    def __call__(self, inputs: ArrayLike, constants: ArrayLike = ()) -> np.ndarray:
        """All outputs at the inputs (points, any). The kernels have their own, faster way."""
        rows, fixed = np.ascontiguousarray(inputs, float), np.ascontiguousarray(constants, float)
        outputs = np.empty((len(rows), self.size + len(self.pattern)))
        if len(rows):
            arrays = (array.ctypes.data for array in (rows, fixed, outputs))
            _SIGNATURE(self.address)(len(rows), *arrays)
        return outputs


def compile_function(
    values: Sequence[Node],
    inputs: Sequence[Node],
    constants: Sequence[Node],
    unknowns: Sequence[Node] = (),
    lanes: int = 1,
    per_lane: bool = False,
) -> Function:
    """Compile `values` with their derivatives by `unknowns`.

    A symbol that is listed twice is read from its first place, inputs before constants. With several
    `lanes`, each input and each output is so many numbers side by side, for as many points. With
    `per_lane` each constant is so too, and results may differ in their last bit.
    """
    if delayed_terms(values):
        raise InputError("this is not offered for formulas with delays")
    entries = jacobian(values, unknowns) if unknowns else {}
    outputs = written_out([*values, *entries.values()])
    if lanes > 1:
        outputs = without_calls(outputs, inputs)
    nodes = ordered(outputs)
    text = assembly(nodes, outputs, inputs, constants, lanes, per_lane)
    with _lock:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        optimises = int(len(nodes) < (_OPTIMISED_IN_LANES if lanes > 1 else _OPTIMISED_NODES))
        machine = target.create_target_machine(*processor(), opt=optimises, jit=True)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
        for op, arguments in {(n.op, len(n.args)) for n in nodes if n.op in CALLED}:
            provide(op, arguments)
        engine.finalize_object()
        address = engine.get_function_address("evaluate")
    return Function(address, len(values), np.array(list(entries), np.int64).reshape(-1, 2), engine)


@cache
def processor() -> tuple[str, str]:
    """This processor's name and features, as numba has them, so that its vector units are used."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    if name is None:
        name = llvm.get_host_cpu_name()
    return name, get_host_cpu_features() if features is None else features
