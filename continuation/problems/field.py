"""The scaled vector field and its derivatives at single points, and a frame's numbers for the kernels."""

from typing import Any

import numpy as np

from continuation.compiler.native import Function
from continuation.numerics.dense import evaluate, finite_jacobian
from continuation.records.frame import Frame, Numbers
from continuation.stepper.setting import table
from continuation.tolerances import SLACK


def common_setting(frame: Frame) -> dict[str, Any]:
    """The fields of a Setting that depend on the frame alone."""
    foci = [(i, focus.centre, focus.unit) for i, focus in frame.foci]
    return {
        "n": frame.n,
        "k": frame.k,
        "lows": np.array(frame.lows, float),
        "highs": np.array(frame.highs, float),
        "foci": table(foci, 3),
        "bounds": frame.bound_table,
        "slack": SLACK,
        "scale": frame.scale,
        "origin": frame.origin,
        "remoteness": frame.remoteness,
    }


def magnitude(frame: Frame, z: np.ndarray) -> float:
    """The largest of the scaled states (..., n), each against its `remoteness`."""
    return max(map(abs, (z / frame.remoteness).ravel().tolist()))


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
    field, state = frame.structure.vector_field(True), np.ascontiguousarray(z, float)
    return finite_jacobian(field.address, field.pattern, frame.constants_at(values), state)


def rates_at(frame: Frame, states: np.ndarray, values: Numbers) -> np.ndarray:
    """The scaled vector field at each of the states (any, n), at time 0."""
    address = frame.structure.vector_field(False).address
    return evaluate(address, _at_time_zero(states), frame.constants_at(values), frame.n)


def jacobians_at(frame: Frame, states: np.ndarray, values: Numbers) -> np.ndarray:
    """The Jacobian at each of the states (any, n), with NaN left in."""
    field, n = frame.structure.vector_field(True), frame.n
    inputs = _at_time_zero(states)
    rows = evaluate(field.address, inputs, frame.constants_at(values), n + len(field.pattern))
    matrices = np.zeros((len(states), n, n))
    matrices[:, field.pattern[:, 0], field.pattern[:, 1]] = rows[:, n:]
    return matrices


def _at_time_zero(states: np.ndarray) -> np.ndarray:
    inputs = np.zeros((len(states), states.shape[1] + 1))
    inputs[:, :-1] = states
    return inputs
