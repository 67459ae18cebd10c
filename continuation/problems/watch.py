"""What is watched within a step, so that no step jumps a narrow feature of the equations."""

from collections.abc import Callable
from functools import cache

import numpy as np

from continuation.model.derivatives import jacobian
from continuation.model.enclosure import enclose
from continuation.model.graph import Node, dependents, ordered, symbol, symbols
from continuation.model.native import Function, compile_function
from continuation.model.scope import TIME
from continuation.numerics.roughness import Watched
from continuation.results.frame import Frame

MAX_ENCLOSED = 3000  # operations: the bounds of a larger Jacobian take seconds to compile
_PATH_ERROR = 3e-4  # of the cubic through a step, in the frame's units
_POLYNOMIAL = ("add", "sub", "mul", "neg")

Entries = Callable[[], dict[tuple[int, int], Node]]  # computed only if something must be compiled

UNWATCHED = Watched(0, 0, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), 0)


def watch(frame: Frame, states_move: bool) -> Watched:
    """The derivatives of the scaled rates by the states and the varied parameters.

    With `states_move`, a step changes the states and the parameters; otherwise only the latter, and
    then a polynomial needs no watching.
    """
    inputs = [*frame.structure.z, *map(symbol, frame.names), TIME]
    entries = cache(lambda: jacobian(frame.structure.scaled_rates, inputs[:-1]))
    bounds = _bounds(frame, inputs, entries, states_move).address
    if not (bounds or states_move):
        return UNWATCHED
    exact, error = (
        _exact(frame, inputs, entries),
        _PATH_ERROR * np.cos(1.0 + np.arange(len(inputs))),
    )
    error[frame.n :] *= frame.k - 1  # with one parameter, only the states can be off
    rows, columns = exact.pattern.T.copy()
    period = _period(frame).address if frame.forced else 0
    return Watched(exact.address, bounds, rows, columns, error * states_move, period)


def _exact(frame: Frame, inputs: list[Node], derivatives: Entries) -> Function:
    """The entries as outputs, with their rows and columns as the pattern."""

    def build() -> Function:
        entries = derivatives()
        code = compile_function(list(entries.values()), inputs, structure.constants)
        return Function(
            code.address, code.size, np.array(list(entries), np.int64).reshape(-1, 2), code
        )

    structure = frame.structure
    return structure.compiled(("entries", frame.names), build)


def _bounds(frame: Frame, inputs: list[Node], derivatives: Entries, states_move: bool) -> Function:
    """Its address is 0 if samples tell all, as they do of a polynomial, or if it is too large."""

    def build() -> Function:
        entries = list(derivatives().values())
        moving = inputs[0 if states_move else frame.n : -1]
        if _is_polynomial(entries, moving) or len(ordered(entries)) > MAX_ENCLOSED:
            return Function(0, 0, np.empty((0, 2), np.int64), None)
        lows, highs = (symbols(name, len(inputs)) for name in ("low", "high"))
        intervals = dict(zip(inputs, zip(lows, highs, strict=True), strict=True))
        ends = [end for interval in enclose(entries, intervals) for end in interval]
        return compile_function(ends, lows + highs, structure.constants)

    structure = frame.structure
    return structure.compiled(("bounds", frame.names, states_move), build)


def _period(frame: Frame) -> Function:
    def build() -> Function:
        assert structure.period is not None
        return compile_function(
            [structure.period], [*map(symbol, frame.names)], structure.constants
        )

    structure = frame.structure
    return structure.compiled(("period", frame.names), build)


def _is_polynomial(roots: list[Node], moving: list[Node]) -> bool:
    varying = dependents(roots, moving)
    return all(
        node.op in _POLYNOMIAL or (node.op == "div" and node.args[1] not in varying)
        for node in varying
        if node.args
    )
