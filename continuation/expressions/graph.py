"""Expression graphs in which equal subexpressions are one node.

Sharing is what keeps derivatives small: differentiating a graph adds a few nodes for each of its
nodes, where differentiating a tree multiplies its size.
"""

from __future__ import annotations

import math
import operator
import threading
import weakref
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, TypedDict

from continuation.errors import InputError

SMOOTH = (
    "exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "erfc", "expm1", "log1p",
)  # fmt: skip
SWITCHING = ("abs", "floor", "lt", "le")  # these make corners and jumps


def _exprel(u: float, order: float) -> float:
    """The integral of s^order exp(s u) over [0, 1]."""
    if abs(u) < 1:
        return math.fsum(u**j / math.factorial(j) / (j + order + 1) for j in range(20))
    return (math.exp(u) - order * _exprel(u, order - 1)) / u if order else math.expm1(u) / u


# Every operation: its number of arguments, and its value on numbers. Comparisons give 0 or 1.
OPERATIONS: dict[str, tuple[int, Callable[..., float]]] = {
    "add": (2, operator.add),
    "sub": (2, operator.sub),
    "mul": (2, operator.mul),
    "div": (2, operator.truediv),
    "neg": (1, operator.neg),
    "pow": (2, math.pow),
    "atan2": (2, math.atan2),
    "exprel": (2, _exprel),
    "abs": (1, abs),
    "floor": (1, math.floor),
    "lt": (2, operator.lt),
    "le": (2, operator.le),
    "eq": (2, operator.eq),
    "delay": (2, lambda value, _: value),  # a constant was the same at any earlier time
    "re": (1, lambda value: value),
    "im": (1, lambda _: 0.0),
    "select": (3, lambda condition, yes, no: yes if condition else no),
    **{name: (1, getattr(math, name)) for name in SMOOTH},
}


class Node:
    """A number, a symbol, or an operation on other nodes. Equal nodes are the same object."""

    __slots__ = ("__weakref__", "args", "op", "value")

    def __init__(self, op: str, args: tuple[Node, ...], value: Any) -> None:
        self.op, self.args, self.value = op, args, value

    def __add__(self, other: Node | float) -> Node:
        return apply("add", self, other)

    def __sub__(self, other: Node | float) -> Node:
        return apply("sub", self, other)

    def __mul__(self, other: Node | float) -> Node:
        return apply("mul", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return apply("div", self, other)

    def __pow__(self, other: Node | float) -> Node:
        return apply("pow", self, other)

    def __neg__(self) -> Node:
        return apply("neg", self)


_nodes: weakref.WeakValueDictionary[tuple[object, ...], Node] = weakref.WeakValueDictionary()
_lock = threading.Lock()


def _intern(op: str, args: tuple[Node, ...] = (), value: float | str | None = None) -> Node:
    key = (op, value, *map(id, args))
    with _lock:
        node = _nodes.get(key)
        if node is None:
            node = _nodes[key] = Node(op, args, value)
    return node


def number(value: float) -> Node:
    return _intern("number", value=float(value) + 0.0)


def symbol(name: str) -> Node:
    return _intern("symbol", value=name)


def symbols(prefix: str, count: int) -> list[Node]:
    """Symbols of the engine's own. The `#` keeps them apart from any user's name."""
    return [symbol(f"#{prefix}{i}") for i in range(count)]


ZERO, ONE = number(0), number(1)
TIME = symbol("#t")
IMAGINARY = symbol("#i")  # the unit, until a formula is split into its parts


def apply(op: str, *operands: Node | float) -> Node:
    """The node for `op(*operands)`, with numbers folded and neutral terms dropped."""
    args = tuple(a if isinstance(a, Node) else number(a) for a in operands)
    if op in OPERATIONS and all(a.op == "number" for a in args):
        try:
            value = float(OPERATIONS[op][1](*(a.value for a in args)))
        except (ArithmeticError, ValueError):
            value = math.nan
        return number(value) if math.isfinite(value) else _intern(op, args)
    return _simplify(op, args) or _intern(op, args)


def _simplify(op: str, args: tuple[Node, ...]) -> Node | None:
    """A simpler node with the value of this operation, such as x for x + 0, or None if there is none."""
    a, b = args[0], args[-1]
    if op == "add":
        return b if a is ZERO else a if b is ZERO else None
    if op == "sub":
        return a if b is ZERO else -b if a is ZERO else None
    if op == "mul":
        return ZERO if a is ZERO or b is ZERO else b if a is ONE else a if b is ONE else None
    if op == "div":
        return a if a is ZERO or b is ONE else None
    if op == "delay":
        return a if b is ZERO or a.op == "number" else None
    if op == "neg" and a.op == "neg":
        return a.args[0]
    if op == "select":
        if a.op == "number":
            return args[1] if a.value else b
        return b if args[1] is b else None
    if op == "pow" and b.op == "number" and b.value == int(b.value) and abs(b.value) <= 16:
        return _integer_power(a, int(b.value))
    return None


def _integer_power(base: Node, exponent: int) -> Node:
    if exponent < 0:
        return ONE / _integer_power(base, -exponent)
    if exponent == 0:
        return ONE
    half = _integer_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def total(terms: Iterable[Node]) -> Node:
    return reduce(operator.add, terms, ZERO)


def dot(left: Sequence[Node], right: Sequence[Node]) -> Node:
    return total(a * b for a, b in zip(left, right, strict=True))


def ordered(roots: Iterable[Node]) -> list[Node]:
    """Every node under `roots`, once, each after its arguments."""
    done: dict[Node, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            done[node] = None
        elif node not in done:
            stack.append((node, True))
            stack.extend((a, False) for a in reversed(node.args))
    return list(done)


def delayed_terms(roots: Iterable[Node]) -> list[Node]:
    """The nodes that stand for a value at an earlier time. Their arguments are the value and the delay."""
    return [node for node in ordered(roots) if node.op == "delay"]


def names_in(roots: Iterable[Node]) -> list[str]:
    return [node.value for node in ordered(roots) if node.op == "symbol"]


def dependents(roots: Iterable[Node], sources: Iterable[Node]) -> set[Node]:
    """The sources, and every node under `roots` that depends on one of them."""
    found = set(sources)
    for node in ordered(roots):
        if not found.isdisjoint(node.args):
            found.add(node)
    return found


def substitute(roots: Sequence[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    new = dict(replacements)
    for node in ordered(roots):
        if node not in new:
            new[node] = apply(node.op, *(new[a] for a in node.args)) if node.args else node
    return [new[root] for root in roots]


def rebuilt(
    roots: Sequence[Node], change: Callable[[Node], Node], only: Container[Node] | None = None
) -> list[Node]:
    """The graph with `change` applied to each node, or `only` to some, after its arguments."""
    new: dict[Node, Node] = {}
    for node in ordered(roots):
        args = tuple(new[a] for a in node.args)
        same = node if args == node.args else apply(node.op, *args)
        new[node] = change(same) if only is None or node in only else same
    return [new[root] for root in roots]


def value_of(root: Node, values: Mapping[str, float]) -> float:
    """The value of one expression, or NaN where it has none. Slow: not for inner loops."""
    return values_of([root], values)[0]


def values_of(roots: Sequence[Node], values: Mapping[str, float]) -> list[float]:
    folded = substitute(roots, {symbol(k): number(v) for k, v in values.items()})
    return [node.value if node.op == "number" else math.nan for node in folded]


class Program(TypedDict):
    """A graph as plain lists: steps that refer to earlier steps, and the outputs among them."""

    steps: list[list[Any]]
    outputs: list[int]


def to_program(roots: Sequence[Node]) -> Program:
    index = {node: i for i, node in enumerate(ordered(roots))}
    steps = [[n.op, *(index[a] for a in n.args)] if n.args else [n.op, n.value] for n in index]
    return {"steps": steps, "outputs": [index[root] for root in roots]}


def from_program(program: Program) -> list[Node]:
    nodes: list[Node] = []
    for op, *args in program["steps"]:
        if op == "number" and math.isfinite(args[0]):
            nodes.append(number(args[0]))
        elif op == "symbol":
            nodes.append(symbol(str(args[0])))
        elif op in OPERATIONS and len(args) == OPERATIONS[op][0]:
            if op == "exprel" and nodes[args[1]] is not ZERO:
                raise InputError("a model holds no derivative of exprel")
            nodes.append(apply(op, *(nodes[i] for i in args)))
        else:
            raise InputError(f"unknown operation {op!r} in the equations")
    return [nodes[i] for i in program["outputs"]]
