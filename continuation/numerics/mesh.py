"""Error estimates for a collocation solution, and the meshes that they call for."""

import numpy as np

from continuation.compiler.jit import helper
from continuation.compiler.kernel import routine
from continuation.compiler.shapes import Cube, Matrix, Table, Vector
from continuation.numerics.basis import DEGREE, END_SLOPES, POINTS, SLOPES
from continuation.tolerances import TINY

MIN_INTERVALS = 6
_DEFECT_TO_ERROR = 0.03  # the largest integral of the Legendre polynomial that the defect follows
_RESOLVED = 10.0  # the product of step and rate up to which the linearised flow is faithful
_STIFF_INTERVALS = 60.0  # the most that fast directions alone may ask for
_GRADING = 3.0  # the largest ratio of neighbouring intervals, beyond which error estimates mislead
_TOUCHES_ZERO = 1e-6  # a state that crosses zero by less of its size still keeps its sign
_SHORTEST = 1e-14  # of the period: an interval whose nodes can still be told apart


@routine
def estimate_errors(mesh: Vector, grid: Cube, values: Matrix, signs: Vector, n: int) -> Vector:
    """Each interval's error (N,), from the defect y' - F(y) at its two ends.

    The n states are measured against their own swing, and also against the local speed, so that
    the slow passage near a saddle is resolved. A state that keeps its sign is also measured against
    its own value, which may span many decades. Variational components share one size.
    """
    count, d = grid.shape[0], grid.shape[2]
    sizes, errors = np.empty(d), np.empty(count)
    signed = np.empty(d, np.bool_)
    widest = extra = fastest = TINY
    for c in range(d):
        low = high = grid[0, 0, c]
        for j in range(count):
            for i in range(POINTS):
                low, high = min(low, grid[j, i, c]), max(high, grid[j, i, c])
        size = max(abs(low), abs(high))
        sizes[c] = high - low + 1e-6 * size
        signed[c] = c < n and low * high > -_TOUCHES_ZERO * size * size
        if c < n:
            widest = max(widest, (high - low) / max(1.0, size))
        else:
            extra = max(extra, size)
    for c in range(d):
        sizes[c] = sizes[c] + 1e-3 * widest + 1e-9 if c < n or d < 2 * n else 10.0 * extra
    for j in range(count):
        for c in range(n):
            fastest = max(fastest, abs(values[j * POINTS, c]) / sizes[c])
    for j in range(count):
        h, following = mesh[j + 1] - mesh[j], (j + 1) % count * POINTS
        worst = drift = speed = 0.0
        for c in range(d):
            left = -h * values[j * POINTS, c]
            right = -h * values[following, c] * (signs[c] if j == count - 1 else 1.0)
            if c < n:
                speed = max(speed, (abs(left) + abs(right)) / sizes[c])
            for k in range(1, POINTS):
                left += SLOPES[0, k] * (grid[j, k, c] - grid[j, 0, c])
                right += END_SLOPES[k] * (grid[j, k, c] - grid[j, 0, c])
            defect = 0.5 * (abs(left) + abs(right)) / sizes[c]
            level = 100.0 * abs(grid[j, DEGREE // 2, c]) / sizes[c] + 1e-7 if signed[c] else 1.0
            worst = max(worst, defect / min(1.0, level))
            if c < n:
                drift = max(drift, defect)
        relative = 0.01 * drift / (speed + 1e-9 * h * fastest + 1e-7)
        errors[j] = _DEFECT_TO_ERROR * max(worst, relative)
    return errors


@helper
def _fastest_rate(entries: np.ndarray, pattern: np.ndarray, n: int) -> float:
    """A rough spectral radius of the states' Jacobian, by power iteration."""
    v, w = np.empty(n), np.empty(n)
    first = len(entries) - len(pattern)
    for c in range(n):
        v[c] = 1.0 + 0.37 * (c % 3)
    growth = 1.0
    for sweep in range(4):
        for c in range(n):
            w[c] = 0.0
        for e in range(len(pattern)):
            if pattern[e, 0] < n and pattern[e, 1] < n:
                w[pattern[e, 0]] += entries[first + e] * v[pattern[e, 1]]
        largest = TINY
        for c in range(n):
            largest = max(largest, abs(w[c]))
        for c in range(n):
            v[c] = w[c] / largest
        if sweep >= 2:
            growth *= largest
    return np.sqrt(growth)


@routine
def plan_mesh(
    mesh: Vector,
    errors: Vector,
    target: float,
    values: Matrix,
    pattern: Table,
    n: int,
) -> Vector:
    """The mesh on which every interval would have the error `target`; empty if there is none.

    It also resolves, within a limit, the fast directions of the first n components, which the orbit
    itself does not show but its multipliers depend on.
    """
    count = len(errors)
    shares, stiff = np.empty(count), np.empty(count)
    asked = TINY
    for j in range(count):
        rate = _fastest_rate(values[j * POINTS + DEGREE // 2], pattern, n) if n else 0.0
        stiff[j] = (mesh[j + 1] - mesh[j]) * rate / _RESOLVED
        asked += stiff[j]
    for j in range(count):
        share = min(max((errors[j] / target) ** (1.0 / POINTS), 0.4), 8.0)
        shares[j] = max(share, stiff[j] * min(1.0, _STIFF_INTERVALS / asked))
    total = 0.0
    for j in range(count):
        h = mesh[j + 1] - mesh[j]
        for k in ((j + 1) % count, (j + count - 1) % count):
            wanted = (mesh[k + 1] - mesh[k]) / shares[k]
            shares[j] = max(shares[j], min(h / (_GRADING * wanted), 2.0 * shares[j]))
        total += shares[j]
    size = max(MIN_INTERVALS, int(total + 0.999))
    new = np.empty(size + 1)
    j, passed = 0, 0.0
    for k in range(size):
        goal = total * k / size
        while j < count - 1 and passed + shares[j] < goal:
            passed += shares[j]
            j += 1
        new[k] = mesh[j] + (goal - passed) / shares[j] * (mesh[j + 1] - mesh[j])
    new[size] = 1.0
    for k in range(size):
        if not new[k + 1] - new[k] > _SHORTEST:
            return new[:0]
    return new
