"""Eigenvalues inside a kernel, by the LAPACK that comes with scipy, and simple work on them."""

import llvmlite.binding as llvm
import numpy as np
from numba.extending import get_cython_function_address

from continuation.numerics.jit import leaf, types
from continuation.numerics.kernel import kernel
from continuation.numerics.shapes import ComplexVector, Matrix, Vector

_NO_VECTORS = 0x4E4E4E4E  # LAPACK's "N", whatever the order of bytes
_BLOCKED_FROM, _BLOCKED_WORK = 32, 130  # a larger matrix gets so many columns to work in

llvm.add_symbol("scipy.dgeev", get_cython_function_address("scipy.linalg.cython_lapack", "dgeev"))
_dgeev = types.ExternalFunction("scipy.dgeev", types.void(*[types.intp] * 14))


@kernel
def spectrum_of(matrix: Matrix, n: int) -> ComplexVector:
    """The eigenvalues of matrix[:n, :n]. All are NaN if it is not finite, or LAPACK fails."""
    room = n * (4 if n < _BLOCKED_FROM else _BLOCKED_WORK)
    reals, wholes = np.empty(n * (n + 2) + room), np.empty(4, np.int32)  # a, wr, wi, work
    wholes[0], wholes[1], wholes[2], wholes[3] = _NO_VECTORS, n, room, 0
    for i in range(n):
        for j in range(n):
            reals[j * n + i] = matrix[i, j]
            if not abs(matrix[i, j]) < np.inf:
                wholes[3] = -1
    if n and not wholes[3]:
        job, a = np.intp(wholes.ctypes.data), np.intp(reals.ctypes.data)
        size, wr, wi, work = job + 4, a + 8 * n * n, a + 8 * n * (n + 1), a + 8 * n * (n + 2)
        _dgeev(job, job, size, a, size, wr, wi, a, size, a, size, work, job + 8, job + 12)
    values = np.empty(n, np.complex128)
    for i in range(n):
        values[i] = complex(np.nan if wholes[3] else reals[n * n + i], reals[n * (n + 1) + i])
    return values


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
