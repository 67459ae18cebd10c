"""LLVM assembly for an expression graph: a loop over points, or over vectors of points."""

import struct
from collections.abc import Sequence

from continuation.expressions.exponentials import EXPONENT, POWER_OF_TWO
from continuation.expressions.graph import SMOOTH, Node

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq"}
_INTRINSICS = {"abs": "llvm.fabs", "sqrt": "llvm.sqrt", "floor": "llvm.floor"}
CALLED = {*SMOOTH, "pow", "atan2"} - _INTRINSICS.keys()  # from the C library
_MANTISSA_BITS = 52
_BITS_OF_WHOLE = (1023 + _MANTISSA_BITS) << _MANTISSA_BITS  # of 2^52, whose last bit stands for 1


def assembly(
    nodes: list[Node],
    outputs: list[Node],
    inputs: Sequence[Node],
    constants: Sequence[Node],
    lanes: int,
    per_lane: bool = False,
) -> str:
    """The function `evaluate`, with all that no input touches moved before the loop.

    With `per_lane`, each constant is a vector too, and a product may be fused with a sum.
    """
    places = {node: ("%constants", i) for i, node in reversed(list(enumerate(constants)))}
    places |= {node: ("%in", i) for i, node in enumerate(inputs)}
    varying = {*inputs, *constants} if per_lane else set(inputs)
    before, inside = _Block(1), _Block(lanes, fuses=per_lane)
    names: dict[Node, str] = {}
    spread: set[Node] = set()

    def in_loop(node: Node) -> str:
        if lanes == 1 or node in varying:
            return names[node]
        if node.op == "number":
            return inside.constant("double", names[node])
        if node not in spread:
            spread.add(node)
            before.lines += inside.spreading(f"{names[node]}s", names[node])
        return f"{names[node]}s"

    for k, node in enumerate(nodes):
        if node.op == "number":
            names[node] = "0x" + struct.pack(">d", node.value).hex()
            continue
        name = names[node] = f"%n{k}"
        if node.op == "symbol":
            (inside if node in varying else before).load(name, *places[node])
        elif varying.isdisjoint(node.args):
            before.compute(name, node.op, [names[a] for a in node.args])
        else:
            varying.add(node)
            inside.compute(name, node.op, [in_loop(a) for a in node.args])
    for k, node in enumerate(outputs):
        inside.store(in_loop(node), k)
    kind, fixed = inside.kind, (inside if per_lane else before).kind
    return "\n".join([
        *sorted(before.declarations | inside.declarations),
        f"define void @evaluate(i64 %count, {kind}* noalias %inputs, {fixed}* noalias %constants,"
        f" {kind}* noalias %outputs) nounwind {{",
        "entry:", *before.lines, "br label %point",
        "point:",
        "%i = phi i64 [0, %entry], [%next, %point]",
        f"%in = phi {kind}* [%inputs, %entry], [%nextin, %point]",
        f"%out = phi {kind}* [%outputs, %entry], [%nextout, %point]",
        *inside.lines,
        f"%nextin = getelementptr {kind}, {kind}* %in, i64 {len(inputs)}",
        f"%nextout = getelementptr {kind}, {kind}* %out, i64 {len(outputs)}",
        "%next = add i64 %i, 1",
        "%more = icmp slt i64 %next, %count",
        "br i1 %more, label %point, label %done",
        "done:", "ret void", "}",
    ])  # fmt: skip


class _Block:
    """Instructions on numbers, or on vectors of so many `lanes`."""

    def __init__(self, lanes: int, fuses: bool = False) -> None:
        self.lanes = lanes
        self.flags = "contract " if fuses else ""
        self.kind = self._of("double")
        self.lines: list[str] = []
        self.declarations: set[str] = set()

    def _of(self, element: str) -> str:
        return element if self.lanes == 1 else f"<{self.lanes} x {element}>"

    def constant(self, element: str, value: object) -> str:
        entries = ", ".join([f"{element} {value}"] * self.lanes)
        return str(value) if self.lanes == 1 else f"<{entries}>"

    def spreading(self, name: str, number: str) -> list[str]:
        """The instructions that put a number into every lane."""
        kind = self.kind
        return [
            f"{name}0 = insertelement {kind} undef, double {number}, i32 0",
            f"{name} = shufflevector {kind} {name}0, {kind} undef, {self._of('i32')} zeroinitializer",
        ]

    def load(self, name: str, base: str, offset: int) -> None:
        kind = self.kind
        self.lines.append(f"{name}p = getelementptr {kind}, {kind}* {base}, i64 {offset}")
        self.lines.append(f"{name} = load {kind}, {kind}* {name}p, align 8")

    def store(self, value: str, offset: int) -> None:
        kind = self.kind
        self.lines.append(f"%o{offset} = getelementptr {kind}, {kind}* %out, i64 {offset}")
        self.lines.append(f"store {kind} {value}, {kind}* %o{offset}, align 8")

    def compute(self, name: str, op: str, args: list[str]) -> None:
        """Write the LLVM instructions that give the register `name` the result of one operation."""
        kind, add = self.kind, self.lines.append
        if op in _ARITHMETIC:
            add(f"{name} = {_ARITHMETIC[op]} {self.flags}{kind} {args[0]}, {args[1]}")
        elif op == "neg":
            add(f"{name} = fneg {kind} {args[0]}")
        elif op in _COMPARISONS:
            add(f"{name}c = fcmp {_COMPARISONS[op]} {kind} {args[0]}, {args[1]}")
            add(f"{name} = uitofp {self._of('i1')} {name}c to {kind}")
        elif op == "select":
            add(f"{name}c = fcmp une {kind} {args[0]}, zeroinitializer")
            add(f"{name} = select {self._of('i1')} {name}c, {kind} {args[1]}, {kind} {args[2]}")
        elif op == POWER_OF_TWO:
            whole = self._of("i64")
            add(f"{name}b = bitcast {kind} {args[0]} to {whole}")
            add(f"{name}e = shl {whole} {name}b, {self.constant('i64', _MANTISSA_BITS)}")
            add(f"{name} = bitcast {whole} {name}e to {kind}")
        elif op == EXPONENT:
            whole = self._of("i64")
            add(f"{name}b = bitcast {kind} {args[0]} to {whole}")
            add(f"{name}e = lshr {whole} {name}b, {self.constant('i64', _MANTISSA_BITS)}")
            add(f"{name}o = or {whole} {name}e, {self.constant('i64', _BITS_OF_WHOLE)}")
            add(f"{name} = bitcast {whole} {name}o to {kind}")
        elif op in _INTRINSICS:
            suffix = "f64" if self.lanes == 1 else f"v{self.lanes}f64"
            self._call(name, kind, f"{_INTRINSICS[op]}.{suffix}", args)
        elif self.lanes == 1:
            self._call(name, kind, op, args)
        else:
            self._call_in_each_lane(name, op, args)

    def _call(self, name: str, kind: str, callee: str, args: list[str]) -> None:
        self.declarations.add(f"declare {kind} @{callee}({', '.join([kind] * len(args))})")
        typed = ", ".join(f"{kind} {argument}" for argument in args)
        self.lines.append(f"{name} = call {kind} @{callee}({typed})")

    def _call_in_each_lane(self, name: str, callee: str, args: list[str]) -> None:
        kind, add, so_far = self.kind, self.lines.append, "undef"
        for lane in range(self.lanes):
            own = f"{name}l{lane}"
            for k, argument in enumerate(args):
                add(f"{own}a{k} = extractelement {kind} {argument}, i32 {lane}")
            self._call(own, "double", callee, [f"{own}a{k}" for k in range(len(args))])
            filled = name if lane == self.lanes - 1 else f"{own}v"
            add(f"{filled} = insertelement {kind} {so_far}, double {own}, i32 {lane}")
            so_far = filled
