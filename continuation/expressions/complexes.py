"""Formulas with complex numbers, split into their real and imaginary parts.

While a formula is read, the imaginary unit is a symbol, and `re` and `im` are operations. No formula
that leaves `split` holds any of the three.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from continuation.errors import InputError
from continuation.expressions.graph import (
    IMAGINARY,
    ONE,
    ZERO,
    Node,
    apply,
    names_in,
    ordered,
    values_of,
)
from continuation.generic import generic_vector
from continuation.tolerances import SLACK


class Parts(NamedTuple):
    """Of one complex formula."""

    real: Node
    imaginary: Node = ZERO

    @property
    def square(self) -> Node:
        """The square of the modulus, which is smooth also at zero."""
        return self.real * self.real + self.imaginary * self.imaginary


def split(roots: Sequence[Node]) -> list[Parts]:
    """The parts of each formula. Raises InputError for a function that takes no complex number."""
    known: dict[Node, Parts] = {IMAGINARY: Parts(ZERO, ONE)}
    squares: dict[Node, Node] = {}  # of each modulus
    for node in ordered(roots):
        if node.op in ("re", "im") or any(argument in known for argument in node.args):
            args = [known.get(argument) or Parts(argument) for argument in node.args]
            known[node] = _without_roots(node, known, squares) or _of(node.op, args)
            if node.op == "abs":
                squares[node] = args[0].square
    return [known.get(root) or Parts(root) for root in roots]


def real_part(parts: Parts) -> Node:
    """The formula, if its imaginary part vanishes as that of z*conj(z) does. Otherwise InputError."""
    if parts.imaginary is not ZERO:
        names = names_in(parts)
        real, imaginary = values_of(
            parts, dict(zip(names, 1.5 + generic_vector(len(names)), strict=True))
        )
        if not abs(imaginary) <= SLACK * (1 + abs(real)):
            raise InputError(
                "the formula is complex; take re(), im() or abs() of it, or list its state in `complex`"
            )
    return parts.real


def _without_roots(node: Node, known: dict[Node, Parts], squares: dict[Node, Node]) -> Parts | None:
    """A product with the same modulus twice, without the square root that has no derivative at zero."""
    if node.op != "mul" or node.args[1] not in squares:
        return None
    first, modulus = node.args
    if first is modulus:
        return Parts(squares[modulus])
    if first.op == "mul" and modulus in first.args:
        other = first.args[first.args[0] is modulus]
        return _times(known.get(other) or Parts(other), Parts(squares[modulus]))
    return None


def _times(a: Parts, b: Parts) -> Parts:
    return Parts(
        a.real * b.real - a.imaginary * b.imaginary, a.real * b.imaginary + a.imaginary * b.real
    )


def _of(op: str, args: list[Parts]) -> Parts:
    """The operation on complex arguments. Roots, powers and logarithms take their principal values."""
    a, b, (x, y) = args[0], args[-1], args[0]
    if op in ("re", "im"):
        return Parts(x if op == "re" else y)
    if all(argument.imaginary is ZERO for argument in args):
        return Parts(apply(op, *(argument.real for argument in args)))
    if op in ("add", "sub", "neg"):
        return Parts(*(apply(op, *parts) for parts in zip(*args, strict=True)))
    if op == "delay":
        return Parts(*(apply(op, part, real_part(b)) for part in a))
    if op == "select":
        return Parts(*(apply(op, real_part(a), *parts) for parts in zip(*args[1:], strict=True)))
    if op == "mul":
        return _times(a, b)
    if op == "div" and b.imaginary is ZERO:
        return Parts(x / b.real, y / b.real)
    if op == "div":
        return Parts(*(part / b.square for part in _times(a, Parts(b.real, -b.imaginary))))
    if op == "abs":
        return Parts(apply("sqrt", a.square))
    if op == "exp":
        return Parts(*(apply("exp", x) * apply(wave, y) for wave in ("cos", "sin")))
    if op == "log":
        return Parts(apply("log", a.square) / 2, apply("atan2", y, x))
    if op in ("pow", "sqrt"):
        return _of("exp", [_times(b if op == "pow" else Parts(ONE / 2), _of("log", [a]))])
    if op == "sin":
        return Parts(apply("sin", x) * apply("cosh", y), apply("cos", x) * apply("sinh", y))
    if op == "cos":
        return _of("sin", [Parts(x + math.pi / 2, y)])
    if op == "sinh":
        return Parts(apply("sinh", x) * apply("cos", y), apply("cosh", x) * apply("sin", y))
    if op == "cosh":
        return Parts(apply("cosh", x) * apply("cos", y), apply("sinh", x) * apply("sin", y))
    if op in ("tan", "tanh"):
        return _of("div", [_of(op.replace("tan", name), [a]) for name in ("sin", "cos")])
    try:
        return Parts(apply(op, *map(real_part, args)))
    except InputError:
        what = "a comparison" if op in ("lt", "le", "eq") else op
        raise InputError(
            f"{what} takes no complex number; take re(), im() or abs() first"
        ) from None
