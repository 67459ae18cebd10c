"""The distance of points from an orbit, whatever their phase on it."""

import numpy as np

from continuation.numerics.basis import NODES, POINTS, lagrange
from continuation.numerics.jit import leaf
from continuation.numerics.kernel import kernel
from continuation.numerics.shapes import Cube, Matrix, Vector

_GOLDEN = 0.6180339887498949
_SECTIONS = 30  # each shrinks the bracket by that factor, to 1e-6 of two nodes' spacing in all


@leaf
def _square(
    grid: np.ndarray, place: float, point: np.ndarray, weights: np.ndarray, basis: np.ndarray
) -> float:
    """The squared distance from the orbit at `place`, which counts intervals."""
    whole = np.floor(place)
    j, total = int(whole) % len(grid), 0.0
    lagrange(place - whole, basis)
    for c in range(len(point)):
        gap = grid[j, 0, c] - point[c]
        for i in range(1, POINTS):
            gap += basis[i] * (grid[j, i, c] - grid[j, 0, c])
        total += (weights[c] * gap) ** 2
    return total


@kernel
def distances(grid: Cube, points: Matrix, weights: Vector) -> Vector:
    """For each of the points (any, n), the least |weights * (point - x)| on the orbit `grid`."""
    nodes = len(grid) * POINTS
    out, gaps, spacings = np.empty(len(points)), np.empty(nodes), np.empty(nodes)
    basis, flat = np.empty(POINTS), grid.reshape(nodes, grid.shape[2])
    for k in range(nodes):
        total = 0.0
        for c in range(len(weights)):
            total += (weights[c] * (flat[k, c] - flat[k - 1, c])) ** 2
        spacings[k] = np.sqrt(total)
    for p in range(len(points)):
        best = np.inf
        for k in range(nodes):
            total = 0.0
            for c in range(len(weights)):
                total += (weights[c] * (flat[k, c] - points[p, c])) ** 2
            gaps[k] = np.sqrt(total)
            best = min(best, gaps[k])
        for k in range(nodes):  # every pass of the orbit that could come nearer than the best node
            after = (k + 1) % nodes
            room = max(spacings[k], spacings[after])
            if gaps[k] <= min(gaps[k - 1], gaps[after]) and gaps[k] - room < best:
                low = (k - 1) // POINTS + NODES[(k - 1) % POINTS]
                high = (k + 1) // POINTS + NODES[(k + 1) % POINTS]
                for _ in range(_SECTIONS):
                    early, late = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
                    first = _square(grid, early, points[p], weights, basis)
                    second = _square(grid, late, points[p], weights, basis)
                    low, high = (low, late) if first < second else (early, high)
                    best = min(best, np.sqrt(min(first, second)))
        out[p] = best
    return out
