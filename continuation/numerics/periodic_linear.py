"""Linear equations y' = A(s) y + g(s) on [0, 1] with y(1) = multiplier * y(0), by Gauss collocation.

A function is an array (intervals, POINTS, n), as an orbit's grid is. Forcings count only at the Gauss
points.
"""

from collections.abc import Sequence

import numpy as np

from continuation.numerics.basis import DEGREE, END, SLOPES, WEIGHTS
from continuation.numerics.lapack import DENSE, solve


class LinearFlow:
    """`matrices` (intervals, POINTS, n, n) is A at the nodes of the `mesh`."""

    def __init__(self, mesh: np.ndarray, matrices: np.ndarray) -> None:
        count, _, n, _ = matrices.shape
        self.steps, self.matrices = np.diff(mesh), matrices
        self.weights = self.steps[:, None] * WEIGHTS
        slopes = SLOPES[1:, None, :, None] * np.eye(n)[:, None]  # (DEGREE, n, POINTS, n)
        inner = np.repeat(slopes[None, :, :, 1:], count, axis=0)
        for i in range(DEGREE):
            inner[:, i, :, i] -= self.steps[:, None, None] * matrices[:, i + 1]
        self._inverses = np.linalg.inv(inner.reshape(count, DEGREE * n, -1))
        # Each interval's Gauss values, and its end, from its first value.
        self._from_start = -self._inverses @ slopes[:, :, 0].reshape(-1, n)
        gauss = self._from_start.reshape(count, DEGREE, n, n)
        self._maps = END[0] * np.eye(n) + np.einsum("i,jiab->jab", END[1:], gauss)

    def times(self, y: np.ndarray) -> np.ndarray:
        """A y."""
        return np.einsum("jiab,jib->jia", self.matrices, y)

    def mean(self, a: np.ndarray, b: np.ndarray) -> complex:
        """The integral of conj(a) . b."""
        return complex(np.einsum("ji,jia,jia->", self.weights, a.conj(), b))

    def solve(
        self, multiplier: complex, forcing: np.ndarray, borders: Sequence[np.ndarray] = ()
    ) -> tuple[np.ndarray, np.ndarray]:
        """y and c with y' = A y + forcing - sum(c * borders), and y orthogonal to the borders.

        If the borders span the homogeneous solutions, c is the forcing's part along them. Raises
        LinAlgError if the system is singular.
        """
        return self._bordered(multiplier, forcing, borders, 0.0)

    def null_function(self, multiplier: complex, besides: Sequence[np.ndarray] = ()) -> np.ndarray:
        """The y with y' = A y - sum(c * besides) for some c, orthogonal to those, with mean square 1."""
        phases = np.cumsum(self.weights).reshape(*self.weights.shape, 1)
        index = np.arange(self.matrices.shape[2])
        y = np.cos(0.7 + 1.9 * index + 2.3 * phases) + np.sin(7.1 * phases + index**2) / 2
        y = self._bordered(multiplier, 0 * y, [*besides, y], 1.0)[0]
        return y / abs(self.mean(y, y)) ** 0.5

    def _bordered(
        self, multiplier: complex, forcing: np.ndarray, borders: Sequence[np.ndarray], last: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The last border's product with y, at the mesh points, is `last`, and the others' 0."""
        (count, n, _), m = self._maps.shape, len(borders)
        columns = np.stack([forcing, *borders], axis=-1)[:, 1:] * self.steps[:, None, None, None]
        inner = (self._inverses @ columns.reshape(count, DEGREE * n, -1)).reshape(columns.shape)
        ends, size = np.einsum("i,jiak->jak", END[1:], inner).reshape(count * n, -1), count * n
        states, extra = np.arange(size), size + np.arange(m)
        conditions = np.array([b[:, 0].conj() * self.steps[:, None] for b in borders])
        entries = [
            (states.repeat(n), states.reshape(count, n).repeat(n, axis=0), -self._maps),
            (states, (states + n) % size, np.where(states < size - n, 1.0, multiplier)),
            (states.repeat(m), np.tile(extra, size), ends[:, 1:]),
            (extra.repeat(size), np.tile(states, m), conditions),
        ]
        rows, places, values = (np.concatenate([np.ravel(e[k]) for e in entries]) for k in range(3))
        side = np.append(ends[:, 0], last * (extra == size + m - 1)).astype(values.dtype)
        x = _solve_sparse(rows, places, values, side)
        starts, c = x[:size].reshape(count, 1, n), x[size:]
        gauss = (self._from_start @ starts.transpose(0, 2, 1)).reshape(count, DEGREE, n)
        return np.concatenate([starts, gauss + inner @ np.append(1.0, -c)], axis=1), c


def _solve_sparse(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, side: np.ndarray
) -> np.ndarray:
    """The square system with these entries, which add up where they coincide."""
    shape = len(side), len(side)
    if len(side) <= DENSE:
        matrix = np.zeros(shape, values.dtype, order="F")
        np.add.at(matrix, (rows, columns), values)
        return solve(matrix, side)
    from scipy.sparse import csc_array, linalg

    try:
        matrix = csc_array((values, (rows, columns)), shape=shape)
        return linalg.splu(matrix, permc_spec="NATURAL").solve(side)  # it is a band with borders
    except RuntimeError as error:
        raise np.linalg.LinAlgError from error
