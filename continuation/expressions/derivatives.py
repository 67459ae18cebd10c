"""Exact derivatives of expression graphs."""

import math
from collections.abc import Callable, Mapping, Sequence

from continuation.expressions.graph import ONE, ZERO, Node, apply, ordered, total

# The derivative of y = op(x), from x and y.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "exp": lambda x, y: y,
    "expm1": lambda x, y: apply("exp", x),
    "log1p": lambda x, y: ONE / (x + 1),
    "log": lambda x, y: ONE / x,
    "sqrt": lambda x, y: ONE / (y * 2),
    "sin": lambda x, y: apply("cos", x),
    "cos": lambda x, y: -apply("sin", x),
    "tan": lambda x, y: y * y + 1,
    "asin": lambda x, y: ONE / apply("sqrt", ONE - x * x),
    "acos": lambda x, y: -ONE / apply("sqrt", ONE - x * x),
    "atan": lambda x, y: ONE / (x * x + 1),
    "sinh": lambda x, y: apply("cosh", x),
    "cosh": lambda x, y: apply("sinh", x),
    "tanh": lambda x, y: ONE - y * y,
    "asinh": lambda x, y: ONE / apply("sqrt", x * x + 1),
    "acosh": lambda x, y: ONE / apply("sqrt", x * x - 1),
    "atanh": lambda x, y: ONE / (ONE - x * x),
    "erf": lambda x, y: apply("exp", -(x * x)) * (2 / math.sqrt(math.pi)),
    "erfc": lambda x, y: apply("exp", -(x * x)) * (-2 / math.sqrt(math.pi)),
    "abs": lambda x, y: apply("select", apply("lt", x, 0), -1, 1),
}


def chain_rule(node: Node, changes: Sequence[Node]) -> Node:
    """The change of `node`, given the changes of its arguments."""
    op, a, b = node.op, node.args[0], node.args[-1]
    da, db = changes[0], changes[-1]
    if op in ("add", "sub", "neg"):
        return apply(op, *changes)
    if op == "mul":
        return a * da * 2 if a is b else da * b + a * db
    if op == "div":
        return (da - node * db) / b
    if op == "pow":
        # Both guards keep the limits at a = 0, which the plain formulas turn into 0 * inf.
        by_base = apply("select", apply("eq", b, 0), 0, b * a ** (b - 1))
        by_exponent = apply("select", apply("eq", a, 0), 0, node * apply("log", a))
        return by_base * da + by_exponent * db
    if op == "atan2":
        return (b * da - a * db) / (a * a + b * b)
    if op == "exprel":
        return apply(op, a, b + 1) * da
    if op in ("re", "im"):
        return apply(op, da)
    if op == "delay":  # as at rest, where the past moves with the present
        return da
    if op == "select":
        return apply("select", a, changes[1], db)
    return _SLOPES[op](a, node) * da if op in _SLOPES else ZERO


def directional(
    roots: Sequence[Node],
    direction: Mapping[Node, Node],
    rule: Callable[[Node, Sequence[Node]], Node] = chain_rule,
) -> list[Node]:
    """The derivatives of `roots` when each symbol in `direction` moves at the given rate."""
    change = dict(direction)
    for node in ordered(roots):
        changes = [change.get(a, ZERO) for a in node.args]
        if any(c is not ZERO for c in changes):
            change[node] = rule(node, changes)
    return [change.get(root, ZERO) for root in roots]


def jacobian(roots: Sequence[Node], unknowns: Sequence[Node]) -> dict[tuple[int, int], Node]:
    """The entries of d roots / d unknowns that are not identically zero."""
    gradients: dict[Node, dict[int, Node]] = {u: {j: ONE} for j, u in enumerate(unknowns)}
    for node in ordered(roots):
        parts = [gradients.get(a, {}) for a in node.args]
        if not any(parts):
            continue
        if node.op == "add":  # long sums are common, and most of their entries pass unchanged
            gradient = {**parts[0], **parts[1]}
            for j in parts[0].keys() & parts[1].keys():
                gradient[j] = parts[0][j] + parts[1][j]
        else:
            columns = sorted(set().union(*parts))
            gradient = {j: chain_rule(node, [p.get(j, ZERO) for p in parts]) for j in columns}
        gradients[node] = gradient
    return {
        (i, j): entry
        for i, root in enumerate(roots)
        for j, entry in gradients.get(root, {}).items()
        if entry is not ZERO
    }


def transposed(roots: Sequence[Node], unknowns: Sequence[Node], left: Sequence[Node]) -> list[Node]:
    """The product of the transposed Jacobian with the vector `left`."""
    terms: list[list[Node]] = [[] for _ in unknowns]
    for (i, j), entry in jacobian(roots, unknowns).items():
        terms[j].append(entry * left[i])
    return [total(column) for column in terms]
