"""The LAPACK that comes with scipy, inside a kernel, and simple work on eigenvalues."""

import math

import llvmlite.binding as llvm
import numpy as np
from numba.extending import get_cython_function_address

from continuation.compiler.jit import helper, leaf, types
from continuation.compiler.kernel import kernel, routine
from continuation.compiler.shapes import ComplexMatrix, ComplexVector, Matrix, Vector
from continuation.tolerances import VAST

_NO_VECTORS = 0x4E4E4E4E  # LAPACK's "N", whatever the order of bytes
_VECTORS = 0x56565656  # LAPACK's "V"
_BLOCKED_FROM = 32  # the size from which LAPACK works in blocks
_BLOCKED_WORK = 130  # columns of work space that it wants for those


def _lapack(name: str, pointers: int) -> types.ExternalFunction:
    llvm.add_symbol(
        f"scipy.{name}", get_cython_function_address("scipy.linalg.cython_lapack", name)
    )
    return types.ExternalFunction(f"scipy.{name}", types.void(*[types.intp] * pointers))


_dgeev, _zgesv = _lapack("dgeev", 14), _lapack("zgesv", 8)


@routine
def solve_complex(transposed: ComplexMatrix, side: ComplexVector) -> None:
    """A x = side, in place. The first entry of x is NaN if A is singular."""
    wholes = np.empty(len(side) + 3, np.int32)  # n, the number of sides, info, the pivots
    wholes[0], wholes[1], wholes[2] = len(side), 1, 0
    size, a, b = np.intp(wholes.ctypes.data), transposed.ctypes.data, side.ctypes.data
    _zgesv(size, size + 4, np.intp(a), size, size + 12, np.intp(b), size, size + 8)
    if wholes[2]:
        side[0] = np.nan


@routine
def _by_lapack(matrix: Matrix, n: int, vectors: Matrix) -> ComplexVector:
    """As `spectrum_of`. Unless they are empty, the rows of `vectors` get LAPACK's eigenvectors."""
    room = n * (4 if n < _BLOCKED_FROM else _BLOCKED_WORK)
    reals, wholes = np.empty(n * (n + 2) + room), np.empty(5, np.int32)  # a, wr, wi, work
    wholes[0], wholes[1], wholes[2], wholes[3] = _NO_VECTORS, n, room, 0
    wholes[4] = _VECTORS if len(vectors) else _NO_VECTORS
    for i in range(n):
        for j in range(n):
            reals[j * n + i] = matrix[i, j]
            if not abs(matrix[i, j]) < np.inf:
                wholes[3] = -1
    if n and not wholes[3]:
        job, a = np.intp(wholes.ctypes.data), np.intp(reals.ctypes.data)
        size, wr, wi, work = job + 4, a + 8 * n * n, a + 8 * n * (n + 1), a + 8 * n * (n + 2)
        right = np.intp(vectors.ctypes.data)
        _dgeev(job, job + 16, size, a, size, wr, wi, a, size, right, size, work, job + 8, job + 12)
    values = np.empty(n, np.complex128)
    for i in range(n):
        values[i] = complex(np.nan if wholes[3] else reals[n * n + i], reals[n * (n + 1) + i])
    return values


@kernel
def pair_near(matrix: Matrix, shift: complex) -> tuple[ComplexVector, ComplexVector]:
    """The eigenvalue that is nearest to the shift, alone in an array, and its vector of length 1."""
    n = len(matrix)
    parts, vector = np.empty((n, n)), np.empty(n, np.complex128)
    values = _by_lapack(matrix, n, parts)
    k = nearest(values, shift, -1)
    # Two rows hold the parts of a pair's vector, for the eigenvalue above the real axis.
    side = 0 if math.isnan(values[k].real) else int(np.sign(values[k].imag))
    for i in range(n):
        vector[i] = complex(parts[k - (side < 0), i], side * parts[k + (side > 0), i])
    return values[k : k + 1], vector


@kernel
def spectrum_of(matrix: Matrix, n: int) -> ComplexVector:
    """The eigenvalues of matrix[:n, :n]. All are NaN if it is not finite, or LAPACK fails."""
    if n == 2:
        a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
        if 1 / VAST < abs(a) + abs(b) + abs(c) + abs(d) < VAST and b * c:
            return _of_two(a, b * c, d)
    return _by_lapack(matrix, n, matrix[:0])


@helper
def _of_two(first: float, coupling: float, last: float) -> ComplexVector:
    """From the diagonal and the product of the other two entries, in a form that does not cancel."""
    values, half = np.empty(2, np.complex128), 0.5 * (first - last)
    square = half * half + coupling
    root = np.sqrt(abs(square))
    if square < 0:
        values[0], values[1] = (
            complex(0.5 * (first + last), root),
            complex(0.5 * (first + last), -root),
        )
    else:
        shift = half + np.copysign(root, half)
        values[0], values[1] = first + coupling / shift, last - coupling / shift
    return values


@kernel
def complement(matrix: Matrix, basis: Matrix) -> ComplexVector:
    """The eigenvalues of matrix[:n, :n] besides those of the invariant subspace `basis` (m, n).

    Householder reflections turn the subspace onto the first m axes.
    """
    m, n = basis.shape
    a, mirror = np.empty((n + m, n)), np.empty(n)  # the matrix, with the basis below it
    for i in range(n + m):
        for j in range(n):
            a[i, j] = matrix[i, j] if i < n else basis[i - n, j]
    for k in range(m):
        square = 0.0
        for j in range(k, n):
            mirror[j] = a[n + k, j]
            square += mirror[j] ** 2
        length = np.copysign(np.sqrt(square), mirror[k])
        mirror[k] += length
        factor = 1.0 / (length * mirror[k])
        for i in range(k, n + m):
            along = 0.0
            for j in range(k, n):
                along += a[i, j] * mirror[j]
            for j in range(k, n):
                a[i, j] -= factor * along * mirror[j]
        for j in range(k, n):
            along = 0.0
            for i in range(k, n):
                along += a[i, j] * mirror[i]
            for i in range(k, n):
                a[i, j] -= factor * along * mirror[i]
    for i in range(n - m):
        for j in range(n - m):
            a[i, j] = a[m + i, m + j]
    return spectrum_of(a, n - m)


@leaf
def nearest(values: ComplexVector, target: complex, besides: int) -> int:
    """The index of the value that is nearest to the target, other than `besides`."""
    best, least = int(besides == 0), np.inf
    for i in range(len(values)):
        if i != besides and abs(values[i] - target) < least:
            best, least = i, abs(values[i] - target)
    return best


@kernel
def without(values: ComplexVector, target: complex) -> ComplexVector:
    """The values less the one that is nearest to the target."""
    skipped, others = nearest(values, target, -1), np.empty(max(0, len(values) - 1), np.complex128)
    for i in range(len(others)):
        others[i] = values[i + (i >= skipped)]
    return others


@leaf
def insert_falling(values: Vector, first: int, count: int, value: float) -> None:
    """Add a value to the `count` that stand in falling order from values[first] on."""
    i = first + count
    while i > first and values[i - 1] < value:
        values[i] = values[i - 1]
        i -= 1
    values[i] = value
