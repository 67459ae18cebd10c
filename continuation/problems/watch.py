"""What is watched within a step, so that no step jumps a narrow feature of the equations."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from continuation.compiler.native import Function, compile_function
from continuation.expressions.derivatives import jacobian
from continuation.expressions.enclosure import enclose
from continuation.expressions.graph import TIME, Node, dependents, ordered, symbol, symbols
from continuation.generic import generic_vector
from continuation.model.structure import Structure
from continuation.numerics.roughness import Watched
from continuation.records.frame import Frame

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
    # A past that is read from inside brings polynomials of high degree, whose bounds are useless.
    has_bounds = all(history.length is history.delay for history in frame.system.histories)
    return _watched(frame.structure, frame.names, states_move, has_bounds)


@lru_cache(maxsize=64)
def _watched(
    structure: Structure, names: tuple[str, ...], states_move: bool, has_bounds: bool
) -> Watched:
    """Compile the entries that `watch` describes, and their bounds where those can tell more than
    samples.
    """
    inputs = [*structure.z, *map(symbol, names), TIME]
    entries = cache(lambda: jacobian(structure.scaled_rates, inputs[:-1]))
    bounds = _bounds(structure, names, inputs, entries, states_move).address if has_bounds else 0
    if not (bounds or states_move):
        return UNWATCHED
    exact, error = (
        _exact(structure, names, inputs, entries),
        _PATH_ERROR * generic_vector(len(inputs)),
    )
    # With one parameter, only the states can be off.
    error[len(structure.states) :] *= len(names) - 1
    rows, columns = exact.pattern.T.copy()
    period = structure.period_function(names).address if structure.period else 0
    return Watched(exact.address, bounds, rows, columns, error * states_move, period)


def _exact(
    structure: Structure, names: tuple[str, ...], inputs: list[Node], derivatives: Entries
) -> Function:
    """The entries as outputs, with their rows and columns as the pattern."""

    def build() -> Function:
        entries = derivatives()
        code = compile_function(list(entries.values()), inputs, structure.constants)
        return Function(
            code.address, code.size, np.array(list(entries), np.int64).reshape(-1, 2), code
        )

    return structure.compiled(("entries", names), build)


def _bounds(
    structure: Structure,
    names: tuple[str, ...],
    inputs: list[Node],
    derivatives: Entries,
    states_move: bool,
) -> Function:
    """Its address is 0 if samples tell all, as they do of a polynomial, or if it is too large."""

    def build() -> Function:
        entries = list(derivatives().values())
        moving = inputs[0 if states_move else len(structure.states) : -1]
        if _is_polynomial(entries, moving) or len(ordered(entries)) > MAX_ENCLOSED:
            return Function(0, 0, np.empty((0, 2), np.int64), None)
        lows, highs = (symbols(name, len(inputs)) for name in ("low", "high"))
        intervals = dict(zip(inputs, zip(lows, highs, strict=True), strict=True))
        ends = [end for interval in enclose(entries, intervals) for end in interval]
        return compile_function(ends, lows + highs, structure.constants)

    return structure.compiled(("bounds", names, states_move), build)


def _is_polynomial(roots: list[Node], moving: list[Node]) -> bool:
    varying = dependents(roots, moving)
    return all(
        node.op in _POLYNOMIAL or (node.op == "div" and node.args[1] not in varying)
        for node in varying
        if node.args
    )
