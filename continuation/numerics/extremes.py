"""The extremes of solutions, in units in which those of large and of small orbits can be compared."""

import math

from continuation.compiler.jit import inlined
from continuation.compiler.kernel import kernel
from continuation.compiler.shapes import Cube, Matrix, Vector

_SWING_UNIT = 0.1  # of a state's swing: a mesh resolves its extremes only against that


@inlined
def extreme_unit(swing: float) -> float:
    """What the extremes of a scaled state are measured in."""
    return math.hypot(1.0, _SWING_UNIT * swing)


@kernel
def write_sizes(extremes: Cube, origin: Vector, scale: Vector, first: int, out: Matrix) -> None:
    """Put the extremes (any, 2, n) into out's columns from `first` on, in logarithms where large."""
    n = len(scale)
    for row in range(len(extremes)):
        for i in range(n):
            unit = extreme_unit((extremes[row, 1, i] - extremes[row, 0, i]) / scale[i])
            for side in range(2):
                x = (extremes[row, side, i] - origin[i]) / (scale[i] * unit)
                # The second term takes the unit out again where the extreme is far beyond it.
                out[row, first + side * n + i] = math.asinh(x) + math.log(unit) * x / math.hypot(
                    1.0, x
                )
