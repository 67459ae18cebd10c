"""Watch the Jacobian within a step, so that no step jumps a narrow feature of the equations."""

import math
from functools import cached_property

import numpy as np

from continuation.model.derivatives import jacobian
from continuation.model.enclosure import enclose
from continuation.model.graph import Node, dependents, ordered, symbol, symbols
from continuation.model.native import Function, compile_function
from continuation.model.scope import TIME
from continuation.numerics.roughness import roughness
from continuation.problems.field import magnitude
from continuation.results.frame import Frame

MAX_DEPARTURE = 0.2  # of an entry from the parabola through a step, relative to the entry's size
MAX_ENCLOSED = 3000  # operations: the bounds of a larger Jacobian take seconds to compile
_PATH_ERROR = 3e-4  # of the cubic through a step, in the frame's units
_FAR_OUT = 100.0  # a scaled state: there, the bounds of a saturated rate exceed it many times over
_POLYNOMIAL = ("add", "sub", "mul", "neg")


class Watch:
    """Of the derivatives of the scaled rates by the states and the varied parameters.

    With `states_move`, a step changes the states and the parameters; otherwise only the latter.
    """

    def __init__(self, frame: Frame, states_move: bool) -> None:
        self.frame, self.states_move = frame, states_move
        self._inputs = [*frame.structure.z, *map(symbol, frame.names), TIME]
        self._moving = self._inputs[0 if states_move else frame.n : -1]
        self._error = _PATH_ERROR * np.cos(1.0 + np.arange(len(self._inputs))) * states_move
        self._error[frame.n :] *= frame.k - 1  # with one parameter, only the states can be off

    @cached_property
    def _exact(self) -> Function:
        """The entries as outputs, with their rows and columns as the pattern."""

        def build() -> Function:
            entries = self._entries()
            code = compile_function(list(entries.values()), self._inputs, structure.constants)
            pattern = np.array(list(entries), np.int64).reshape(-1, 2)
            return Function(code.address, code.size, pattern, code)

        structure = self.frame.structure
        return structure.compiled(("entries", self.frame.names), build)

    @cached_property
    def _bounds(self) -> Function:
        """Its address is 0 if samples tell all, as they do of a polynomial, or if it is too large."""

        def build() -> Function:
            entries = list(self._entries().values())
            if _is_polynomial(entries, self._moving) or len(ordered(entries)) > MAX_ENCLOSED:
                return Function(0, 0, np.empty((0, 2), np.int64), None)
            lows, highs = (symbols(name, len(self._inputs)) for name in ("low", "high"))
            intervals = dict(zip(self._inputs, zip(lows, highs, strict=True), strict=True))
            ends = [end for interval in enclose(entries, intervals) for end in interval]
            return compile_function(ends, lows + highs, structure.constants)

        structure = self.frame.structure
        return structure.compiled(("bounds", self.frame.names, self.states_move), build)

    @property
    def has_features(self) -> bool:
        """Whether the equations can have any that lie between a step's samples."""
        return bool(self._bounds.address)

    def _entries(self) -> dict[tuple[int, int], Node]:
        return jacobian(self.frame.structure.scaled_rates, self._inputs[:-1])

    def load(self, path: np.ndarray) -> float:
        """Above 1 if the step is too long. `path` (4, n + k + 1) is its cubic in (z, p, t)."""
        frame, exact = self.frame, self._exact
        units = np.append(
            np.maximum(1.0, abs(path[0, : frame.n])), frame.units(path[0, frame.n : -1])
        )
        error = np.append(units, 0.0) * self._error
        rows, columns = exact.pattern.T.copy()
        bounds = self._bounds.address if magnitude(frame, path[0, : frame.n]) < _FAR_OUT else 0
        departure = roughness(
            exact.address, bounds, rows, units[columns], frame.constants, path,
            error, MAX_DEPARTURE,
        )  # fmt: skip
        return min(math.sqrt(departure / MAX_DEPARTURE), 2.0)


def _is_polynomial(roots: list[Node], moving: list[Node]) -> bool:
    varying = dependents(roots, moving)
    return all(
        node.op in _POLYNOMIAL or (node.op == "div" and node.args[1] not in varying)
        for node in varying
        if node.args
    )
