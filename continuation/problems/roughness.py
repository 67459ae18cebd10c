"""The load on a step from the way in which the equations' Jacobian varies within it."""

import math

import numpy as np

from continuation.compiler.kernel import routine
from continuation.compiler.shapes import Matrix
from continuation.numerics.roughness import Watched, roughness
from continuation.stepper.setting import Setting

MAX_DEPARTURE = 0.2  # of an entry from the parabola through a step, relative to the entry's size
_FAR_OUT = 100.0  # a scaled state: there, the bounds of a saturated rate exceed it many times over


@routine
def load_along(setting: Setting, watched: Watched, path: Matrix) -> float:
    """Above 1 if the step is too long. `path` (4, n + k + 1) is its cubic in (z, p, t)."""
    if not watched.exact:
        return 0.0
    n, width, columns = setting.n, path.shape[1], watched.columns
    units, error, column_units = np.empty(width), np.empty(width), np.empty(len(columns))
    for i in range(width - 1):
        units[i] = max(1.0, abs(path[0, i])) if i < n else setting.unit(i - n, path[0, i])
        error[i] = units[i] * watched.error[i]
    error[-1] = 0.0
    for e in range(len(columns)):
        column_units[e] = units[columns[e]]
    bounds = watched.bounds if setting.magnitude(path[0]) < _FAR_OUT else 0
    departure = roughness(
        watched.exact, bounds, watched.rows, column_units, setting.constants, path, error,
        MAX_DEPARTURE,
    )  # fmt: skip
    return min(math.sqrt(departure / MAX_DEPARTURE), 2.0)
