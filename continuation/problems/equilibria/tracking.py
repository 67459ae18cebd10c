"""One eigenvalue of a large Jacobian, at a small share of the cost of them all."""

import math

import numpy as np

from continuation.generic import generic_vector
from continuation.numerics.lapack import complex_solver, eigenpair, eigenvalues
from continuation.problems.equilibria.stepping import AlgebraicSolution
from continuation.stepper.contract import Problem
from continuation.stepper.roots import hermite
from continuation.tolerances import SOLVE_ROUNDING

# With fewer states, the whole spectrum costs less than the iteration for one eigenvalue.
LARGE_SYSTEM = 60
_SHIFTS = 6  # of Rayleigh's iteration, which converges quadratically
_SOLVES = 4  # inverse iterations for each shift
_OFF_EIGENVALUE = 1e-12  # of it too: an exact shift would make the matrix singular
_SECANTS = 8  # steps in the search for a crossing
_SETTLED = 1e-12  # the share of the step at which that search ends


def nearest_pair(jacobian: np.ndarray, shift: complex) -> tuple[complex, np.ndarray]:
    """The eigenvalue next to the shift, with its eigenvector."""
    if len(jacobian) >= LARGE_SYSTEM and (pair := _by_inverse_iteration(jacobian, shift)):
        return pair
    return eigenpair(jacobian, shift)


def nearest_eigenvalue(jacobian: np.ndarray, shift: complex) -> complex:
    if len(jacobian) >= LARGE_SYSTEM:
        return nearest_pair(jacobian, shift)[0]
    return min(eigenvalues(jacobian).tolist(), key=lambda value: abs(value - shift))


def _by_inverse_iteration(
    jacobian: np.ndarray, shift: complex
) -> tuple[complex, np.ndarray] | None:
    """The eigenpair next to the shift by Rayleigh's iteration, or None if that fails."""
    size, vector = abs(jacobian).max(), generic_vector(len(jacobian)) + 0j
    shifted, diagonal = jacobian.astype(complex, order="F"), jacobian.diagonal()
    for _ in range(_SHIFTS):
        np.fill_diagonal(shifted, diagonal - (shift + 1j * _OFF_EIGENVALUE * size))
        try:
            solve = complex_solver(shifted)
        except np.linalg.LinAlgError:
            return None
        for _ in range(_SOLVES):
            vector = solve(vector)
            vector /= np.linalg.norm(vector)
        image = jacobian @ vector.real + 1j * (jacobian @ vector.imag)
        shift = complex(np.vdot(vector, image))
        if np.linalg.norm(image - shift * vector) < SOLVE_ROUNDING * size:
            return shift, vector
    return None


def crossing_share(
    problem: Problem[AlgebraicSolution], a: AlgebraicSolution, b: AlgebraicSolution, rank: int
) -> float | None:
    """The share of the step at which the eigenvalue with the growth of this rank may cross the axis."""
    n, normal = problem.frame.n, a.weights * (a.tangent + b.tangent)
    ends = [sorted(s.noncritical.tolist(), key=lambda x: (-x.real, x.imag))[rank] for s in (a, b)]
    known = [
        (share, complex(x.real, abs(x.imag))) for share, x in zip((0.0, 1.0), ends, strict=True)
    ]
    for _ in range(_SECANTS):
        (before, old), (last, new) = known[-2:]
        step = (last - before) * (a.noise - new.real) / (new.real - old.real or math.nan)
        if not 0 < last + step < 1:
            return None
        if abs(step) < _SETTLED:
            break
        if (trial := problem.correct(hermite(a, b, last + step), normal)) is None:
            return None
        expected = new + (new - old) * step / (last - before)
        known.append((last + step, nearest_eigenvalue(trial.derivative[:n, :n], expected)))
    return known[-1][0]
