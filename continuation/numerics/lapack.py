"""LAPACK for small matrices, without the checks that make numpy's calls five times as slow.

Every function raises LinAlgError if LAPACK reports a failure.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from continuation.numerics.eigen import pair_near, spectrum_of

# Up to so many unknowns, a sparse solver takes longer to start than a dense one to finish.
_DENSE = 160


def _check(info: int, failure: str) -> None:
    if info:
        raise np.linalg.LinAlgError(failure if info > 0 else f"LAPACK refuses argument {-info}")


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    """Of a real matrix, as complex numbers."""
    return checked(spectrum_of(np.ascontiguousarray(matrix), len(matrix)), matrix)


def checked(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The eigenvalues that a kernel has found of this matrix, unless they show that it has failed."""
    if len(values) and math.isnan(values[0].real):
        finite = np.isfinite(matrix).all()
        _check(1, "the eigenvalues do not converge" if finite else "the matrix is not finite")
    return values


def eigenpair(matrix: np.ndarray, shift: complex) -> tuple[complex, np.ndarray]:
    """Of a real matrix: the eigenvalue nearest to the shift, and its eigenvector of length 1."""
    value, vector = pair_near(np.ascontiguousarray(matrix, float), complex(shift))
    return checked(value, matrix).item(), vector


def orthonormal(rows: np.ndarray) -> np.ndarray:
    """As many rows that span the same space, or a larger one if those do not."""
    reflections, factors, _, info = lapack.dgeqrf(rows.T)
    basis, _, later = lapack.dorgqr(reflections, factors)
    _check(info or later, "the rows cannot be made orthogonal")
    return basis.T


def least_singular_value(matrix: np.ndarray) -> float:
    _, values, _, info = lapack.dgesdd(matrix, compute_uv=False)
    if info:  # LAPACK refuses a matrix that is not finite
        _check(1, "the singular values do not converge")
    return values.item(-1)


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For real or complex systems."""
    routine = lapack.zgesv if "c" in (matrix.dtype.kind, right.dtype.kind) else lapack.dgesv
    _, _, answer, info = routine(matrix, right)
    _check(info, "the matrix is singular")
    return answer


def complex_solver(matrix: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The function that solves systems with this complex matrix, by sparse factors if it is large."""
    if len(matrix) <= _DENSE:
        factors, pivots, info = lapack.zgetrf(matrix)
        _check(info, "the matrix is singular")
        return lambda right: lapack.zgetrs(factors, pivots, right)[0]
    from scipy.sparse import csc_array, linalg

    try:
        return linalg.splu(csc_array(matrix)).solve
    except RuntimeError as error:
        raise np.linalg.LinAlgError from error
