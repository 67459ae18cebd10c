"""Vectors of unknowns on a mesh: their grid, their tangent, and their move to another mesh."""

import numpy as np

from continuation.compiler.jit import dual, helper
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.lanes import LANES
from continuation.compiler.shapes import Indices, Matrix, Vector
from continuation.numerics.basis import NODES, POINTS
from continuation.numerics.comoving import comove
from continuation.numerics.geometry import normalise
from continuation.numerics.piecewise import locate


@dual
def intervals_of(vector: Vector, d: int, q: int) -> int:
    """Of unknowns that consist of a mesh, a grid of d components, and q scalars."""
    return (len(vector) - q - 1) // (POINTS * d + 1)


@helper
def grid_of(vector: np.ndarray, count: int, d: int) -> np.ndarray:
    return vector[count + 1 : count + 1 + count * POINTS * d].reshape(count, POINTS, d)


@routine
def orient(
    u: Vector, still: Vector, weights: Vector, count: int, d: int, cyclic: bool
) -> tuple[Vector, bool]:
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
def squeeze(u: Vector, tangent: Vector, count: int) -> float:
    """The fastest rate at which an interval loses its length, as a share of it."""
    fastest = 1e-9
    for j in range(count):
        fastest = max(fastest, (tangent[j] - tangent[j + 1]) / (u[j + 1] - u[j]))
    return fastest


@routine
def sources(old: Vector, new: Vector) -> tuple[Indices, Matrix]:
    """For each node of the new mesh: the old interval that it lies in, and the basis there."""
    nodes, j = (len(new) - 1) * POINTS, 0
    places, bases = np.empty(nodes, np.int64), np.empty((nodes, LANES))
    for k in range(len(new) - 1):
        for i in range(POINTS):
            time, node = new[k] + NODES[i] * (new[k + 1] - new[k]), k * POINTS + i
            places[node] = j = locate(old, time, j, bases, LANES * node)
    return places, bases


@routine
def carry(
    vector: Vector, old: Vector, new: Vector, places: Indices, bases: Matrix, d: int
) -> Vector:
    """Unknowns, or a derivative of them, moved from the old mesh to the new one by its `sources`."""
    before, count = len(old) - 1, len(new) - 1
    q = len(vector) - before - 1 - before * POINTS * d
    out = np.empty(count + 1 + count * POINTS * d + q)
    for k in range(count):
        j = places[k * POINTS]
        out[k] = vector[j] + (vector[j + 1] - vector[j]) * (new[k] - old[j]) / (old[j + 1] - old[j])
    out[count] = vector[before]
    for node in range(count * POINTS):
        for c in range(d):
            first = before + 1 + places[node] * POINTS * d + c
            left, rise = vector[np.uint64(first)], 0.0
            for i in range(1, POINTS):
                rise += bases[node, i] * (vector[np.uint64(first + i * d)] - left)
            out[np.uint64(count + 1 + node * d + c)] = left + rise
    for k in range(1, q + 1):
        out[len(out) - k] = vector[len(vector) - k]
    return out
