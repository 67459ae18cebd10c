"""A problem as its kernels see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from continuation.compiler.jit import dual
from continuation.compiler.shapes import Matrix, Table, Vector
from continuation.compiler.structs import struct
from continuation.records.scaling import WIDENING

HUGE = 1e6  # a state of a greater `magnitude` has escaped


@struct
@dataclass(eq=False)
class Setting:
    """The numbers of a Frame, and the compiled equations. Each family of problems adds its own."""

    n: int  # states
    k: int  # varied parameters
    lows: Vector
    highs: Vector
    foci: Matrix  # rows (parameter's number, centre, unit)
    bounds: Matrix  # rows (state, +1 for a lower and -1 for an upper bound, scaled bound)
    slack: float  # how far outside a box or a bound still counts as inside
    scale: Vector
    origin: Vector
    remoteness: Vector  # of each state, as a Frame has it
    constants: Vector

    address: int  # of the equations, with their Jacobian's entries at `pattern`
    pattern: Table
    gauges: Table  # the linear conditions that complete them, in the family's own form
    is_branch: bool  # of ordinary solutions in one parameter

    @dual
    def width(self, i: int) -> float:
        return self.highs[i] - self.lows[i]

    @dual
    def unit(self, i: int, value: float) -> float:
        """The change of varied parameter number i that counts as 1 here, as in `Frame.units`."""
        density = 0.0
        for row in range(len(self.foci)):
            if self.foci[row, 0] == i:
                density += 1 / (self.foci[row, 2] + WIDENING * abs(value - self.foci[row, 1]))
        return 1 / (density + 1 / self.width(i)) if density else self.width(i)

    @dual
    def magnitude(self, z: Vector) -> float:
        """The largest of the scaled states z[:n], against its scale or, if larger, its origin."""
        largest = 0.0
        for i in range(self.n):
            largest = max(largest, abs(z[i]) / self.remoteness[i])
        return largest

    @dual
    def write_margins(self, low: Vector, high: Vector, margins: Vector) -> None:
        """How far states that span low .. high are inside each bound, as in `Frame.margins`."""
        bounds = self.bounds
        for row in range(len(bounds)):
            i, side = int(bounds[row, 0]), bounds[row, 1]
            margins[row] = side * ((low[i] if side > 0 else high[i]) - bounds[row, 2]) + self.slack


def table(rows: Any, columns: int, dtype: type = float) -> np.ndarray:
    """Rows of numbers as an array, also if there are none."""
    return np.array(rows, dtype).reshape(len(rows), columns)
