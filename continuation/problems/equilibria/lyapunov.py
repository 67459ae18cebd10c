"""The first Lyapunov coefficient, in a kernel. normal_forms.py has its source and its normalisation."""

import math
from typing import NamedTuple

import numpy as np

from continuation.compiler.jit import helper
from continuation.compiler.kernel import kernel
from continuation.compiler.lanes import clear
from continuation.compiler.shapes import ComplexMatrix, ComplexVector, Indices, Matrix, Vector
from continuation.numerics.dense import multilinear
from continuation.numerics.eigen import solve_complex
from continuation.records.frame import Frame
from continuation.tolerances import SOLVE_ROUNDING


class Taylor(NamedTuple):
    """The second and third derivatives of the scaled vector field, as multilinear forms."""

    second: int
    third: int
    places: Indices  # of the varied parameters among the constants
    scale: Vector


NO_TAYLOR = Taylor(0, 0, np.empty(0, np.int64), np.empty(0))


def taylor_of(frame: Frame) -> Taylor:
    second, third = (frame.structure.multilinear(order).address for order in (2, 3))
    return Taylor(second, third, np.array(frame.places, np.int64), frame.scale * frame.is_measured)


@kernel
def first_lyapunov(
    taylor: Taylor, fixed: Vector, u: Vector, jacobian: Matrix, omega: float, mode: ComplexVector
) -> float:
    """At u = (z, anything, varied parameters), where jacobian[:n, :n] has this eigenvector for i omega.

    `fixed` are the frame's constants. NaN if the point is degenerate.
    """
    n, constants, length = len(mode), np.empty(len(fixed)), 0.0
    for i in range(len(fixed)):
        constants[i] = fixed[i]
    for i in range(-len(taylor.places), 0):
        constants[taylor.places[i]] = u[i]
    for i in range(n):
        length += abs(mode[i] * taylor.scale[i]) ** 2
    # Neighbouring rows are the forms' arguments. h20 and h11 are the centre manifold's terms.
    v = np.empty((5, n), np.complex128)  # h11, q, q, conj(q), h20
    for i in range(n):
        v[1, i] = v[2, i] = mode[i] * (1 / math.sqrt(length))
        v[3, i] = v[1, i].conjugate()
    h20 = multilinear(taylor.second, u, v[1:3], constants)
    h11 = multilinear(taylor.second, u, v[2:4], constants)
    solve_complex(_shifted(jacobian, 2 * omega, n, n), h20)
    solve_complex(_shifted(jacobian, 0.0, n, n), h11)
    for i in range(n):
        v[0, i], v[4, i] = h11[i], 0.5 * h20[i]
    first = multilinear(taylor.second, u, v[0:2], constants)
    second = multilinear(taylor.second, u, v[3:5], constants)
    third = multilinear(taylor.third, u, v[1:4], constants)
    # (i omega - A) h + g q = the cubic terms, with h orthogonal to q.
    bordered, side = _shifted(jacobian, omega, n, n + 1), np.empty(n + 1, np.complex128)
    side[n] = 0.0
    for i in range(n):
        bordered[n, i], bordered[i, n] = v[1, i], v[3, i]
        side[i] = first[i] + second[i] + 0.5 * third[i]
    solve_complex(bordered, side)
    g = side[n]
    if not abs(g) + abs(side[0]) + abs(h20[0]) + abs(h11[0]) < math.inf:
        return math.nan
    # A smaller real part is only the rounding of the imaginary one.
    return g.real if abs(g.real) > SOLVE_ROUNDING * abs(g.imag) else 0.0


@helper
def _shifted(jacobian: Matrix, omega: float, n: int, size: int) -> ComplexMatrix:
    """The transpose of i omega - A, filled up with zeros to this size."""
    transposed = np.empty((size, size), np.complex128)
    clear(transposed)
    for i in range(n):
        for j in range(n):
            transposed[j, i] = complex(-jacobian[i, j], omega * (i == j))
    return transposed
