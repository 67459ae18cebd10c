"""Newton's method for periodic boundary value problems, by Gauss collocation and condensation."""

import numpy as np

from continuation.numerics.basis import DEGREE, NODES, POINTS
from continuation.numerics.condensation import (
    assemble,
    eliminate,
    gather,
    independent,
    recover,
    reduce,
)
from continuation.numerics.cyclic import solve_cyclic
from continuation.numerics.dense import CONVERGED, DIVERGED, aligned, verdict
from continuation.numerics.jit import call
from continuation.numerics.kernel import routine
from continuation.numerics.lanes import LANES, clear
from continuation.numerics.shapes import Cube, Matrix, Table, Vector


@routine
def _evaluate(
    address: int, constants: Vector, mesh: Vector, u: Vector, q: int, values: Vector
) -> None:
    """The model at every node of the grid, in one call."""
    nodes = (len(mesh) - 1) * POINTS
    d = (len(u) - q) // nodes
    inputs, arguments = np.empty((nodes, d + 1)), np.empty(q + len(constants))
    for k in range(len(arguments)):
        arguments[k] = u[len(u) - q + k] if k < q else constants[k - q]
    for j in range(len(mesh) - 1):
        for i in range(POINTS):
            for c in range(d):
                inputs[j * POINTS + i, c] = u[(j * POINTS + i) * d + c]
            inputs[j * POINTS + i, d] = mesh[j] + NODES[i] * (mesh[j + 1] - mesh[j])
    call(address, nodes, inputs, arguments, values)


@routine
def _condense(
    mesh: Vector, u: Vector, values: Vector, pattern: Table, normals: Matrix,
    inner: Matrix, maps: Cube, d: int,
) -> None:  # fmt: skip
    """Fill maps (N, d + q, d + q + 1) for `solve_cyclic`, and `inner` for `_update`."""
    count, columns, size = len(maps), maps.shape[2], DEGREE * d
    entries, q = POINTS * (d + len(pattern)), columns - d - 1
    a, out = aligned(size, LANES * (size + columns)), aligned(d + q, LANES * columns)
    grid, rates = np.empty(LANES * POINTS * d), np.empty(LANES * entries)
    weights, steps = np.empty(LANES * q * size), np.empty(LANES)
    split = size - DEGREE * independent(pattern, d)
    for first in range(0, count, LANES):
        lanes = min(LANES, count - first)
        gather(u, first * POINTS * d, POINTS * d, lanes, POINTS * d, grid, 0)
        gather(values, first * entries, entries, lanes, entries, rates, 0)
        for k in range(q):
            gather(
                normals[k],
                count + 1 + (first * POINTS + 1) * d,
                POINTS * d,
                lanes,
                size,
                weights,
                k * size,
            )
        for lane in range(LANES):
            j = first + min(lane, lanes - 1)
            steps[lane] = mesh[j + 1] - mesh[j]
        assemble(a, grid, rates, steps, pattern, d)
        eliminate(a, split, size)
        eliminate(a, 0, split)
        reduce(a, grid, weights, inner[first // LANES * size :][:size], out, d)
        for lane in range(lanes):
            for i in range(np.uint64(d + q)):
                for k in range(np.uint64(columns)):
                    maps[first + lane, i, k] = out[i, np.uint64(LANES * k + lane)]


@routine
def collocate(
    address: int,
    pattern: Table,
    constants: Vector,
    signs: Vector,
    unknowns: Vector,
    normals: Matrix,
    units: Vector,
    accuracy: float,
    limit: int,
    kick: float,
) -> tuple[int, float, Vector, Cube, Matrix]:
    """Solve y' = F(y, s, c) on [0, 1], y(1) = signs * y(0), normals (u - guess) = 0, in place.

    u, the `unknowns`, are the mesh (N + 1,), which stays, the flat grid (N, POINTS, d) and the q
    scalars c. `normals` is (q, len(u)), and counts only at the Gauss points and the scalars.
    A change of `units` (q,) in the scalars counts as 1. The function takes
    (y, s) as inputs and c before its `constants`. `kick` adds a generic term of that size to F.

    Returns the iterations (0 on failure), the last correction, the tangent t with
    normals t = (0, ..., 0, 1), each interval's linearised flow as the first d rows and
    columns of (N, any, any), and F with its Jacobian's entries at the nodes, (N * POINTS, d + len(pattern)).
    Time and memory are linear in N.
    """
    d, q = len(signs), len(normals)
    count = (len(unknowns) - q - 1) // (POINTS * d + 1)
    head = count + 1
    mesh, u = unknowns[:head], unknowns[head:]
    tail, entries = len(u) - q, d + len(pattern)
    values, maps = np.empty(count * POINTS * entries), np.empty((count, d + q, d + q + 1))
    inner = aligned((count + LANES - 1) // LANES * DEGREE * d, LANES * (d + q + 1))
    border, x = np.empty((q, q + 2)), np.empty((2, count + 1, d + q))
    tangent = np.empty(len(unknowns))
    for j in range(head):
        tangent[j] = 0.0
        if j and not mesh[j] > mesh[j - 1]:
            limit = 0
    clear(border)
    border[q - 1, q + 1] = -1.0
    for i in range(q):
        for k in range(q):
            border[i, k] = normals[i, head + tail + k]
    previous = change = np.inf
    for iteration in range(1, limit + 1):
        _evaluate(address, constants, mesh, u, q, values)
        for i in range(count * POINTS if kick else 0):
            for c in range(d):
                values[i * entries + c] += kick * np.sin(1.0 + i * (c + 1) / count + c * c)
        _condense(mesh, u, values, pattern, normals, inner, maps, d)
        for j in range(count):
            for c in range(d):
                following = u[(j + 1) * POINTS * d + c] if j < count - 1 else signs[c] * u[c]
                maps[j, c, d + q] += u[j * POINTS * d + c] - following
        solve_cyclic(maps, border, signs, x)
        change = _update(u, tangent[head:], x, inner, units, d)
        state = verdict(change, previous, iteration, accuracy)
        if state == CONVERGED:
            _evaluate(address, constants, mesh, u, q, values)
            return iteration, change, tangent, maps, values.reshape(-1, entries)
        if state == DIVERGED:
            break
        previous = change
    return 0, change, tangent, maps, values.reshape(-1, entries)


@routine
def _update(u: Vector, tangent: Vector, x: Cube, inner: Matrix, units: Vector, d: int) -> float:
    """Recover the inner unknowns, correct u, and return the size of the correction."""
    count, q, size = x.shape[1] - 1, len(units), DEGREE * d
    known, found = np.empty(LANES * (d + q + 1)), np.empty(LANES * size)
    squares, largest = np.empty(d), np.empty(d)
    for c in range(d):
        squares[c], largest[c] = 0.0, 1.0
    for first in range(0, count, LANES):
        lanes = min(LANES, count - first)
        for side in range(2):
            for lane in range(LANES):
                for k in range(d + q):
                    j = first + min(lane, lanes - 1) if k < d else count
                    known[LANES * k + lane] = x[side, j, k if k < d else k - d]
                known[LANES * (d + q) + lane] = 1.0 - side
            recover(inner[first // LANES * size :][:size], known, found)
            for lane in range(lanes):
                for c in range(d):
                    place, square = (first + lane) * POINTS * d + c, 0.0
                    for i in range(POINTS):
                        value = (
                            found[np.uint64(LANES * ((i - 1) * d + c) + lane)]
                            if i
                            else known[LANES * c + lane]
                        )
                        if side:
                            tangent[np.uint64(place + i * d)] = value
                        else:
                            u[np.uint64(place + i * d)] += value
                            square += value * value
                    squares[c] += square
                    largest[c] = max(largest[c], abs(u[place]))
    change = 0.0
    for c in range(d):
        change += squares[c] / (count * POINTS * largest[c] ** 2)
    for k in range(q):
        u[len(u) - q + k] += x[0, count, k]
        tangent[len(u) - q + k] = x[1, count, k]
        change += (x[0, count, k] / units[k]) ** 2
    return np.sqrt(change)
