"""The polynomials of Gauss collocation on the interval [0, 1].

A solution is a grid (intervals, DEGREE + 1, components): on each interval, its value at the left
end and at the Gauss points. The degree is even because the method's stability function is then
positive on the whole real axis, so a stiff direction cannot pose as a period doubling.
"""

import numpy as np
from numpy.polynomial import legendre, polynomial

from continuation.compiler.jit import inlined
from continuation.compiler.lanes import LANES, load, store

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
_BARYCENTRIC_IN_LANES = np.pad(BARYCENTRIC, (0, LANES - POINTS))
# Node k gives each Lagrange polynomial the factor s - NODES[k], but its own 1: slopes and offsets.
_own = np.eye(POINTS, LANES)
_FACTORS = np.stack([1 - _own, _own - (1 - _own) * NODES[:, None]], axis=1)
# The Lagrange polynomials and their slopes at the right end.
END = BARYCENTRIC * (1 - NODES).prod() / (1 - NODES)
END_SLOPES = END @ SLOPES
# _MONOMIALS[k, j] is the coefficient of (2 s - 1)^j in the k-th Lagrange polynomial.
_monomials = np.linalg.inv(polynomial.polyvander(2 * NODES - 1, DEGREE))
_MONOMIALS = np.pad(_monomials.T, ((0, 0), (0, LANES - POINTS))).copy()


@inlined
def lagrange(s: float, values: np.ndarray, at: int) -> None:
    """Write the Lagrange polynomials at s into values, as a vector at this flat index."""
    product = load(_BARYCENTRIC_IN_LANES, 0)
    for k in range(POINTS):
        slopes, offsets = load(_FACTORS, 2 * k * LANES), load(_FACTORS, (2 * k + 1) * LANES)
        product = product * (s * slopes + offsets)
    store(values, at, product)


@inlined
def slopes_at_nodes(u: np.ndarray, first: int, stride: int, out: np.ndarray) -> None:
    """Write into out (LANES,) those of the polynomial with the values u[first::stride]."""
    _combine(_SLOPES_IN_LANES, u, first, stride, out)


@inlined
def monomials(u: np.ndarray, first: int, stride: int, out: np.ndarray) -> None:
    """Likewise its coefficients of the powers of 2 s - 1."""
    _combine(_MONOMIALS, u, first, stride, out)
    out[0] += u[first]


@inlined
def _combine(table: np.ndarray, u: np.ndarray, first: int, stride: int, out: np.ndarray) -> None:
    """The sum of the table's rows, each times its value's rise over the first."""
    left = u[np.uint64(first)]
    total = load(table, LANES) * (u[np.uint64(first + stride)] - left)
    for k in range(2, POINTS):
        total = total + load(table, LANES * k) * (u[np.uint64(first + k * stride)] - left)
    store(out, 0, total)
