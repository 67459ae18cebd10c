"""The small kernels that every step along a curve of cycles needs, joined into few calls.

Entering a kernel from Python costs about as much as most of them take to run.
"""

import numpy as np

from continuation.numerics.basis import NODES, POINTS
from continuation.numerics.comoving import comove
from continuation.numerics.geometry import normalise
from continuation.numerics.jit import helper, kernel
from continuation.numerics.mesh import estimate_errors
from continuation.numerics.piecewise import extremes, interpolate, swings


@helper
def _grid(vector: np.ndarray, count: int, d: int) -> np.ndarray:
    return vector[count + 1 : count + 1 + count * POINTS * d].reshape(count, POINTS, d)


@kernel
def orient(
    u: np.ndarray, still: np.ndarray, weights: np.ndarray, count: int, d: int, cyclic: bool
) -> tuple[np.ndarray, bool]:
    """The unit tangent that moves the mesh, and whether it exists. `still` is scaled along."""
    tangent = np.empty(len(still))
    for i in range(len(still)):
        tangent[i] = still[i]
    comove(u, tangent, weights, count, d, cyclic)
    factor = normalise(tangent, weights)
    for i in range(len(still)):
        still[i] *= factor
    return tangent, factor > 0.0


@kernel
def survey(
    u: np.ndarray,
    tangent: np.ndarray,
    still: np.ndarray,
    values: np.ndarray,
    signs: np.ndarray,
    n: int,
) -> tuple[np.ndarray, float, np.ndarray, tuple[float, ...]]:
    """Each interval's error, the largest, the `extremes` and the `swings` of a solution."""
    count, d = len(values) // POINTS, len(signs)
    mesh, grid = u[: count + 1], _grid(u, count, d)
    errors, worst = estimate_errors(mesh, grid, values, signs, n), 0.0
    for j in range(count):
        worst = worst if errors[j] <= worst else errors[j]
    bounds = extremes(grid, _grid(tangent, count, d), n)
    return errors, worst, bounds, swings(mesh, grid, _grid(still, count, d), n)


@kernel
def squeeze(u: np.ndarray, tangent: np.ndarray, count: int) -> float:
    """The fastest rate at which an interval loses its length, as a share of it."""
    fastest = 1e-9
    for j in range(count):
        fastest = max(fastest, (tangent[j] - tangent[j + 1]) / (u[j + 1] - u[j]))
    return fastest


@kernel
def carry(vector: np.ndarray, old: np.ndarray, new: np.ndarray, d: int) -> np.ndarray:
    """Unknowns, or a derivative of them, moved from the old mesh to the new one."""
    before, count = len(old) - 1, len(new) - 1
    q = len(vector) - before - 1 - before * POINTS * d
    out, times = np.empty(count + 1 + count * POINTS * d + q), np.empty(count * POINTS)
    j = 0
    for k in range(count):
        while old[j + 1] < new[k]:
            j += 1
        out[k] = vector[j] + (vector[j + 1] - vector[j]) * (new[k] - old[j]) / (old[j + 1] - old[j])
        for i in range(POINTS):
            times[k * POINTS + i] = new[k] + NODES[i] * (new[k + 1] - new[k])
    out[count] = vector[before]
    values = interpolate(old, _grid(vector, before, d), times)
    for k in range(count * POINTS):
        for c in range(d):
            out[count + 1 + k * d + c] = values[k, c]
    for k in range(1, q + 1):
        out[len(out) - k] = vector[len(vector) - k]
    return out
