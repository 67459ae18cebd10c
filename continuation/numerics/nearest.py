"""How near orbits and points are to each other, whatever the phase."""

import math

import numpy as np

from continuation.compiler.jit import inlined, leaf
from continuation.compiler.kernel import kernel
from continuation.compiler.lanes import LANES
from continuation.compiler.shapes import Cube, Matrix, Vector
from continuation.numerics.basis import NODES, POINTS, lagrange

_GOLDEN = 0.6180339887498949
_SECTIONS = 12  # each shrinks the bracket by that factor, until the square is a parabola in it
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


@leaf
def _square(
    grid: np.ndarray, place: float, point: np.ndarray, weights: np.ndarray, basis: np.ndarray
) -> float:
    """The squared distance from the orbit at `place`, which counts intervals."""
    whole = np.floor(place)
    j, total = int(whole) % len(grid), 0.0
    lagrange(place - whole, basis, 0)
    for c in range(len(point)):
        gap = grid[j, 0, c] - point[c]
        for i in range(1, POINTS):
            gap += basis[i] * (grid[j, i, c] - grid[j, 0, c])
        total += (weights[c] * gap) ** 2
    return total


@leaf
def _least_square(
    grid: np.ndarray, low: float, high: float, point: np.ndarray, weights: np.ndarray,
    basis: np.ndarray,
) -> float:  # fmt: skip
    """Between two places: by golden sections, and last at the vertex of a parabola."""
    outer, best = high, low + _GOLDEN * (high - low)
    other, least = low, _square(grid, best, point, weights, basis)
    for _ in range(_SECTIONS):  # `best` lies nearer to `outer` than to `other`
        trial = best + (1 - _GOLDEN) * (other - best)
        square = _square(grid, trial, point, weights, basis)
        if square < least:
            outer, best, least = best, trial, square
        else:
            outer, other = trial, outer
    h = abs(outer - best)
    before = _square(grid, best - h, point, weights, basis)
    after = _square(grid, best + h, point, weights, basis)
    if before + after > 2 * least:
        shift = 0.5 * (before - after) / (before + after - 2 * least)
        vertex = best + h * min(max(shift, -2.0), 2.0)
        least = min(least, _square(grid, vertex, point, weights, basis))
    return least


@inlined
def _from_node(nodes: np.ndarray, k: int, point: np.ndarray, weights: np.ndarray) -> float:
    """The squared distance from node number k."""
    total = 0.0
    for c in range(np.uint64(len(weights))):
        total += (weights[c] * (nodes[np.uint64(k), c] - point[c])) ** 2
    return total


@kernel
def distances(grid: Cube, points: Matrix, weights: Vector) -> Vector:
    """For each of the points (any, n), the least |weights * (point - x)| on the orbit `grid`."""
    nodes = len(grid) * POINTS
    out, squares = np.empty(len(points)), np.empty(nodes + 2)  # which go round at both ends
    basis, flat = np.empty(LANES), grid.reshape(nodes, grid.shape[2])
    for p in range(len(points)):
        point, least = points[p], np.inf
        for k in range(nodes):
            squares[k + 1] = _from_node(flat, k, point, weights)
            least = min(least, squares[k + 1])
        squares[0], squares[nodes + 1], best = squares[nodes], squares[1], np.sqrt(least)
        for k in range(nodes):  # every pass of the orbit that could come nearer than the best node
            if squares[k + 1] > min(squares[k], squares[k + 2]):
                continue
            before = _from_node(flat, (k - 1) % nodes, flat[k], weights)
            after = _from_node(flat, (k + 1) % nodes, flat[k], weights)
            if np.sqrt(squares[k + 1]) - np.sqrt(max(before, after)) < best:
                low = (k - 1) // POINTS + NODES[(k - 1) % POINTS]
                high = (k + 1) // POINTS + NODES[(k + 1) % POINTS]
                best = min(best, np.sqrt(_least_square(grid, low, high, point, weights, basis)))
        out[p] = best
    return out
