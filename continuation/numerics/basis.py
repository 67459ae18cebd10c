"""The polynomials of Gauss collocation on the interval [0, 1].

A solution is a grid (intervals, DEGREE + 1, components): on each interval, its value at the left
end and at the Gauss points. The degree is even because the method's stability function is then
positive on the whole real axis, so a stiff direction cannot pose as a period doubling.
"""

import numpy as np
from numpy.polynomial import legendre, polynomial

from continuation.numerics.jit import inlined
from continuation.numerics.lanes import LANES, load, store

DEGREE = 6
POINTS = DEGREE + 1

_roots, _weights = legendre.leggauss(DEGREE)
NODES = np.concatenate([[0.0], (_roots + 1) / 2])
WEIGHTS = np.concatenate([[0.0], _weights / 2])

_gaps = NODES[:, None] - NODES + np.eye(POINTS)
BARYCENTRIC = 1 / _gaps.prod(axis=1)
# SLOPES[i, k] is the slope of the k-th Lagrange polynomial at node i.
SLOPES = BARYCENTRIC / BARYCENTRIC[:, None] / _gaps
SLOPES -= np.diag(SLOPES.sum(axis=1))
_SLOPES_IN_LANES = np.pad(SLOPES.T, ((0, 0), (0, LANES - POINTS))).copy()
# The Lagrange polynomials and their slopes at the right end.
END = BARYCENTRIC * (1 - NODES).prod() / (1 - NODES)
END_SLOPES = END @ SLOPES
# MONOMIALS[j, k] is the coefficient of (2 s - 1)^j in the k-th Lagrange polynomial.
MONOMIALS = np.ascontiguousarray(np.linalg.inv(polynomial.polyvander(2 * NODES - 1, DEGREE)))


@inlined
def lagrange(s: float, values: np.ndarray) -> None:
    """Write the Lagrange polynomials at s into values (POINTS,)."""
    product = 1.0
    for k in range(POINTS):
        values[k] = product * BARYCENTRIC[k]
        product *= s - NODES[k]
    product = 1.0
    for k in range(DEGREE, -1, -1):
        values[k] *= product
        product *= s - NODES[k]


@inlined
def slopes_at_nodes(u: np.ndarray, first: int, stride: int, out: np.ndarray) -> None:
    """Write into out (LANES,) those of the polynomial with the values u[first::stride]."""
    left = u[first]
    total = load(_SLOPES_IN_LANES, LANES) * (u[first + stride] - left)
    for k in range(2, POINTS):
        total = total + load(_SLOPES_IN_LANES, LANES * k) * (u[first + k * stride] - left)
    store(out, 0, total)
