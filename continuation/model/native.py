"""Machine code for expression graphs, through the LLVM that ships with numba.

Every function has the one signature `void f(count, inputs, constants, outputs)` and evaluates
`count` points in a call. The kernels take its address, so a new model never recompiles them.
Generating the code takes milliseconds, so it is not kept on disk and can never be stale.
"""

import ctypes
import struct
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import llvmlite.binding as llvm
import numpy as np
from numpy.typing import ArrayLike

from continuation.model.derivatives import jacobian
from continuation.model.graph import SMOOTH, Node, ordered
from continuation.model.library import provide
from continuation.model.removable import written_out

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq"}
_INTRINSICS = {"abs": "llvm.fabs.f64", "sqrt": "llvm.sqrt.f64", "floor": "llvm.floor.f64"}
_CALLED = {*SMOOTH, "pow", "atan2"} - _INTRINSICS.keys()
_OPTIMISED_NODES = 1500  # above this, optimising costs more time than it wins back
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
) -> Function:
    """Compile `values` with their derivatives by `unknowns`.

    A symbol that is listed twice is read from its first place, inputs before constants.
    """
    entries = jacobian(values, unknowns) if unknowns else {}
    outputs = written_out([*values, *entries.values()])
    nodes = ordered(outputs)
    text = _assembly(nodes, outputs, inputs, constants)
    with _lock:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(opt=int(len(nodes) < _OPTIMISED_NODES), jit=True)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
        for op, arguments in {(n.op, len(n.args)) for n in nodes if n.op in _CALLED}:
            provide(op, arguments)
        engine.finalize_object()
        address = engine.get_function_address("evaluate")
    return Function(address, len(values), np.array(list(entries), np.int64).reshape(-1, 2), engine)


def _assembly(
    nodes: list[Node], outputs: list[Node], inputs: Sequence[Node], constants: Sequence[Node]
) -> str:
    """LLVM assembly for the loop over points, with all that no input touches moved before it."""
    places = {node: ("%constants", i) for i, node in reversed(list(enumerate(constants)))}
    places |= {node: ("%in", i) for i, node in enumerate(inputs)}
    varying = set(inputs)
    before: list[str] = []
    inside: list[str] = []
    declarations: set[str] = set()
    names: dict[Node, str] = {}
    for k, node in enumerate(nodes):
        if node.op == "number":
            names[node] = "0x" + struct.pack(">d", node.value).hex()
            continue
        name = names[node] = f"%n{k}"
        if any(a in varying for a in node.args):
            varying.add(node)
        lines = inside if node in varying else before
        if node.op == "symbol":
            base, offset = places[node]
            lines.append(f"{name}p = getelementptr double, double* {base}, i64 {offset}")
            lines.append(f"{name} = load double, double* {name}p")
        else:
            lines += _instructions(node.op, name, [names[a] for a in node.args], declarations)
    for k, node in enumerate(outputs):
        inside.append(f"%o{k} = getelementptr double, double* %out, i64 {k}")
        inside.append(f"store double {names[node]}, double* %o{k}")
    return "\n".join([
        *sorted(declarations),
        "define void @evaluate(i64 %count, double* noalias %inputs, double* noalias %constants,"
        " double* noalias %outputs) nounwind {",
        "entry:", *before, "br label %point",
        "point:",
        "%i = phi i64 [0, %entry], [%next, %point]",
        "%in = phi double* [%inputs, %entry], [%nextin, %point]",
        "%out = phi double* [%outputs, %entry], [%nextout, %point]",
        *inside,
        f"%nextin = getelementptr double, double* %in, i64 {len(inputs)}",
        f"%nextout = getelementptr double, double* %out, i64 {len(outputs)}",
        "%next = add i64 %i, 1",
        "%more = icmp slt i64 %next, %count",
        "br i1 %more, label %point, label %done",
        "done:", "ret void", "}",
    ])  # fmt: skip


def _instructions(op: str, name: str, args: list[str], declarations: set[str]) -> list[str]:
    if op in _ARITHMETIC:
        return [f"{name} = {_ARITHMETIC[op]} double {args[0]}, {args[1]}"]
    if op == "neg":
        return [f"{name} = fneg double {args[0]}"]
    if op in _COMPARISONS:
        test = f"{name}c = fcmp {_COMPARISONS[op]} double {args[0]}, {args[1]}"
        return [test, f"{name} = uitofp i1 {name}c to double"]
    if op == "select":
        test = f"{name}c = fcmp une double {args[0]}, 0.0"
        return [test, f"{name} = select i1 {name}c, double {args[1]}, double {args[2]}"]
    callee = _INTRINSICS.get(op, op)
    declarations.add(f"declare double @{callee}({', '.join(['double'] * len(args))})")
    return [f"{name} = call double @{callee}({', '.join('double ' + a for a in args)})"]
