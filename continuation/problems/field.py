"""The scaled vector field and its derivatives at single points."""

import numpy as np

from continuation.model.native import Function
from continuation.numerics.dense import evaluate
from continuation.results.frame import Frame, Numbers

HUGE = 1e6  # a scaled state beyond this has escaped
_OVERFLOWING = 1e150  # an entry whose square has no value


def linearise(
    function: Function, inputs: np.ndarray, constants: np.ndarray, columns: int
) -> np.ndarray:
    """A compiled function's Jacobian at one point, as a dense matrix."""
    size, pattern = function.size, function.pattern
    row = evaluate(function.address, inputs[None], constants, size + len(pattern))[0]
    matrix = np.zeros((size, columns))
    matrix[pattern[:, 0], pattern[:, 1]] = row[size:]
    return matrix


def jacobian_at(frame: Frame, z: np.ndarray, values: Numbers) -> np.ndarray:
    """The Jacobian of the scaled vector field at z, at time 0, with 0 where it has no value."""
    field, inputs = frame.structure.vector_field(True), np.zeros(frame.n + 1)
    inputs[:-1] = z
    matrix = linearise(field, inputs, frame.constants_at(values), frame.n)
    matrix[~(abs(matrix) < _OVERFLOWING)] = 0.0
    return matrix
