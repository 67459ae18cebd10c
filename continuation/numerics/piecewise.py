"""Values, integrals and extremes of the piecewise polynomials that represent orbits."""

import numpy as np

from continuation.compiler.jit import inlined
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.lanes import LANES
from continuation.compiler.shapes import Cube, Matrix, Vector
from continuation.numerics.basis import (
    DEGREE,
    NODES,
    POINTS,
    WEIGHTS,
    lagrange,
    monomials,
    slopes_at_nodes,
)
from continuation.tolerances import TINY

_OVERSHOOT = 0.2  # of its nodes' range: how far a polynomial may rise above them
_ROUGH_NODE = 2  # with its mirror image, it integrates a square to within a few per cent


def node_times(mesh: np.ndarray) -> np.ndarray:
    """The times (N * POINTS,) of a grid's nodes."""
    return (mesh[:-1, None] + (mesh[1:] - mesh[:-1])[:, None] * NODES).ravel()


@inlined
def locate(mesh: np.ndarray, s: float, j: int, basis: np.ndarray, at: int) -> int:
    """The interval that holds s, searched from interval j, with the basis there as by `lagrange`."""
    while j > 0 and s < mesh[j]:
        j -= 1
    while j < len(mesh) - 2 and s >= mesh[j + 1]:
        j += 1
    lagrange((s - mesh[j]) / (mesh[j + 1] - mesh[j]), basis, at)
    return j


@kernel
def interpolate(mesh: Vector, grid: Cube, times: Vector) -> Matrix:
    """The values (len(times), d) of the grid (N, POINTS, d) at times in [0, 1]."""
    d = grid.shape[2]
    out, basis = np.empty((len(times), d)), np.empty(LANES)
    j = 0
    for k in range(len(times)):
        j = locate(mesh, times[k], j, basis, 0)
        for c in range(d):
            value = 0.0
            for i in range(1, POINTS):
                value += basis[i] * (grid[j, i, c] - grid[j, 0, c])
            out[k, c] = grid[j, 0, c] + value
    return out


@routine
def quadrature(u: Vector, count: int, n: int, tail: Vector) -> tuple[Vector, Vector, float]:
    """The weights of the inner product at u, the row of the phase condition, and the orbit's length.

    u is a mesh (count + 1,), a flat grid, and len(tail) scalars, whose weights are `tail`. The first
    n components get the integral of their square, relative to their size where that exceeds 1; more
    than four share the weight of four. The phase row is the weighted derivative of those components.
    """
    head, q = count + 1, len(tail)
    d = (len(u) - q - head) // (count * POINTS)
    weights, phase, slopes = np.empty(len(u)), np.empty(len(u)), np.empty(LANES)
    length = 0.0
    for k in range(head):
        weights[k] = phase[k] = 0.0
    for c in range(d):
        size = 1.0
        for k in range(count * POINTS if c < n else 0):
            size = max(size, abs(u[np.uint64(head + k * d + c)]))
        factor = min(1.0, 4.0 / n) / (size * size) if c < n else 0.0
        for j in range(count):
            base, h, part = head + j * POINTS * d + c, u[j + 1] - u[j], 0.0
            slopes_at_nodes(u, base, d, slopes)
            for i in range(POINTS):
                place, weight = np.uint64(base + i * d), factor * WEIGHTS[i]
                weights[place], phase[place] = weight * h, weight * slopes[i]
                part += abs(weight * slopes[i])
            length += part
    for k in range(q):
        weights[len(u) - q + k], phase[len(u) - q + k] = tail[k], 0.0
    return weights, phase, length


@routine
def swings(mesh: Vector, grid: Cube, rate: Cube, n: int) -> tuple[float, float, float, float]:
    """How far an orbit is from a point, and from an orbit of half its period.

    Returns the root mean square of x - mean(x), its derivative when the grid changes at `rate`,
    and the same pair for (x(s) - x(s + 1/2)) / 2, over the first n components.
    """
    count = grid.shape[0]
    factors, basis = np.empty(n), np.empty(LANES)
    full = odd = TINY
    full_rate = odd_rate = 0.0
    for c in range(n):
        mean, size = 0.0, 1.0
        for j in range(count):
            part = largest = 0.0
            for i in range(1, POINTS):
                part, largest = part + WEIGHTS[i] * grid[j, i, c], max(largest, abs(grid[j, i, c]))
            mean, size = mean + (mesh[j + 1] - mesh[j]) * part, max(size, largest)
        factors[c] = 1.0 / (size * size)
        for j in range(count):
            square = product = 0.0
            for i in range(1, POINTS):
                square += WEIGHTS[i] * (grid[j, i, c] - mean) ** 2
                product += WEIGHTS[i] * (grid[j, i, c] - mean) * rate[j, i, c]
            weight = (mesh[j + 1] - mesh[j]) * factors[c]
            full, full_rate = full + weight * square, full_rate + weight * product
    other = 0
    for j in range(count):
        h = mesh[j + 1] - mesh[j]
        for i in range(_ROUGH_NODE, POINTS, POINTS - 2 * _ROUGH_NODE):
            s = mesh[j] + NODES[i] * h
            other = locate(mesh, s + 0.5 if 2 * s < 1 else s - 0.5, other, basis, 0)
            for c in range(n):
                gap, gap_rate = grid[j, i, c], rate[j, i, c]
                for k in range(POINTS):
                    gap -= basis[k] * grid[np.uint64(other), k, c]
                    gap_rate -= basis[k] * rate[np.uint64(other), k, c]
                weight = h * factors[c] / 8  # of half the gap, on half the interval
                odd, odd_rate = odd + weight * gap * gap, odd_rate + weight * gap * gap_rate
    return np.sqrt(full), full_rate / np.sqrt(full), np.sqrt(odd), odd_rate / np.sqrt(odd)


@inlined
def _horner(coefficients: np.ndarray, x: float) -> tuple[float, float]:
    value = slope = 0.0
    for k in range(DEGREE, -1, -1):
        slope = slope * x + value
        value = value * x + coefficients[k]
    return value, slope


@kernel
def extremes(grid: Cube, rate: Cube, n: int) -> Cube:
    """The minima and maxima of the polynomials themselves, not of their nodes.

    Returns (2, 2, n): the first n components' minima and maxima,
    then their derivatives as the grid changes at `rate`.
    """
    count, d = grid.shape[0], grid.shape[2]
    out, coefficients, ranges = np.empty((2, 2, n)), np.empty(LANES), np.empty((count, 2))
    values, rates = grid.reshape(grid.size), rate.reshape(rate.size)
    for c in range(n):
        for j in range(count):
            low = high = grid[j, 0, c]
            for i in range(1, POINTS):
                low, high = min(low, grid[j, i, c]), max(high, grid[j, i, c])
            ranges[j, 0], ranges[j, 1] = -low, high
        for side in range(2):
            sign, best, interval, place = 2.0 * side - 1.0, -np.inf, 0, -1.0
            for j in range(count):
                if ranges[j, side] > best:
                    best, interval = ranges[j, side], j
            for i in range(POINTS):
                if sign * grid[interval, i, c] == best:
                    place = 2.0 * NODES[i] - 1.0
            for j in range(count):
                if ranges[j, side] + _OVERSHOOT * (ranges[j, 0] + ranges[j, 1]) < best:
                    continue
                monomials(values, j * POINTS * d + c, d, coefficients)
                before = 0.0
                for piece in range(9):
                    x = piece / 4.0 - 1.0
                    value, after = _horner(coefficients, x)
                    if sign * before > 0.0 > sign * after:
                        a, b, rise, fall = x - 0.25, x, before, after
                        for _ in range(6):
                            x = a + (b - a) * rise / (rise - fall)
                            value, slope = _horner(coefficients, x)
                            if sign * slope > 0.0:
                                a, rise = x, slope
                            else:
                                b, fall = x, slope
                    if sign * value > best:
                        best, interval, place = sign * value, j, x
                    before = after
            monomials(rates, interval * POINTS * d + c, d, coefficients)
            out[0, side, c], out[1, side, c] = sign * best, _horner(coefficients, place)[0]
    return out
