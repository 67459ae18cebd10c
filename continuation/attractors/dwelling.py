"""Tell a cycle from a heteroclinic cycle that rounding has closed.

An orbit that nears a heteroclinic cycle stays ever longer at its saddles, since it comes ever nearer to
their stable manifolds. Rounding puts an end to that, and the orbit then repeats like a stable cycle. Such
a loop is known by its stay at a saddle. If that has the unstable rate u and the stay lasts for a time T,
the orbit has arrived exp(u T) times nearer to the stable manifold than it leaves.

A state that vanishes at the saddle does not count as long as the steps keep its relative accuracy, as they
always do for a population.
"""

import math

import numpy as np

from continuation.attractors.orbit import HIGH, LOW, OrbitSetting, constants_at, size_of
from continuation.attractors.rest import converge
from continuation.compiler.jit import helper, leaf
from continuation.compiler.kernel import routine
from continuation.compiler.shapes import Matrix, Vector
from continuation.numerics.dense import finite_jacobian
from continuation.numerics.eigen import spectrum_of
from continuation.tolerances import SLACK

_STAY = 0.01  # of each state's size and of the period: how far it moves at most, and how briefly
_GROWTH = math.log(_STAY / SLACK)  # of u T: the orbit has arrived on the stable manifold


@routine
def is_held(setting: OrbitSetting, site: Vector, rows: Matrix, vectors: Matrix) -> bool:
    """Whether rounding decides how long the closed orbit with these rows (z, t) stays at some saddle.

    `vectors` hold its range. The rows are passed twice, since they may begin in the middle of a stay.
    """
    count, first, last, time = len(rows) - 1, 0, 0, 0.0
    for step in range(2 * count):
        row = 1 + step % count
        if _is_beside(rows[first], rows[row], vectors) and step < 2 * count - 1:
            last, time = row, time + rows[row, -1] - rows[row - 1, -1]
            continue
        if time > _STAY * rows[count, -1]:
            rate = _unstable_rate(setting, site, rows[first], rows[last], vectors[LOW])
            if rate * time > _GROWTH:
                return True
        if step >= count:
            break
        first, last, time = row, row, 0.0
    return False


@leaf
def _is_beside(a: np.ndarray, b: np.ndarray, vectors: np.ndarray) -> bool:
    """Whether two rows of an orbit with the range in these vectors lie within one stay."""
    for i in range(vectors.shape[1]):
        if abs(a[i] - b[i]) > _STAY * size_of(vectors[LOW, i], vectors[HIGH, i]):
            return False
    return True


@helper
def _unstable_rate(
    setting: OrbitSetting, site: np.ndarray, begin: np.ndarray, end: np.ndarray, lows: np.ndarray
) -> float:
    """The unstable rate of the equilibrium beside the two rows that bound a stay, or 0 if there is none.

    It is the least of the rates at that equilibrium and at both rows, which differ in a slow passage.
    `lows` are the orbit's least states.
    """
    field, constants, n = setting.field, constants_at(setting, site), len(lows)
    states = np.empty((3, n))
    for i in range(n):
        states[0, i], states[1, i], states[2, i] = begin[i], begin[i], end[i]
    if not converge(setting, constants, states[0]):
        return 0.0
    least = np.inf
    for k in range(len(states)):
        jacobian, rate = finite_jacobian(field.full, field.pattern, constants, states[k]), 0.0
        for i in range(n):
            is_resolved = setting.is_population[i] or lows[i] > field.floors[i]
            if is_resolved and abs(states[0, i]) < SLACK:
                for j in range(n):
                    jacobian[i, j] = 0.0
        for value in spectrum_of(jacobian, n):
            rate = max(rate, value.real)
        least = min(least, rate)
    return least
