"""Linear equations y' = (A(s) - i theta) y + g(s) on [0, 1] with y(1) = sign * y(0), by Gauss collocation.

A function is an array (intervals, POINTS, n), as an orbit's grid is. Forcings count only at the Gauss
points. The system is that of one Newton step from y = 0, and so is solved by the parts of `collocation`.
A complex one is written out in its real and imaginary parts.
"""

from collections.abc import Sequence

import numpy as np

from continuation.compiler.kernel import kernel
from continuation.compiler.lanes import LANES
from continuation.compiler.shapes import Matrix, Table, Vector
from continuation.numerics.basis import POINTS, WEIGHTS
from continuation.numerics.batches import nodes_in_lanes
from continuation.numerics.collocation import corrections_of, new_system, solve_system


class LinearFlow:
    """`matrices` (intervals, POINTS, n, n) is A at the nodes of the `mesh`."""

    def __init__(self, mesh: np.ndarray, matrices: np.ndarray) -> None:
        self.mesh, self.steps, self.matrices = mesh, np.diff(mesh), matrices
        self.weights = self.steps[:, None] * WEIGHTS

    def times(self, y: np.ndarray) -> np.ndarray:
        """A y."""
        return np.einsum("jiab,jib->jia", self.matrices, y)

    def mean(self, a: np.ndarray, b: np.ndarray) -> complex:
        """The integral of conj(a) . b."""
        return complex(np.einsum("ji,jia,jia->", self.weights, a.conj(), b))

    def solve(
        self, forcing: np.ndarray, borders: Sequence[np.ndarray] = (), sign: float = 1.0,
        theta: float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
        """The y and c for g = forcing - sum(c * borders), where y is orthogonal to the borders.

        If the borders span the homogeneous solutions, c is the forcing's part along them. Raises
        LinAlgError if the system is singular.
        """
        return self._bordered(forcing, borders, sign, theta, 0)

    def null_function(
        self, besides: Sequence[np.ndarray] = (), sign: float = 1.0, theta: float = 0.0
    ) -> np.ndarray:
        """The y for g = -sum(c * besides) with some c, orthogonal to those, and with the mean square 1."""
        phases = np.cumsum(self.weights).reshape(*self.weights.shape, 1)
        index = np.arange(self.matrices.shape[2])
        y = np.cos(0.7 + 1.9 * index + 2.3 * phases) + np.sin(7.1 * phases + index**2) / 2
        y = self._bordered(0 * y, [*besides, y], sign, theta, 1)[0]
        return y / abs(self.mean(y, y)) ** 0.5

    def _bordered(
        self, forcing: np.ndarray, borders: Sequence[np.ndarray], sign: float, theta: float,
        side: int,
    ) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
        """Solve for the forcing if `side` is 0. If it is 1, y has the product 1 with the last border."""
        if not theta:
            return self._solved(self.matrices, forcing, borders, sign, side)
        n = forcing.shape[2]
        turn = np.broadcast_to(theta * np.eye(n), self.matrices.shape)
        matrices = np.block([[self.matrices, turn], [-turn, self.matrices]])
        functions = [forcing, *(factor * border for border in borders for factor in (1, 1j))]
        forcing, *borders = (np.concatenate([x.real, x.imag], axis=2) for x in functions)
        y, c = self._solved(matrices, forcing, borders, sign, side)
        return y[..., :n] + 1j * y[..., n:], c[::2] + 1j * c[1::2]

    def _solved(
        self, matrices: np.ndarray, forcing: np.ndarray, borders: Sequence[np.ndarray], sign: float,
        side: int,
    ) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
        """What `_bordered` returns, for real equations with these matrices in the place of A."""
        first, last = len(self.mesh), len(self.mesh) + forcing.size
        jacobians = np.concatenate([matrices, *(-x[..., None] for x in borders)], axis=3)
        rows, columns = np.nonzero(jacobians.any(axis=(0, 1)))
        values = np.concatenate([forcing, jacobians[..., rows, columns]], axis=2)
        normals = np.zeros((len(borders), last + len(borders)))
        for normal, border in zip(normals, borders, strict=True):
            normal[first:last] = (self.weights[..., None] * border).ravel()
        u = np.append(self.mesh, np.zeros(forcing.size + len(borders)))
        pattern, signs = np.column_stack([rows, columns]), np.full(forcing.shape[2], sign)
        _solve(_in_lanes(values), pattern, signs, normals, side, u)
        if not np.isfinite(u).all():
            raise np.linalg.LinAlgError
        return u[first:last].reshape(forcing.shape), u[last:]


def _in_lanes(values: np.ndarray) -> np.ndarray:
    """The values (intervals, POINTS, entries), laid out as `batches` describes."""
    batches = -(-len(values) // LANES)
    filled = np.zeros((LANES * batches, values[0].size))
    filled[: len(values)] = values.reshape(len(values), -1)
    return filled.reshape(LANES, batches, -1).transpose(1, 2, 0).reshape(batches, -1).copy()


@kernel
def _solve(
    values: Matrix, pattern: Table, signs: Vector, normals: Matrix, side: int, u: Vector
) -> None:
    """Write one right-hand side's solution into u, which holds the mesh and then zeros."""
    d, q = len(signs), len(normals)
    count = (len(u) - q - 1) // (POINTS * d + 1)
    nodes, steps = nodes_in_lanes(u[: count + 1], u[count + 1 :], signs)
    system = new_system(normals, count, d)
    answers = solve_system(system, nodes, steps, values, pattern, signs)
    corrections_of(system, answers, side, signs, nodes, count, u[count + 1 :])
