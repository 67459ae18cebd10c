"""LAPACK for small matrices, without the checks that make numpy's calls five times as slow.

Every function raises LinAlgError if LAPACK reports a failure.
"""

import numpy as np
from scipy.linalg import lapack


def _check(info: int, failure: str) -> None:
    if info:
        raise np.linalg.LinAlgError(failure if info > 0 else f"LAPACK refuses argument {-info}")


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    """Of a real matrix, as complex numbers."""
    if len(matrix) < 2:
        return matrix.ravel() + 0j
    if not np.isfinite(matrix).all():
        raise np.linalg.LinAlgError("the matrix is not finite")
    real, imaginary, _, _, info = lapack.dgeev(matrix, 0, 0)
    _check(info, "the eigenvalues do not converge")
    values = real.astype(complex)
    values.imag = imaginary
    return values


def left_vectors(matrix: np.ndarray) -> np.ndarray:
    """All left singular vectors, as columns."""
    vectors, _, _, info = lapack.dgesvd(matrix)
    _check(info, "the singular values do not converge")
    return vectors


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For real or complex systems."""
    routine = lapack.zgesv if "c" in (matrix.dtype.kind, right.dtype.kind) else lapack.dgesv
    _, _, answer, info = routine(matrix, right)
    _check(info, "the matrix is singular")
    return answer
