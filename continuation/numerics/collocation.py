"""Newton's method for periodic boundary value problems, by Gauss collocation and condensation."""

import numpy as np

from continuation.numerics.basis import DEGREE, END, NODES, POINTS, SLOPES
from continuation.numerics.cyclic import solve_cyclic
from continuation.numerics.dense import CONVERGED, DIVERGED, clear, eliminate, padded, verdict
from continuation.numerics.jit import add_row, call, helper, kernel


@helper
def _assemble(
    a: np.ndarray, u: np.ndarray, j: int, h: float, values: np.ndarray, pattern: np.ndarray, q: int
) -> None:
    """Linearise the collocation equations of interval j: A dY = B (dy_j, dc, 1).

    Unknowns are ordered by component, last component first. Variational components depend on the
    states but not the reverse, so in this order elimination skips their zero block.
    """
    d = len(a) // DEGREE
    right, base = padded(len(a)), j * POINTS * d
    clear(a)
    for c in range(d):
        first = (d - 1 - c) * DEGREE
        for i in range(DEGREE):
            residual = h * values[j * POINTS + i + 1, c]
            for k in range(DEGREE):
                a[first + i, first + k] = SLOPES[i + 1, k + 1]
                residual -= SLOPES[i + 1, k + 1] * (u[base + (k + 1) * d + c] - u[base + c])
            a[first + i, right + c] = -SLOPES[i + 1, 0]
            a[first + i, right + d + q] = residual
    for e in range(len(pattern)):
        first, column = (d - 1 - pattern[e, 0]) * DEGREE, pattern[e, 1]
        for i in range(DEGREE):
            entry = h * values[j * POINTS + i + 1, d + e]
            if column < d:
                a[first + i, (d - 1 - column) * DEGREE + i] -= entry
            else:
                a[first + i, right + column] = entry


@helper
def _evaluate(
    address: int, constants: np.ndarray, mesh: np.ndarray, u: np.ndarray, q: int, values: np.ndarray
) -> None:
    """The model at every node of the grid, in one call."""
    d = (len(u) - q) // len(values)
    inputs, arguments = np.empty((len(values), d + 1)), np.empty(q + len(constants))
    for k in range(len(arguments)):
        arguments[k] = u[len(u) - q + k] if k < q else constants[k - q]
    for j in range(len(mesh) - 1):
        for i in range(POINTS):
            for c in range(d):
                inputs[j * POINTS + i, c] = u[(j * POINTS + i) * d + c]
            inputs[j * POINTS + i, d] = mesh[j] + NODES[i] * (mesh[j + 1] - mesh[j])
    call(address, len(values), inputs, arguments, values)


@kernel
def collocate(
    address: int,
    pattern: np.ndarray,
    constants: np.ndarray,
    signs: np.ndarray,
    unknowns: np.ndarray,
    normals: np.ndarray,
    units: np.ndarray,
    accuracy: float,
    limit: int,
    kick: float,
) -> tuple[int, float, np.ndarray, np.ndarray, np.ndarray]:
    """Solve y' = F(y, s, c) on [0, 1], y(1) = signs * y(0), normals (u - guess) = 0, in place.

    u, the `unknowns`, are the mesh (N + 1,), which stays, the flat grid (N, POINTS, d) and the q
    scalars c. `normals` is (q, len(u)), and counts only at the Gauss points and the scalars.
    A change of `units` (q,) in the scalars counts as 1. The function takes
    (y, s) as inputs and c before its `constants`. `kick` adds a generic term of that size to F.

    Returns the iterations (0 on failure), the last correction, the tangent t with
    normals t = (0, ..., 0, 1), each interval's linearised flow as the first d columns of
    (N, d, any), and F with its Jacobian's entries at the nodes, (N * POINTS, d + len(pattern)).
    Time and memory are linear in N.
    """
    d, q = len(signs), len(normals)
    count = (len(unknowns) - q - 1) // (POINTS * d + 1)
    head = count + 1
    mesh, u = unknowns[:head], unknowns[head:]
    size, tail = DEGREE * d, len(u) - q
    right, width = padded(size), padded(d + q + 1)
    values = np.empty((count * POINTS, d + len(pattern)))
    a, inner = np.empty((size, right + width)), np.empty((count * size, width))
    maps, sums = np.empty((count, d, width)), np.empty((count, q, width))
    border, x = np.empty((q, q + 2)), np.empty((2, count + 1, width))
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
        if kick:
            for i in range(len(values)):
                for c in range(d):
                    values[i, c] += kick * np.sin(1.0 + 7.3 * i * (c + 1) / len(values) + c * c)
        for j in range(count):
            _assemble(a, u, j, mesh[j + 1] - mesh[j], values, pattern, q)
            eliminate(a, size)
            base, following = j * POINTS * d, (j + 1) % count * POINTS * d
            flow, weighted = maps[j], sums[j]
            clear(flow)
            clear(weighted)
            for c in range(d):
                target = u[following + c] * (signs[c] if j == count - 1 else 1.0)
                gap = u[base + c] - target
                for i in range(DEGREE):
                    row, place = (d - 1 - c) * DEGREE + i, base + (i + 1) * d + c
                    for k in range(width):
                        inner[j * size + row, k] = a[row, right + k]
                    add_row(flow, c, inner, j * size + row, END[i + 1], 0, width)
                    gap += END[i + 1] * (u[place] - u[base + c])
                    for k in range(q):
                        weight = normals[k, head + place]
                        if weight != 0.0:
                            add_row(weighted, k, inner, j * size + row, weight, 0, width)
                flow[c, c] += END[0]
                flow[c, d + q] += gap
        solve_cyclic(maps, sums, border, signs, x)
        change = _update(u, tangent[head:], x, inner, units, d)
        state = verdict(change, previous, iteration, accuracy)
        if state == CONVERGED:
            _evaluate(address, constants, mesh, u, q, values)
            return iteration, change, tangent, maps, values
        if state == DIVERGED:
            break
        previous = change
    return 0, change, tangent, maps, values


@helper
def _update(
    u: np.ndarray, tangent: np.ndarray, x: np.ndarray, inner: np.ndarray, units: np.ndarray, d: int
) -> float:
    """Recover the inner unknowns, correct u, and return the size of the correction."""
    count, q = x.shape[1] - 1, len(units)
    change = 0.0
    for c in range(d):
        largest, square = 1.0, 0.0
        for j in range(count):
            base = j * POINTS * d + c
            largest = max(largest, abs(u[base]))
            u[base] += x[0, j, c]
            tangent[base] = x[1, j, c]
            for i in range(DEGREE):
                row = (j * d + d - 1 - c) * DEGREE + i
                step, slope = inner[row, d + q], 0.0
                for k in range(d):
                    step += inner[row, k] * x[0, j, k]
                    slope += inner[row, k] * x[1, j, k]
                for k in range(q):
                    step += inner[row, d + k] * x[0, count, k]
                    slope += inner[row, d + k] * x[1, count, k]
                u[base + (i + 1) * d] += step
                tangent[base + (i + 1) * d] = slope
                square += step * step
        change += square / (count * DEGREE * largest * largest)
    for k in range(q):
        u[len(u) - q + k] += x[0, count, k]
        tangent[len(u) - q + k] = x[1, count, k]
        change += (x[0, count, k] / units[k]) ** 2
    return np.sqrt(change)
