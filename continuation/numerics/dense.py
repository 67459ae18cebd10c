"""Small dense linear systems, and Newton's method on them."""

import numpy as np

from continuation.compiler.jit import call, leaf
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.lanes import LANES, add_row, clear, load, store
from continuation.compiler.shapes import ComplexMatrix, ComplexVector, Matrix, Table, Vector
from continuation.tolerances import HALF_DIGITS, NEWTON_ERROR, VAST

CONTINUE, CONVERGED, DIVERGED = 0, 1, 2

# Newton's corrections, in units of the unknowns.
_STAGNANT = 0.7  # of the correction before: one that keeps more has stagnated
_RUNAWAY = 1e3  # a correction from which the iteration will not recover
_GROWING = 1.5  # nor from one that is so many times the last
_OVERFLOWING = 1e150  # an entry whose square has no value


@leaf
def padded(size: int) -> int:
    return (size + LANES - 1) // LANES * LANES


@routine
def aligned(rows: int, columns: int) -> Matrix:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    room = np.empty(rows * columns + LANES)
    skip = np.int64(room.ctypes.data) // -8 % LANES
    return room[skip : skip + rows * columns].reshape(rows, columns)


@routine
def eliminate(a: Matrix, size: int) -> None:
    """Solve A X = B in place by Gauss's method with row pivoting, skipping zeros.

    A is a[:size, :size]. B, and afterwards X, is a[:size, padded(size):]. The width is padded too.
    """
    width, right = a.shape[1], padded(size)
    for k in range(size):
        best, largest = k, abs(a[k, k]) * 4.0  # swap only for a clearly better pivot
        for i in range(k + 1, size):
            if abs(a[i, k]) > largest:
                best, largest = i, abs(a[i, k])
        if best != k:
            for j in range(0, width, LANES):
                old = load(a, k * width + j)
                store(a, k * width + j, load(a, best * width + j))
                store(a, best * width + j, old)
        if a[k, k] == 0.0:
            a[k, k] = 1 / VAST
        inverse = -1.0 / a[k, k]
        for i in range(k + 1, size):
            if a[i, k] != 0.0:
                add_row(a, i, a, k, a[i, k] * inverse, k + 1, width)
    for k in range(size - 1, -1, -1):
        inverse = 1.0 / a[k, k]
        for j in range(k * width + right, (k + 1) * width, LANES):
            store(a, j, load(a, j) * inverse)
        for i in range(k):
            if a[i, k] != 0.0:
                add_row(a, i, a, k, -a[i, k], right, width)


@routine
def reflect(a: Matrix, rows: int, columns: int, work: Matrix) -> None:
    """Make a[:rows, :columns] upper triangular by Householder reflections of whole rows.

    `work` is (1, >= rows). The width is padded.
    """
    width = a.shape[1]
    for k in range(min(columns, rows - 1)):
        square = 0.0
        for i in range(k + 1, rows):
            work[0, i] = a[i, k]
            square += a[i, k] ** 2
        if square == 0.0:
            continue
        length = np.copysign(np.sqrt(square + a[k, k] ** 2), a[k, k])
        work[0, k] = a[k, k] + length
        factor = -1.0 / (length * work[0, k])
        # Two vectors at a time keep the processor busy. The last one may be both.
        for first in range(k // LANES * LANES, width, 2 * LANES):
            second = min(first + LANES, width - LANES)
            one = work[0, k] * load(a, k * width + first)
            other = work[0, k] * load(a, k * width + second)
            for i in range(k + 1, rows):
                row = i * width
                one = one + work[0, i] * load(a, row + first)
                other = other + work[0, i] * load(a, row + second)
            one, other = one * factor, other * factor
            for i in range(k, rows):
                row, entry = i * width, work[0, i]
                x, y = load(a, row + first) + entry * one, load(a, row + second) + entry * other
                store(a, row + first, x)
                store(a, row + second, y)
        for i in range(k + 1, rows):
            a[i, k] = 0.0


@leaf
def equilibrate(a: np.ndarray, size: int) -> None:
    """Scale each row so that its largest entry among the first `size` is 1."""
    width = a.shape[1]
    for i in range(size):
        largest = 0.0
        for j in range(size):
            largest = max(largest, abs(a[i, j]))
        if largest > 0.0:
            for j in range(i * width, (i + 1) * width, LANES):
                store(a, j, load(a, j) / largest)


@leaf
def verdict(change: float, previous: float, iteration: int, accuracy: float) -> int:
    """Judge a Newton iteration by the size of its last two corrections."""
    if change <= accuracy or _STAGNANT * previous < change < HALF_DIGITS:
        return CONVERGED
    if not change < _RUNAWAY or (iteration > 1 and change > _GROWING * previous):
        return DIVERGED
    return CONTINUE


@kernel
def evaluate(address: int, inputs: Matrix, constants: Vector, width: int) -> Matrix:
    """A compiled function's outputs (points, width) at the inputs (points, any)."""
    outputs = np.empty((inputs.shape[0], width))
    call(address, inputs.shape[0], inputs, constants, outputs)
    return outputs


@kernel
def finite_jacobian(address: int, pattern: Table, constants: Vector, z: Vector) -> Matrix:
    """That of a function of (z, t) at t = 0, with 0 where an entry has no value."""
    n = len(z)
    inputs, values, matrix = np.empty(n + 1), np.empty(n + len(pattern)), np.empty((n, n))
    for i in range(n + 1):
        inputs[i] = z[i] if i < n else 0.0
    call(address, 1, inputs, constants, values)
    clear(matrix)
    for e in range(len(pattern)):
        if abs(values[n + e]) < _OVERFLOWING:
            matrix[pattern[e, 0], pattern[e, 1]] = values[n + e]
    return matrix


@kernel
def multilinear(
    address: int, z: Vector, vectors: ComplexMatrix, constants: Vector
) -> ComplexVector:
    """A real multilinear form of the inputs (z, v1, ..., vk) on complex vectors (k, n)."""
    order, n = vectors.shape
    inputs, part = np.empty((order + 1) * n), np.empty(n)
    out = np.empty(n, np.complex128)
    for i in range(n):
        inputs[i], out[i] = z[i], 0.0
    for choice in range(1 << order):  # bit k: the imaginary part of vector k
        factor = 1.0 + 0.0j
        for k in range(order):
            imaginary = choice >> k & 1
            factor *= 1j if imaginary else 1.0 + 0.0j
            for i in range(n):
                inputs[(k + 1) * n + i] = vectors[k, i].imag if imaginary else vectors[k, i].real
        call(address, 1, inputs, constants, part)
        for i in range(n):
            out[i] += factor * part[i]
    return out


@routine
def newton(
    address: int,
    pattern: Table,
    constants: Vector,
    u: Vector,
    normals: Matrix,
    units: Vector,
    limit: int,
) -> tuple[int, float, Vector, Matrix]:
    """Solve F(u) = 0 and normals (u - guess) = 0, overwriting the guess in u (size,).

    `normals` is (k, size), and F has size - k components. A change of `units` (size,) counts as 1.
    Returns the iterations (0 on failure), the last correction, the tangent t with F' t = 0 and
    normals t = (0, ..., 0, 1), and F' at the solution as a dense (size - k, size) matrix.
    """
    size = len(u)
    count, right = size - normals.shape[0], padded(size)
    values = np.empty(count + len(pattern))
    a = np.empty((size, right + LANES))
    tangent, jacobian = np.empty(size), np.empty((count, size))
    previous = change = np.inf
    state = CONTINUE
    for iteration in range(1, limit + 2):
        call(address, 1, u, constants, values)
        clear(a)
        for e in range(len(pattern)):
            a[pattern[e, 0], pattern[e, 1]] = values[count + e] * units[pattern[e, 1]]
        for i in range(count):
            a[i, right] = -values[i]
        for i in range(count, size):
            for j in range(size):
                a[i, j] = normals[i - count, j] * units[j]
        a[size - 1, right + 1] = 1.0
        equilibrate(a, size)
        eliminate(a, size)
        # One more pass gives the tangent, which must not lag near a singularity.
        if state == CONVERGED:
            clear(jacobian)
            for j in range(size):
                tangent[j] = a[j, right + 1] * units[j]
            for e in range(len(pattern)):
                jacobian[pattern[e, 0], pattern[e, 1]] = values[count + e]
                if not abs(values[count + e]) < np.inf:
                    iteration = 1
            return iteration - 1, change, tangent, jacobian
        change = 0.0
        for j in range(size):
            u[j] += a[j, right] * units[j]
            change += a[j, right] ** 2
        change = np.sqrt(change)
        state = verdict(change, previous, iteration, NEWTON_ERROR)
        if state == DIVERGED:
            break
        previous = change
    return 0, change, tangent, jacobian
