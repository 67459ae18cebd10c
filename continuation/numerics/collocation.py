"""Newton's method for periodic boundary value problems, by Gauss collocation and condensation."""

from typing import NamedTuple

import numpy as np

from continuation.compiler.jit import call, leaf
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import LANES, clear
from continuation.compiler.shapes import Cube, Indices, Matrix, Table, Vector
from continuation.numerics.basis import POINTS
from continuation.numerics.batches import collect, link, nodes_in_lanes, normals_in_lanes
from continuation.numerics.blocks import BLOCK, STRIP
from continuation.numerics.condensation import add_corrections, condense, reduce
from continuation.numerics.cyclic import ACROSS, solve_cyclic, unfold
from continuation.numerics.dense import CONTINUE, CONVERGED, aligned, verdict


class LinearSystem(NamedTuple):
    """The linear constraints of a problem, and room for the linear system of each Newton step.

    `batches` says how the intervals lie in the lanes. `condensation` and `cyclic` describe the other arrays.
    """

    weights: Matrix  # the constraints' terms at the Gauss points
    border: Matrix  # their other terms
    inner: Matrix
    segments: Matrix
    merges: Matrix
    known: Matrix
    squares: Matrix  # (d, LANES): the sums of those of the last corrections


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
    ignored: Indices,
) -> tuple[int, float, Vector, Cube, Matrix]:
    """Solve y' = F(y, s, c) on [0, 1], y(1) = signs * y(0), normals (u - guess) = 0, in place.

    u, the `unknowns`, are the mesh (N + 1,), which stays, the flat grid (N, POINTS, d) and the q
    scalars c. `normals` is (q, len(u)), and counts only at the Gauss points and the scalars.
    A change of `units` (q,) in the scalars counts as 1. The function works in LANES, and takes
    (y, s) as inputs and c before its `constants`. `kick` adds a generic term of that size to F.
    Newton's method takes the Jacobian's entries with the numbers `ignored` for zero.

    Returns the iterations (0 on failure), the last correction, the tangent t with
    normals t = (0, ..., 0, 1), each interval's linearised flow (N, d, d), and F with its Jacobian's
    entries at the nodes, (N * POINTS, d + len(pattern)). Time and memory are linear in N.
    """
    d, q = len(signs), len(normals)
    count = (len(unknowns) - q - 1) // (POINTS * d + 1)
    mesh, u, m, entries = unknowns[: count + 1], unknowns[count + 1 :], d + q + 1, d + len(pattern)
    for j in range(count):
        if not mesh[j + 1] > mesh[j]:
            limit = 0
    nodes, steps = nodes_in_lanes(mesh, u, signs)
    system, batches = new_system(normals, count, d), len(steps)
    arguments = np.empty(q + len(constants))
    for k in range(len(arguments)):
        arguments[k] = u[k - q] if k < q else constants[k - q]

    values = aligned(batches, POINTS * entries * LANES)
    state, iterations, change, answers = CONTINUE, 0, np.inf, system.border
    while state == CONTINUE and iterations < limit:
        call(address, batches * POINTS, nodes, arguments, values)
        if kick:
            _kick(values, count, d, kick)
        for entry in ignored:
            _erase(values, d + entry)
        answers = solve_system(system, nodes, steps, values, pattern, signs)
        _add(system, answers, 0, signs, nodes)
        square = _mean_square(nodes, system.squares, count)
        for k in range(q):
            arguments[k] += answers[d + k, 0]
            square += (answers[d + k, 0] / units[k]) ** 2
        iterations, previous, change = iterations + 1, change, np.sqrt(square)
        state = verdict(change, previous, iterations, accuracy)

    tangent, maps = np.empty(len(unknowns)), np.empty(count * d * d)
    rates = np.empty(count * POINTS * entries)
    clear(tangent)
    collect(nodes, count, POINTS, d + 1, d, u)
    for k in range(q):
        u[k - q] = arguments[k]
    if state == CONVERGED:
        call(address, batches * POINTS, nodes, arguments, values)
        collect(values, count, 1, 0, POINTS * entries, rates)
        collect(system.segments.reshape(batches + 1, -1), count, d, m + d, d, maps)
        corrections_of(system, answers, 1, signs, nodes, count, tangent[count + 1 :])
    iterations *= state == CONVERGED
    return iterations, change, tangent, maps.reshape(count, d, d), rates.reshape(-1, entries)


@routine
def new_system(normals: Matrix, count: int, d: int) -> LinearSystem:
    """For so many intervals and components, and for `normals` as `collocate` takes them."""
    q, batches = len(normals), -(-count // LANES)
    m = d + q + 1
    return LinearSystem(
        normals_in_lanes(normals, count, d),
        _border(normals),
        aligned(batches * d, m * STRIP),
        aligned((batches + 1) * (d + q), (m + d) * LANES),
        aligned((batches + ACROSS) * d + q, (m + 2 * d) * LANES),
        aligned(batches + 2, m * LANES),
        aligned(d, LANES),
    )


@routine
def solve_system(
    system: LinearSystem,
    nodes: Matrix,
    steps: Matrix,
    values: Matrix,
    pattern: Table,
    signs: Vector,
) -> Matrix:
    """Linearise the equations at the nodes, where F and its Jacobian have these values, and solve them.

    Returns the changes (d + q, 2) of the first node and of the scalars, for Newton's step and the tangent.
    """
    d, q = len(signs), len(system.border)
    blocks, fill = aligned(d, d * BLOCK), np.empty((d, 2 * d + q + 1), np.int64)
    link(nodes, signs)
    for b in range(len(steps)):
        own = system.inner[b * d : (b + 1) * d]
        segment = system.segments[b * (d + q) : (b + 1) * (d + q)]
        condense(nodes[b], values[b], steps[b], pattern, blocks, fill, own)
        reduce(own, nodes[b], nodes[b + 1], system.weights[b], segment)
    return solve_cyclic(system.segments, system.border, signs, system.merges)


@routine
def corrections_of(
    system: LinearSystem, answers: Matrix, side: int, signs: Vector, nodes: Matrix, count: int,
    out: Vector,
) -> None:  # fmt: skip
    """Write the flat grid and the scalars of one column of the answers. The nodes are overwritten."""
    d, q = len(signs), len(system.border)
    clear(nodes)
    _add(system, answers, side, signs, nodes)
    collect(nodes, count, POINTS, d + 1, d, out)
    for k in range(q):
        out[k - q] = answers[d + k, side]


@routine
def _border(normals: Matrix) -> Matrix:
    """The constraints' terms in the scalars, and their constants for the correction and the tangent."""
    q = len(normals)
    border = np.empty((q, q + 2))
    clear(border)
    if q:
        border[-1, -1] = -1.0
    for i in range(q):
        for k in range(q):
            border[i, k] = normals[i, k - q]
    return border


@routine
def _kick(values: Matrix, count: int, d: int, size: float) -> None:
    entries = values.shape[1] // (POINTS * LANES)
    for node in range(count * POINTS):
        lane, b = divmod(node // POINTS, len(values))
        for c in range(d):
            push = size * np.sin(1.0 + node * (c + 1) / count + c * c)
            values[b, LANES * (node % POINTS * entries + c) + lane] += push


@leaf
def _erase(values: np.ndarray, output: int) -> None:
    """Set one output of the function to zero, at all nodes."""
    entries = values.shape[1] // (POINTS * LANES)
    for b in range(len(values)):
        for point in range(POINTS):
            for lane in range(LANES):
                values[b, LANES * (point * entries + output) + lane] = 0.0


@routine
def _add(system: LinearSystem, answers: Matrix, side: int, signs: Vector, nodes: Matrix) -> None:
    """Add to all nodes the corrections that one column of the answers implies."""
    d = len(signs)
    unfold(system.merges, answers, side, signs, system.known)
    clear(system.squares)
    for b in range(len(nodes) - 1):
        add_corrections(
            system.inner[b * d : (b + 1) * d], system.known[b], nodes[b], system.squares
        )


@leaf
def _mean_square(nodes: np.ndarray, squares: np.ndarray, count: int) -> float:
    """Of a correction, with each component relative to its size where that exceeds 1."""
    total = 0.0
    for c in range(len(squares)):
        square, largest = 0.0, 1.0
        for lane in range(LANES):
            square += squares[c, lane]
            for b in range(len(nodes) - 1):
                largest = max(largest, abs(nodes[b, LANES * c + lane]))
        total += square / (count * POINTS * largest**2)
    return total
