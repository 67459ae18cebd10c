"""Normal-form coefficients at equilibria, with eigenvectors of length 1 in the user's units.

The formulas are those of Kuznetsov, "Numerical normalization techniques for all codim 2
bifurcations of equilibria in ODE's", SIAM J. Numer. Anal. 36 (1999), which MatCont follows too. The
fold's and the first Lyapunov coefficient are in chapter 5 of his Elements of Applied Bifurcation
Theory. Unlike there, the Lyapunov coefficients are not divided by omega.
"""

import math
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from continuation.numerics.dense import multilinear
from continuation.numerics.lapack import solve
from continuation.records.frame import Frame

Index = tuple[int, int]


class Expansion:
    """The vector field's Taylor expansion about the scaled equilibrium z."""

    def __init__(self, frame: Frame, u: np.ndarray, jacobian: np.ndarray) -> None:
        self.frame, self.a = frame, jacobian
        self.z, self.constants = u[: frame.n], frame.constants_at(u[-frame.k :])

    def form(self, *vectors: np.ndarray) -> np.ndarray:
        """The derivative whose order is the number of vectors, applied to them."""
        address = self.frame.structure.multilinear(len(vectors)).address
        return multilinear(address, self.z, np.array(vectors, complex), self.constants)

    def unit(self, vector: np.ndarray) -> np.ndarray:
        raw = vector * self.frame.scale * self.frame.is_measured
        return vector / math.sqrt(np.vdot(raw, raw).real)

    def null_vectors(self) -> tuple[np.ndarray, np.ndarray]:
        """Right and left. The right one is `unit`, with its largest component positive."""
        left, _, right = np.linalg.svd(self.a)
        raw = right[-1] * self.frame.scale * self.frame.is_measured
        return self.unit(right[-1]) * np.sign(raw[abs(raw).argmax()]), left[:, -1]

    def fold(self) -> dict[str, float]:
        """a = <p, B(q, q)> / 2 in w' = a w^2."""
        q, p = self.null_vectors()
        return {"a": float(p @ self.form(q, q).real / (2 * p @ q))}

    def cusp(self) -> dict[str, float]:
        """c = <p, C(q, q, q) + 3 B(q, h)> / 6 in w' = c w^3, where A h = -B(q, q)."""
        q, p = self.null_vectors()
        h, _ = _bordered(self.a, q, p, -self.form(q, q).real)
        return {"c": float(p @ (self.form(q, q, q) + 3 * self.form(q, h)).real / (6 * p @ q))}

    def takens(self) -> dict[str, float]:
        """a and b in w'' = a w^2 + b w w'."""
        q0, p1 = self.null_vectors()
        q1, _ = _bordered(self.a, p1, q0, q0)
        p0, _ = _bordered(self.a.T, q0, p1, p1)
        p0, p1 = p0 / (p1 @ q1), p1 / (p1 @ q1)
        p0 = p0 - (p0 @ q1) * p1
        square = self.form(q0, q0).real
        return {"a": float(p1 @ square / 2), "b": float(p0 @ square + p1 @ self.form(q0, q1).real)}

    def lyapunov(self, omega: float, q: np.ndarray) -> list[complex]:
        """g in w' = i omega w + g[0] w|w|^2 + g[1] w|w|^4.

        The centre manifold is the sum of c[j, k] w^j conj(w)^k, found order by order.
        """
        q = self.unit(q)
        c = {(1, 0): q, (0, 1): q.conj()}
        g, identity = list[complex](), np.eye(len(q))
        for j, k in _ORDERS:
            known = np.zeros(len(q), complex)
            for weight, parts in _products(j, k):
                known = known + weight * self.form(*[c[i] for i in parts])
            if g and k and j + k > 3:
                known = known - ((j - 1) * g[0] + (k - 1) * g[0].conjugate()) * c[j - 1, k - 1]
            matrix = 1j * omega * (j - k) * identity - self.a
            if j - k == 1:
                c[j, k], resonant = _bordered(matrix, q, q.conj(), known)
                g.append(resonant)
            else:
                c[j, k] = solve(matrix, known)
            c[k, j] = c[j, k].conj()
        return g


_ORDERS = ((2, 0), (1, 1), (2, 1), (3, 0), (3, 1), (2, 2), (3, 2))


@cache
def _products(j: int, k: int) -> list[tuple[float, tuple[Index, ...]]]:
    """The ways to get w^j conj(w)^k from two or more terms of the manifold, with their weights."""
    terms = [(a, b) for a in range(j + 1) for b in range(k + 1) if a + b]
    return [
        (1 / math.prod(map(math.factorial, Counter(parts).values())), parts)
        for order in range(2, j + k + 1)
        for parts in combinations_with_replacement(terms, order)
        if tuple(map(sum, zip(*parts, strict=True))) == (j, k)
    ]


def _bordered(
    matrix: np.ndarray, column: np.ndarray, row: np.ndarray, right: np.ndarray
) -> tuple[np.ndarray, complex]:
    """x and s in: matrix x + s column = right, row x = 0."""
    n = len(matrix)
    system, side = np.zeros((n + 1, n + 1), matrix.dtype), np.zeros(n + 1, matrix.dtype)
    system[:n, :n], system[:n, n], system[n, :n], side[:n] = matrix, column, row, right
    answer = solve(system, side)
    return answer[:n], complex(answer[n])
