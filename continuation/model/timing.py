"""Time in the equations: terms that are switched off, steps and pulses that pass, and their edges."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from continuation.compiler.native import compile_function
from continuation.expressions.derivatives import directional
from continuation.expressions.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    dependents,
    names_in,
    number,
    ordered,
    rebuilt,
    substitute,
    symbol,
)

Values = Mapping[str, float]

_LATE = (1e30, 1e45, 1e60)  # times: even 1/t has settled, and t^5 has not overflowed
LATE = _LATE[0]
_SETTLED = 1e-14  # a relative change between those times that is rounding
_GONE = 1e-25  # a late value that is on its way to 0
_REPEATING = ("sin", "cos", "tan", "floor")


def uses_time(roots: Sequence[Node]) -> bool:
    return TIME.value in names_in(roots)


def without_zeros(roots: Sequence[Node], values: Values) -> list[Node]:
    """The formulas less the terms that vanish, and the choices that are made, at these values."""
    nodes = ordered(roots)
    folded = substitute(nodes, {symbol(name): number(x) for name, x in values.items()})
    known = dict(zip(nodes, folded, strict=True))
    decided = {node: ZERO for node in nodes if known[node] is ZERO}
    conditions = (node.args[0] for node in nodes if node.op == "select")
    decided |= {c: known[c] for c in conditions if known[c].op == "number" and c.op != "symbol"}
    return substitute(roots, decided)


def in_the_end(roots: Sequence[Node], samples: Sequence[Values]) -> list[Node]:
    """The formulas with each stimulus that settles, at all these parameter values, at its last value."""
    allowed = {TIME.value, *samples[0]}

    def settled(node: Node) -> Node:
        """What a term that depends on the time tends to, if it tends to anything, or else the term
        itself.
        """
        below = ordered([node])
        names = {x.value for x in below if x.op == "symbol"}
        if not node.args or TIME.value not in names or not names <= allowed:
            return node
        if any(x.op in _REPEATING for x in dependents([node], [TIME])):
            return node
        values = _late_values(node, samples)
        if not np.isfinite(values).all():
            return node
        if (abs(values) < _GONE).all() and (
            abs(values[:, -1]) <= _SETTLED * abs(values[:, 0])
        ).all():
            return ZERO
        if (np.ptp(values, axis=1) > _SETTLED * abs(values[:, -1])).any():
            return node
        same = np.ptp(values[:, -1]) <= _SETTLED * abs(values[0, -1])
        return number(values[0, -1]) if same else substitute([node], {TIME: number(LATE)})[0]

    return rebuilt(roots, settled, only=dependents(roots, [TIME]))


def _late_values(node: Node, samples: Sequence[Values]) -> np.ndarray:
    """(samples, times). Compiled code has the infinities that a sigmoid of time passes through."""
    function = compile_function([node], [TIME, *map(symbol, samples[0])], [])
    inputs = np.array([[t, *sample.values()] for sample in samples for t in _LATE])
    return function(inputs).reshape(len(samples), -1)


def edges_in_time(roots: Sequence[Node], values: Values, duration: float, most: int) -> list[float]:
    """The times up to `duration` at which a step of time switches, also in a train of pulses."""
    if not uses_time(roots):
        return []
    fixed = substitute(roots, {symbol(name): number(x) for name, x in values.items()})
    timed = [node for node in ordered(fixed) if node.op in ("lt", "le", "floor")]
    timed = [node for node in timed if names_in([node]) == [TIME.value]]
    found = {0.0, duration}
    for node in timed:  # each is linear between the edges of those before it, or is left alone
        level = node.args[0] if node.op == "floor" else node.args[0] - node.args[1]
        if directional(directional([level], {TIME: ONE}), {TIME: ONE}) != [ZERO]:
            continue
        function = compile_function([level, *directional([level], {TIME: ONE})], [TIME], [])
        marks = np.array(sorted(found))
        middles = (marks[:-1] + marks[1:]) / 2
        heights, slopes = function(middles[:, None]).T
        for a, b, t, y, slope in zip(marks[:-1], marks[1:], middles, heights, slopes, strict=True):
            if not math.isfinite(y * slope) or not slope or len(found) > most:
                continue
            low, high = sorted([y + slope * (a - t), y + slope * (b - t)])
            whole = range(math.ceil(low), math.floor(min(high, low + most)) + 1)
            crossings = (t + (k - y) / slope for k in (whole if node.op == "floor" else [0]))
            found |= {float(x) for x in crossings if a < x < b}
    return sorted(found)[1:-1]
